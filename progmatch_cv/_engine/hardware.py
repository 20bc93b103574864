"""Which search kernel runs, and on how many threads."""

import functools
import math
import os
from pathlib import Path

from .._errors import InputValueError
from .search import Kernel, supported_kernels
from .team import Team

KERNEL_VARIABLE = "PROGMATCH_KERNEL"
KERNELS = {kernel.name: kernel for kernel in supported_kernels()}  # fastest first
# With fewer keypoints than this for each, starting a thread costs more than it saves.
KEYPOINTS_PER_THREAD = 400


def current_kernel() -> Kernel:
    name = os.environ.get(KERNEL_VARIABLE) or next(iter(KERNELS))
    if name not in KERNELS:
        raise InputValueError(
            f"{KERNEL_VARIABLE} is {name!r}, which this CPU does not run. "
            f"Unset it, or use one of: {', '.join(KERNELS)}"
        )
    return KERNELS[name]


def active_kernel() -> str:
    """The instruction set that the search uses: avx512-vnni, avx512, avx2, neon or portable.

    It is the fastest that the CPU has, unless the environment variable PROGMATCH_KERNEL names another.
    """
    return current_kernel().name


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


def start_team(num_threads: int | None, num_keypoints: int) -> Team:
    worthwhile = num_keypoints // KEYPOINTS_PER_THREAD
    return Team(1 if worthwhile < 2 else min(worthwhile, num_threads or available_cores()))
