"""Runs batches on this machine's threads or on a Dask cluster, a few at a time."""

import concurrent.futures
import contextlib
import logging
import sys
import threading
import warnings
from collections import deque
from collections.abc import Iterable, Iterator
from typing import Any, Protocol

from ..._engine.hardware.cores import available_cores
from .. import UserError
from .matching import Batch, Outcome, match_batch

_BATCHES_PER_THREAD = 3  # results are taken in order, so a slow batch must not leave the others idle
_SECONDS_BETWEEN_LOOKS = 0.2  # on Windows, Ctrl-C does not end a wait
_CONNECT_SECONDS = 10


class Workers(Protocol):
    def num_threads(self) -> int: ...
    def submit(self, batch: Batch) -> Any: ...
    def result(self, future: Any) -> list[Outcome]: ...
    def close(self) -> None: ...


def outcomes_of(batches: Iterable[Batch], workers: Workers) -> Iterator[list[Outcome]]:
    pending: deque[Any] = deque()
    for batch in batches:
        pending.append(workers.submit(batch))
        while len(pending) >= _BATCHES_PER_THREAD * workers.num_threads():
            yield workers.result(pending.popleft())
    while pending:
        yield workers.result(pending.popleft())


class Threads:
    def __init__(self) -> None:
        self._size = available_cores()
        self._pool, self._stop = concurrent.futures.ThreadPoolExecutor(self._size), threading.Event()

    def num_threads(self) -> int:
        return self._size

    def submit(self, batch: Batch) -> Any:
        return self._pool.submit(match_batch, batch, self._stop)

    def result(self, future: concurrent.futures.Future[list[Outcome]]) -> list[Outcome]:
        while not future.done():
            concurrent.futures.wait([future], _SECONDS_BETWEEN_LOOKS)
        return future.result()

    def close(self) -> None:
        self._stop.set()
        self._pool.shutdown(cancel_futures=True)


class Cluster:
    """A batch carries its own features, so Dask can give it to another worker when one is lost."""

    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise UserError("--dask needs Dask. Run: python -m pip install distributed") from None
        # Dask logs a traceback for each error that it also raises.
        logging.getLogger("distributed.client").setLevel(logging.CRITICAL)
        logging.getLogger("distributed.utils").setLevel(logging.CRITICAL)
        self._address, self._has_warned = address, False
        if not address.strip():
            raise UserError("--dask needs the address of a scheduler, such as tcp://HOST:8786")
        try:
            self._client: Any = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, TypeError, RuntimeError) as error:
            raise UserError(f"--dask found no scheduler at {address}: {error}") from None

    @contextlib.contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            raise UserError(
                f"the cluster at {self._address} failed. Check that it is running, with progmatch_cv and "
                f"pycolmap on every machine. The same command goes on from here.\n{error!r}"
            ) from None

    def num_threads(self) -> int:
        with self._explained():
            count = sum(self._client.nthreads().values())
        if not count and not self._has_warned:
            print(f"\nWaiting for a worker to join {self._address}", file=sys.stderr)
        self._has_warned = not count
        return max(1, int(count))

    def submit(self, batch: Batch) -> Any:
        with self._explained(), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            return self._client.submit(match_batch, batch, pure=False)

    def result(self, future: Any) -> list[Outcome]:
        from distributed import TimeoutError, wait

        while not future.done():
            self.num_threads()
            with self._explained(), self._client.as_current(), contextlib.suppress(TimeoutError):
                wait(future, _SECONDS_BETWEEN_LOOKS)
        with self._explained():
            return list(future.result())

    def close(self) -> None:
        self._client.close()
