"""The steps that go beyond a pair's first regions, and the reach of a descriptor, each by itself."""

import cv2
import numpy as np
import pytest
from scenery import point_scene
from test_steps import LEFT, ROWS, SAME_ROWS, THRESHOLD, against, descriptors, keypoints

from progmatch_cv import match_arrays
from progmatch_cv._engine.method import tuning
from progmatch_cv._matcher.regions import region_table, workbench

SURE, DOUBTFUL, HOPELESS = 10, -1, -20


def test_the_way_with_the_better_score_wins_a_keypoint_and_the_other_fills_in():
    forward, backward = [(0, 0), (1, 1), (2, 2)], [(5, 1), (2, 6), (7, 8)]
    assert against().merge_both_ways(forward, 9, backward, 3) == ({(0, 0), (1, 1), (2, 2), (8, 7)}, 9)
    assert against().merge_both_ways(forward, 3, backward, 9) == ({(0, 0), (1, 5), (6, 2), (8, 7)}, 9)


def test_a_pair_is_hard_if_it_shows_promise_and_has_a_low_score():
    bench, low, middling, high = against(), 0.01 * len(ROWS), 0.06 * len(ROWS), len(ROWS)
    assert bench.is_hard(SURE, low, True)
    assert bench.is_hard(SURE, middling, False)
    assert not bench.is_hard(SURE, middling, True)
    assert not bench.is_hard(SURE, high, False)
    assert not bench.is_hard(HOPELESS, low, False)
    assert bench.is_hard(DOUBTFUL, high, True)


@pytest.mark.parametrize(
    "options",
    [{"mask": np.ones((len(ROWS),) * 2, bool)}, {"one_to_one": False}, {"max_seeds": 50}, {"max_rounds": 9}],
    ids=lambda options: next(iter(options)),
)
def test_no_pair_is_hard_under_a_mask_or_a_limit(options):
    assert not workbench(*(keypoints(), descriptors()) * 2, **options).is_hard(SURE, 0, False)


@pytest.mark.parametrize("least_odds", [-1000, 1000])
def test_the_verdict_on_a_doubtful_pair_follows_its_further_search_and_is_final(least_odds):
    pair = point_scene().arrays
    with tuning.overridden({"least_proof": 1e9, "least_real_odds": least_odds, "doubtful_margin": 2000}):
        rows, found = region_table(*pair), match_arrays(*pair)
    (verdict,) = (row for row in rows if row["stage"] == "pair")
    assert min(verdict["corroboration"][name] for name in ("worse_way", "together")) > 5
    assert verdict["kept"] == bool(found) == (least_odds < 0)


def test_recovery_takes_the_candidates_that_fit_the_model_in_place_angle_and_size():
    frames2, (moved, turned, zoomed) = keypoints(), (66, 79, 92)
    frames2[moved, 0] += 10
    frames2[turned, 3] += 90
    frames2[zoomed, 2] *= 3
    bench = against(frames2)
    bench.verify([SAME_ROWS[row] for row in LEFT], THRESHOLD)
    assert bench.recover(np.eye(3), THRESHOLD) == set(ROWS) - set(LEFT) - {moved, turned, zoomed}


def test_more_of_a_large_set_is_searched_only_where_its_matches_explain_little():
    random = np.random.default_rng(0)
    frames = random.uniform((0, 0, 3, 0), (2000, 2000, 9, 360), (9000, 4))
    rows = random.integers(0, 256, (len(frames), 32), np.uint8)

    def searched(width):
        bench = workbench(frames, rows, frames, rows)
        bench.verify([(row, row) for row in np.flatnonzero(frames[:, 0] < width)], THRESHOLD)
        is_searched = np.isin(np.arange(len(frames)), list(bench.search_further()))
        return is_searched[frames[:, 0] < 100].mean(), is_searched[frames[:, 0] > 500].mean()

    assert max(searched(1000)) < 0.5
    explained, unexplained = searched(150)
    assert explained < 0.5
    assert unexplained > 0.95


def far_seeing(seed, blur, count=1500):
    """Descriptors that are read from a smooth field, as a convolutional network's are."""
    random = np.random.default_rng(seed)
    field = np.dstack([cv2.GaussianBlur(random.normal(size=(150, 200)), None, blur / 4) for _ in range(24)])
    places = random.uniform(0, (799, 599), (count, 2))
    rows = field[tuple(np.int32(places[:, ::-1] / 4).T)]
    return places, np.float32(rows / np.linalg.norm(rows, axis=1, keepdims=True))


def test_the_reach_follows_how_far_the_descriptors_see():
    none, short, far = (workbench(*far_seeing(0, blur), *far_seeing(1, blur)).reach() for blur in (1, 8, 16))
    assert none == 0
    assert 10 < short < far / 2


def test_descriptors_that_see_far_match_no_stranger_and_still_match_their_own_image():
    images = [far_seeing(seed, 12) for seed in range(8)]
    assert not any(match_arrays(*a, *b) for a in images for b in images if a is not b)
    places, rows = images[0]
    noisy = np.float32(rows + np.random.default_rng(0).normal(0, 0.05, rows.shape))
    query, train = match_arrays(places, rows, 0.9 * places + 20, noisy).pairs.T
    assert np.sum(query == train) > 0.85 * len(places)


def test_a_match_that_is_not_mutual_must_lie_closer_to_its_epipolar_line():
    frames1, frames2, des1, des2 = keypoints(), keypoints(), descriptors(), descriptors()
    frames2[:, 0] += 20 * np.sin(frames1[:, 0] / 150) * np.cos(frames1[:, 1] / 150)
    mutual, outdone = 40, 101
    frames2[[mutual, outdone], 1] += 1
    des2[outdone] += descriptors(seed=2)[0] / 2
    frames2, des2 = np.vstack([frames2, (-200, -200, 6, 0)]), np.vstack([des2, des1[outdone]])

    def matched(share):
        with tuning.overridden({"unmutual_share": share}):
            pairs = match_arrays(frames1, des1, frames2, des2).pairs.tolist()
        return [[row, row] in pairs for row in (mutual, outdone)]

    assert matched(1) == [True, True]
    assert matched(0.3) == [True, False]
