"""Reads and detects the next frame while the current one is being matched."""

import itertools
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor, wait

from ..._tracking.frame import Frame, Look
from .timeline import Place, Source


class Feed:
    """Works one frame ahead and no more, so a camera's lag stays at one frame.

    `looks_at` takes a frame's number, and says which features of it are likely to be wanted.
    """

    def __init__(self, source: Source, looks_at: Callable[[int], Iterable[Look]]) -> None:
        self.source, self.looks_at = source, looks_at
        self.worker, self.numbers = ThreadPoolExecutor(1), itertools.count()
        self._order()

    def is_ready_within(self, seconds: float) -> bool:
        return bool(wait([self.coming], seconds).done)

    def next_frame(self) -> tuple[Frame, Place] | None:
        arrived = self.coming.result()
        if arrived:
            self._order()
        return arrived

    def _order(self) -> None:
        number = next(self.numbers)
        self.coming = self.worker.submit(self._read, number, self.looks_at(number))

    def _read(self, number: int, looks: Iterable[Look]) -> tuple[Frame, Place] | None:
        shot = self.source.read()
        if shot is None:
            return None
        frame = Frame(shot.image, number)
        for look in looks:
            frame.features(look)  # the frame keeps them
        return frame, shot.place

    def close(self) -> None:
        self.source.interrupt()
        self.worker.shutdown()
