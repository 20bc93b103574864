"""Runs jobs on any executor, a few at a time, however the executor ends them."""

import contextlib
import functools
import queue
import time
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import CancelledError, Executor, Future, InvalidStateError
from typing import Any

from .dask_executor import submitter
from .stop import Stop

_SECONDS_BETWEEN_LOOKS = 0.1  # on Windows, Ctrl-C does not end a wait
_FIRST_PATIENCE = 2.0  # seconds with no job ending, before Dask is asked again. It doubles each time


def run_jobs(
    pool: Executor, function: Callable[..., Any], jobs: Iterable[tuple[Any, Any]], room: Callable[[], int]
) -> Generator[tuple[Any, BaseException | None, Any], None, None]:
    """Yields each job's label, error and result as it ends. Closing the generator stops the others.

    A job is a label, and either the arguments of `function` or the error that it has met already.
    `function` also gets a `Stop`. The pool holds `room()` jobs at most, which is asked during a wait too.
    """
    pending: dict[Future[Any], tuple[Any, Callable[[], Future[Any]] | None]] = {}
    # concurrent.futures.wait never hears of the futures that a shutdown cancels. Callbacks do.
    ended: queue.SimpleQueue[Future[Any]] = queue.SimpleQueue()

    def start(label: Any, submit: Callable[[], Future[Any]], may_repeat: bool) -> None:
        try:
            future = submit()
        except Exception as error:  # the pool is broken or shut down
            future = Future()
            future.set_exception(error)
        pending[future] = label, submit if may_repeat else None
        future.add_done_callback(ended.put)

    stop, waiting = Stop.for_call(pool), iter(jobs)
    patience, last_news = _FIRST_PATIENCE, time.monotonic()
    try:
        while True:
            most = room()
            while len(pending) < most and (job := next(waiting, None)):
                if isinstance(job[1], Exception):
                    yield job[0], job[1], None
                else:
                    start(job[0], *submitter(pool, function, *job[1], stop))
            if not pending:
                return
            try:
                future = ended.get(timeout=_SECONDS_BETWEEN_LOOKS)
            except queue.Empty:
                if time.monotonic() > last_news + patience:
                    patience *= 2
                    for future, (label, again) in list(pending.items()):
                        if again and not future.done():
                            del pending[future]
                            start(label, again, True)
                continue
            if future in pending:
                is_cancelled = future.cancelled()
                error = CancelledError("the executor cancelled it") if is_cancelled else future.exception()
                yield pending.pop(future)[0], error, None if error else future.result()
                patience, last_news = _FIRST_PATIENCE, time.monotonic()
    finally:
        stop.set()
        for future in pending:
            vars(future)["set_exception"] = functools.partial(_fail_unless_cancelled, future)
            future.cancel()


def _fail_unless_cancelled(future: Future[Any], error: BaseException | None) -> None:
    """Ctrl-C kills an idle worker. An older Python's pool then trips on a cancelled future, and hangs."""
    with contextlib.suppress(InvalidStateError):
        type(future).set_exception(future, error)
