import multiprocessing
import pickle
import re
import sys
import time
import weakref
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from scenery import point_scene

from progmatch_cv import match_many
from progmatch_cv._many import worker
from progmatch_cv._many.images import ImageSet

LIMIT = 20  # megabytes


def resident_megabytes():
    return int(re.search(r"VmRSS:\s+(\d+)", Path("/proc/self/status").read_text())[1]) / 1024


def set_limits(kept_bytes, idle_seconds):
    worker.KEPT_BYTES, worker.IDLE_SECONDS = kept_bytes, idle_seconds


def eventually(condition):
    deadline = time.monotonic() + 30
    while not condition() and time.monotonic() < deadline:
        time.sleep(0.05)
    return condition()


def test_a_worker_finds_the_image_that_it_has_prepared_until_it_is_idle():
    image, _ = ImageSet({0: point_scene().arrays[:2]}, None, "default").of_pair(0, 0)
    recent, first = worker.RecentImages(), pickle.loads(pickle.dumps(image))
    recent.keep(first)
    assert recent.find(pickle.loads(pickle.dumps(image))) is first
    kept = weakref.ref(first)
    del first
    assert eventually(lambda: kept() is None)


@pytest.mark.skipif(sys.platform != "linux", reason="reads the memory in use from /proc")
def test_a_worker_keeps_to_its_limit_and_gives_the_memory_back():
    random = np.random.default_rng(0)
    image = random.uniform(1, 999, (2000, 4)), random.integers(0, 256, (2000, 32), np.uint8)
    images = [(image[0][:3], image[1][:3]), *[image] * 200]  # 12 MB of descriptors
    context = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(1, context, set_limits, (LIMIT << 20, 2)) as pool:
        list(match_many(images[:2], executor=pool))
        before = pool.submit(resident_megabytes).result()
        results = list(match_many(images, [(0, i) for i in range(1, len(images))], executor=pool))
        assert not any(result.error for result in results)
        assert pool.submit(resident_megabytes).result() - before < 1.3 * LIMIT
        assert eventually(lambda: pool.submit(resident_megabytes).result() - before < 0.2 * LIMIT)
