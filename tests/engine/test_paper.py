"""The kernels against the paper's equations."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from paper_equations import Paper, patch_transform, transfer_error
from scenery import point_scene

from progmatch_cv import ProgressiveMatcher, match_arrays


def both(arrays, **options):
    options = {"preset": "paper", **options}
    return match_arrays(*arrays, **options), Paper(*arrays, ProgressiveMatcher(**options).options).run()


def test_the_preset_has_the_printed_constants():
    o = ProgressiveMatcher(preset="paper").options
    assert (o.pairwise_weight, o.num_candidates, o.unmatched_cost) == (0.1, 15, 0.5)
    assert (o.seed_ratio, o.max_seeds, o.num_neighbours, o.admission_threshold) == (0.9, 100, 5, 80)
    assert not o.one_to_one


@pytest.mark.parametrize("affine", [False, True])
@pytest.mark.parametrize("seed", range(10))
def test_transfer_error_has_all_four_terms(seed, affine):
    random = np.random.default_rng(seed)
    if affine:
        frames = random.uniform(-1, 1, (2, 2, 2, 3)) * (2, 2, 20) + 5 * np.eye(2, 3)
    else:
        frames = random.uniform((0, 0, 2, 0), (40, 40, 6, 360), (2, 2, 4))
    error = transfer_error(*([patch_transform(frames[image, i]) for image in range(2)] for i in range(2)))
    rows = np.eye(2, dtype=np.float32)
    options = {
        "progressive": False,
        "num_candidates": 1,
        "unmatched_cost": 1.0,
        "pairwise_weight": 0.4 / error,
    }
    result = match_arrays(frames[0], rows, frames[1], rows, preset="paper", **options)
    # Each match gains alpha and pays lambda times the error; the confidence is 1 - exp(-gain).
    assert_allclose(-np.log1p(-result.confidence), [0.6, 0.6], atol=1e-4)


@pytest.mark.parametrize("progressive", [True, False])
@pytest.mark.parametrize("seed", range(4))
def test_the_whole_method_is_the_papers_where_the_graph_is_a_forest(seed, progressive):
    scene = point_scene(60, seed, jitter=0.4)
    result, paper = both(
        scene.arrays, num_neighbours=1, num_candidates=3, max_seeds=8, progressive=progressive
    )
    assert len(result) > 15
    assert dict(result.pairs.tolist()) == paper.matches
    assert result.rounds.tolist() == [paper.rounds[s] for s in result.pairs[:, 0]]
    assert_allclose(-np.log1p(-result.confidence), [paper.margins[s] for s in result.pairs[:, 0]], atol=5e-3)


@pytest.mark.parametrize("seed", range(3))
def test_the_whole_method_agrees_on_graphs_with_loops(seed):
    scene = point_scene(60, seed, jitter=0.1)
    result, paper = both(scene.arrays, num_candidates=3, max_seeds=10)
    ours, theirs = set(map(tuple, result.pairs.tolist())), set(paper.matches.items())
    assert len(ours & theirs) >= 0.95 * len(ours | theirs) > 20  # with loops, the order of messages matters
