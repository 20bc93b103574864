"""The whole way, from rendered views to COLMAP's cameras."""

import itertools
import re
import sys
from pathlib import Path

import cv2
import numpy as np
import pytest
from colmap_databases import pycolmap, run
from conftest import ROOT

sys.path.append(str(ROOT / "benchmarks"))
from orbit import orbit_views

pytestmark = pytest.mark.same_on_every_opencv


def test_the_mapper_finds_the_true_cameras(tmp_path, capsys):
    views = {f"{n}.png": view for n, view in enumerate(orbit_views(6, degrees=110, size=(480, 360)))}
    photos, database = tmp_path / "photos", tmp_path / "db.db"
    photos.mkdir()
    for name, view in views.items():
        cv2.imwrite(str(photos / name), view.picture)
    extraction = pycolmap.FeatureExtractionOptions(num_threads=1, sift={"first_octave": 0})
    pycolmap.extract_features(database, photos, camera_mode="SINGLE", extraction_options=extraction)

    assert "1 group of 6 images" in run(capsys, database)

    mapping = pycolmap.IncrementalPipelineOptions(num_threads=1, random_seed=0, min_model_size=3)
    (model,) = pycolmap.incremental_mapping(database, photos, tmp_path, mapping).values()
    assert model.num_reg_images() == len(views)
    assert model.cameras[1].focal_length == pytest.approx(480, rel=0.02)
    for first, second in itertools.combinations(model.images.values(), 2):
        found = second.cam_from_world() * first.cam_from_world().inverse()
        a, b = views[first.name], views[second.name]
        R = b.R @ a.R.T
        t = b.t - R @ a.t
        assert np.degrees(np.linalg.norm(cv2.Rodrigues(found.rotation.matrix() @ R.T)[0])) < 1
        assert found.translation @ t / np.linalg.norm(found.translation) / np.linalg.norm(t) > np.cos(
            np.radians(1)
        )


def test_the_reconstruction_benchmark(python, tmp_path):
    for number, view in enumerate(orbit_views(3, degrees=60, size=(320, 240))):
        cv2.imwrite(str(tmp_path / f"img{number}.png"), view.picture)
        np.savetxt(tmp_path / f"cam{number}.txt", np.vstack([view.K, view.R, view.t]))
    report = python(Path("benchmarks/reconstruction.py"), ".").stdout
    auc, _, false_pairs, _ = re.search(r"Mean \| progmatch colmap \|(.*)\|", report)[1].split("|")
    assert float(auc) > 80
    assert float(false_pairs) == 0


@pytest.mark.skipif(sys.platform != "linux", reason="reads the peak memory from /proc")
def test_the_scaling_benchmark(python):
    assert "| 4 | 6 | 6 | 1 |" in python(Path("benchmarks/colmap_scaling.py"), "--images", "4").stdout
