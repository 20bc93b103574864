"""Measures time and peak memory."""

import ctypes
import re
import statistics
import time
import timeit
from collections.abc import Callable
from pathlib import Path

SECONDS_PER_TIMING = 0.5
MOST_ROUNDS = 15


def milliseconds(*calls: Callable[[], object]) -> list[float]:
    """The median of each. They take turns, so that a change in the machine's load hits all alike."""
    rounds, start = [], time.perf_counter()
    while not rounds or (
        len(rounds) < MOST_ROUNDS and time.perf_counter() - start < SECONDS_PER_TIMING * len(calls)
    ):
        rounds.append([1000 * timeit.timeit(call, "gc.enable()", number=1) for call in calls])
    return [statistics.median(times) for times in zip(*rounds, strict=True)]


def _status(field: str) -> float:
    return int(re.search(rf"{field}:\s*(\d+)", Path("/proc/self/status").read_text())[1]) / 1024


def resident_megabytes() -> float:
    """What is in use now. NaN except on Linux with glibc."""
    try:
        ctypes.CDLL("libc.so.6").malloc_trim(0)  # or freed memory would be reused unseen
        return _status("VmRSS")
    except OSError:
        return float("nan")


def peak_megabytes(call: Callable[[], object]) -> float:
    """How far resident memory rises during the call. NaN except on Linux with glibc."""
    before = resident_megabytes()
    try:
        Path("/proc/self/clear_refs").write_text("5")  # resets the peak
    except OSError:
        return float("nan")
    call()
    return _status("VmHWM") - before
