"""Tells the pairs of a call, wherever they run, that nobody waits for them any more."""

import contextlib
import os
import tempfile
import threading
from concurrent import futures
from typing import Any


class Stop(threading.Event):
    """Threads share the event. Other processes of this machine watch a file, which lasts until it is set."""

    def __init__(self, file: str | None = None) -> None:
        super().__init__()
        self._file = file
        self._idle_pool: futures.Executor | None = None
        self._canary: threading.Thread | None = None

    @classmethod
    def for_call(cls, pool: futures.Executor) -> "Stop":
        stop = cls()
        with contextlib.suppress(OSError, RuntimeError):  # with no file or thread, running jobs run on
            if isinstance(pool, futures.ProcessPoolExecutor):
                handle, stop._file = tempfile.mkstemp(prefix="progmatch-running-")
                os.close(handle)
            elif (
                isinstance(pool, futures.ThreadPoolExecutor)
                and threading.current_thread() is threading.main_thread()
            ):
                # At exit, Python waits for a pool's whole queue before it closes a generator that the script
                # still holds. An idle pool's thread ends at once, which is the sign to stop.
                stop._idle_pool = futures.ThreadPoolExecutor(1)
                stop._canary = stop._idle_pool.submit(threading.current_thread).result()
        return stop

    def __reduce__(self) -> tuple[Any, ...]:
        return Stop, (self._file,)

    def set(self) -> None:
        super().set()
        self._idle_pool = None  # its thread ends with it
        if self._file:
            with contextlib.suppress(OSError):
                os.remove(self._file)

    def is_set(self) -> bool:
        is_exiting = self._canary is not None and not self._canary.is_alive()
        return super().is_set() or is_exiting or bool(self._file and not os.path.exists(self._file))
