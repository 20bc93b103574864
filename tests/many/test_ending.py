"""However a run of match_many ends, nothing hangs and no work goes on."""

import multiprocessing
import tempfile
import threading
from concurrent.futures import BrokenExecutor, CancelledError, ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
from scenery import point_scene

from progmatch_cv import MatchOptions, match_many
from progmatch_cv._engine.hardware import copying
from progmatch_cv._many.images import ImageSet
from progmatch_cv._many.stop import Stop

SMALL = point_scene(50).arrays[:2]
# Comparing all of its rows with one another takes many seconds, so only a stopped pair ends with an error.
RANDOM = np.random.default_rng(0)
LARGE = RANDOM.uniform(1, 999, (150_000, 4)), RANDOM.integers(0, 256, (150_000, 32), np.uint8)
SLOWLY = {"preset": "paper", "progressive": False}


class Recording:
    def __init__(self, *args):
        super().__init__(*args)
        self.futures = []

    def submit(self, *args):
        self.futures.append(super().submit(*args))
        return self.futures[-1]


class Threads(Recording, ThreadPoolExecutor):
    pass


class Processes(Recording, ProcessPoolExecutor):
    pass


def test_pairs_that_a_shutdown_cancels_end_with_an_error():
    pool, gate = ThreadPoolExecutor(1), threading.Event()
    pool.submit(gate.wait)
    threading.Timer(0.2, pool.shutdown, (False,), {"cancel_futures": True}).start()
    results = list(match_many([SMALL] * 5, executor=pool, max_pending=4))
    gate.set()
    assert len(results) == 10
    assert all(isinstance(result.error, CancelledError | RuntimeError) for result in results)
    with pytest.raises(ValueError, match=r"pair .* failed: .*(cancelled|shutdown)"):
        _ = results[0].matches


@pytest.mark.parametrize(
    "make_pool",
    [lambda: Threads(2), lambda: Processes(2, multiprocessing.get_context("spawn"))],
    ids=["threads", "processes"],
)
def test_ctrl_c_stops_the_running_pairs(make_pool, tmp_path, monkeypatch):
    def press_ctrl_c(done, total):
        raise KeyboardInterrupt

    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    pairs = [(1, 1), (0, 0), *[(1, 1)] * 9]
    with make_pool() as pool, pytest.raises(KeyboardInterrupt):
        list(match_many([SMALL, LARGE], pairs, executor=pool, progress=press_ctrl_c, **SLOWLY))
    first, _, *others = pool.futures
    assert isinstance(first.exception(), InterruptedError)
    assert all(future.cancelled() or isinstance(future.exception(), InterruptedError) for future in others)
    assert not list(tmp_path.glob("progmatch*"))


def test_preparing_an_image_can_stop_at_every_step_and_go_on_later(monkeypatch):
    class StopAtLook(Stop):
        def is_set(self):
            self.looks_left -= 1
            return self.looks_left < 0

    monkeypatch.setattr(copying, "ITEMS_AT_A_TIME", 128 * 100)
    features = RANDOM.uniform(1, 999, (500, 4)), RANDOM.integers(0, 256, (500, 128), np.uint8)
    stop, options = StopAtLook(), MatchOptions()
    # One look at the start, one after each of five pieces, and one before and after the layout.
    for looks in range(8):
        image, _ = ImageSet({0: features}, None, "default").of_pair(0, 0)
        stop.looks_left = looks
        with pytest.raises(InterruptedError):
            image.prepared(options, True, stop)
        assert image.prepared(options, True, Stop()).size == 500


@pytest.mark.filterwarnings("error::pytest.PytestUnhandledThreadExceptionWarning")
def test_a_pool_whose_worker_dies_after_the_loop_still_shuts_down():
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:

        def pairs_behind_a_fatal_task(*args):
            del pool.submit
            first = pool.submit(*args)
            pool.submit(exec, "import os, time; time.sleep(1); os._exit(1)")
            for _ in range(3):  # these fill the pool's queue, so that the pairs stay behind it
                pool.submit(int)
            return first

        pool.submit = pairs_behind_a_fatal_task
        results = match_many([SMALL] * 6, executor=pool)
        assert next(results).error is None
        last = pool.submit(int)  # behind the pairs that are about to be cancelled
        results.close()
        assert isinstance(last.exception(timeout=30), BrokenExecutor)


def test_a_script_that_ends_does_not_wait_for_its_pairs(python):
    script = """
import numpy as np, progmatch_cv
from progmatch_cv._many import worker
match = worker.match_images
def reporting(*args):
    result = match(*args)
    print(args[0].size)
    return result
worker.match_images = reporting
random = np.random.default_rng(0)
images = [(random.uniform(1, 999, (n, 4)), random.integers(0, 256, (n, 32), np.uint8)) for n in (9, 150_000)]
results = progmatch_cv.match_many(images, [(0, 0), (1, 1), (1, 1)], preset="paper", progressive=False)
next(results)
"""
    assert python("-c", script).stdout.split() == ["9"]
