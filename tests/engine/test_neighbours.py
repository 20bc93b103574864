import numpy as np
import pytest
from numpy.testing import assert_allclose

from progmatch_cv._engine.geometry.neighbours import nearest_rows
from progmatch_cv._inputs.kernel import KERNELS


@pytest.mark.parametrize("layout", ["scattered", "line", "clusters", "one place", "far stray"])
@pytest.mark.parametrize("count", [1, 9, 700])
@pytest.mark.parametrize("k", [4, 7, 11, 64])
@pytest.mark.parametrize("has_avx2", [None, False, *([True] if "avx2" in KERNELS else [])])
def test_spatial_neighbours_are_the_nearest(layout, count, k, has_avx2):
    random = np.random.default_rng(count)
    points = random.uniform(-100, 100, (count, 2))
    points = {
        "scattered": points,
        "line": points * (1, 0),
        "clusters": points // 50 * 50 + points / 999,
        "one place": 0 * points,
        "far stray": np.r_[points[1:], [(9e6, -9e6)]],
    }[layout].astype(np.float32)
    is_member = random.random(count) < 0.6
    places = random.uniform(-120, 120, (7, 2))
    for place, found in zip(
        places, nearest_rows(*points.T.copy(), is_member, places, k, has_avx2), strict=True
    ):
        distances = np.linalg.norm(points - place, axis=1)
        assert is_member[found].all()
        assert len(set(found)) == len(found)
        assert_allclose(distances[found], np.sort(distances[is_member])[:k], rtol=1e-4)
