"""Runs batches on this machine's threads or on a Dask cluster."""

import contextlib
import logging
import sys
import warnings
from collections.abc import Generator, Iterable
from concurrent.futures import Executor, ThreadPoolExecutor

from ..._engine.hardware.cores import available_cores
from ..._many.scheduler import run_jobs
from .. import UserError
from .matching import Batch, Outcome, match_batch

_BATCHES_PER_THREAD = 3  # so that no thread is idle while the command reads or writes
_CONNECT_SECONDS = 10


class Workers:
    """A batch carries its own features, so Dask can give it to another worker when one is lost."""

    def __init__(self, address: str | None, stack: contextlib.ExitStack) -> None:
        self._address, self._has_warned, self._cores = address, False, available_cores()
        if address is None:
            self._pool: Executor = stack.enter_context(ThreadPoolExecutor(self._cores))
            return
        try:
            from distributed import Client
        except ImportError:
            raise UserError("--dask needs Dask. Run: python -m pip install distributed") from None
        for name in ("client", "utils"):  # Dask logs a traceback for each error that it also raises
            logging.getLogger(f"distributed.{name}").setLevel(logging.CRITICAL)
        warnings.filterwarnings("ignore", "Sending large graph")
        if not address.strip():
            raise UserError("--dask needs the address of a scheduler, such as tcp://HOST:8786")
        try:
            self._client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, TypeError, RuntimeError) as error:
            raise UserError(f"--dask found no scheduler at {address}: {error}") from None
        stack.callback(self._client.close)
        self._pool = self._client.get_executor()

    def num_threads(self) -> int:
        try:
            count = self._cores if self._address is None else sum(self._client.nthreads().values())
        except Exception as error:
            raise self._failure(error) from None
        if not count and not self._has_warned:
            print(f"\nWaiting for a worker to join {self._address}", file=sys.stderr)
        self._has_warned = not count
        return max(1, count)

    def outcomes(self, batches: Iterable[Batch]) -> Generator[list[Outcome], None, None]:
        jobs = ((None, (batch,)) for batch in batches)
        ended = run_jobs(self._pool, match_batch, jobs, lambda: _BATCHES_PER_THREAD * self.num_threads())
        with contextlib.closing(ended):
            for _, error, outcomes in ended:
                if error:
                    raise error if self._address is None else self._failure(error)
                yield outcomes

    def _failure(self, error: BaseException) -> UserError:
        return UserError(
            f"the cluster at {self._address} failed. Check that it is running, with progmatch_cv and "
            f"pycolmap on every machine. The same command goes on from here.\n{error!r}"
        )
