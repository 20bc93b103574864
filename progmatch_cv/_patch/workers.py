"""A patch for a whole program: its worker processes are patched too, and their calls counted."""

import contextlib
import functools
import os
import tempfile
from collections.abc import Callable
from typing import Any

from .loky import send_to_loky_workers
from .scope import Patch


class ProgramPatch(Patch):
    """Workers may be killed at any time, so each appends a line to a file for every call."""

    def __init__(self) -> None:
        super().__init__()
        self._tally: str | None = None
        self._is_worker = False

    def start(self) -> None:
        from multiprocessing import spawn  # only now: its atexit, which waits for the workers, must run first

        self.__enter__()
        if hasattr(os, "register_at_fork"):
            os.register_at_fork(before=self._make_tally, after_in_child=self._become_worker)
        prepare = spawn.get_preparation_data
        # A worker that is not forked unpickles this dictionary before it imports the script.
        spawn.get_preparation_data = lambda name: {**prepare(name), __name__: self}
        send_to_loky_workers({__name__: self})
        self._patch_fork_server()

    def collect(self) -> None:
        """Adds the workers' calls to the report."""
        if self._tally is not None:
            with contextlib.suppress(OSError):
                with open(self._tally, encoding="utf-8") as lines:
                    self._calls.update(line.strip() for line in lines)
                os.remove(self._tally)

    def __reduce__(self) -> tuple[Callable[[str | None], None], tuple[Any, ...]]:
        self._make_tally()
        return _start_in_worker, (self._tally,)

    def _patch_fork_server(self) -> None:
        """The server imports the script, or modules that it names, before any worker is forked from it."""
        from multiprocessing import util

        spawn = util.spawnv_passfds

        def spawn_patched(path: Any, words: Any, descriptors: Any) -> int:
            words = [os.fsdecode(word) for word in words]
            at = words.index("-c") + 1 if "-c" in words else 0
            if at and "from multiprocessing.forkserver import main" in words[at]:
                self._make_tally()
                start = f"from {__name__} import _start_in_worker; _start_in_worker({self._tally!a})"
                words = [*words[:at], f"{start}; {words[at]}", *words[at + 1 :]]
            return spawn(path, words, descriptors)

        util.spawnv_passfds = spawn_patched  # type: ignore[assignment]

    def _make_tally(self) -> None:
        if self._tally is None and not self._is_worker:
            with contextlib.suppress(OSError):  # the workers are then not counted
                file, self._tally = tempfile.mkstemp(prefix="progmatch-")
                os.close(file)

    def _become_worker(self) -> None:
        self._is_worker = True

    def _count(self, end: str) -> None:
        super()._count(end)
        if self._is_worker and self._tally is not None:
            with (
                contextlib.suppress(OSError),
                open(os.open(self._tally, os.O_WRONLY | os.O_APPEND), "wb") as file,
            ):
                file.write(f"{end}\n".encode())


@functools.cache  # a worker of the fork server has inherited its patch, and must not count twice
def _start_in_worker(tally: str | None) -> None:
    patch = ProgramPatch()
    patch._tally, patch._is_worker = tally, True
    patch.start()
