"""The methods of cv2.DescriptorMatcher."""

import cv2
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scenery import fields, index_pairs, point_scene

from progmatch_cv import ProgressiveMatcher, ProgressiveMatcher_create, match_arrays
from progmatch_cv._opencv import objects

FLOAT_NORMS = (cv2.NORM_L1, cv2.NORM_L2, cv2.NORM_L2SQR)
NORMS = (*FLOAT_NORMS, cv2.NORM_HAMMING, cv2.NORM_HAMMING2)


def ratio_loop(rows, ratio):
    return [m for m, n in rows if m.distance < ratio * n.distance]


def test_every_form_gives_the_same_real_dmatches(scene):
    matches = scene.matcher().match(scene.des1, scene.des2)
    assert type(matches) is list
    assert {type(m) for m in matches} == {cv2.DMatch}
    assert {m.imgIdx for m in matches} == {0}
    assert_array_equal(index_pairs(matches), scene.pairs())
    keypoints = {"queryKpts": scene.kp1, "trainKpts": scene.kp2}
    for other in (
        ProgressiveMatcher().match(scene.des1, scene.des2, None, **keypoints),
        ProgressiveMatcher_create(cv2.NORM_L2).match(scene.des1, trainDescriptors=scene.des2, **keypoints),
        ProgressiveMatcher.create("BruteForce").match(
            queryDescriptors=scene.des1, trainDescriptors=scene.des2, mask=None, **keypoints
        ),
    ):
        assert fields(other) == fields(matches)


def test_an_opencv_with_other_object_layouts_gives_the_same(scene, monkeypatch):
    assert objects.LAYOUTS_ARE_KNOWN
    expected = fields(scene.matcher().match(scene.des1, scene.des2))
    monkeypatch.setattr(objects, "LAYOUTS_ARE_KNOWN", False)
    assert fields(scene.matcher().match(scene.des1, scene.des2)) == expected


@pytest.mark.parametrize("preset", ["default", "paper"])
@pytest.mark.parametrize("norm", NORMS)
def test_distances_are_opencvs(norm, preset):
    scene = point_scene(binary=norm not in FLOAT_NORMS, jitter=0.05, noise=0.1)
    matches = scene.matcher(norm, preset=preset).match(scene.des1, scene.des2)
    assert scene.recall(index_pairs(matches)) > 0.8
    expected = [cv2.norm(scene.des1[m.queryIdx], scene.des2[m.trainIdx], norm) for m in matches]
    assert_allclose([m.distance for m in matches], expected, rtol=1e-5)


@pytest.mark.parametrize(
    ("width", "norm"), [(32, cv2.NORM_HAMMING), (61, cv2.NORM_HAMMING), (128, cv2.NORM_L2)]
)
def test_no_norm_goes_by_the_descriptors(width, norm):
    scene = point_scene(binary=True, width=width, noise=0.1)
    guessed, told = (fields(scene.matcher(choice).match(scene.des1, scene.des2)) for choice in (None, norm))
    assert guessed == told != []


@pytest.mark.parametrize("norm", NORMS)
@pytest.mark.parametrize("noise", [0, 1.0])
def test_an_untouched_ratio_loop_ends_with_the_matches(norm, noise):
    scene = point_scene(binary=norm not in FLOAT_NORMS, noise=noise)
    scene.des2[0] = scene.des1[0]  # a rejected query at distance zero
    matcher = scene.matcher(norm)
    rows, expected = (
        matcher.knnMatch(scene.des1, scene.des2, k=2),
        fields(matcher.match(scene.des1, scene.des2)),
    )
    assert [row[0].queryIdx for row in rows] == list(range(300))
    for ratio in (0.5, 0.75, 0.95):
        assert fields(ratio_loop(rows, ratio)) == expected != []


@pytest.mark.parametrize("scale", [1e-12, 1e-3, 1e6, 1e15])
@pytest.mark.parametrize("norm", FLOAT_NORMS)
def test_the_penalty_suits_descriptors_of_any_size(scene, norm, scale):
    matcher, des1, des2 = scene.matcher(norm), scene.des1 * scale, scene.des2 * scale
    rows = matcher.knnMatch(des1, des2, 2)
    assert np.isfinite([m.distance for row in rows for m in row]).all()
    assert (
        fields(ratio_loop(rows, 0.95))
        == fields(ratio_loop(rows, 0.5))
        == fields(matcher.match(des1, des2))
        != []
    )


def test_rows_hold_the_nearest_descriptors_under_one_penalty(scene):
    matcher = scene.matcher()
    accepted = dict(scene.pairs().tolist())
    distances = np.linalg.norm(scene.des1[:, None] - scene.des2, axis=2)
    penalties = []
    for query, row in enumerate(matcher.knnMatch(scene.des1, scene.des2, 4)):
        order = sorted(np.argsort(distances[query]), key=lambda train: train != accepted.get(query))
        assert [m.trainIdx for m in row] == order[:4]
        penalties += [
            m.distance - distances[query, m.trainIdx] for m in row if m.trainIdx != accepted.get(query)
        ]
    assert min(penalties) > 100 * distances.max()
    assert np.ptp(penalties) < 1e-3


def test_plain_distances_are_bfmatchers(scene):
    matcher = scene.matcher(plain_distances=True)
    ours = [m for row in matcher.radiusMatch(scene.des1, scene.des2, 11.0) for m in row]
    theirs = [m for row in cv2.BFMatcher().radiusMatch(scene.des1, scene.des2, 11.0) for m in row]
    assert len(ours) > 20 * 300
    assert abs(len(ours) - len(theirs)) <= 1  # one may round across the radius
    best = [row[0] for row in matcher.knnMatch(scene.des1, scene.des2, 2)]
    assert_allclose(fields(best), fields(cv2.BFMatcher().match(scene.des1, scene.des2)), rtol=1e-5)


def test_plain_rows_hold_the_accepted_match():
    scene = point_scene(noise=1.2)
    rows = scene.matcher(plain_distances=True).knnMatch(scene.des1, scene.des2, 2)
    assert all(m.distance <= n.distance < 100 for m, n in rows)
    assert {[m.trainIdx for m in rows[query]].index(train) for query, train in scene.pairs()} == {0, 1}


def test_radius_match_uses_the_distances_of_knn_match():
    scene = point_scene(40, binary=True)
    matcher = scene.matcher()
    everything = matcher.knnMatch(scene.des1, scene.des2, 1000)
    assert {len(row) for row in everything} == {40}
    for radius in (1, 24, 256, everything[0][20].distance, float("inf")):
        expected = [fields(m for m in row if m.distance <= radius) for row in everything]
        assert [fields(row) for row in matcher.radiusMatch(scene.des1, scene.des2, radius)] == expected
        compact = matcher.radiusMatch(scene.des1, scene.des2, maxDistance=radius, compactResult=True)
        assert [fields(row) for row in compact] == [row for row in expected if row]


@pytest.mark.parametrize("convert", [np.uint8, np.bool_, lambda mask: cv2.UMat(np.uint8(mask) * 255)])
def test_masks_apply_before_the_candidates_are_chosen(scene, convert):
    decoys = 20  # exact copies of each query, which would fill its candidates
    des2 = np.vstack([scene.des2, np.tile(scene.des1, (decoys, 1))])
    frames2 = np.vstack(
        [scene.frames2, np.random.default_rng(0).permutation(np.tile(scene.frames1, (decoys, 1)))]
    )
    mask = np.zeros((300, len(des2)), bool)
    mask[:-1, :300] = True
    keypoints = {"queryKpts": scene.frames1, "trainKpts": frames2}
    pairs = index_pairs(ProgressiveMatcher().match(scene.des1, des2, convert(mask), **keypoints))
    assert mask[tuple(pairs.T)].all()
    assert scene.recall(pairs) > 0.95
    for compact, lengths in ((False, [2] * 299 + [0]), (True, [2] * 299)):
        rows = ProgressiveMatcher().knnMatch(scene.des1, des2, 2, convert(mask), compact, **keypoints)
        assert [len(row) for row in rows] == lengths


def test_one_to_one_and_cross_check(scene):
    twice = np.tile(scene.frames1, (2, 1)), np.tile(scene.des1, (2, 1)), scene.frames2, scene.des2
    assert np.median(np.bincount(match_arrays(*twice, one_to_one=False).pairs[:, 1])) == 2
    assert np.bincount(match_arrays(*twice).pairs[:, 1]).max() == 1
    assert ProgressiveMatcher(crossCheck=True, preset="paper").options.one_to_one
    rows = scene.matcher(cv2.NORM_L2, True).knnMatch(scene.des1, scene.des2, k=1)
    assert len(rows) == 300
    assert_array_equal(index_pairs(row[0] for row in rows if row), scene.pairs())


class TestCollection:
    @pytest.fixture
    def matcher(self, scene):
        """The train image in two halves, among an empty, a tiny and an unrelated image."""
        other, matcher = point_scene(seed=9), ProgressiveMatcher()
        self.halves = {
            1: np.flatnonzero(scene.frames2[:, 0] < 320),
            4: np.flatnonzero(scene.frames2[:, 0] >= 320),
        }
        left, right = self.halves.values()
        matcher.add(
            [None, scene.des2[left], other.des2[:1]], keypoints=[(), scene.frames2[left], other.kp2[:1]]
        )
        matcher.add((other.des2, scene.des2[right]), (other.kp2, scene.frames2[right]))
        return matcher

    def test_img_idx_names_the_image(self, scene, matcher):
        matches = matcher.match(scene.des1, queryKpts=scene.kp1)
        assert (
            scene.recall(np.array([(m.queryIdx, self.halves[m.imgIdx][m.trainIdx]) for m in matches])) > 0.95
        )
        assert fields(ratio_loop(matcher.knnMatch(scene.des1, 2, queryKpts=scene.kp1), 0.7)) == fields(
            matches
        )
        rows = matcher.radiusMatch(scene.des1, 100.0, None, True, queryKpts=scene.kp1)
        assert fields(m for (m,) in rows) == fields(matches)
        for no_masks in (None, []):
            assert fields(matcher.match(scene.des1, no_masks, queryKpts=scene.kp1)) == fields(matches)
        matcher.train()
        matcher.setImagePairInfo(scene.kp1, None)
        assert fields(matcher.match(scene.des1)) == fields(matcher.match(scene.des1, None)) == fields(matches)
        assert matcher.match(scene.des1, None, trainKpts=()) == []

    def test_masks(self, scene, matcher):
        masks = [None, np.zeros((300, len(self.halves[1])), np.uint8), None, None, None]
        assert {m.imgIdx for m in matcher.match(scene.des1, masks, queryKpts=scene.kp1)} == {4}
        rows = matcher.knnMatch(scene.des1, k=3, masks=masks, queryKpts=scene.kp1)
        assert 1 not in {m.imgIdx for row in rows for m in row}

    def test_the_pair_form_leaves_it_alone(self, scene, matcher):
        matches = matcher.match(scene.des1, scene.des2, queryKpts=scene.kp1, trainKpts=scene.kp2)
        assert_array_equal(index_pairs(matches), scene.pairs())
        assert len(matcher.getTrainDescriptors()) == 5

    def test_clone_and_clear(self, scene, matcher):
        twin, bare = matcher.clone(), matcher.clone(emptyTrainData=True)
        expected = fields(matcher.match(scene.des1, queryKpts=scene.kp1))
        matcher.clear()
        assert (matcher.empty(), bare.empty(), twin.empty(), twin.isMaskSupported()) == (
            True,
            True,
            False,
            True,
        )
        assert matcher.match(scene.des1, queryKpts=scene.kp1) == []
        assert fields(twin.match(scene.des1, queryKpts=scene.kp1)) == expected

    @pytest.mark.parametrize("listed", [False, True])
    def test_one_bare_array_is_one_image_and_is_copied(self, scene, listed):
        matcher, expected, original = ProgressiveMatcher(), scene.pairs(), scene.des2.copy()
        matcher.add(scene.des2, keypoints=[scene.kp2] if listed else scene.kp2)
        scene.des2[:] = matcher.getTrainDescriptors()[0][:] = 0
        assert_array_equal(matcher.getTrainDescriptors(), [original])
        assert_array_equal(index_pairs(matcher.match(scene.des1, queryKpts=scene.kp1)), expected)


def test_options_take_effect(scene):
    assert match_arrays(*scene.arrays, max_seeds=60).rounds.max() > 0
    seeds_only = match_arrays(*scene.arrays, max_seeds=60, max_rounds=0)
    assert 0 < len(seeds_only) <= 60
    one_field = match_arrays(*scene.arrays, progressive=False)
    assert scene.recall(one_field.pairs) > 0.9
    assert not one_field.rounds.any()
    vague = point_scene(noise=1.2)  # its descriptors prove little by themselves
    assert len(vague.pairs(pairwise_weight=0, max_rounds=0)) < 0.5 * len(vague.pairs(max_rounds=0))
    assert (
        repr(ProgressiveMatcher(4, preset="paper", max_seeds=7))
        == "ProgressiveMatcher(normType=4, preset='paper', max_seeds=7)"
    )
