"""Each switch of benchmarks/ablation.py turns off its own step, and the table of regions shows every step."""

import sys

import numpy as np
import pytest
from conftest import ROOT
from scenery import point_scene

from progmatch_cv import match_arrays
from progmatch_cv._engine.method import tuning
from progmatch_cv._matcher.regions import region_table

sys.path += [str(ROOT / "benchmarks"), str(ROOT / "tests" / "engine")]
from ablation import STEPS
from test_steps import stereo_pair_with_look_alikes

pytestmark = pytest.mark.same_on_every_opencv


def has_row(pairs, stage, kept):
    return any((row["stage"], row["kept"]) == (stage, kept) for pair in pairs for row in region_table(*pair))


def with_depth():
    return [stereo_pair_with_look_alikes(1)]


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


def finds_a_map_from_positions():
    scene = point_scene()
    rows = region_table(scene.frames1[:, :2], scene.des1, scene.frames2[:, :2] * (-1, 1), scene.des2)
    return any(row["stage"] == "seeded" for row in rows)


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


def rejects(stage):
    with tuning.overridden({"least_seeded_odds": 1000, "best_margin": 0.1}):
        return has_row(with_depth(), stage, False)


def rejects_unproved_seeds():
    with tuning.overridden({"least_proof": 1e9}):
        return rejects("seeded")


def unproved_table():
    """Of a true pair that nothing proves, and whose odds of being real the threshold holds against."""
    with tuning.overridden(
        {"least_proof": 1e9, "least_real_odds": tuning.values()["least_real_odds"] + 1000}
    ):
        return region_table(*point_scene().arrays, hard_search=False), match_arrays(*point_scene().arrays)


def vetoes():
    return any(row["stage"] == "veto" for row in unproved_table()[0])


ACTS = {
    "floor": proves,
    "lone matches": keeps_a_lone_match,
    "local affine RANSAC": finds_a_map_from_positions,
    "nearby labels": matches_beyond_the_candidates,
    "further search of hard pairs": searches_further,
    "new candidates along epipolar lines": grows_along_lines,
    "rigid models": lambda: (
        has_row(with_depth(), "modelled", False) or has_row(with_depth(), "recovered", True)
    ),
    "recovery": lambda: has_row(with_depth(), "recovered", True),
    "growth after recovery": grows_after_recovery,
    "rejection of seeded regions": rejects_unproved_seeds,
    "rejection of grown regions": lambda: rejects("growing"),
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


def test_seeds_that_are_mostly_proved_grow_without_a_verdict():
    stages = {row["stage"] for row in region_table(*point_scene().arrays)}
    assert "grown" in stages
    assert "seeded" not in stages


def test_the_table_ends_with_the_veto_of_all_that_it_had_kept():
    (*verdicts, veto), found = unproved_table()
    assert not found
    assert (veto["stage"], veto["kept"]) == ("veto", False)
    assert set(veto["pairs"]) >= set(verdicts[-1]["pairs"])
    assert verdicts[-1]["kept"]


def test_the_table_shows_an_outlier_that_a_model_removes():
    scene = point_scene(600, strays=0, jitter=0.1)
    scene.frames2[scene.truth[:6], 0] += 4
    removed = [row["pairs"] for row in region_table(*scene.arrays) if row["stage"] == "model"]
    assert removed
    assert {query for pairs in removed for query, _ in pairs} <= set(range(6))
