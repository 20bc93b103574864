"""The benchmarks run and report. No test looks at a time."""

import re
from pathlib import Path

import cv2
import numpy as np
import pytest

from progmatch_cv.data import _scenes as scenes

pytestmark = pytest.mark.same_on_every_opencv


def test_speed(python):
    report = python(Path("benchmarks/speed.py"), "--largest", "500").stdout
    for row in ("SIFT 150", "ORB 500", "500", "on a line", "ORB, portable"):
        assert re.search(rf"\| {row} \|.*\d \|", report)


def test_predicted(python):
    pytest.importorskip("scipy")
    report = python(Path("benchmarks/predicted.py"), "--keypoints", "300", "--detectors", "orb").stdout
    for row in (r"ORB 300 \|.* 100.0% / 100.0%", r"ORB 300 \| 6( \| 0){5}", r"30,000 \|.*"):
        assert re.search(rf"\| {row} \|", report)


def test_collection(python):
    parts = "--parts", "queries", "losses", "pairs"
    report = python(Path("benchmarks/collection.py"), "--images", "40", "--detectors", "orb", *parts).stdout
    for row in (r"ORB, FLANN \| \d+ of 16", r"ORB, with no edit \| \d+ of 16", r"ORB \| 24 \| \d+ of 276"):
        assert re.search(rf"\| {row} \|", report)


@pytest.fixture
def tiny_data(tmp_path):
    """Two rendered planar scenes and a stereo pair, in the layout of the data sets."""
    size, truth = (200, 150), scenes.viewpoint((200, 150), 15, 0.9)
    for seed, name in enumerate(("one", "other", "stereo")):
        (folder := tmp_path / "data" / name).mkdir(parents=True)
        wall = scenes.texture(*size, seed)
        if name == "stereo":
            second = np.roll(wall, -5, axis=1)
            np.save(folder / "disp1.npy", np.full(wall.shape, 5.0))
        else:
            second = scenes.photograph(wall, truth, size)
            np.savetxt(folder / "H1to2p", truth)
        for number, image in enumerate((wall, second), 1):
            cv2.imwrite(str(folder / f"img{number}.png"), image)
    return "data"


def test_ablation(python, tiny_data):
    report = python(Path("benchmarks/ablation.py"), tiny_data, "flattest=0,least_proof=1e9").stdout
    assert re.search(r"\| Default \| [1-9]", report)
    assert "| flattest=0,least_proof=1e9 | 0.0 |" in report
    assert "seed_cost" in python(Path("benchmarks/ablation.py"), tiny_data, "sed_cost=1", status=1).stderr


def test_thinned_draws_score_about_as_the_whole_pair_does(python, tiny_data):
    def correct_and_precision(*flags):
        report = python(Path("benchmarks/ablation.py"), tiny_data, "flattest=12", *flags).stdout
        return tuple(map(float, re.search(r"\| Default \| ([\d.]+) \| ([\d.]+)", report).groups()))

    whole, thinned = correct_and_precision(), correct_and_precision("--draws", "3")
    assert thinned != whole
    assert thinned == pytest.approx(whole, rel=0.05)


def test_dense(python, tiny_data, tmp_path):
    (tmp_path / "page.md").write_text("Text.\n\n<!-- table: maps -->\n\n| old |\n")
    parts = "--parts", "images", "densified", "maps"
    report = python(Path("benchmarks/dense.py"), tiny_data, *parts, "--update", "page.md").stdout
    assert re.search(r"\| planar \| 2 \(0\) \| [\d.]+ \| 9\d\.\d \|", report)
    assert re.search(r"\| planar, 500 ORB \| 2 \(0\) \| [\d.]+ \| 9\d\.\d \|", report)
    assert re.search(r"Text.*\| stereo \|[^\n]* 100\.0 \|", (tmp_path / "page.md").read_text(), re.DOTALL)


def test_false_alarms(python, tiny_data):
    report = python(Path("benchmarks/false_alarms.py"), tiny_data, "--pairs", "40").stdout
    assert re.search(r"\| Unrelated photographs \| 3\d \| 0 \|", report)
