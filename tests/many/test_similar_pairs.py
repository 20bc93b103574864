import itertools

import cv2
import numpy as np
import pytest
from scenery import point_scene

from progmatch_cv import match_many, similar_pairs
from progmatch_cv._inputs import limits

NUM_SCENES = 20
TRUE_PAIRS = {(2 * n, 2 * n + 1) for n in range(NUM_SCENES)}


def two_views_of_each(**keywords):
    scenes = [point_scene(100, seed, **keywords) for seed in range(NUM_SCENES)]
    return [view for scene in scenes for view in (scene.arrays[:2], scene.arrays[2:])]


@pytest.mark.parametrize(
    ("kind", "norm"),
    [
        ({}, None),
        ({"width": 7}, cv2.NORM_L1),
        ({"binary": True}, None),
        ({"binary": True, "width": 61}, cv2.NORM_HAMMING2),
    ],
)
def test_each_image_is_paired_with_its_other_view(kind, norm):
    assert similar_pairs(two_views_of_each(noise=0.1, **kind), 1, normType=norm) == sorted(TRUE_PAIRS)


def test_the_pairs_are_as_match_many_takes_them():
    features = {f"{n}.jpg": view for n, view in enumerate(two_views_of_each())}
    pairs = similar_pairs(features, per_image=3)
    assert len({frozenset(pair) for pair in pairs if pair[0] != pair[1]}) == len(pairs) <= 3 * len(features)
    assert all(sum(name in pair for pair in pairs) >= 3 for name in features)
    assert sum(len(result.matches) > 30 for result in match_many(features, pairs)) == NUM_SCENES


def test_the_thread_count_changes_nothing():
    features = two_views_of_each()
    assert similar_pairs(features, 5, num_threads=1) == similar_pairs(features, 5, num_threads=3)


def test_positions_alone_will_do():
    features = [(frames[:, :2], descriptors) for frames, descriptors in two_views_of_each()]
    assert set(similar_pairs(features, 1)) == TRUE_PAIRS


def test_empty_tiny_huge_and_spoilt_images():
    features = two_views_of_each()
    frames, descriptors = features[0]
    features += [((), None), (frames[:1], -descriptors[:1]), (frames, descriptors * np.nan)]
    features.append(point_scene(10_000, seed=99).arrays[:2])
    pairs = similar_pairs(features, 1)
    assert set(pairs) >= TRUE_PAIRS
    assert not any(2 * NUM_SCENES in pair for pair in pairs)


def test_with_few_images_or_nothing_to_tell_them_apart_every_pair_is_kept():
    assert similar_pairs([]) == []
    assert similar_pairs(two_views_of_each()[:4], 3) == list(itertools.combinations(range(4), 2))
    blank = np.zeros((50, 2)), np.zeros((50, 32), np.uint8)
    assert similar_pairs([blank] * 6, 1) == list(itertools.combinations(range(6), 2))


def test_mistakes_are_named(monkeypatch):
    features = two_views_of_each()
    for arguments, message in [
        (("folder",), "features must be a dict or a list"),
        ((features, 0), "per_image must be from 1"),
        (([*features, features[0][1]],), r"features\[40\] must be \(keypoints, descriptors\)"),
        (([*features, point_scene(binary=True).arrays[:2]],), r"features\[40\] is uint8"),
    ]:
        with pytest.raises(cv2.error, match=message):
            similar_pairs(*arguments)
    monkeypatch.setattr(limits, "MAX_IMAGES", 39)
    with pytest.raises(ValueError, match="40 images or more, and the limit is 39"):
        similar_pairs(features)
