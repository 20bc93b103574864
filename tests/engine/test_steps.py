"""Each of the default preset's steps by itself, on small inputs whose right answer is evident."""

import cv2
import numpy as np
import pytest
from numpy.testing import assert_allclose

from progmatch_cv import match_arrays
from progmatch_cv._engine.inspection import odds_of, rigid_model_of
from progmatch_cv._engine.method import tuning
from progmatch_cv._engine.method.additions.regions.decision import input_names
from progmatch_cv._matcher.regions import region_table, workbench

SIDE = 12
ROWS = np.arange(SIDE * SIDE)
SAME_ROWS = [(row, row) for row in ROWS]
LEFT = ROWS[ROWS % SIDE < SIDE // 2]
THRESHOLD = 3


def keypoints():
    """A jittered lattice of 50 px, row by row."""
    random = np.random.default_rng(0)
    places = 50 * np.c_[ROWS % SIDE, ROWS // SIDE] + random.uniform(-12, 12, (len(ROWS), 2))
    return np.c_[places, random.uniform(4, 9, len(ROWS)), random.uniform(0, 360, len(ROWS))]


def descriptors(seed=1):
    return np.random.default_rng(seed).normal(size=(len(ROWS), 64)).astype(np.float32)


def against(frames2=None, des2=None):
    frames2, des2 = keypoints() if frames2 is None else frames2, descriptors() if des2 is None else des2
    return workbench(keypoints(), descriptors(), frames2, des2)


def test_a_descriptor_proves_much_alone_and_nothing_beside_its_copy():
    des2 = descriptors()
    des2[100] = des2[0]
    bench = against(des2=des2)
    assert bench.distinctness(1, 1) == tuning.values()["most_distinct"]
    assert bench.distinctness(0, 0) == pytest.approx(0, abs=0.01)
    assert bench.distinctness(1, 2) < -10


def test_a_copy_at_the_same_place_is_no_rival():
    frames2, des2 = keypoints(), descriptors()
    frames2[100], des2[100] = frames2[0], des2[0]
    assert against(frames2, des2).distinctness(0, 0) == tuning.values()["most_distinct"]


def test_verification_drops_the_one_match_that_its_neighbours_do_not_predict():
    frames2 = keypoints()
    frames2[65, 0] += 15
    evidence = against(frames2).verify(SAME_ROWS, THRESHOLD)
    assert set(ROWS) - set(evidence) == {65}
    assert min(evidence.values()) > 5


def test_a_lone_match_passes_only_if_its_descriptors_prove_it():
    assert list(against().verify([(0, 0)], THRESHOLD)) == [0]
    assert not against(des2=descriptors(seed=2)).verify([(0, 0)], THRESHOLD)


@pytest.mark.parametrize("truth", [[[1.3, 0.4], [0, 0.6]], [[-1, 0], [0, 1]]], ids=["slant", "mirror"])
def test_local_ransac_finds_the_map_from_positions_alone(truth):
    frames2 = keypoints()
    frames2[:, :2] = frames2[:, :2] @ np.transpose(truth)
    frames2[::5, :2] = np.random.default_rng(3).permutation(frames2[::5, :2])
    maps = against(frames2).local_maps()
    right = [maps[row] for row in ROWS if row % 5]
    assert_allclose(np.median(right, axis=0), truth, atol=1e-3)
    assert np.mean(np.abs(np.subtract(right, truth)).max((1, 2)) < 0.1) > 0.95


def test_two_motions_make_two_regions():
    frames2 = keypoints()
    frames2[LEFT, 1] += 200
    bench = against(frames2)
    bench.verify(SAME_ROWS, THRESHOLD)
    rows = bench.reject_regions("grown")
    assert [(row["kept"], len(row["pairs"])) for row in rows] == [(True, len(LEFT))] * 2
    assert sorted(LEFT) in [sorted(query for query, _ in row["pairs"]) for row in rows]


def test_a_region_with_no_evidence_is_withdrawn_and_the_table_says_why():
    frames2, des2 = keypoints(), descriptors()
    frames2[LEFT, 1] += 200
    des2[LEFT] = des2[np.roll(LEFT, 30)]
    bench = against(frames2, des2)
    assert len(bench.verify(SAME_ROWS, THRESHOLD)) == len(ROWS)
    rejected, kept = sorted(bench.reject_regions("grown"), key=lambda row: row["kept"])
    assert rejected["odds"] < rejected["least_odds"] < kept["odds"]
    assert rejected["measurements"]["log_distinctness"] == 0 < kept["measurements"]["log_distinctness"]
    assert set(bench.evidence()) == set(ROWS) - set(LEFT)


def test_the_decision_follows_from_a_row_of_the_table():
    row = region_table(*(keypoints(), descriptors()) * 2)[-1]
    assert sorted(row["pairs"]) == SAME_ROWS
    measurements, standing = row["measurements"], row["standing"]
    pair = dict.fromkeys(input_names()[2], 0)
    alone, odds, _ = odds_of(measurements, standing, pair)
    assert odds == row["odds"] > 3
    assert odds_of(measurements, standing | {"covered_in_train": 1}, pair)[1] < odds
    assert odds_of(measurements | {"log_distinctness": 1}, standing, pair)[0]["real"] < alone["real"]


def test_a_plane_gives_its_homography_in_spite_of_outliers():
    truth = np.array([[1.1, 0.1, 5], [-0.05, 0.9, -8], [2e-4, 1e-4, 1]])
    points = keypoints()[:, :2] - 275
    moved = cv2.perspectiveTransform(points[None], truth)[0]
    moved[-20:] = np.random.default_rng(0).uniform(-300, 300, (20, 2))
    kind, matrix = rigid_model_of(np.c_[points, moved], THRESHOLD)
    assert kind == "homography"
    assert_allclose(cv2.perspectiveTransform(points[None], matrix)[0][:-20], moved[:-20], atol=0.05)


def test_depth_gives_an_epipolar_geometry_and_noise_gives_no_model():
    points, random = keypoints()[:, :2] - 275, np.random.default_rng(0)
    moved = points + random.uniform(0, 60, (len(ROWS), 1)) * (1, 0)
    kind, matrix = rigid_model_of(np.c_[points, moved], THRESHOLD)
    lines = np.c_[points, np.ones(len(ROWS))] @ matrix.T
    assert kind == "epipolar"
    assert_allclose(-lines[:, 2] / lines[:, 1], points[:, 1], atol=0.05)
    assert rigid_model_of(np.c_[points, random.uniform(-300, 300, points.shape)], THRESHOLD) is None


def stereo_pair_with_look_alikes(seed):
    """Six patches at their own depths, among strays. The first has nearer descriptors off its lines."""
    random = np.random.default_rng(seed)
    patches = [(700, 150, 90, 40), (150, 100, 10, 8), (400, 200, 45, 8), (150, 300, 70, 8)]
    patches += [(400, 50, 25, 8), (550, 330, 5, 8)]
    sides = random.uniform((0, 0, 4, 0), (900, 900, 9, 360), (2, 5000, 4))
    rows, start = random.normal(size=(2, 5000, 64)).astype(np.float32), 0
    for x, y, disparity, count in patches:
        shared = slice(start, start := start + count)
        sides[0][shared, :2] = random.uniform(-4, 4, (count, 2)) * np.sqrt(count) * 2 + (x, y)
        sides[1][shared] = sides[0][shared] + (disparity, 0, 0, 0)
        rows[1, shared] = rows[0, shared] + random.normal(0, 0.6, (count, 64))
    for side in (0, 1):
        rows[side, -240:] = np.tile(rows[1 - side, :40], (6, 1)) + random.normal(0, 0.55, (240, 64))
        sides[side][-240:, 1] = random.uniform(600, 900, 240)
    return sides[0], rows[0], sides[1], rows[1]


def test_a_patch_that_look_alikes_hide_is_found_along_its_epipolar_lines():
    def found():
        rows = []
        for arrays in map(stereo_pair_with_look_alikes, range(6)):
            query, train = match_arrays(*arrays).pairs.T
            # The patches are the first 80 rows.
            gaps = np.linalg.norm(arrays[0][query, None, :2] - arrays[0][:80, :2], axis=2).min(axis=1)
            rows.append([query, train, gaps])
        query, train, gaps = np.concatenate(rows, axis=1)
        return np.sum((query == train) & (query < 40)) / (6 * 40), np.mean(query == train), np.mean(gaps > 60)

    with tuning.overridden({"band_width": 0}):
        recall, _, strays_without = found()
        assert recall < 0.5
    recall, precision, strays = found()
    assert recall > 0.8
    assert precision > 0.6
    assert strays <= strays_without  # The search lets in no more of those that lie away from any patch.


def test_the_best_seeds_grow_however_poor_their_odds():
    with tuning.overridden({"least_seeded_odds": 1000}):
        table = region_table(*stereo_pair_with_look_alikes(0))
    kept = [row["kept"] for row in table if row["stage"] == "seeded"]
    assert any(kept)
    assert not all(kept)


def test_a_value_is_overridden_inside_the_block_alone():
    arrays, before = (keypoints(), descriptors()) * 2, tuning.values()
    with tuning.overridden({"flattest": 0, "least_proof": 1e9, "fit.curvature": 1}):
        assert not match_arrays(*arrays)
    with pytest.raises(ValueError, match="no value named flatest"), tuning.overridden({"flatest": 0}):
        pass
    assert tuning.values() == before
    assert len(match_arrays(*arrays)) == len(ROWS)
