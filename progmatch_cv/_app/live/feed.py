"""Reads and detects the next frame while the current one is being matched."""

from concurrent.futures import ThreadPoolExecutor

from .frame import Frame, Look
from .source import Camera, VideoFile


class Feed:
    """Works one frame ahead and no more, so a camera's lag stays at one frame."""

    def __init__(self, source: Camera | VideoFile, look: Look) -> None:
        self.source, self.worker = source, ThreadPoolExecutor(1)
        self.coming = self.worker.submit(self._read, look)

    def next_frame(self, look: Look) -> Frame | None:
        frame = self.coming.result()
        self.coming = self.worker.submit(self._read, look)
        return frame

    def _read(self, look: Look) -> Frame | None:
        image = self.source.read()
        if image is None:
            return None
        frame = Frame(image)
        frame.features(look)  # the frame keeps them
        return frame

    def close(self) -> None:
        self.worker.shutdown()
