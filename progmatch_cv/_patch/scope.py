"""Puts the hooks into cv2 while any patch lasts, and counts the calls."""

from __future__ import annotations

import ctypes
import gc
import os
import threading
from collections import Counter

from .hooks import Hooks
from .reasons import MATCHED, UNMATCHED


class Patch:
    """What `patch` returns: a context manager, and the report on the calls made while it lasts."""

    def __init__(self) -> None:
        self._calls: Counter[str] = Counter()

    @property
    def progressive(self) -> int:
        """How many calls of match, knnMatch and radiusMatch were matched progressively."""
        return self._calls[MATCHED] + self._calls[UNMATCHED]

    @property
    def left_to_opencv(self) -> int:
        """How many calls OpenCV's own matcher answered."""
        return sum(self.reasons.values())

    @property
    def reasons(self) -> dict[str, int]:
        """Why calls were left to OpenCV, and how many for each reason, the commonest first."""
        with _state.lock:
            return {end: count for end, count in self._calls.most_common() if end not in (MATCHED, UNMATCHED)}

    def undo(self) -> None:
        """Ends this patch. cv2 is restored when no other is left."""
        _state.leave(self)

    def __enter__(self) -> Patch:
        _state.enter(self)
        return self

    def __exit__(self, *exception: object) -> None:
        self.undo()

    def __str__(self) -> str:
        calls = "call" if self.progressive == 1 else "calls"
        total = f"{self.progressive} {calls} matched progressively, {self.left_to_opencv} left to OpenCV"
        lines = [f"  {count} left because {reason}" for reason, count in self.reasons.items()]
        if self._calls[UNMATCHED]:
            lines.append(f"  {self._calls[UNMATCHED]} of the progressive calls accepted no match")
        return "\n".join([total, *lines])

    def __repr__(self) -> str:
        return f"<Patch: {self}>"

    def _count(self, end: str) -> None:
        self._calls[end] += 1


def patch() -> Patch:
    """Makes cv2's BFMatcher and FlannBasedMatcher match progressively, in every thread.

    >>> with progmatch_cv.patch() as report:
    ...     unedited_library.align(a, b)
    >>> print(report)

    Without `with`, it lasts until `undo` is called. The descriptors must be computed while it lasts, so
    that their keypoints are known. OpenCV's own matcher answers for any others.
    """
    return Patch().__enter__()


class _State:
    def __init__(self) -> None:
        self.lock = threading.RLock()
        self._patches: list[Patch] = []
        self._hooks: Hooks | None = None
        self._originals: dict[tuple[type, str], object] = {}

    def enter(self, patch: Patch) -> None:
        with self.lock:
            if self._hooks is None:
                self._hooks = Hooks(self._count)
                for (kind, name), method in self._hooks.replacements().items():
                    self._originals[kind, name] = vars(kind)[name]
                    set_method(kind, name, method)
            if patch not in self._patches:
                self._patches.append(patch)

    def leave(self, patch: Patch) -> None:
        with self.lock:
            if patch in self._patches:
                self._patches.remove(patch)
            if self._hooks is not None and not self._patches:
                for (kind, name), original in self._originals.items():
                    set_method(kind, name, original)
                self._hooks.memory = None
                self._hooks = None

    def _count(self, end: str) -> None:
        with self.lock:
            for patch in self._patches:
                patch._count(end)

    def renew_locks(self) -> None:
        """A thread that held one at a fork does not exist in the child."""
        self.lock = threading.RLock()
        if self._hooks is not None and self._hooks.memory is not None:
            self._hooks.memory.lock = threading.RLock()


def set_method(kind: type, name: str, method: object) -> None:
    try:
        setattr(kind, name, method)
    except TypeError:  # an OpenCV built from source has immutable classes, unlike the wheels
        (members,) = gc.get_referents(vars(kind))
        members[name] = method
        ctypes.pythonapi.PyType_Modified(ctypes.py_object(kind))


_state = _State()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_state.renew_locks)
