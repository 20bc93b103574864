"""benchmarks/quality.py reads each data set as it is downloaded, and scores it rightly."""

import re
import shutil
import sys
from pathlib import Path

import cv2
import downloads as write
import numpy as np
import pytest
from conftest import ROOT

from progmatch_cv._app import UserError

sys.path.append(str(ROOT / "benchmarks"))
import scoring
import tables
import truths
from cache import Cache, digest
from datasets import DOCUMENTED_SCENES, find_cases

pytestmark = pytest.mark.same_on_every_opencv

SCRIPT = Path("benchmarks/quality.py")
TSUKUBA = "scene1.row3.col3.ppm", "scene1.row3.col4.ppm", "truedisp.row3.col3.pgm"
LAYOUTS = {
    "Oxford": ("planar", "graf", lambda top: write.sequence(top / "graf")),
    "HPatches": ("planar", "v_wall", lambda top: write.sequence(top / "v_wall", "{}.ppm", "H_1_{}")),
    "Strecha, OpenMVG's copy": (
        "buildings",
        "entry-P10",
        lambda top: write.strecha(top / "entry-P10/gt_dense_cameras", top / "entry-P10/images"),
    ),
    "Strecha": ("buildings", "fountain-P11", lambda top: write.strecha(*[top / "fountain_dense/urd"] * 2)),
    "Challenge": (
        "tourists",
        "dome",
        lambda top: write.challenge(top / "dome/set_100/calibration", top / "dome/set_100/images"),
    ),
    "Challenge, PixSfM's copy": (
        "tourists",
        "dome",
        lambda top: write.challenge(top / "dome/ground_truth", top / "dome/mapping"),
    ),
    "Middlebury 2001": (
        "stereo",
        "venus",
        lambda top: write.stereo(top / "venus", "im2.ppm", "im6.ppm", "disp2.pgm", 8),
    ),
    "Middlebury 2003": (
        "stereo",
        "cones",
        lambda top: write.stereo(top / "cones", "im2.png", "im6.png", "disp2.png", 4, width=450),
    ),
    "Tsukuba": ("stereo", "tsukuba", lambda top: write.stereo(top / "tsukuba", *TSUKUBA, 16)),
    "AdelaideRMF": ("moving", "cubetoy", lambda top: write.adelaide(top / "F")),
    "own cameras": ("buildings", "mine", lambda top: write.plain_cameras(top / "mine")),
    "own pairs": ("tourists", "mine", lambda top: write.plain_cameras(top / "mine", "2 1\n")),
    "own stereo": (
        "stereo",
        "mine",
        lambda top: write.stereo(top / "mine", "img1.png", "img2.png", "disp1.npy"),
    ),
    "own objects": ("moving", "mine", lambda top: write.plain_objects(top / "mine")),
}


def lay_out(name, top):
    if needed := {"Challenge": "h5py", "AdelaideRMF": "scipy"}.get(name.partition(",")[0]):
        pytest.importorskip(needed)
    LAYOUTS[name][2](top)


def as_matches(points1, points2, pairs=None):
    pairs = np.arange(len(points1)).repeat(2).reshape(-1, 2) if pairs is None else np.array(pairs)
    return truths.Matches(pairs, points1[pairs[:, 0]], points2[pairs[:, 1]], points1, (1000, 1000))


@pytest.mark.parametrize("layout", LAYOUTS)
def test_good_matches_agree_with_the_truth_that_is_read_and_shifted_ones_do_not(tmp_path, layout):
    kind, scene, _ = LAYOUTS[layout]
    lay_out(layout, tmp_path / "download")
    cases = find_cases([tmp_path / "download"])
    assert {(case.kind, case.scene) for found in cases.values() for case in found} == {(kind, scene)}

    case, cache = cases[kind][0], Cache(tmp_path / "cache")
    figures = tables.means(scoring.Scorer(cache).against_truth([case], "sift", 500, ["Ratio 0.8"]))[
        "Ratio 0.8"
    ]
    assert figures["correct"] > 50
    assert figures["precision"] > 90
    assert figures.get("auc", 100) > 70

    a, b = (scoring.features_of(one, "sift", 500, cache) for one in (case.first, case.second))
    pairs = [(match.queryIdx, match.trainIdx) for match in scoring.peers.ratio(a.view, b.view)]
    assert case.truth.score(as_matches(a.points, b.points + np.array([0, 7]), pairs))["precision"] < 10


def test_a_halved_camera_is_exact(tmp_path):
    lay_out("Strecha", tmp_path)
    camera = find_cases([tmp_path])["buildings"][0].truth.second
    _, rotation, translation = write.view_of_two_walls(1)
    np.testing.assert_allclose(camera.intrinsics, write.INTRINSICS)
    np.testing.assert_allclose([*camera.rotation, camera.translation], [*rotation, translation], atol=1e-5)


@pytest.mark.parametrize(("shift", "precision", "auc"), [(0, 100, 100), (2, 100, 60), (4, 0, 20), (6, 0, 0)])
def test_the_figures_of_matches_with_a_known_error(shift, precision, auc):
    points = np.random.default_rng(0).uniform(0, 900, (50, 2))
    figures = truths.Homography(np.eye(3)).score(as_matches(points, points + np.array([shift, 0])))
    assert figures == pytest.approx({"correct": precision / 2, "precision": precision, "auc": auc}, abs=0.01)


def test_many_matches_on_one_keypoint_count_once_and_none_score_nothing():
    points, truth = np.array([[5.0, 5], [6, 5], [90, 90]]), truths.Homography(np.eye(3))
    figures = truth.score(as_matches(points, points, [(0, 0), (1, 0), (2, 2), (2, 1)]))
    assert figures == {"correct": 2, "precision": 75, "auc": 0}
    assert set(truth.score(as_matches(points, points, np.empty((0, 2), int))).values()) == {0}


def test_a_download_is_cut_to_the_documented_scenes(tmp_path):
    write.sequence(tmp_path / "more" / "graf", length=2)
    write.sequence(tmp_path / "other")
    for name in DOCUMENTED_SCENES["planar"]:
        shutil.copytree(tmp_path / "other", tmp_path / name)
    cases = find_cases([tmp_path])
    assert (len(cases["planar"]), len(cases["unrelated"])) == (16, 28)
    assert len(find_cases([tmp_path], every_scene=True)["planar"]) == 18


@pytest.mark.parametrize(
    ("layout", "name"),
    [
        ("Oxford", "H1to2p"),
        ("Strecha", "0000.png.camera"),
        ("Challenge", "calibration_00_123.h5"),
        ("Tsukuba", "truedisp.row3.col3.pgm"),
        ("AdelaideRMF", "cubetoy.mat"),
        ("own pairs", "pairs.txt"),
        ("own stereo", "disp1.npy"),
    ],
)
def test_a_file_cut_short_is_named(tmp_path, layout, name):
    lay_out(layout, tmp_path)
    (path,) = tmp_path.rglob(name)
    whole = path.read_bytes()
    for length in (len(whole) // 2, 0):
        path.write_bytes(whole[:length])
        with pytest.raises(UserError, match=name):
            find_cases([tmp_path])


def test_a_peer_that_wins_or_ties_is_bold():
    ours, peer = {"correct": 50, "precision": 80.04, "auc": 60}, {"correct": 40, "precision": 80, "auc": 61}
    table = tables.against_the_best_peer({tables.Row("planar", "orb"): {scoring.OURS: ours, "GMS": peer}})
    assert "| Planar | ORB | 50 | 40 GMS | 80.0 | **80.0 GMS** | 60.0 | **61.0 GMS** |" in table


def test_only_the_marked_tables_of_a_page_are_rewritten():
    page = "Text\n\n<!-- table: a -->\n\n| old |\n| rows |\n\n| unmarked |\n"
    assert tables.with_tables(page, {"a": "| new |\n"}) == page.replace("| old |\n| rows |", "| new |")


def test_a_peer_runs_once_and_our_matcher_every_time(tmp_path, monkeypatch):
    write.sequence(tmp_path / "graf", length=2)
    calls, cases = [], find_cases([tmp_path])["planar"]
    monkeypatch.setitem(scoring.PEERS, "GMS", lambda a, b: calls.append("peer") or [])
    monkeypatch.setitem(scoring.PRESETS, scoring.OURS, lambda a, b: calls.append("ours") or [])
    for _ in range(2):
        scoring.Scorer(Cache(tmp_path / "cache")).against_truth(cases, "orb", 100, ["GMS", scoring.OURS])
    assert calls == ["peer", "ours", "ours"]


def test_a_stored_cache_entry_is_used_and_a_damaged_one_is_made_again(tmp_path):
    cache, key = Cache(tmp_path), ("sample", 1)
    (folder,) = tmp_path.glob("v1-*")
    entry = Path(shutil.copy(ROOT / "tests/stored/quality_cache_v1.npz", folder / f"{digest(key)}.npz"))
    assert cache.get(key, dict)["pairs"].tolist() == [[0, 1], [2, 3]]
    entry.write_bytes(entry.read_bytes()[:100])
    assert cache.get(key, lambda: {"pairs": [7]})["pairs"].tolist() == [7]


def test_the_script_makes_every_table_of_the_page(python, tmp_path):
    pytest.importorskip("matplotlib")
    (tmp_path / "download").mkdir()
    assert "no sequences" in python(SCRIPT, "download", status=1).stderr
    for seed, name in enumerate(("bark", "graf")):  # The second is set aside.
        write.sequence(tmp_path / f"download/{name}", seed=seed)
    printed = python(SCRIPT, "download", "--features", "200", "--detector", "sift").stdout
    documented = tables.names_in((ROOT / "docs/results.md").read_text(encoding="utf-8"))
    assert set(tables.names_in(printed)) == set(documented) - {"paper, ASIFT"}

    table = (tmp_path / "evaluation/table.md").read_text()
    offered, precise, score = np.float64(re.findall(r"\| Default \| \S+ \| \S+ \| (\S+) \|", table))
    assert precise > 98
    assert score == pytest.approx(offered * precise / 100, abs=0.3)
    assert cv2.imread(str(tmp_path / "evaluation/plot.png")).std() > 10


def test_a_page_is_not_updated_from_part_of_the_data(python, tmp_path):
    lay_out("Tsukuba", tmp_path / "download")
    page = Path(shutil.copy(ROOT / "docs/results.md", tmp_path))
    assert "lacks planar, buildings" in python(SCRIPT, "download", "--update", page.name, status=1).stderr
    assert page.read_bytes() == (ROOT / "docs/results.md").read_bytes()
