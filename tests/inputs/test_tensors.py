"""Learned features come as tensors. Each stand-in here offers one of the two protocols."""

import cv2
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scenery import fields, point_scene

from progmatch_cv import ProgressiveMatcher, match_arrays, match_many, refine_matches, similar_pairs
from progmatch_cv.data import _scenes as scenes
from progmatch_cv.evaluation import evaluate

SCENE = point_scene(200)
CUDA = 2  # in DLPack's numbering


class OffersArray:
    def __init__(self, array):
        self.array = array

    def __array__(self, dtype=None, copy=None):
        return self.array


class OffersDLPack:
    def __init__(self, array):
        self.array = array

    def __dlpack__(self, **keywords):
        return self.array.__dlpack__(**keywords)

    def __dlpack_device__(self):
        return self.array.__dlpack_device__()


def from_torch(array):
    return pytest.importorskip("torch").from_numpy(array)


def from_jax(array):
    return pytest.importorskip("jax.numpy").asarray(array)


@pytest.fixture(params=[OffersArray, OffersDLPack, from_torch, from_jax, np.asarray])
def library(request):
    return request.param


@pytest.fixture(params=[(), (1,)], ids=["bare", "batch"])
def tensor(library, request):
    return lambda array: library(np.array(array).reshape(*request.param, *np.shape(array)))


@pytest.mark.parametrize("columns", [2, 4])
def test_every_way_in_takes_tensors(tensor, columns):
    arrays = [np.float32(array[:, :columns] if i % 2 == 0 else array) for i, array in enumerate(SCENE.arrays)]
    mask = np.ones((len(arrays[0]), len(arrays[2])), bool)
    mask[:20] = False

    def answers(kp1, des1, kp2, des2, mask, size):
        matcher, library = ProgressiveMatcher(), ProgressiveMatcher()
        matcher.setImagePairInfo(kp1, kp2, size)
        library.add(des2, kp2)
        library.add([des2], [kp2])
        return [
            match_arrays(kp1, des1, kp2, des2, mask=mask).pairs.tolist(),
            next(match_many([(kp1, des1), (kp2, des2)])).matches.pairs.tolist(),
            fields(matcher.match(des1, des2, mask)),
            [fields(row) for row in matcher.knnMatch(des1, des2, 2, queryKpts=kp1, trainKpts=kp2)],
            [fields(row) for row in matcher.radiusMatch(des1, des2, 999)],
            fields(library.match(des1, masks=[mask, None], queryKpts=kp1)),
        ]

    given = *arrays, mask, np.array([800, 600])
    expected = answers(*given)
    assert min(map(len, expected)) > 50
    assert answers(*map(tensor, given)) == expected


def test_a_batch_of_several_images_is_added_and_paired(library):
    kp, des = (np.float32([array] * 3) for array in SCENE.arrays[2:])
    matcher = ProgressiveMatcher()
    matcher.add(library(des), library(kp))
    assert_array_equal(matcher.getTrainDescriptors(), des)
    (pair,) = match_many(list(zip(kp, des, strict=True)), library(np.array([(2, 0)])))
    assert (pair.first, pair.second, pair.error) == (2, 0, None)
    with pytest.raises(ValueError, match=r"descriptors1 has shape \(3, .* of one image"):
        match_arrays(library(kp), library(des), *SCENE.arrays[2:])


def test_ranking_images_and_choosing_pairs_take_tensors(tensor):
    views = [point_scene(200, seed=seed).arrays for seed in range(3)]
    images = [[np.float32(array) for array in view[side : side + 2]] for view in views for side in (0, 2)]

    def answers(convert):
        features = [(convert(kp), convert(des)) for kp, des in images]
        matcher = ProgressiveMatcher()
        for kp, des in features[1::2]:
            matcher.add(des, kp)
        kp, des = features[2]
        mask = convert(np.ones((len(images[2][0]), len(images[3][0])), bool))
        ranked = matcher.rankImages(des, [None, mask, None], queryKpts=kp)
        return [(number, found.pairs.tolist()) for number, found in ranked], similar_pairs(features, 1)

    ranked, pairs = answers(np.asarray)
    assert ranked[0][0] == 1
    assert pairs == [(0, 1), (2, 3), (4, 5)]
    assert answers(tensor) == (ranked, pairs)


def test_refining_and_evaluating_take_tensors(tensor):
    image = scenes.texture(200, 150)[..., None]
    points = cv2.goodFeaturesToTrack(image[20:-20, 20:-20], 30, 0.01, 5)[:, 0] + 20
    pairs = np.repeat(np.arange(30), 2).reshape(-1, 2)
    given = image, points, image, points + np.float32(0.4), pairs
    for found, expected in zip(refine_matches(*map(tensor, given)), refine_matches(*given), strict=True):
        assert len(found) > 20
        assert_array_equal(found, expected)
    assert evaluate(*map(tensor, (points, points, pairs, np.eye(3)))).num_correct == 30


def test_affine_frames_and_no_keypoints(tensor):
    kp1, des1, kp2, des2 = SCENE.arrays
    affine = [np.float32([np.c_[np.eye(2), point] for point in kp[:, :2]]) for kp in (kp1, kp2)]
    found = match_arrays(tensor(affine[0]), des1, tensor(affine[1]), des2)
    assert_array_equal(found.pairs, match_arrays(affine[0], des1, affine[1], des2).pairs)
    assert not match_arrays(tensor(kp1[:0]), tensor(des1[:0]), kp2, des2)


def refuse(*_, **__):
    raise TypeError("Got unsupported ScalarType BFloat16")


@pytest.mark.parametrize(
    ("members", "cure"),
    [
        ({"requires_grad": True}, r"needs gradients. Call .detach\(\)"),
        ({"__dlpack_device__": lambda _: (CUDA, 0)}, r"on a GPU.*\.cpu\(\)"),
        ({"__array__": refuse}, r"BFloat16.*\.float\(\)"),
    ],
)
@pytest.mark.parametrize(("place", "name"), list(enumerate(["frames1", "descriptors1"])))
def test_a_tensor_that_cannot_be_read_gets_its_cure(members, cure, place, name):
    arrays = list(SCENE.arrays)
    arrays[place] = type("Tensor", (OffersArray,), members)(arrays[place])
    with pytest.raises(TypeError, match=f"^{name} .*{cure}"):
        match_arrays(*arrays)


def test_descriptors_in_columns_get_their_cure():
    kp1, des1, kp2, des2 = SCENE.arrays
    with pytest.raises(ValueError, match="transpose it"):
        match_arrays(kp1[None], des1.T[None], kp2, des2)


def test_a_tensor_that_holds_its_sign_apart():
    kp1, des1, kp2, des2 = SCENE.arrays
    negated = from_torch(np.complex64(-1j * des1)).conj().imag
    assert negated.is_neg()
    assert_array_equal(match_arrays(kp1, negated, kp2, des2).pairs, match_arrays(*SCENE.arrays).pairs)


@pytest.mark.parametrize("reason", ["not supported for tensor subclasses", "Numpy is not available"])
def test_pytorchs_memory_is_read_only_where_it_holds_the_values(reason):
    class Negated(OffersDLPack):
        def resolve_neg(self):
            return Negated(-self.array)

        def __array__(self, dtype=None, copy=None):
            raise RuntimeError(reason)

    kp1, des1, kp2, des2 = SCENE.arrays
    if "subclasses" in reason:
        with pytest.raises(TypeError, match=f"^descriptors1 .*{reason}"):
            match_arrays(kp1, Negated(-des1), kp2, des2)
    else:
        assert_array_equal(
            match_arrays(kp1, Negated(-des1), kp2, des2).pairs, match_arrays(*SCENE.arrays).pairs
        )
