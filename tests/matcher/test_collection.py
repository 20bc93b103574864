"""A collection that is too large to be matched in full."""

import functools
import os
import pickle
import signal
import sys
import threading
from concurrent.futures import ThreadPoolExecutor, wait

import cv2
import numpy as np
import pytest
from conftest import ROOT
from scenery import fields, point_scene

from progmatch_cv import ProgressiveMatcher, match_arrays
from progmatch_cv._engine.hardware.team import Team
from progmatch_cv._engine.search import inverted_file
from progmatch_cv._engine.search.descriptors import Norm
from progmatch_cv._engine.search.vocabulary import Vocabulary
from progmatch_cv._inputs import limits
from progmatch_cv._inputs.kernel import KERNEL_VARIABLE, KERNELS
from progmatch_cv._matcher import request

pytestmark = pytest.mark.same_on_every_opencv

SIZE, NUM_IMAGES = 100, 60
PENALTY = 1024


@functools.cache
def scenes(count=NUM_IMAGES, **kind):
    return [point_scene(SIZE, seed, **kind) for seed in range(count)]


def filled(images, *args, **options):
    matcher = ProgressiveMatcher(*args, **options)
    matcher.add([image[1] for image in images], [image[0] for image in images])
    return matcher


def trains(**kind):
    return [scene.arrays[2:] for scene in scenes(**kind)]


def query(*numbers, **kind):
    """The keywords for a query that shows these scenes side by side."""
    shown = [scenes(**kind)[number] for number in numbers]
    shifts = [(700 * (n % 6), 700 * (n // 6), 0, 0) for n in range(len(shown))]
    frames = np.vstack([scene.frames1 + shift for scene, shift in zip(shown, shifts, strict=True)])
    return {"queryDescriptors": np.vstack([scene.des1 for scene in shown]), "queryKpts": frames}


def ranked(matcher, call, **keywords):
    return [number for number, _ in matcher.rankImages(**call, maxImages=None, **keywords)]


def knn(matcher, call, k=2, **keywords):
    return [fields(row) for row in matcher.knnMatch(**call, k=k, **keywords)]


@pytest.fixture
def matched(monkeypatch):
    """The train images that the engine is given."""
    calls, match_and_rank = [], request.match_and_rank
    monkeypatch.setattr(
        request, "match_and_rank", lambda *args: calls.append(args[1]) or match_and_rank(*args)
    )
    return calls


@pytest.mark.parametrize(
    ("kind", "norm"),
    [
        ({}, None),
        ({"width": 21}, cv2.NORM_L1),
        ({"binary": True}, None),
        ({"binary": True, "width": 61}, cv2.NORM_HAMMING2),
    ],
)
def test_a_shortlist_gives_the_matches_of_every_image(kind, norm, matched):
    images, call = trains(**kind), query(41, **kind)
    matcher = filled(images, norm)
    matches = fields(matcher.match(**call))
    assert len(matched) < 10
    assert len(matches) > SIZE / 2
    assert matches == fields(filled(images, norm, exhaustive=True).match(**call))
    assert len(matched) > NUM_IMAGES
    rows = matcher.knnMatch(**call, k=3)
    assert fields(row[0] for row in rows if row[0].distance < 0.8 * row[1].distance) == matches
    assert fields(m for row in matcher.radiusMatch(**call, maxDistance=PENALTY - 1) for m in row) == matches
    assert len({row[1].imgIdx for row in rows}) > NUM_IMAGES / 2
    pairs = [
        (call["queryDescriptors"][m.queryIdx], images[m.imgIdx][1][m.trainIdx]) for row in rows for m in row
    ]
    true = [cv2.norm(*pair, norm or (cv2.NORM_HAMMING if kind else cv2.NORM_L2)) for pair in pairs]
    np.testing.assert_allclose([m.distance % PENALTY for row in rows for m in row], true, atol=0.01)


def test_a_small_collection_is_matched_in_full(matched):
    filled(trains()[:32]).match(**query(3))
    assert len(matched) == 32


@pytest.mark.parametrize("count", [5, NUM_IMAGES])
def test_ranked_images_have_their_own_matches(count):
    images, call = trains()[:count], query(1, 3, 4)
    images[3] = images[3][0][:60], images[3][1][:60]
    matcher = filled(images)
    found = matcher.rankImages(**call)
    assert sorted(number for number, _ in found) == [1, 3, 4]
    assert found[0][1].score >= found[1][1].score > found[2][1].score > 0
    for number, result in found:
        alone = match_arrays(call["queryKpts"], call["queryDescriptors"], *images[number])
        assert (result.pairs.tolist(), result.score) == (alone.pairs.tolist(), alone.score)
    assert [number for number, _ in matcher.rankImages(**call, maxImages=1)] == [found[0][0]]


def test_nothing_to_rank():
    stranger, matcher = point_scene(SIZE, 1000), filled(trains())
    assert matcher.rankImages(stranger.des1, queryKpts=stranger.kp1) == []
    assert matcher.rankImages(None, queryKpts=()) == []
    assert matcher.rankImages(stranger.des1 * np.nan, queryKpts=stranger.kp1) == []
    assert (
        ProgressiveMatcher().rankImages(**query(0)) == filled([((), None)] * 50).rankImages(**query(0)) == []
    )
    with pytest.raises(ValueError, match="maxImages must be from 1"):
        matcher.rankImages(**query(0), maxImages=0)
    with pytest.raises(ValueError, match="queryKpts is missing"):
        matcher.rankImages(stranger.des1)


def test_a_query_that_shows_many_images_finds_them_all():
    shown = list(range(0, NUM_IMAGES, 2))
    assert sorted(ranked(filled(trains()), query(*shown))) == shown


@pytest.mark.parametrize("noise", [0, 0.1])
def test_a_thousand_copies_do_not_cancel_their_votes_or_hide_another_image(noise):
    frames, descriptors = scenes()[7].arrays[2:]
    noises = np.random.default_rng(0).normal(0, noise, (1000, *descriptors.shape)).astype(np.float32)
    matcher = filled([(frames, descriptors + each) for each in noises] + trains())
    assert ranked(matcher, query(20)) == [1020]
    assert sorted(ranked(matcher, query(7, 20))) == [*range(1000), 1007, 1020]


def frames_of(number, count):
    """Views of one scene, each with noise of its own."""
    frames, descriptors = scenes()[number].arrays[2:]
    noises = np.random.default_rng(0).normal(0, 0.1, (count, *descriptors.shape)).astype(np.float32)
    return [(frames, descriptors + each) for each in noises]


@pytest.mark.parametrize(("count", "others"), [(100, NUM_IMAGES), (1000, 1)])
def test_images_that_show_the_same_are_not_all_matched(count, others, matched, monkeypatch):
    images, scored = frames_of(7, count) + trains()[20 : 20 + others], []
    matcher, match_images = filled(images), request.match_images
    monkeypatch.setattr(request, "match_images", lambda *args: scored.append(1) or match_images(*args))
    best = match_arrays(*scenes()[7].arrays)
    for most in (1, 10):
        scored.clear()
        found = matcher.rankImages(**query(7), maxImages=most)
        assert len(found) == most
        assert len(scored) <= most + 6
        assert found[0][1].score > 0.8 * best.score
    assert len(matcher.match(**query(7))) >= 0.95 * len(best)
    assert len(matched) <= 6
    # Something else in view is still found, beside the crowd and without it.
    assert [number for number, _ in matcher.rankImages(**query(20), maxImages=1)] == [count]
    beside = matcher.match(**query(7, 20))
    assert sum(match.imgIdx == count for match in beside) > SIZE / 2
    rows = matcher.knnMatch(**query(7, 20), k=2)
    assert fields(row[0] for row in rows if row[0].distance < 0.8 * row[1].distance) == fields(beside)


def test_one_match_finds_the_best_frame_if_it_takes_most_of_the_query(monkeypatch):
    matcher, scored, match_images = filled(frames_of(7, 16) + trains()[20:]), [], request.match_images
    monkeypatch.setattr(request, "match_images", lambda *args: scored.append(1) or match_images(*args))
    shown = {name: rows[scenes()[7].truth >= 0] for name, rows in query(7).items()}
    ((_, found),) = matcher.rankImages(**shown, maxImages=1)
    assert len(scored) == 1
    assert found.score > 0.8 * matcher.rankImages(**shown, maxImages=None)[0][1].score
    scored.clear()
    matcher.rankImages(**query(7, 20), maxImages=1)
    assert len(scored) > 1


def test_a_crowd_does_not_hide_a_better_image():
    weaker = [(frames[:60], descriptors[:60]) for frames, descriptors in frames_of(7, 200)]
    matcher = filled([*weaker, trains()[20]])
    assert [number for number, _ in matcher.rankImages(**query(7, 20), maxImages=1)] == [200]


def test_a_pickle_spares_the_search_for_words(monkeypatch):
    matcher, call = filled([((), None), *trains()[:50], (trains()[0][0], trains()[0][1] * 0)]), query(9, 55)
    matcher.train()
    matcher.add(*trains()[55][::-1])
    state, expected = pickle.loads(pickle.dumps(matcher.__getstate__())), knn(matcher, call)

    def restored(**changes):
        twin = ProgressiveMatcher()
        twin.__setstate__(state | {"index": state["index"] | changes})
        return twin

    assert restored()._collection.index.file.vocabulary.is_restored
    assert knn(restored(), call) == expected
    all_under_one = restored(filed=state["index"]["filed"] * 0)._collection.index.file
    assert not all_under_one.words_of_rows().any()
    # An index that does not fit the images is made again.
    for changes in ({"checksum": 0}, {"filed": state["index"]["filed"] + 10**6}, {"filed": [0]}):
        assert knn(restored(**changes), call) == expected


def test_pickles_of_format_4_still_open():
    matcher = pickle.loads((ROOT / "tests/stored/matcher_v4.pickle").read_bytes())
    assert matcher._collection.index.num_images == 33
    scene = point_scene(24, 5, binary=True)
    assert [number for number, _ in matcher.rankImages(scene.des1, queryKpts=scene.frames1)] == [5]


def test_a_large_vocabulary_files_most_rows_under_their_nearest_word():
    random = np.random.default_rng(0)
    rows = np.float32(random.normal(size=(12_000, 8)) @ random.normal(size=(8, 24)))
    with Team(2) as team:
        vocabulary = Vocabulary(rows[:10_000], Norm.L2, 8000, next(iter(KERNELS.values())), team)
        codes = vocabulary.encode(rows[10_000:], team)[0]
        homes = vocabulary.home_words(codes, team)
        assert vocabulary.size > 6000
        assert np.mean(homes == vocabulary.nearest_words(codes, 1, team)[:, 0]) > 0.95
        assert [vocabulary.home_words(codes[n : n + 1], team)[0] for n in range(50)] == homes[:50].tolist()


def test_empty_tiny_spoilt_and_huge_images_among_the_others(matched):
    huge, (frames, descriptors) = point_scene(100 * SIZE + 1, 1000), trains()[0]
    odd = [
        ((), None),
        (frames[:1], descriptors[:1]),
        (frames, descriptors * np.resize([[np.nan], [0]], (SIZE, 1))),
        huge.arrays[2:],
    ]
    matcher = filled(odd + trains() + odd[:3])
    assert {m.imgIdx for m in matcher.match(**query(9))} == {13}
    assert max(image.size for image in matched) == SIZE
    part = np.argsort(np.hypot(*(huge.frames1[:, :2] - 320).T))[:500]
    assert ranked(matcher, {"queryDescriptors": huge.des1[part], "queryKpts": huge.frames1[part]}) == [3]


def test_images_that_give_no_words_are_matched_in_full():
    blank = trains()[0][0], np.ones((SIZE, 64), np.float32)
    assert ranked(filled([blank] * 40 + trains()[:2]), query(1)) == [41]


def test_masked_copies_do_not_crowd_out_the_image_that_is_allowed():
    """As in loop closure, where the latest frames look most like the query."""
    call, nothing = query(5), np.zeros((SIZE, SIZE), bool)
    matcher = filled(trains() + [scenes()[5].arrays[:2]] * 40)
    masks = [None] * NUM_IMAGES + [nothing] * 40
    assert ranked(matcher, call, masks=masks) == [5]
    masks[5] = nothing | (np.arange(SIZE) % 3 > 0)
    entries = [entry for row in knn(matcher, call, masks=masks) for entry in row]
    assert all(masks[image] is None or masks[image][row, column] for row, column, image, _ in entries)
    assert sum(distance < PENALTY for *_, distance in entries) > SIZE / 3


@pytest.mark.parametrize("k", [2, 20, 150, 7000])
def test_each_query_gets_k_entries_or_all_that_are_allowed(k):
    matcher, call = filled(trains()), {name: rows[-12:].copy() for name, rows in query(5).items()}
    call["queryDescriptors"][0] = np.nan
    rare = list(np.random.default_rng(0).uniform(size=(NUM_IMAGES, 12, SIZE)) < 0.0005)
    for masks, allowed in ((None, [NUM_IMAGES * SIZE] * 12), (rare, np.sum(rare, axis=(0, 2)))):
        rows = knn(matcher, call, k, masks=masks)
        assert [len({entry[1:3] for entry in row}) for row in rows] == np.minimum(allowed, k).tolist()
        assert all(row == sorted(row, key=lambda entry: entry[3]) for row in rows)


def test_plain_distances_are_still_the_nearest_of_all():
    short, full = (filled(trains(), plain_distances=True, exhaustive=flag) for flag in (False, True))
    assert knn(short, query(8), 3) == knn(full, query(8), 3)
    near, nearer = (map(fields, matcher.radiusMatch(**query(8), maxDistance=8)) for matcher in (short, full))
    assert list(near) == list(nearer)


@pytest.mark.parametrize("kind", [{}, {"binary": True}])
def test_threads_kernels_pickling_and_the_steps_of_adding_change_nothing(kind, monkeypatch):
    images, call = trains(count=170, **kind), query(2, 30, **kind)
    stepwise = ProgressiveMatcher(num_threads=3)
    for count, (frames, descriptors) in enumerate(images, 1):
        stepwise.add(descriptors, frames)
        stepwise.train()
        if count in (40, 70, 82, 170):
            assert knn(stepwise, call) == knn(filled(images[:count], num_threads=1), call)
    expected = knn(stepwise, call)
    for name in KERNELS:
        monkeypatch.setenv(KERNEL_VARIABLE, name)
        assert knn(pickle.loads(pickle.dumps(stepwise)), call) == expected
        assert knn(filled(images), call) == expected


def test_no_add_files_the_whole_collection_again(monkeypatch):
    matcher, filed, counts = filled(trains()[:33]), inverted_file.filed, []
    matcher.train()
    monkeypatch.setattr(inverted_file, "filed", lambda *args: counts.append(len(args[0])) or filed(*args))
    for frames, descriptors in trains(count=170)[33:]:
        counts.clear()
        matcher.add(descriptors, frames)
        matcher.train()
        assert SIZE <= sum(counts) <= 8 * SIZE


def test_clones_grow_apart():
    first = filled(trains()[:50])
    first.train()
    second = first.clone()
    for matcher, number in ((first, 55), (second, 56)):
        matcher.add(*trains()[number][::-1])
    assert [ranked(matcher, query(n)) for matcher in (first, second) for n in (55, 56)] == [
        [50],
        [],
        [],
        [50],
    ]


def test_a_failed_add_train_or_query_changes_nothing(monkeypatch):
    def interrupt(*args):
        raise KeyboardInterrupt

    matcher, (frames, descriptors) = filled(trains()), trains()[0]
    for module, name in ((inverted_file, "merged"), (request, "match_and_rank")):
        with monkeypatch.context() as patched:
            patched.setattr(module, name, interrupt)
            with pytest.raises(KeyboardInterrupt):
                matcher.match(**query(4))
    with pytest.raises(ValueError, match="width"):
        matcher.add([descriptors, descriptors[:, :9]], [frames, frames])
    for name, limit, unit in (("MAX_IMAGES", 61, "images"), ("MAX_COLLECTED_KEYPOINTS", 6100, "keypoints")):
        with monkeypatch.context() as patched:
            patched.setattr(limits, name, limit)
            with pytest.raises(ValueError, match=f"{unit} or more, and the limit is {limit:,}"):
                matcher.add([descriptors] * 2, [frames] * 2)
    assert knn(matcher, query(0)) == knn(filled(trains()), query(0))


def test_queries_from_several_threads_while_images_are_added():
    matcher = filled(trains()[:40])
    with ThreadPoolExecutor(4) as pool:
        answers = pool.map(lambda number: ranked(matcher, query(number)), range(40))
        for frames, descriptors in trains()[40:]:
            matcher.add(descriptors, frames)
        assert list(answers) == [[number] for number in range(40)]


class HeldUp:
    """Descriptors that keep `add` waiting in its middle."""

    def __init__(self, rows):
        self.rows, self.is_adding, self.may_go_on = rows, threading.Event(), threading.Event()

    def __array__(self, dtype=None, copy=None):
        self.is_adding.set()
        self.may_go_on.wait(60)
        return self.rows


@pytest.mark.parametrize(("change", "count"), [("add", 4), ("clear", 0), ("read", 3), ("train", 3)])
def test_a_change_during_another_threads_add_is_not_lost(change, count, tmp_path):
    matcher, (frames, descriptors) = filled(trains()[:2]), trains()[2]
    ProgressiveMatcher(cv2.NORM_L1).write(tmp_path / "other.json")
    arguments, held = {"add": trains()[3][::-1], "read": [tmp_path / "other.json"]}, HeldUp(descriptors)
    with ThreadPoolExecutor(2) as pool:
        adding = pool.submit(matcher.add, [held], [frames])
        assert held.is_adding.wait(60)
        changing = pool.submit(getattr(matcher, change), *arguments.get(change, ()))
        wait([changing], 0.1)  # its chance to get ahead
        held.may_go_on.set()
    assert (adding.result(), changing.result()) == (None, None)
    assert len(matcher.getTrainDescriptors()) == count
    assert {image.norm for image in matcher._collection.images} <= {
        cv2.NORM_L1 if change == "read" else cv2.NORM_L2
    }


def test_a_folder_added_through_a_thread_pool():
    matcher = ProgressiveMatcher()
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda image: matcher.add(image[1], image[0]), trains() * 9))
    assert len(matcher.getTrainDescriptors()) == 9 * NUM_IMAGES
    assert len(ranked(matcher, query(6))) == 9


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_child_forked_during_add_can_add():
    matcher, (frames, descriptors) = filled(trains()[:2]), trains()[2]
    held = HeldUp(descriptors)
    with ThreadPoolExecutor(1) as pool:
        pool.submit(matcher.add, [held], [frames])
        assert held.is_adding.wait(60)
        if not (child := os.fork()):
            try:
                signal.alarm(60)
                matcher.add(*trains()[6][::-1])
                os._exit(ranked(matcher, query(6))[0])
            finally:
                os._exit(1)
        held.may_go_on.set()
    assert os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == 2


# Children try a query with ever more address space to spare, up to where a new thread's stack just fits.
SHORT_OF_MEMORY = """
import os, pickle, re, resource, signal
matcher, call = pickle.load(open("given.pickle", "rb"))
stack, statuses = resource.getrlimit(resource.RLIMIT_STACK)[0], set()
for spare in [*range(0, 1 << 20, 1 << 16), *range(stack, stack + (1 << 20), 1 << 14), 1 << 30]:
    if not (child := os.fork()):
        signal.alarm(60)
        size = 1024 * int(re.search(r"VmSize:\\s*(\\d+)", open("/proc/self/status").read())[1])
        resource.setrlimit(resource.RLIMIT_AS, (size + spare, size + spare))
        try:
            os._exit(10 + matcher.rankImages(**call)[0][0])
        except MemoryError:
            os._exit(0)
    statuses.add(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]))
print(*statuses)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="reads the memory in use from /proc")
def test_a_threaded_query_with_no_memory_left_raises(python, tmp_path):
    (tmp_path / "given.pickle").write_bytes(pickle.dumps((filled(trains()[:8], num_threads=4), query(3))))
    assert set(python("-c", SHORT_OF_MEMORY).stdout.split()) - {"0"} == {"13"}


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_child_forked_during_train_does_not_wait_for_it(monkeypatch):
    matcher, merged, parent = filled(trains()), inverted_file.merged, os.getpid()
    is_training, has_forked = threading.Event(), threading.Event()

    def held_up(parts):
        if os.getpid() == parent:
            is_training.set()
            has_forked.wait(60)
        return merged(parts)

    monkeypatch.setattr(inverted_file, "merged", held_up)
    with ThreadPoolExecutor(1) as pool:
        pool.submit(matcher.train)
        assert is_training.wait(60)
        if not (child := os.fork()):
            try:
                signal.alarm(60)
                os._exit(ranked(matcher, query(6))[0])
            finally:
                os._exit(1)
        has_forked.set()
    assert os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == 6


def test_an_index_of_over_a_million_rows():
    """From this size on, so many rows vote that they are picked in another way."""
    random = np.random.default_rng(0)
    strangers = [(np.zeros((60_000, 2)), random.integers(0, 256, (60_000, 16), np.uint8)) for _ in range(24)]
    kind = {"binary": True, "width": 16}
    assert ranked(filled(trains(**kind) + strangers), query(17, **kind)) == [17]
