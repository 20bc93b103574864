"""A lock for each process, because a forked child must not wait for a thread that it does not have."""

import os
import threading
from contextlib import AbstractContextManager
from typing import TypeAlias

Locks: TypeAlias = dict[int, AbstractContextManager[bool]]


def own_lock(locks: Locks) -> AbstractContextManager[bool]:
    """What it guards must change by one assignment, so that a child finds it whole."""
    return locks.setdefault(os.getpid(), threading.RLock())
