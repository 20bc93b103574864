"""What holds for any input, however hostile."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from scenery import index_pairs, point_scene

from progmatch_cv import ProgressiveMatcher, match_arrays

HOSTILE = [0, -0.0, -1, 1e-300, 1e-40, 1e-7, 1e7, -1e19, 3e38, 1e300, np.nan, np.inf, -np.inf]
COSTS = st.sampled_from([0, 1e-9, 0.5, 3, 1e12])
OPTIONS = st.fixed_dictionaries(
    {},
    optional={
        "preset": st.sampled_from(["default", "paper"]),
        "one_to_one": st.booleans(),
        "progressive": st.booleans(),
        "num_candidates": st.sampled_from([1, 2, 33, 64]),
        "num_neighbours": st.sampled_from([1, 2, 32]),
        "pairwise_weight": COSTS,
        "unmatched_cost": COSTS,
        "admission_threshold": COSTS,
        "seed_ratio": st.sampled_from([0, 0.5, 1]),
        "max_seeds": st.sampled_from([None, 1, 30]),
        "max_rounds": st.sampled_from([None, 0, 2]),
        "max_iterations": st.sampled_from([1, 20]),
    },
)


@st.composite
def inputs(draw):
    scene = point_scene(
        draw(st.integers(1, 120)),
        draw(st.integers(0, 99)),
        binary=draw(st.booleans()),
        width=draw(st.sampled_from([1, 17, 32, 128])),
        jitter=draw(st.sampled_from([0, 0.3, 5])),
    )
    random, arrays = np.random.default_rng(draw(st.integers(0, 99))), list(scene.arrays)
    for side in (0, 2):
        kept = draw(st.just(120) | st.integers(0, 120))
        arrays[side : side + 2] = arrays[side][:kept], arrays[side + 1][:kept]
        form = draw(st.sampled_from([[0, 1, 2, 3], [0, 1], [[2, 3, 0], [3, 2, 1]]]))
        arrays[side] = arrays[side][:, form]
    for _ in range(draw(st.integers(0, 3))):
        array, value = draw(st.sampled_from(arrays)), draw(st.sampled_from(HOSTILE))
        shape = draw(st.sampled_from([array.shape, array.shape[1:]]))  # single entries, or whole columns
        hit = np.broadcast_to(random.random(shape) < draw(st.sampled_from([0.01, 0.4, 1])), array.shape)
        with np.errstate(all="ignore"):
            array[hit] = (
                0 if array.dtype == np.uint8 else array[hit] * value if draw(st.booleans()) else value
            )
    density = draw(st.sampled_from([None, 0, 0.05, 0.9]))
    return arrays, None if density is None else random.random((len(arrays[1]), len(arrays[3]))) < density


@settings(max_examples=500, derandomize=True, deadline=None, database=None)
@given(inputs(), st.just({}) | OPTIONS)
def test_any_input(given_input, options):
    arrays, mask = given_input
    before = [array.tobytes() for array in arrays]
    result = match_arrays(*arrays, mask=mask, **options)
    query, train = result.pairs.T
    matcher = ProgressiveMatcher(**options)

    assert (np.diff(query) > 0).all()
    assert ((result.pairs >= 0) & (result.pairs < (len(arrays[1]), len(arrays[3])))).all()
    assert not matcher.options.one_to_one or len(set(train)) == len(train)
    assert mask is None or mask[query, train].all()
    assert all(np.isfinite(values).all() for values in (arrays[1][query], arrays[3][train], result.distances))
    assert ((result.confidence >= 0) & (result.confidence <= 1)).all()

    rows = matcher.knnMatch(arrays[1], arrays[3], 2, mask, queryKpts=arrays[0], trainKpts=arrays[2])
    assert mask is None or all(mask[m.queryIdx, m.trainIdx] for row in rows for m in row)
    has_second = [len(rows[i]) == 2 for i in query]
    passed = [row[0] for row in rows if len(row) == 2 and row[0].distance < 0.8 * row[1].distance]
    assert_array_equal(index_pairs(passed), result.pairs[np.array(has_second, bool)])
    assert [array.tobytes() for array in arrays] == before
