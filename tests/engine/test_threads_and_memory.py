import contextlib
import gc
import multiprocessing
import os
import re
import signal
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scenery import fields, point_scene

from progmatch_cv import ProgressiveMatcher, match_arrays
from progmatch_cv._engine.hardware import cores

pytestmark = pytest.mark.same_on_every_opencv
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="reads /proc, or forks")


@pytest.mark.parametrize("preset", ["default", "paper"])
@pytest.mark.parametrize("binary", [False, True])
def test_the_thread_count_does_not_change_the_result(binary, preset):
    scene = point_scene(5000, binary=binary, noise=0.3 if preset == "paper" else 1.2, jitter=0.3)
    alone = match_arrays(*scene.arrays, num_threads=1, preset=preset)
    assert len(alone) > 50
    for count in (2, 3, 7):
        shared = match_arrays(*scene.arrays, num_threads=count, preset=preset)
        assert_array_equal(shared.pairs, alone.pairs)
        assert_array_equal(shared.confidence, alone.confidence)


def test_threads_can_share_a_matcher_when_they_pass_their_keypoints():
    scenes, matcher = [point_scene(900, seed) for seed in range(4)], ProgressiveMatcher()
    matcher.add([scene.des2 for scene in scenes], [scene.kp2 for scene in scenes])

    def match(scene):
        in_pair = matcher.match(scene.des1, scene.des2, queryKpts=scene.kp1, trainKpts=scene.kp2)
        return fields(in_pair), fields(matcher.match(scene.des1, queryKpts=scene.kp1))

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(match, scenes * 3)) == [match(scene) for scene in scenes] * 3


def count_matches():
    return len(point_scene(2000).pairs(num_threads=2))


@on_linux
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_matching_works_after_a_fork():
    expected = count_matches()
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(count_matches).get(60) == expected


@on_linux
def test_threads_follow_the_affinity_and_small_jobs_use_none():
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(allowed)})
    try:
        assert cores.start_team(None, 100_000).size == 1
    finally:
        os.sched_setaffinity(0, allowed)
    assert (cores.start_team(8, 100).size, cores.start_team(3, 100_000).size) == (1, 3)


def thread_ids():
    return set(map(int, os.listdir("/proc/self/task")))


def wait_until(condition):
    deadline = time.monotonic() + 30
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def lingering_helpers(others):
    """Tries again if the machine stalls, and so makes a short call long."""
    for _ in range(100):
        with cores.start_team(3, 1000):
            first = thread_ids() - others
        with cores.start_team(3, 1000):
            second = thread_ids() - others
        if first == second:
            return first
    raise AssertionError("no call found the threads of the one before")


def helpers_linger_and_leave():
    others = thread_ids()
    assert len(lingering_helpers(others)) == 2
    wait_until(lambda: thread_ids() == others)


def helpers_follow_each_callers_affinity():
    others, allowed = thread_ids(), os.sched_getaffinity(0)
    for mask in (allowed, {min(allowed)}, allowed):
        os.sched_setaffinity(0, mask)
        with cores.start_team(3, 1000):
            assert [os.sched_getaffinity(helper) for helper in thread_ids() - others] == [mask] * 2


def helpers_have_each_callers_priority():
    others, usual = thread_ids(), os.getpriority(os.PRIO_PROCESS, 0)

    def call_in_the_background(lower_priority):
        others.add(threading.get_native_id())
        lower_priority()
        with cores.start_team(3, 1000):
            pass

    ways = [lambda: os.sched_setscheduler(0, os.SCHED_IDLE, os.sched_param(0))]
    if usual < 19:  # which is the lowest
        ways.append(lambda: os.nice(1))
    for lower_priority in ways:
        with ThreadPoolExecutor(1) as background:
            background.submit(call_in_the_background, lower_priority).result()
        with cores.start_team(3, 1000):
            assert priorities(thread_ids() - others).count((os.SCHED_OTHER, usual)) == 2
        wait_until(lambda: thread_ids() <= others)


def priorities(threads):
    found = []
    for thread in threads:
        with contextlib.suppress(ProcessLookupError):  # it has just left
            found.append((os.sched_getscheduler(thread), os.getpriority(os.PRIO_PROCESS, thread)))
    return found


@on_linux
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_a_child_that_is_forked_during_train_matches_as_its_parent_does():
    scene, context = point_scene(60_000, binary=True), multiprocessing.get_context("fork")
    near = np.argsort(scene.arrays[0][:, :2].sum(axis=1))[:300]
    frames, rows = scene.arrays[0][near], scene.des1[near]

    def answer(matcher):
        return fields(matcher.match(rows, queryKpts=frames))

    def check(matcher):
        assert answer(matcher) == expected

    matchers = [ProgressiveMatcher(num_threads=1) for _ in range(4)]
    for matcher in matchers:
        matcher.add(scene.des2, scene.arrays[2])
    expected = answer(matchers.pop())
    assert len(expected) > 100
    for matcher, delay in zip(matchers, (0.001, 0.004, 0.012), strict=True):
        training, child = (
            threading.Thread(target=matcher.train),
            context.Process(target=check, args=(matcher,), daemon=True),
        )
        training.start()
        time.sleep(delay)
        child.start()
        training.join()
        child.join(60)
        child.kill()
        assert child.exitcode == 0


@on_linux
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
@pytest.mark.parametrize(
    "check",
    [helpers_linger_and_leave, helpers_follow_each_callers_affinity, helpers_have_each_callers_priority],
)
def test_a_child_forked_amid_calls_has_helpers_of_its_own(check):
    stop = threading.Event()

    def start_teams():
        while not stop.is_set():
            with cores.start_team(3, 1000):
                pass

    with ThreadPoolExecutor(2) as threads:
        try:
            busy = [threads.submit(start_teams) for _ in range(2)]
            with multiprocessing.get_context("fork").Pool(1) as pool:
                pool.apply_async(check).get(60)
        finally:
            stop.set()
    assert [future.result() for future in busy] == [None, None]


@on_linux
def test_ctrl_c_stops_the_search_and_leaves_no_thread(monkeypatch):
    monkeypatch.setenv("PROGMATCH_KERNEL", "portable")  # uninterrupted, this call takes minutes
    scene, before = point_scene(100_000), thread_ids()
    timer = threading.Timer(1.5, os.kill, (os.getpid(), signal.SIGINT))
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    timer.start()
    with pytest.raises(KeyboardInterrupt) as caught:
        scene.pairs(preset="paper", num_threads=3)
    timer.join()
    signal.signal(signal.SIGINT, handler)
    assert any("Team.run" in entry.name for entry in caught.traceback)
    assert thread_ids() - before <= {timer.native_id}  # which may not have left yet


def kilobytes(field):
    return int(re.search(rf"{field}:\s*(\d+)", Path("/proc/self/status").read_text())[1])


@on_linux
@pytest.mark.parametrize(("count", "megabytes"), [(20_000, 50), (100_000, 150)])
def test_memory_is_linear_and_large_sets_match(count, megabytes):
    scene = point_scene(count, width=128, jitter=0.1)
    Path("/proc/self/clear_refs").write_text("5")  # resets the peak
    before = kilobytes("VmRSS")
    pairs = scene.pairs()
    assert kilobytes("VmHWM") - before < megabytes * 1000
    assert min(scene.recall(pairs), scene.precision(pairs)) > 0.97


@on_linux
def test_ten_thousand_calls_do_not_grow_memory():
    scene, matcher = point_scene(24, binary=True), ProgressiveMatcher()
    kp1, kp2 = scene.kp1, scene.kp2

    def after(calls):
        for i in range(calls):
            matcher.setImagePairInfo(kp1, kp2)
            assert (
                matcher.match(scene.des1, scene.des2)
                if i % 10
                else matcher.knnMatch(scene.des1, scene.des2, 2)
            )
        gc.collect()
        resident = int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE")
        return np.array([resident, sys.getallocatedblocks()])

    warm = after(500)
    assert (after(10_000) - warm < (1e6, 1000)).all()
