"""Each switch of benchmarks/ablation.py turns off its own step, and the table of regions shows every step."""

import functools
import sys

import cv2
import numpy as np
import pytest
from conftest import ROOT
from scenery import point_scene

from progmatch_cv import match_arrays
from progmatch_cv._engine.method import tuning
from progmatch_cv._matcher.regions import region_table
from progmatch_cv.data import _scenes as scenes

sys.path += [str(ROOT / "benchmarks"), str(ROOT / "tests" / "engine")]
from ablation import STEPS
from test_steps import stereo_pair_with_look_alikes

pytestmark = pytest.mark.same_on_every_opencv


@functools.cache
def strangers(seed):
    sides = (cv2.SIFT_create(500).detectAndCompute(scenes.texture(400, 300, seed + k), None) for k in (0, 50))
    return tuple(part for side in sides for part in side)


def has_row(pairs, stage, kept):
    return any((row["stage"], row["kept"]) == (stage, kept) for pair in pairs for row in region_table(*pair))


def unrelated():
    return map(strangers, range(12))


def with_depth():
    return [stereo_pair_with_look_alikes(0)]


def with_wanderers(count):
    """The last keypoints of the query image move together, elsewhere than the rest."""
    scene = point_scene(strays=0)
    scene.frames1[-count:, :2] = 900 + 5 * np.arange(count)[:, None]
    scene.frames2[scene.truth[-count:]] = scene.frames1[-count:] + np.array([-1500, 0, 0, 0])
    return scene.arrays


def proves():
    with tuning.overridden({"least_seeded_odds": 1000}):
        return has_row([point_scene().arrays], "proved", True) or len(match_arrays(*point_scene().arrays)) > 0


def keeps_a_lone_match():
    with tuning.overridden({"least_seeded_odds": 5}):
        return has_row([with_wanderers(1)], "distinctive", True)


def finds_a_slant_from_positions():
    scene = point_scene()
    frames2 = scene.frames2 * (1, 0.2, 1, 1)
    frames2[:, 3] = np.random.default_rng(0).uniform(0, 360, len(frames2))
    with tuning.overridden({"sure_local_inliers": 100, "seed_gain": 0, "least_proof": 1e9}):
        return len(match_arrays(scene.frames1, scene.des1, frames2, scene.des2)) > 150


def matches_beyond_the_candidates():
    scene = point_scene(strays=0)
    scene.des1[:100] = np.random.default_rng(1).normal(size=(100, 64))
    return np.sum(scene.pairs()[:, 0] < 100) > 30


def grows_along_lines():
    rows = region_table(*with_depth()[0])
    return any(row["stage"] == "seeded" and row["measurements"]["is_along_lines"] for row in rows)


def searches_further():
    return region_table(*with_depth()[0]) != region_table(*with_depth()[0], hard_search=False)


def grows_after_recovery():
    with tuning.overridden({"restart_share": -1}):
        stages = [row["stage"] for row in region_table(*with_wanderers(6))]
    return stages.count("modelled") + stages.count("grown") > 3


def vetoes():
    with tuning.overridden({"least_seeded_odds": -1000}):
        return has_row(unrelated(), "veto", False)


ACTS = {
    "floor": proves,
    "lone matches": keeps_a_lone_match,
    "local affine RANSAC": finds_a_slant_from_positions,
    "nearby labels": matches_beyond_the_candidates,
    "further search of hard pairs": searches_further,
    "new candidates along epipolar lines": grows_along_lines,
    "rigid models": lambda: (
        has_row(with_depth(), "modelled", False) or has_row(with_depth(), "recovered", True)
    ),
    "recovery": lambda: has_row(with_depth(), "recovered", True),
    "growth after recovery": grows_after_recovery,
    "rejection of seeded regions": lambda: has_row(unrelated(), "seeded", False),
    "rejection of grown regions": lambda: has_row(unrelated(), "growing", False),
    "rejection of whole pairs": vetoes,
}


@pytest.mark.parametrize("step", STEPS)
def test_a_switch_turns_off_its_step(step):
    assert ACTS[step]()
    with tuning.overridden(STEPS[step]):
        assert not ACTS[step]()


@pytest.mark.parametrize("stages", [("seeded", "grown"), ("grown", "seeded")])
def test_a_switch_leaves_the_rejection_of_the_other_stage_on(stages):
    off, on = (f"rejection of {stage} regions" for stage in stages)
    with tuning.overridden(STEPS[off]):
        assert ACTS[on]()


def test_no_pair_of_the_table_is_left_as_kept_where_nothing_is_matched():
    with tuning.overridden({"least_seeded_odds": -1000}):
        for pair in unrelated():
            last = {match: row["kept"] for row in region_table(*pair) for match in row["pairs"]}
            assert not match_arrays(*pair)
            assert not any(last.values())


def test_the_table_shows_an_outlier_that_a_model_removes():
    scene = point_scene(600, strays=0, jitter=0.1)
    scene.frames2[scene.truth[:6], 0] += 4
    removed = [row["pairs"] for row in region_table(*scene.arrays) if row["stage"] == "model"]
    assert removed
    assert {query for pairs in removed for query, _ in pairs} <= set(range(6))
