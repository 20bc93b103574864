"""Each mistake is a cv2.error and a ValueError or TypeError, which names the argument and the cure."""

import pickle
import tracemalloc

import cv2
import numpy as np
import pytest
from scenery import fields, point_scene

from progmatch_cv import ProgressiveMatcher, match_arrays

S = point_scene()
D1, D2, K1, K2 = S.des1, S.des2, S.kp1, S.kp2
HUGE = np.broadcast_to(np.float64(0), (1_000_001, 64))


def added():
    matcher = ProgressiveMatcher()
    matcher.add([D2], [K2])
    return matcher


MISTAKES = {
    r"queryKpts is missing.*setImagePairInfo\(kp1, kp2\)": lambda: ProgressiveMatcher().match(D1, D2),
    r"trainKpts is missing": lambda: ProgressiveMatcher().knnMatch(D1, D2, 2, queryKpts=K1),
    r"queryKpts is missing.*queryKpts=kp": lambda: added().match(D1),
    r"descriptors\[0\] has no keypoints.*keypoints=": lambda: ProgressiveMatcher().add([D1]),
    r"keypoints has 1 entries for the 2 images": lambda: ProgressiveMatcher().add([D1, D2], [K1]),
    r"descriptors\[0\] holds keypoints": lambda: ProgressiveMatcher().add([K1], [D1]),
    r"descriptors\[0\] has width 8 but an image added": lambda: added().add([D1[:, :8]], [K1]),
    r"trainKpts.* has 300 keypoints but trainDescriptors has 299": lambda: S.matcher().match(D1, D2[1:]),
    r"queryDescriptors holds keypoints": lambda: S.matcher().match(K1, K2),
    r"trainDescriptors holds keypoints": lambda: S.matcher().match(D1, K2),
    r"queryKpts has shape.*descriptors\?": lambda: ProgressiveMatcher().setImagePairInfo(D1, D2),
    r"trainKpts mixes": lambda: ProgressiveMatcher().setImagePairInfo(K1, [*K2, None]),
    r"trainKpts must be a sequence": lambda: ProgressiveMatcher().setImagePairInfo(K1, 5),
    r"queryImageSize must be \(width, height\)": lambda: ProgressiveMatcher().setImagePairInfo(
        K1, K2, (4, 6, 3)
    ),
    r"queryDescriptors has width 64 but trainDescriptors has width 8": lambda: S.matcher().match(
        D1, D2[:, :8]
    ),
    r"is float32 but trainDescriptors is uint8": lambda: S.matcher().match(D1, np.uint8(D2 > 0)),
    r"queryDescriptors has dtype int32.*astype": lambda: S.matcher().match(np.int32(D1), D2),
    r"trainDescriptors must be a NumPy array.*np.asarray": lambda: S.matcher().match(D1, D2.tolist()),
    r"queryDescriptors has shape \(300, 8, 8\)": lambda: S.matcher().match(D1.reshape(-1, 8, 8), D2),
    r"holds floats.*NORM_HAMMING.*Use cv2.NORM_L2": lambda: S.matcher(cv2.NORM_HAMMING).match(D1, D2),
    r"normType must be cv2.NORM_L1.*got 1": lambda: ProgressiveMatcher(cv2.NORM_INF),
    r"normType got FLANN.*Call ProgressiveMatcher": lambda: ProgressiveMatcher(
        {"algorithm": 1}, {"checks": 50}
    ),
    r"mask has shape \(48, 64\).*\(300, 300\)": lambda: S.matcher().match(
        D1, D2, np.ones((48, 64), np.uint8)
    ),
    r"mask has dtype float64": lambda: S.matcher().match(D1, D2, np.ones((300, 300))),
    r"masks has 2 entries for 1": lambda: added().match(D1, [None, None], queryKpts=K1),
    r"masks has 1 entries for 0.*without a list": lambda: S.matcher().match(D1, [D2]),
    r"cross_check is not an option. Did you mean crossCheck": lambda: ProgressiveMatcher(cross_check=True),
    r"mask is not an argument.*masks=": lambda: added().match(D1, mask=None, queryKpts=K1),
    r"queryKpt is not an argument.*Did you mean queryKpts": lambda: S.matcher().match(D1, D2, queryKpt=K1),
    r"match got 4 positional": lambda: S.matcher().match(D1, D2, K1, K2),
    r"k is missing": lambda: S.matcher().knnMatch(D1, D2),
    r"k is given both": lambda: S.matcher().knnMatch(D1, D2, 2, k=2),
    r"k must be at least 1": lambda: S.matcher().knnMatch(D1, D2, 0),
    r"k must be a whole number": lambda: S.matcher().knnMatch(D1, D2, 2.0),
    r"maxDistance must be above 0": lambda: S.matcher().radiusMatch(D1, D2, float("nan")),
    r"num_neighbors is not an option. Did you mean num_neighbours": lambda: ProgressiveMatcher(
        num_neighbors=3
    ),
    r"preset must be 'default' or 'paper'": lambda: ProgressiveMatcher(preset="fast"),
    r"num_threads must be from 1": lambda: ProgressiveMatcher(num_threads=0),
    r"seed_ratio must be from 0 to 1": lambda: match_arrays(*S.arrays, seed_ratio=float("nan")),
    r"progressive must be True or False": lambda: ProgressiveMatcher(progressive="no"),
    r"crossCheck=True.*one_to_one=False": lambda: ProgressiveMatcher(crossCheck=True, one_to_one=False),
    r"descriptors1 has 1,000,001 keypoints and the limit": lambda: match_arrays(HUGE[:, :2], HUGE, K2, D2),
    r"queryKpts has 1,000,001 keypoints": lambda: ProgressiveMatcher().setImagePairInfo(HUGE[:, :2], K2),
    r"has 1,000,001 columns and the limit is 4,096": lambda: S.matcher().match(HUGE.T, D2),
}


@pytest.mark.parametrize("message", MISTAKES)
def test_mistake(message):
    tracemalloc.start()
    try:
        with pytest.raises(cv2.error, match=message) as caught:
            MISTAKES[message]()
        assert tracemalloc.get_traced_memory()[1] < 4e6  # refused before any large allocation
    finally:
        tracemalloc.stop()
    assert isinstance(caught.value, ValueError | TypeError)
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)


@pytest.mark.parametrize("in_place", [False, True])
def test_stale_keypoints_in_a_video_loop(in_place):
    first, later = point_scene(binary=True), point_scene(binary=True, seed=1)
    matcher = first.matcher()
    expected = fields(matcher.match(first.des1, first.des2))
    assert fields(matcher.match(first.des1.copy(), first.des2.copy())) == expected
    assert matcher.match(None, first.des2) == []
    frame = first.des1 if in_place else first.des1.copy()
    frame[:] = later.des1
    with pytest.raises(ValueError, match=r"queryDescriptors.*stale.*setImagePairInfo"):
        matcher.knnMatch(frame, first.des2, 2)
    matcher.setImagePairInfo(later.kp1, later.kp2)
    assert len(matcher.match(later.des1, later.des2)) > 150


def test_a_float_norm_on_binary_descriptors_gets_a_warning():
    scene = point_scene(binary=True)
    with pytest.warns(UserWarning, match="looks binary.*NORM_HAMMING"):
        scene.matcher(cv2.DESCRIPTOR_MATCHER_BRUTEFORCE_HAMMING).match(scene.des1, scene.des2)


def test_an_option_cannot_be_set_afterwards():
    with pytest.raises(AttributeError):
        ProgressiveMatcher().seed_ratio = 0.5


def test_a_failed_call_changes_nothing():
    matcher = S.matcher()
    for failing in (
        lambda: matcher.match(D2, D1, np.ones((2, 2), np.uint8)),
        lambda: matcher.setImagePairInfo(K2, "kp"),
        lambda: matcher.add([D1, D2], [K1, K2[1:]]),
    ):
        with pytest.raises(cv2.error):
            failing()
    assert matcher.empty()
    assert fields(matcher.match(D1, D2)) == fields(S.matcher().match(D1, D2))
