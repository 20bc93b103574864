"""How many threads a call gets."""

import os
import threading

from .quota import cpu_quota
from .team import Team

# With fewer keypoints than this for each, starting a thread costs more than it saves.
KEYPOINTS_PER_THREAD = 60


def available_cores() -> int:
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return int(min(allowed, cpu_quota()))


def start_team(num_threads: int | None, num_keypoints: int, stop: threading.Event | None = None) -> Team:
    worthwhile = num_keypoints // KEYPOINTS_PER_THREAD
    return Team(1 if worthwhile < 2 else min(worthwhile, num_threads or available_cores()), stop)
