"""Reconstructs scenes with COLMAP, changing only the matcher, and scores the cameras against the truth.

A scene is a folder of img<k>.png and cam<k>.txt, whose rows are K, R and t, from world to camera.
With no folder, it renders one.
"""

import argparse
import itertools
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import cv2
import numpy as np
import pycolmap
from orbit import orbit_views
from tables import markdown

MAX_FEATURES = 2048
AUC_DEGREES = 5
FALSE_PIXELS = 4
RENDERED_VIEWS = 14
COLUMNS = ["Camera AUC", "Points", "False pairs", "Seconds"]

#: By image name: the intrinsics, with the first pixel's centre at 0.5 as in COLMAP, and the pose.
Truth = dict[str, tuple[np.ndarray, pycolmap.Rigid3d]]

MATCHERS: dict[str, Callable[[Path], object]] = {
    "COLMAP": pycolmap.match_exhaustive,
    "COLMAP, guided": lambda path: pycolmap.match_exhaustive(path, {"guided_matching": True}),
    "progmatch colmap": lambda path: subprocess.run(
        [sys.executable, "-m", "progmatch_cv", "colmap", path], check=True, capture_output=True
    ),
}


def render_scene(folder: Path) -> Path:
    folder.mkdir()
    for number, view in enumerate(orbit_views(RENDERED_VIEWS)):
        cv2.imwrite(str(folder / f"img{number}.png"), view.picture)
        np.savetxt(folder / f"cam{number}.txt", np.vstack([view.K, view.R, view.t]))
    return folder


def read_truth(scene: Path) -> Truth:
    truth = {}
    for path in sorted(scene.glob("img*.png")):
        rows = np.loadtxt(scene / f"cam{path.stem.removeprefix('img')}.txt")
        rows[:2, 2] += 0.5
        truth[path.name] = rows[:3], pycolmap.Rigid3d(np.c_[rows[3:6], rows[6]])
    return truth


def extract(scene: Path, truth: Truth, database: Path) -> None:
    for name, (K, _) in truth.items():
        reader = {
            "camera_model": "PINHOLE",
            "camera_params": ",".join(map(str, K[[0, 1, 0, 1], [0, 1, 2, 2]])),
        }
        extraction = {"sift": {"max_num_features": MAX_FEATURES}}
        pycolmap.extract_features(
            database, scene, [name], reader_options=reader, extraction_options=extraction
        )


def camera_auc(model: pycolmap.Reconstruction, truth: Truth) -> float:
    """Of the relative pose of every pair. A pair that is not in the model scores 0."""
    poses = {image.name: image.cam_from_world() for image in model.images.values() if image.has_pose}
    errors = []
    for a, b in itertools.combinations(sorted(poses), 2):
        found, true = poses[b] * poses[a].inverse(), truth[b][1] * truth[a][1].inverse()
        across = np.linalg.norm(np.cross(found.translation, true.translation))
        direction = np.arctan2(across, found.translation @ true.translation)
        errors.append(max(direction, found.rotation.angle_to(true.rotation)))
    return 200 * np.clip(1 - np.degrees(errors) / AUC_DEGREES, 0, 1).sum() / len(truth) / (len(truth) - 1)


def count_false_pairs(database: Path, truth: Truth) -> int:
    """Verified pairs, most of whose inliers are far from the true epipolar lines."""
    count = 0
    with pycolmap.Database.open(database) as stored:
        for number in stored.read_two_view_geometry_num_inliers()[0]:
            ids = pycolmap.pair_id_to_image_pair(number)
            inliers = stored.read_two_view_geometry(*ids).inlier_matches
            (K1, pose1), (K2, pose2) = (truth[stored.read_image(each).name] for each in ids)
            p, q = (
                np.c_[stored.read_keypoints(each)[rows, :2], np.ones(len(rows))]
                for each, rows in zip(ids, inliers.T, strict=True)
            )
            F = (
                np.linalg.inv(K2).T
                @ pycolmap.essential_matrix_from_pose(pose2 * pose1.inverse())
                @ np.linalg.inv(K1)
            )
            gradient = np.minimum(np.hypot(*(p @ F.T).T[:2]), np.hypot(*(q @ F).T[:2]))
            count += np.median(np.abs(np.sum(p @ F.T * q, axis=1)) / gradient) > FALSE_PIXELS
    return count


def reconstruct(database: Path, scene: Path) -> pycolmap.Reconstruction:
    options = {"num_threads": 1, "random_seed": 0, "min_model_size": 3, "ba_refine_focal_length": False}
    models = pycolmap.incremental_mapping(database, scene, database.parent, options).values()
    return max(models, key=pycolmap.Reconstruction.num_reg_images, default=pycolmap.Reconstruction())


def draw(models: dict[str, pycolmap.Reconstruction], scene: Path, truth: Truth, path: Path) -> None:
    """One view, and each model's points and cameras in the true frame."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(4.4 * (len(models) + 1), 3.8), layout="constrained")
    photo = figure.add_subplot(
        1, len(models) + 1, 1, title=f"One of {len(truth)} views", xticks=[], yticks=[]
    )
    photo.imshow(cv2.imread(str(scene / next(iter(truth)))))
    for place, (matcher, model) in enumerate(models.items(), 2):
        images = [image for image in model.images.values() if image.has_pose]
        true_centres = [truth[image.name][1].inverse().translation for image in images]
        model.transform(
            pycolmap.estimate_sim3d([image.projection_center() for image in images], true_centres)
        )
        points = np.array([point.xyz for point in model.points3D.values()])
        axes = figure.add_subplot(1, len(models) + 1, place, projection="3d", proj_type="ortho")
        axes.scatter(*points.T, c=points[:, 2], s=0.8, linewidths=0, depthshade=False, vmin=0, vmax=3)
        axes.scatter(
            *np.transpose([image.projection_center() for image in images]), c="red", marker="v", s=12
        )
        axes.set(title=f"{matcher}: {len(points):,} points", xlim=(-7, 7), ylim=(-7, 7), zlim=(0, 5))
        axes.set_box_aspect((14, 14, 5), zoom=1.55)
        axes.view_init(28, 20)
        axes.set_axis_off()
    figure.savefig(path, dpi=90)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenes", nargs="*", type=Path, metavar="FOLDER")
    parser.add_argument("--picture", type=Path, help="draw the last scene's models into this file")
    args = parser.parse_args()
    pycolmap.logging.minloglevel = int(pycolmap.logging.Level.FATAL)
    rows, figures, models = [], {matcher: [] for matcher in MATCHERS}, {}
    with tempfile.TemporaryDirectory() as folder:
        for number, scene in enumerate(args.scenes or [render_scene(Path(folder, "rendered"))]):
            truth, features = read_truth(scene), Path(folder, f"{number}.db")
            if len(truth) < 3:
                parser.error(f"{scene} must hold three or more img<k>.png")
            extract(scene, truth, features)
            for matcher, match in MATCHERS.items():
                database = shutil.copy(features, Path(folder, "matched.db"))
                start = time.perf_counter()
                match(database)
                seconds = time.perf_counter() - start
                model = models[matcher] = reconstruct(database, scene)
                found = (
                    camera_auc(model, truth),
                    model.num_points3D(),
                    count_false_pairs(database, truth),
                    seconds,
                )
                figures[matcher].append(found)
                rows.append([scene.name, matcher, *(f"{value:.1f}" for value in found)])
        if args.picture:
            del models["COLMAP, guided"]
            draw(models, scene, truth, args.picture)
    rows += [
        ["Mean", matcher, *(f"{v:.1f}" for v in np.mean(found, axis=0))] for matcher, found in figures.items()
    ]
    print(markdown(["Scene", "Matcher"], COLUMNS, rows))


if __name__ == "__main__":
    main()
