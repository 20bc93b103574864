import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose

from progmatch_cv._engine.method.paper.belief_propagation import beliefs_of


@pytest.mark.parametrize("seed", range(40))
def test_belief_propagation_is_exact_on_trees(seed):
    random = np.random.default_rng(seed)
    unary = [random.normal(size=random.integers(1, 4)).astype(np.float32) for _ in range(6)]
    edges = [(int(random.integers(child)), child) for child in range(1, len(unary))]
    tables = {(i, j): random.normal(size=(len(unary[i]), len(unary[j]))).astype(np.float32) for i, j in edges}
    least = [np.full(len(costs) + 1, np.inf) for costs in unary]  # by label; the last is unmatched
    for labels in itertools.product(*(range(-1, len(costs)) for costs in unary)):
        energy = sum(costs[label] for costs, label in zip(unary, labels, strict=True) if label >= 0)
        energy += sum(
            table[labels[i], labels[j]] for (i, j), table in tables.items() if min(labels[i], labels[j]) >= 0
        )
        for node, label in enumerate(labels):
            least[node][label] = min(least[node][label], energy)
    for beliefs, exact in zip(beliefs_of(unary, tables, 100), least, strict=True):
        assert_allclose(beliefs, exact[:-1] - exact[-1], atol=5e-3)
