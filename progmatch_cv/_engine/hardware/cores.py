"""How many threads a call gets."""

import functools
import math
import os
import threading
from pathlib import Path

from .team import Team

# With fewer keypoints than this for each, starting a thread costs more than it saves.
KEYPOINTS_PER_THREAD = 400


@functools.cache
def _container_quota(root: Path = Path("/sys/fs/cgroup")) -> float:
    """The cores that a container may use, under either version of Linux's control groups."""
    for names in (["cpu.max"], ["cpu/cpu.cfs_quota_us", "cpu/cpu.cfs_period_us"]):
        try:
            quota, period = (int(word) for name in names for word in (root / name).read_text().split())
        except (OSError, ValueError):  # no such group, or "max"
            continue
        if quota > 0 and period > 0:
            return math.ceil(quota / period)
    return math.inf


def available_cores() -> int:
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return int(min(allowed, _container_quota()))


def start_team(num_threads: int | None, num_keypoints: int, stop: threading.Event | None = None) -> Team:
    worthwhile = num_keypoints // KEYPOINTS_PER_THREAD
    return Team(1 if worthwhile < 2 else min(worthwhile, num_threads or available_cores()), stop)
