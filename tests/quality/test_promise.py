"""An object that the ratio test finds is kept, whatever else the images hold and the fitted decision says."""

from typing import NamedTuple

import cv2
import numpy as np
import pytest

from progmatch_cv import ProgressiveMatcher, match_arrays, match_many
from progmatch_cv._engine.method import tuning

WIDTH = 64
SEEDS = range(40)
# With these, the fitted decision rejects every region and every pair.
REJECTING = {"least_seeded_odds": 1000, "least_real_odds": 1000}


class Side(NamedTuple):
    frames: np.ndarray
    rows: np.ndarray


def between(random, low, high):
    return np.exp(random.uniform(np.log(low), np.log(high)))


def features(random, count, size, origin=(0, 0)):
    places = origin + random.random((count, 2)) * size
    return Side(
        np.c_[places, random.uniform((2, 0), (8, 360), (count, 2))], random.normal(size=(count, WIDTH))
    )


def moved(random, side, degrees, zoom, shift, noise=0.45):
    turn = zoom * np.exp(1j * np.radians(degrees))
    places = side.frames[:, :2] @ (1, 1j) * turn + shift
    frames = np.c_[places.real, places.imag, side.frames[:, 2] * zoom, (side.frames[:, 3] + degrees) % 360]
    frames += random.normal(0, (0.4, 0.4, 0.1, 3), frames.shape)
    return Side(frames, side.rows + random.normal(0, noise, side.rows.shape))


def an_object(random, origin=(0, 0)):
    """From 10 to 1,000 keypoints, from 6 to 100 px apart."""
    count = round(between(random, 10, 1000))
    first = features(random, count, np.sqrt(count) * between(random, 6, 100), origin)
    motion = random.uniform(0, 360), between(random, 0.7, 1.5), complex(*random.normal(0, 300, 2))
    return first, moved(random, first, *motion)


def strangers(random):
    """Up to 3,000 keypoints in any box of up to 100,000 px, which may lie far away."""
    size = np.array([between(random, 100, 1e5), between(random, 100, 1e5)])
    away = random.choice([0, 1]) * between(random, 100, 1e5)
    return features(random, round(between(random, 3, 3000)), size, away - size * random.random(2))


def strangers_in_the_train_image(random):
    return None, strangers(random)


def strangers_in_both(random):
    return strangers(random), strangers(random)


def another_object(random):
    return an_object(random, random.normal(0, between(random, 100, 1e4), 2))


def a_still_background(random):
    count = round(between(random, 100, 3000))
    size = np.sqrt(count) * between(random, 10, 300)
    first = features(random, count, size, -size * random.random(2))
    return first, moved(random, first, 0, 1, 0, noise=0.1)


SURROUNDINGS = [strangers_in_the_train_image, strangers_in_both, another_object, a_still_background]


def before(thing, around):
    """The object's rows come first. It hides what lies behind it."""
    if around is None:
        return thing
    hull = cv2.convexHull(np.float32(thing.frames[:, :2]))
    seen = [cv2.pointPolygonTest(hull, place, False) < 0 for place in around.frames[:, :2].tolist()]
    return Side(np.r_[thing.frames, around.frames[seen]], np.r_[thing.rows, around.rows[seen]])


def arrays(side, binary=False):
    wide = side.rows @ np.random.default_rng(0).normal(size=(WIDTH, 256)) if binary else None
    return side.frames, np.packbits(wide > 0, axis=1) if binary else np.float32(side.rows)


def share_found(pairs, count):
    return np.sum((pairs[:, 0] == pairs[:, 1]) & (pairs[:, 0] < count)) / count


def composed(seed, surround):
    random = np.random.default_rng([seed, SURROUNDINGS.index(surround)])
    thing = an_object(random)
    sides = [arrays(before(*both), binary=seed % 2) for both in zip(thing, surround(random), strict=True)]
    return len(thing[0].rows), *sides


@pytest.mark.parametrize("changes", [{}, REJECTING], ids=["fitted", "rejecting"])
@pytest.mark.parametrize("surround", SURROUNDINGS)
def test_an_object_is_found_among_anything_and_from_either_image(surround, changes):
    with tuning.overridden(changes):
        for seed in SEEDS:
            count, first, second = composed(seed, surround)
            for found in (match_arrays(*first, *second), match_arrays(*second, *first)):
                assert share_found(found.pairs, count) >= 0.7, seed
                assert found.score > 25, seed


def test_the_rejecting_values_do_reject_all_that_is_not_proved():
    count, first, second = composed(0, strangers_in_both)
    with tuning.overridden(REJECTING | {"least_proof": 1e9}):
        assert not match_arrays(*first, *second)
    with tuning.overridden({"least_proof": 1e9}):
        assert share_found(match_arrays(*first, *second).pairs, count) > 0.7


@pytest.mark.parametrize("columns", [2, 4], ids=["places alone", "frames"])
def test_a_proved_object_has_a_region_local_maps_and_a_part_in_the_score(columns):
    random = np.random.default_rng(0)
    thing, background = features(random, 30, 70, (300, 300)), features(random, 1500, 900)
    still = moved(random, background, 0, 1, 0, noise=0.1)

    def match(*sides):
        given = [(frames[:, :columns], rows) for frames, rows in map(arrays, sides)]
        with tuning.overridden(REJECTING):
            return match_arrays(*given[0], *given[1])

    found = match(before(thing, background), before(moved(random, thing, 90, 1.2, 900), still))
    on_object = found.pairs[:, 0] < 30
    assert share_found(found.pairs, 30) > 0.9
    assert len(set(found.regions[on_object])) == 1
    assert not set(found.regions[on_object]) & set(found.regions[~on_object])
    np.testing.assert_allclose(np.median(found.local_maps[on_object], 0), [[0, -1.2], [1.2, 0]], atol=0.05)
    absent = moved(random, thing, 90, 1.2, 900, noise=100)
    assert found.score > match(before(thing, background), before(absent, still)).score + 25


@pytest.mark.parametrize("size", [(3e4, 2e4), (1e5, 400)], ids=["wide", "strip"])
@pytest.mark.parametrize("swapped", [False, True], ids=["train", "query"])
def test_an_object_grows_in_a_wide_image_as_it_does_cropped(size, swapped):
    """Two thirds of its descriptors are too poor for any ratio test, so only growth finds them."""
    random = np.random.default_rng(0)
    thing = features(random, 150, 150, (500, 100))
    other = moved(random, thing, 20, 1, 0, noise=np.tile([[0.45], [2.2], [2.2]], (50, 1)))

    def match(second):
        sides = [arrays(thing), arrays(second)][:: -1 if swapped else 1]
        pairs = match_arrays(*sides[0], *sides[1]).pairs
        return share_found(pairs, 150), np.mean(pairs[:, 0] == pairs[:, 1])

    (cropped, _), (wide, precision) = match(other), match(before(other, features(random, 2000, size)))
    assert wide > 0.95 * cropped > 0.8
    assert precision > 0.97


def test_a_proved_object_wins_its_keypoints_from_a_copy_that_moves_with_the_background():
    random = np.random.default_rng(0)
    scene = features(random, 1500, 900)
    inside = np.all(abs(scene.frames[:, :2] - 450) < 60, axis=1)
    thing = Side(*(part[inside] for part in scene))
    still = moved(random, scene, 0, 1, 0, noise=np.where(inside, 1.2, 0.1)[:, None])
    second = Side(*map(np.concatenate, zip(still, moved(random, thing, 0, 1, 800, noise=0.2), strict=True)))
    pairs = match_arrays(*arrays(scene), *arrays(second)).pairs
    assert np.mean(pairs[inside[pairs[:, 0]], 1] >= 1500) > 0.9
    assert np.sum(inside[pairs[:, 0]]) > 0.9 * inside.sum()


@pytest.mark.parametrize("step", [2, 6, 15])
def test_distinctive_keypoints_that_each_move_by_themselves_stay(step):
    random = np.random.default_rng(step)
    first = features(random, 64, 20)
    first.frames[:, :2] += np.mgrid[0:480:60, 0:480:60].reshape(2, -1).T
    second = moved(random, first, 0, 1, random.normal(0, step, (64, 2)) @ (1, 1j), noise=0.3)
    assert share_found(match_arrays(*arrays(first), *arrays(second)).pairs, 64) > 0.9


def test_a_lone_match_has_a_low_confidence_and_needs_a_real_pair():
    random = np.random.default_rng(0)
    lone, scene = features(random, 1, 0, (1000, 400)), features(random, 400, 900)
    first, there = before(lone, scene), moved(random, lone, 70, 1, 900 - 600j, noise=0.2)
    found = match_arrays(*arrays(first), *arrays(before(there, moved(random, scene, 0, 1, 0))))
    assert found.pairs[0].tolist() == [0, 0]
    assert found.confidence[0] < 0.3 < np.quantile(found.confidence, 0.05)
    assert not match_arrays(*arrays(first), *arrays(before(there, features(random, 400, 900))))


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("binary", [False, True], ids=["floats", "bits"])
def test_small_objects_are_found_beside_a_match_so_large_that_it_is_sampled(binary, seed):
    """The sample has an eighth of the keypoints, so about four of each object's, which prove nothing."""
    random = np.random.default_rng(seed)
    first = features(random, 16_000, 2000)
    second = moved(random, first, 0, 1, 0, noise=0.1)
    for number in range(12):
        thing = features(random, 32, 55, (100 + 150 * number, 900))
        first, second = before(thing, first), before(moved(random, thing, 0, 1, 500j), second)
    pairs = match_arrays(*arrays(first, binary), *arrays(second, binary)).pairs
    assert share_found(pairs, 12 * 32) > 0.8


def test_the_promise_holds_in_a_large_collection_and_in_match_many():
    random = np.random.default_rng(0)
    thing = features(random, 12, 50)
    query = arrays(before(thing, features(random, 500, 900)))
    images = [arrays(features(random, 300, 900)) for _ in range(120)]
    images[77] = arrays(before(moved(random, thing, 40, 1, 5000), features(random, 300, 2e4)))
    matcher = ProgressiveMatcher()
    matcher.add([rows for _, rows in images], [frames for frames, _ in images])
    with tuning.overridden(REJECTING):
        matches = matcher.match(query[1], queryKpts=query[0])
        (pair,) = match_many([query, images[77]])
    assert sum(m.imgIdx == 77 and m.queryIdx == m.trainIdx < 12 for m in matches) >= 10
    assert share_found(pair.matches.pairs, 12) > 0.8
