import numpy as np
import pytest
from numpy.testing import assert_allclose

from progmatch_cv._engine.geometry.neighbours import nearest_rows


@pytest.mark.parametrize("layout", ["scattered", "line", "clusters", "one place"])
@pytest.mark.parametrize("count", [1, 9, 700])
def test_spatial_neighbours_are_the_nearest(layout, count):
    random = np.random.default_rng(count)
    points = random.uniform(-100, 100, (count, 2))
    points = {"scattered": points, "line": points * (1, 0), "clusters": points // 50 * 50 + points / 999}.get(
        layout, 0 * points
    )
    points = points.astype(np.float32)
    is_member = random.random(count) < 0.6
    for place in random.uniform(-120, 120, (20, 2)):
        found = nearest_rows(*points.T.copy(), is_member, *place, 7)
        distances = np.linalg.norm(points - place, axis=1)
        assert is_member[found].all()
        assert_allclose(distances[found], np.sort(distances[is_member])[:7], rtol=1e-4)
