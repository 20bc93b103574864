"""Measures time, the time of each stage, and peak memory."""

import contextlib
import ctypes
import re
import statistics
import time
import timeit
from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any
from unittest import mock

from progmatch_cv._engine import image, pipeline, preset_default
from progmatch_cv._matcher import checks, matcher, request

SECONDS_PER_TIMING = 0.5
MOST_ROUNDS = 15
STAGES = {
    "Reading the KeyPoints": [(matcher, "checked_frames"), (checks, "checked_frames")],
    "Checking and scaling": [(image.Image, "__init__")],
    "Encoding, search and k-d trees": [(pipeline, "find_candidates")],
    "Seeds": [(preset_default.Search, "poll"), (preset_default.Search, "sow")],
    "Growth": [(preset_default.Search, "grow")],
    "Last verification": [(preset_default.Search, "finish")],
    "Distances and DMatches": [(pipeline, "true_distances"), (request.Entries, "as_dmatches")],
}


def milliseconds(*calls: Callable[[], object]) -> list[float]:
    """The median of each. They take turns, so that a change in the machine's load hits all alike."""
    rounds, start = [], time.perf_counter()
    while not rounds or (
        len(rounds) < MOST_ROUNDS and time.perf_counter() - start < SECONDS_PER_TIMING * len(calls)
    ):
        rounds.append([1000 * timeit.timeit(call, "gc.enable()", number=1) for call in calls])
    return [statistics.median(times) for times in zip(*rounds, strict=True)]


def stage_milliseconds(call: Callable[[], object]) -> dict[str, float]:
    runs = []
    for _ in range(MOST_ROUNDS):
        with _stages_timed() as spent:
            spent["Whole call"] = timeit.timeit(call, number=1)
        runs.append(spent)
    return {stage: 1000 * statistics.median(run[stage] for run in runs) for stage in (*STAGES, "Whole call")}


@contextlib.contextmanager
def _stages_timed() -> Iterator[Counter]:
    spent: Counter = Counter()

    def timed(stage: str, function: Callable[..., Any]) -> Callable[..., Any]:
        def wrapper(*args: Any) -> Any:
            start = time.perf_counter()
            result = function(*args)
            spent[stage] += time.perf_counter() - start
            return result

        return wrapper

    with contextlib.ExitStack() as stack:
        for stage, places in STAGES.items():
            for owner, name in places:
                stack.enter_context(mock.patch.object(owner, name, timed(stage, getattr(owner, name))))
        yield spent


def peak_megabytes(call: Callable[[], object]) -> float:
    """How far resident memory rises during the call. NaN except on Linux with glibc."""

    def status(field: str) -> int:
        return int(re.search(rf"{field}:\s*(\d+)", Path("/proc/self/status").read_text())[1])

    try:
        ctypes.CDLL("libc.so.6").malloc_trim(0)  # or freed memory would be reused unseen
        Path("/proc/self/clear_refs").write_text("5")  # resets the peak
    except OSError:
        return float("nan")
    before = status("VmRSS")
    call()
    return (status("VmHWM") - before) / 1024
