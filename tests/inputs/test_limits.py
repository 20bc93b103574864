"""Results without bound are refused before they are built, and real use is not."""

import sys
import tracemalloc
from functools import partial

import numpy as np
import pytest
from scenery import index_pairs, point_scene

from progmatch_cv import ProgressiveMatcher
from progmatch_cv._inputs import limits

COUNT = 4500  # all pairs are just over the limit
LARGE = point_scene(COUNT, binary=True)
HUGE_K = 2**31 - 1
UNBOUNDED = {
    f"k={HUGE_K}": partial(ProgressiveMatcher.knnMatch, k=HUGE_K),
    "maxDistance=inf": partial(ProgressiveMatcher.radiusMatch, maxDistance=np.inf),
    r"maxDistance=1e\+30": partial(ProgressiveMatcher.radiusMatch, maxDistance=1e30),
}

UNDER_A_CAP = """
import resource
import numpy as np
from progmatch_cv import ProgressiveMatcher

resource.setrlimit(resource.RLIMIT_AS, (3 << 30, 3 << 30))
random = np.random.default_rng(0)
points, rows = random.uniform(0, 4000, (2, 30_000, 2)), random.random((2, 30_000, 128), np.float32)
for plain_distances in (False, True):
    matcher = ProgressiveMatcher(plain_distances=plain_distances)
    matcher.setImagePairInfo(*points)
    for method, reach in ((matcher.knnMatch, 30_000), (matcher.radiusMatch, np.inf)):
        try:
            method(*rows, reach)
        except ValueError as error:
            print(error)
"""


@pytest.mark.parametrize("plain_distances", [False, True])
@pytest.mark.parametrize("argument", UNBOUNDED)
def test_too_many_entries_are_refused_before_they_are_allocated(argument, plain_distances):
    matcher = LARGE.matcher(plain_distances=plain_distances)
    message = f"{argument} asks for {COUNT**2:,} entries.* {limits.MAX_ENTRIES:,}. Lower"
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match=message):
            UNBOUNDED[argument](matcher, LARGE.des1, LARGE.des2)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < COUNT**2  # not a byte for each entry
    assert LARGE.recall(index_pairs(matcher.match(LARGE.des1, LARGE.des2))) > 0.9


@pytest.mark.parametrize("argument", UNBOUNDED)
def test_the_images_of_a_collection_count_together(argument):
    matcher = ProgressiveMatcher()
    matcher.add(np.split(LARGE.des2, 3), np.split(LARGE.frames2, 3))
    matcher.setImagePairInfo(LARGE.frames1, None)
    with pytest.raises(ValueError, match=f"{argument} asks for {COUNT**2:,} entries"):
        UNBOUNDED[argument](matcher, LARGE.des1)


@pytest.mark.skipif(sys.platform != "linux", reason="other systems do not enforce the cap")
def test_thirty_thousand_a_side_are_refused_under_a_cap_of_three_gigabytes(python):
    # Idle threads of the libraries would take address space by the number of cores.
    done = python("-c", UNDER_A_CAP, env={"OPENBLAS_NUM_THREADS": "1"})
    assert done.stdout.count("asks for 900,000,000 entries") == 4


def test_a_finite_radius_is_refused_by_what_lies_within_it(scene, monkeypatch):
    matcher, radius = scene.matcher(plain_distances=True), 11
    count = sum(map(len, matcher.radiusMatch(scene.des1, scene.des2, radius)))
    assert 10_000 < count < len(scene.des1) * len(scene.des2) / 2
    monkeypatch.setattr(limits, "MAX_ENTRIES", count)
    assert sum(map(len, matcher.radiusMatch(scene.des1, scene.des2, radius))) == count
    monkeypatch.setattr(limits, "MAX_ENTRIES", count - 1)
    with pytest.raises(ValueError, match="maxDistance=11 asks for"):
        matcher.radiusMatch(scene.des1, scene.des2, radius)


@pytest.mark.parametrize("argument", UNBOUNDED)
def test_all_pairs_of_small_sets_are_given(scene, argument):
    rows = UNBOUNDED[argument](scene.matcher(), scene.des1, scene.des2)
    assert [len(row) for row in rows] == [len(scene.des2)] * len(scene.des1)


@pytest.mark.parametrize("argument", UNBOUNDED)
def test_only_the_pairs_that_a_mask_allows_count(argument):
    mask = np.zeros((COUNT, COUNT), bool)
    mask[:, :5] = True
    rows = UNBOUNDED[argument](LARGE.matcher(), LARGE.des1, LARGE.des2, mask=mask)
    assert [len(row) for row in rows] == [5] * COUNT


def test_a_usual_k_and_radius_pass_on_large_sets():
    matcher = LARGE.matcher()
    assert [len(row) for row in matcher.knnMatch(LARGE.des1, LARGE.des2, 20)] == [20] * COUNT
    within = [match for row in matcher.radiusMatch(LARGE.des1, LARGE.des2, 64) for match in row]
    assert LARGE.recall(index_pairs(within)) > 0.9
