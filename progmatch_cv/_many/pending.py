"""The pairs that an executor holds, however it ends them."""

import contextlib
import copy
import functools
import queue
from concurrent.futures import CancelledError, Executor, Future, InvalidStateError
from typing import Any, TypeAlias

from .._engine.result import MatchResult
from .worker import match_pair

Pair: TypeAlias = tuple[Any, Any]

_SECONDS_BETWEEN_LOOKS = 0.1  # on Windows, Ctrl-C does not end a wait


class PendingPairs:
    def __init__(self, pool: Executor) -> None:
        self._pool = pool
        self._pairs: dict[Future[MatchResult], Pair] = {}
        # concurrent.futures.wait never hears of the futures that a shutdown cancels. Callbacks do.
        self._finished: queue.SimpleQueue[Future[MatchResult]] = queue.SimpleQueue()

    def __len__(self) -> int:
        return len(self._pairs)

    def submit(self, pair: Pair, *arguments: Any) -> None:
        future = _with_own_futures(self._pool).submit(match_pair, *arguments)
        self._pairs[future] = pair
        future.add_done_callback(self._finished.put)

    def take(self) -> tuple[Pair, BaseException | None, MatchResult | None]:
        """Waits for a pair to end, and gives it with its error or its matches."""
        future = None
        while future not in self._pairs:
            try:
                future = self._finished.get(timeout=_SECONDS_BETWEEN_LOOKS)
            except queue.Empty:  # a Dask client that closes calls no callbacks
                future = next((each for each in self._pairs if each.done()), None)
        pair = self._pairs.pop(future)
        try:
            error = CancelledError("the executor cancelled it") if future.cancelled() else future.exception()
            return pair, error, None if error else future.result()
        except Exception as lost:  # Dask fetches the outcome only now
            return pair, lost, None

    def cancel(self) -> None:
        for future in self._pairs:
            if isinstance(future, Future):
                vars(future)["set_exception"] = functools.partial(_fail_unless_cancelled, future)
            with contextlib.suppress(Exception):  # a closed Dask client refuses, and has nothing to cancel
                future.cancel()


def _fail_unless_cancelled(future: Future[Any], error: BaseException | None) -> None:
    """Ctrl-C kills an idle worker. An older Python's pool then trips on a cancelled future, and hangs."""
    with contextlib.suppress(InvalidStateError):
        type(future).set_exception(future, error)


def _with_own_futures(pool: Any) -> Any:
    """Dask's executor wraps its futures in ones that, on a cancellation, log tracebacks or never end."""
    if hasattr(pool, "_wrap_future"):
        pool = copy.copy(pool)
        pool._wrap_future = lambda future: future
    return pool
