"""Tells the pairs of a call, wherever they run, that nobody waits for them any more."""

import contextlib
import os
import tempfile
import threading
from typing import Any


class Stop(threading.Event):
    """Threads share the event. Other processes of this machine watch a file, which lasts until it is set."""

    def __init__(self, file: str | None = None, ends_with_main_thread: bool = False) -> None:
        super().__init__()
        self._file, self._ends_with_main_thread = file, ends_with_main_thread

    @classmethod
    def for_call(cls, reach_processes: bool) -> "Stop":
        file = None
        if reach_processes:
            with contextlib.suppress(OSError):  # with no temporary folder, running pairs run to their end
                handle, file = tempfile.mkstemp(prefix="progmatch-running-")
                os.close(handle)
        return cls(file, threading.current_thread() is threading.main_thread())

    def __reduce__(self) -> tuple[Any, ...]:
        return Stop, (self._file,)

    def set(self) -> None:
        super().set()
        if self._file:
            with contextlib.suppress(OSError):
                os.remove(self._file)

    def is_set(self) -> bool:
        # Python waits for a pool's whole queue before it closes a generator that the script still holds.
        is_exiting = self._ends_with_main_thread and getattr(threading, "_SHUTTING_DOWN", False)
        return super().is_set() or is_exiting or bool(self._file and not os.path.exists(self._file))
