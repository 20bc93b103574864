"""Reads and detects the next frame while the current one is being matched."""

import itertools
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor

from .frame import Frame, Look
from .source import Camera, VideoFile


class Feed:
    """Works one frame ahead and no more, so a camera's lag stays at one frame.

    `looks_at` takes a frame's number, and says which features of it are likely to be wanted.
    """

    def __init__(self, source: Camera | VideoFile, looks_at: Callable[[int], Iterable[Look]]) -> None:
        self.source, self.looks_at = source, looks_at
        self.worker, self.numbers = ThreadPoolExecutor(1), itertools.count()
        self._order()

    def next_frame(self) -> Frame | None:
        frame = self.coming.result()
        self._order()
        return frame

    def _order(self) -> None:
        number = next(self.numbers)
        self.coming = self.worker.submit(self._read, number, self.looks_at(number))

    def _read(self, number: int, looks: Iterable[Look]) -> Frame | None:
        image = self.source.read()
        if image is None:
            return None
        frame = Frame(image, number)
        for look in looks:
            frame.features(look)  # the frame keeps them
        return frame

    def close(self) -> None:
        self.worker.shutdown()
