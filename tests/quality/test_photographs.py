"""Quality on a few real pairs."""

import cv2
import numpy as np
import pytest
from test_rendered_quality import Trial, detect

from progmatch_cv import match_arrays
from progmatch_cv.data._scenes import transform


def features(path, name):
    if name == "surf":
        stored = np.load(path.with_suffix(".surf.npz"))
        return stored["frames"][:, :4], stored["descriptors"].astype(np.float32)
    return detect(cv2.imread(str(path), cv2.IMREAD_GRAYSCALE), name, 2000)


def planar(data, sequence, level, name):
    folder = data / "planar" / sequence
    views = [features(folder / f"img{k}.png", name) for k in (1, level)]
    return *views, np.loadtxt(folder / f"H1to{level}p")


def test_the_homography_of_the_boat_is_within_a_pixel(data):
    first, second, truth = planar(data, "boat", 3, "sift")
    pairs, points = match_arrays(*first, *second).pairs, first[0][:, :2]
    fitted, _ = cv2.findHomography(points[pairs[:, 0]], second[0][pairs[:, 1], :2], cv2.RANSAC, 3.0)
    assert np.linalg.norm(transform(fitted, points) - transform(truth, points), axis=1).mean() < 1


@pytest.mark.parametrize(
    ("sequence", "level", "name", "gain"),
    [("boat", 3, "sift", 1.1), ("graf", 4, "sift", 3), ("wall", 4, "orb", 1.5), ("bikes", 4, "surf", 1.2)],
)
def test_planar_scenes(data, sequence, level, name, gain):
    trial = Trial(*planar(data, sequence, level, name), within=10)
    assert trial.correct > gain * trial.ratio_correct
    assert trial.precision > 0.97


def test_depth_edges(data):
    folder = data / "stereo" / "cones"
    disparity = np.load(folder / "disp1.npy")
    first, second = (features(folder / f"img{k}.png", "sift") for k in (1, 2))
    known = np.isfinite(disparity[tuple(np.rint(first[0][:, 1::-1]).astype(int).T)])

    def move(points):
        return points - disparity[tuple(np.rint(points[:, ::-1]).astype(int).T)][:, None] * (1, 0)

    Trial((first[0][known], first[1][known]), second, move).assert_beats_the_ratio_test(0.95)


@pytest.mark.parametrize("name", ["sift", "orb"])
def test_unrelated_photographs(data, name):
    first, second = (features(data / "planar" / sequence / "img1.png", name) for sequence in ("graf", "ubc"))
    assert not len(match_arrays(*first, *second))
