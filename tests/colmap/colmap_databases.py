"""Small COLMAP databases of projected points, in which a keypoint's row is the number of its point."""

import contextlib
import sqlite3

import numpy as np
import pytest

from progmatch_cv._app.cli import main

pycolmap = pytest.importorskip("pycolmap")

NAMES = ("a.jpg", "b.jpg", "c.jpg", "d.jpg")


def view_of(scene, number, columns=6, count=120):
    """Keypoints and descriptors from a camera that moves sideways and rolls as the number grows."""
    world, noise = np.random.default_rng(scene), np.random.default_rng([scene, number])
    points = world.uniform(-1, 1, (count, 2))
    depths = 4 + 0.6 * np.sin(2.5 * points[:, :1]) * np.cos(2 * points[:, 1:])
    roll = 0.4 * number * (columns > 2)
    turn = np.array([[np.cos(roll), -np.sin(roll)], [np.sin(roll), np.cos(roll)]])
    xy = 700 * (points - (np.sin(number) / 2, np.cos(number) / 2)) / depths @ turn.T + 400
    scale, angle = world.uniform(2, 5, count), world.uniform(0, 6, count) + roll
    cosine, sine = scale * np.cos(angle), scale * np.sin(angle)
    keypoints = {2: xy, 4: np.c_[xy, scale, angle], 6: np.c_[xy, cosine, -sine, sine, cosine]}[columns]
    descriptors = world.uniform(10, 90, (count, 128)) + noise.uniform(-8, 8, (count, 128))
    return keypoints.astype(np.float32), descriptors.astype(np.uint8)


def make_database(path, names=NAMES, scenes=None, ids=None, as_floats=False, **options):
    """`scenes` says which scene each image shows. None there makes an image with no features."""
    with pycolmap.Database.open(path) as database:
        camera = pycolmap.Camera(model="SIMPLE_PINHOLE", width=800, height=800, params=[700, 400, 400])
        camera.has_prior_focal_length = True
        camera_id = database.write_camera(camera)
        for number, name in enumerate(names):
            image_id, scene = ids[number] if ids else number + 1, scenes[number] if scenes else 0
            database.write_image(pycolmap.Image(name=name, camera_id=camera_id, image_id=image_id), True)
            if scene is None:
                continue
            keypoints, rows = view_of(scene, number, **options)
            kind = pycolmap.FeatureExtractorType.SIFT
            if as_floats:
                kind, rows = (
                    pycolmap.FeatureExtractorType.ALIKED_N32,
                    (rows / 99 - 0.5).astype("f4").view("u1"),
                )
            database.write_keypoints(image_id, keypoints)
            database.write_descriptors(image_id, pycolmap.FeatureDescriptors(kind, rows))
    return path


def sql(path, statement, *values):
    with contextlib.closing(sqlite3.connect(path)) as connection, connection:
        return connection.execute(statement, values).fetchall()


def contents(path):
    """Every row of the two tables, after a check that the file is sound and no pair is half written."""
    assert sql(path, "PRAGMA integrity_check") == [("ok",)]
    tables = [sql(path, f"SELECT * FROM {table} ORDER BY 1") for table in ("matches", "two_view_geometries")]
    assert [row[0] for row in tables[0]] == [row[0] for row in tables[1]]
    return tables


def inliers(path):
    """By the pair of image numbers."""
    return {
        tuple(pycolmap.pair_id_to_image_pair(number)): np.frombuffer(data or b"", np.uint32).reshape(-1, 2)
        for number, _, _, data, *_ in contents(path)[1]
    }


def run(capsys, *args, status=0):
    """What the command printed: its output, or its error."""
    assert main(["colmap", *map(str, args)]) == status
    printed = capsys.readouterr()
    return printed.err if status else printed.out
