"""Matches many pairs of images, on threads or on any executor."""

from __future__ import annotations

import contextlib
import itertools
import sys
from collections.abc import Callable, Generator, Iterable, Mapping, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

from .._engine.hardware.cores import available_cores
from .._engine.result import MatchResult
from .._inputs.norms import checked_norm
from .._inputs.options import MatchOptions, OptionKeywords, checked_count, resolve_options
from .._inputs.tensors import as_array
from .._opencv.errors import InputTypeError, InputValueError
from .images import ImageFeatures, ImageSet, Pair, images_by_name
from .scheduler import run_jobs
from .worker import match_pair

if TYPE_CHECKING:
    from typing_extensions import Unpack


@dataclass(frozen=True, eq=False)
class PairResult:
    """The outcome for one pair: its matches, or the error that it alone met."""

    #: The two images' keys in `features`: query, then train.
    first: Any
    second: Any
    #: Why the pair failed, or None.
    error: BaseException | None = None
    _matches: MatchResult | None = field(default=None, repr=False)

    @property
    def matches(self) -> MatchResult:
        """Raises for a failed pair, so that a failure cannot pass for a pair with no overlap."""
        if self._matches is None:
            raise InputValueError(
                f"pair ({self.first!r}, {self.second!r}) failed: {self.error}"
            ) from self.error
        return self._matches


def match_many(
    features: Mapping[Any, ImageFeatures] | Sequence[ImageFeatures],
    pairs: Iterable[Pair] | None = None,
    *,
    executor: Executor | None = None,
    progress: bool | Callable[[int, int], object] = False,
    max_pending: int = 64,
    normType: int | None = None,
    **options: Unpack[OptionKeywords],
) -> Generator[PairResult, None, None]:
    """Matches pairs of images, and yields a `PairResult` for each as it finishes.

    Parameters
    ----------
    features
        Each image's (keypoints, descriptors), as detectAndCompute returns them: a dict by name, or a list.
    pairs
        Pairs of names, or of positions in the list. None means every pair, once.
    executor
        Any concurrent.futures executor, which is left running. None uses `num_threads` threads.
    progress
        True counts on standard error. A function is called with (pairs done, pairs in all).
    max_pending
        How many pairs the executor holds at a time. Raise it for more than 32 workers.
    normType, **options
        As for `match_arrays`.
    """
    chosen, norm = resolve_options(**options), checked_norm(normType)
    max_pending = checked_count("max_pending", max_pending, 1, sys.maxsize)
    by_name = images_by_name(features)
    if executor is not None and not isinstance(executor, Executor):
        raise InputTypeError(
            "executor must be a concurrent.futures.Executor object. For Dask, pass client.get_executor()."
        )
    if not isinstance(progress, bool) and not callable(progress):
        raise InputTypeError(f"progress must be True, False or a function of (done, total), got {progress!r}")
    wanted: Iterable[Pair]
    if pairs is None:
        wanted, total = itertools.combinations(by_name, 2), len(by_name) * (len(by_name) - 1) // 2
    else:
        wanted = _checked_pairs(pairs, by_name)
        total = len(wanted)
    report = progress if callable(progress) else _count_aloud if progress else lambda done, total: None
    images = ImageSet(by_name, norm, chosen.preset)

    def results() -> Generator[PairResult, None, None]:
        with contextlib.ExitStack() as stack:
            pool = executor or stack.enter_context(
                ThreadPoolExecutor(chosen.num_threads or available_cores())
            )
            # Pairs are the unit of parallel work, unless the caller asks for threads in each worker.
            each = chosen if executor and chosen.num_threads else replace(chosen, num_threads=1)
            jobs = (_job(images, pair, each) for pair in wanted)
            ended = run_jobs(pool, match_pair, jobs, lambda: max_pending)
            for done, (pair, error, matches) in enumerate(stack.enter_context(contextlib.closing(ended)), 1):
                report(done, total)
                yield PairResult(pair[0], pair[1], error, matches)

    return results()


def _checked_pairs(pairs: Any, names: Mapping[Any, object]) -> list[Pair]:
    pairs = as_array("pairs", pairs)
    try:
        listed = [(first, second) for first, second in pairs]
        unknown = [name for pair in listed for name in pair if name not in names]
    except (TypeError, ValueError):
        raise InputTypeError(
            "pairs must be a list of (first, second) keys of features, or None for all"
        ) from None
    if unknown:
        raise InputValueError(
            f"pairs names {unknown[0]!r}, which is not in features. Use its keys or positions."
        )
    return listed


def _count_aloud(done: int, total: int) -> None:
    print(f"\rMatched {done} of {total} pairs", end="\n" * (done == total), file=sys.stderr, flush=True)


def _job(images: ImageSet, pair: Pair, options: MatchOptions) -> tuple[Pair, Any]:
    try:
        return pair, (*images.of_pair(*pair), options)
    except Exception as error:  # bad features fail only their own pairs
        return pair, error
