"""Which pairs are verified: with every kind of camera, and not by a caption."""

import numpy as np
import pytest
from colmap_databases import inliers, make_database, pycolmap, run, sql, view_of

from progmatch_cv._app.colmap.matching import View
from progmatch_cv._app.colmap.verification import WATERMARK, verified

MODELS = [name for name in pycolmap.CameraModelId.__members__ if name != "INVALID"]
SCENE = 120  # keypoints
# Where a caption of 200 x 40 pixels begins, in an image of 800 x 800.
BORDER, MIDDLE = (550, 740), (300, 380)


def camera_of(model="SIMPLE_PINHOLE", has_prior=True, size=(800, 800)):
    camera = pycolmap.Camera.create_from_model_name(1, model, 700, *size)
    camera.has_prior_focal_length = has_prior
    return camera


def in_order(count):
    return np.repeat(np.arange(count, dtype=np.uint32)[:, None], 2, 1)


@pytest.mark.parametrize("model", MODELS)
def test_every_camera_model_with_and_without_a_prior(model):
    points = np.random.default_rng(0).uniform((-2, -2, 4), (2, 2, 8), (60, 3))
    for has_prior, other in [(True, None), (False, None), (False, camera_of())]:
        cameras = camera_of(model, has_prior), other or camera_of(model, has_prior)
        views = [
            View(camera, camera.img_from_cam(points + step).astype(np.float32), None)
            for camera, step in zip(cameras, [0, (0.6, 0.1, 0.2)], strict=True)
        ]
        geometry = verified(*views, in_order(60), is_ours=True)
        assert len(geometry.inlier_matches) >= 55
        assert geometry.camera1 is None or geometry.camera1.model.name == model


def test_a_fisheye_with_no_prior_is_verified_and_left_unchanged(tmp_path, capsys):
    database, camera = make_database(tmp_path / "db.db"), camera_of("OPENCV_FISHEYE")
    change = "UPDATE cameras SET model = ?, params = ?, prior_focal_length = 0"
    sql(database, change, int(camera.model), camera.params.tobytes())
    before = sql(database, "SELECT * FROM cameras")
    said = run(capsys, database)
    assert "Tried 6 pairs, and verified 6" in said
    assert "The camera of 4 images is a fisheye with no known focal length" in said
    assert sql(database, "SELECT * FROM cameras") == before
    sql(database, "UPDATE two_view_geometries SET rows = 0, data = NULL")
    said = run(capsys, database)
    assert "No pair is verified, though 6 had matches" in said
    assert "--overwrite tries them again" in said


def test_matches_that_fit_no_motion_are_reported(tmp_path, capsys):
    database = make_database(tmp_path / "db.db", ["a.jpg", "b.jpg"], [0, 1])
    with pycolmap.Database.open(database) as stored:
        stored.write_matches(1, 2, in_order(16))
    said = run(capsys, database)
    assert "No pair is verified, though 1 had matches: fewer than 15 of a pair's matches fit" in said


def caption_at(corner, count):
    keypoints, descriptors = view_of(9, 0, count=count)
    keypoints[:, :2] = np.random.default_rng(9).uniform(0, (200, 40), (count, 2)) + corner
    return keypoints, descriptors


@pytest.mark.parametrize("corner", [BORDER, MIDDLE])
@pytest.mark.parametrize("count", [60, 600], ids=["small", "outweighing the scene"])
def test_a_caption_does_not_join_two_scenes(tmp_path, capsys, corner, count):
    database = make_database(tmp_path / "db.db", scenes=[0, 0, 1, 1])
    for table, rows in zip(("keypoints", "descriptors"), caption_at(corner, count), strict=True):
        for image_id, data in sql(database, f"SELECT image_id, data FROM {table}"):
            change = f"UPDATE {table} SET rows = ?, data = ? WHERE image_id = ?"
            sql(database, change, SCENE + count, data + rows.tobytes(), image_id)
    said = run(capsys, database)
    found = {pair: rows for pair, rows in inliers(database).items() if len(rows)}
    assert list(found) == [(1, 2), (3, 4)]
    assert all(np.count_nonzero(rows[:, 0] < SCENE) > SCENE / 2 for rows in found.values())
    assert "Left out 4 pairs whose images share only a caption" in said
    assert "2 groups of 2, 2 images" in said


@pytest.mark.parametrize(
    ("corner", "extent", "shift", "size", "is_kept"),
    [
        pytest.param(BORDER, (200, 40), (200, -200), (1000, 600), False, id="caption of another format"),
        pytest.param((720, 0), (80, 800), (-720, 0), (800, 800), True, id="tiles that overlap"),
        pytest.param((0, 0), (800, 800), (0, 0), (800, 800), True, id="still camera"),
    ],
)
def test_what_one_shift_explains(corner, extent, shift, size, is_kept):
    shared, others = np.random.default_rng(0).uniform(0, 1, (2, 60, 2))
    first, second = (
        View(
            camera_of(size=frame),
            np.vstack([shared * extent + corner + step, others * frame], dtype="f4"),
            None,
        )
        for step, frame in ((0, (800, 800)), (shift, size))
    )
    assert len(verified(first, second, in_order(60), is_ours=True).inlier_matches) == 60 * is_kept


def test_the_summary_counts_colmaps_watermark_pairs_as_the_mapper_does(tmp_path, capsys):
    assert not pycolmap.IncrementalPipelineOptions().ignore_watermarks
    database = make_database(tmp_path / "db.db", scenes=[0, 0, 1, 1])
    with pycolmap.Database.open(database) as stored:
        stored.write_matches(2, 3, in_order(20))
        stored.write_two_view_geometry(
            2, 3, pycolmap.TwoViewGeometry(config=WATERMARK, inlier_matches=in_order(20))
        )
    said = run(capsys, database)
    assert "3 verified pairs, in 1 group of 4 images" in said
    assert "COLMAP has marked 1 verified pair as a watermark" in said
