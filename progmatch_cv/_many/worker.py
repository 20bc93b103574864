"""What runs on the executor: one pair, with the images that this process has prepared before."""

import contextlib
import os
import sys
import threading
import time
from collections import OrderedDict

from .._engine.pipeline import match_images
from .._engine.result import MatchResult
from .._inputs.kernel import current_kernel
from .._inputs.options import MatchOptions
from .images import SharedImage
from .stop import Stop

KEPT_BYTES = 1 << 28
# A worker is not told when a call ends. After such a pause, preparing its images again costs little.
IDLE_SECONDS = 1.0


class RecentImages:
    """Holds `KEPT_BYTES` at most, and nothing once it is idle."""

    def __init__(self) -> None:
        self._start_empty()
        if hasattr(os, "register_at_fork"):  # the sweeper does not survive a fork, and may hold the lock
            os.register_at_fork(after_in_child=self._start_empty)

    def _start_empty(self) -> None:
        self._lock = threading.Lock()
        self._by_token: OrderedDict[str, tuple[SharedImage, int]] = OrderedDict()
        self._bytes, self._last_use, self._is_swept = 0, 0.0, False

    def find(self, image: SharedImage) -> SharedImage:
        """The copy that is kept, or else the image itself."""
        with self._lock:
            return self._by_token.get(image.token, (image,))[0] if image.has_travelled else image

    def keep(self, image: SharedImage) -> None:
        """Call it after the match, when the image has its full size."""
        if not image.has_travelled:
            return
        with self._lock:
            size = image.nbytes
            self._bytes += size - self._by_token.pop(image.token, (image, 0))[1]
            self._by_token[image.token], self._last_use = (image, size), time.monotonic()
            while self._bytes > KEPT_BYTES:
                self._bytes -= self._by_token.popitem(last=False)[1][1]
            if not self._is_swept:
                threading.Thread(target=self._sweep, name="progmatch sweeper", daemon=True).start()
                self._is_swept = True

    def _sweep(self) -> None:
        while True:
            with self._lock:
                wait = self._last_use + IDLE_SECONDS - time.monotonic()
                if wait <= 0:
                    self._by_token.clear()
                    self._bytes, self._is_swept = 0, False
                    break
            time.sleep(wait)
        _return_freed_memory()


def _return_freed_memory() -> None:
    """glibc keeps what is freed for the process, unless it is asked."""
    if sys.platform == "linux":
        with contextlib.suppress(ImportError, OSError, AttributeError):  # musl has no such call, and no need
            import ctypes

            ctypes.CDLL(None).malloc_trim(0)


_recent = RecentImages()


def match_pair(query: SharedImage, train: SharedImage, options: MatchOptions, stop: Stop) -> MatchResult:
    try:
        query, train = _recent.find(query), _recent.find(train)
        prepared = query.prepared(options, False, stop), train.prepared(options, True, stop)
        result = match_images(*prepared, None, options, current_kernel(), stop)
    except KeyboardInterrupt:  # a terminal sends it to the workers too
        stop.set()
        raise
    _recent.keep(query)
    _recent.keep(train)
    return result
