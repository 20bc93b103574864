"""Writes small rendered scenes in the layouts in which the public data sets are downloaded."""

import functools

import cv2
import numpy as np

from progmatch_cv.data import _scenes as scenes

WIDTH, HEIGHT = SIZE = 320, 240
INTRINSICS = np.array([[400, 0, 159.5], [0, 400, 119.5], [0, 0, 1]])
DISPARITY = 6
SHIFTS = (10, 4), (-12, 6)  # of the left and the right object


@functools.cache
def wall(seed):
    return scenes.texture(*SIZE, seed)


def save(path, image):
    path.parent.mkdir(parents=True, exist_ok=True)
    grey = path.suffix == ".pgm"
    assert cv2.imwrite(str(path), image if grey else cv2.cvtColor(image, cv2.COLOR_GRAY2BGR))


def sequence(folder, image="img{}.ppm", homography="H1to{}p", seed=0, length=3):
    for k in range(1, length + 1):
        truth = scenes.viewpoint(SIZE, 20 * (k - 1))
        save(folder / image.format(k), scenes.photograph(wall(seed), truth, SIZE, k))
        if k > 1:
            np.savetxt(folder / homography.format(k), truth)


def view_of_two_walls(k):
    """The image, R and t of camera k. One wall is behind the other, so that they fix a pose."""
    rotation = cv2.Rodrigues(np.array([0.02, 0.07, 0.03]) * k)[0]
    translation = -rotation @ (np.array([0.45, 0.05, 0.1]) * k)
    image = np.full((HEIGHT, WIDTH), 128, np.uint8)
    for depth, picture in ((7, wall(1)), (4, wall(2)[:, : WIDTH // 2])):
        motion = rotation + np.outer(translation, [0, 0, 1 / depth])
        homography = INTRINSICS @ motion @ np.linalg.inv(INTRINSICS)
        cv2.warpPerspective(picture, homography, SIZE, image, borderMode=cv2.BORDER_TRANSPARENT)
    return scenes.develop(image, k), rotation, translation


def strecha(cameras, images):
    """At twice the size, with R from the camera to the world, and the camera's centre."""
    cameras.mkdir(parents=True)
    for k in range(2):
        image, rotation, translation = view_of_two_walls(k)
        save(images / f"{k:04}.png", image.repeat(2, 0).repeat(2, 1))
        doubled = np.array([[2, 0, 0.5], [0, 2, 0.5], [0, 0, 1]]) @ INTRINSICS
        rows = [*doubled, (0, 0, 0), *rotation.T, -rotation.T @ translation, (2 * WIDTH, 2 * HEIGHT)]
        text = "".join(" ".join(f"{value:.6g}" for value in row) + " \n" for row in rows)
        (cameras / f"{k:04}.png.camera").write_text(text)


def challenge(cameras, images):
    import h5py

    cameras.mkdir(parents=True)
    for k in range(2):
        image, rotation, translation = view_of_two_walls(k)
        save(images / f"0{k}_123.jpg", image)
        with h5py.File(cameras / f"calibration_0{k}_123.h5", "w") as file:
            file.update(K=INTRINSICS, R=rotation, T=translation)


def plain_cameras(folder, pairs=None):
    for k in range(2):
        image, rotation, translation = view_of_two_walls(k)
        save(folder / f"img{k + 1}.png", image)
        np.savetxt(folder / f"cam{k + 1}.txt", [*INTRINSICS, *rotation, translation])
    if pairs:
        (folder / "pairs.txt").write_text(pairs)


def stereo(folder, left, right, disparities, levels_per_pixel=None, width=WIDTH):
    picture = cv2.resize(wall(3), (width + DISPARITY, HEIGHT))
    save(folder / left, scenes.develop(picture[:, :width], 0))
    save(folder / right, scenes.develop(picture[:, DISPARITY:], 1))
    truth = np.full((HEIGHT, width), np.nan)
    truth[60:] = DISPARITY
    if levels_per_pixel:
        save(folder / disparities, np.uint8(np.nan_to_num(truth) * levels_per_pixel))
    else:
        np.save(folder / disparities, truth)


def two_objects():
    """Both images, and rows of x1, y1, x2, y2 and the object; 0 is a wrong match."""
    random, first, half = np.random.default_rng(0), wall(4), WIDTH // 2
    moved = [np.roll(first, shift, (1, 0)) for shift in SHIFTS]
    rows = [np.c_[random.uniform(0, HEIGHT, (10, 4)), np.zeros(10)]]
    for k, shift in enumerate(np.array(SHIFTS)):
        points = random.uniform((30 + k * half, 20), (half - 30 + k * half, HEIGHT - 20), (40, 2))
        # Points at several depths, without which they would fix no epipolar lines.
        rows.append(np.c_[points, points + random.uniform(0.5, 1.5, (40, 1)) * shift, np.full(40, k + 1)])
    second = np.hstack([moved[0][:, :half], moved[1][:, half:]])
    return scenes.develop(first, 0), scenes.develop(second, 1), np.vstack(rows)


def adelaide(folder):
    from scipy.io import savemat

    *images, rows = two_objects()
    folder.mkdir(parents=True)
    colour = {f"img{k}": cv2.cvtColor(image, cv2.COLOR_GRAY2RGB) for k, image in enumerate(images, 1)}
    data = np.insert(rows[:, :4], (2, 4), 1, axis=1).T
    savemat(folder / "cubetoy.mat", colour | {"data": data, "label": np.uint8(rows[None, :, 4])})


def plain_objects(folder):
    *images, rows = two_objects()
    for k, image in enumerate(images, 1):
        save(folder / f"img{k}.png", image)
    np.savetxt(folder / "matches.txt", rows)
