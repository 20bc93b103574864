"""Reads and detects the next frame while the current one is being matched."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import cv2
import numpy as np

from progmatch_cv._app.detectors import Detector

from .source import Camera, VideoFile


@dataclass(frozen=True)
class Frame:
    image: np.ndarray
    detector: Detector
    keypoints: list[cv2.KeyPoint]
    descriptors: np.ndarray | None

    def seen_by(self, detector: Detector) -> "Frame":
        return self if detector is self.detector else Frame(self.image, detector, *detector(self.image))


class Feed:
    """Works one frame ahead and no more, so a camera's lag stays at one frame."""

    def __init__(self, source: Camera | VideoFile, detector: Detector) -> None:
        self.source, self.worker = source, ThreadPoolExecutor(1)
        self.coming = self.worker.submit(self._read, detector)

    def next_frame(self, detector: Detector) -> Frame | None:
        frame = self.coming.result()
        self.coming = self.worker.submit(self._read, detector)
        return frame

    def _read(self, detector: Detector) -> Frame | None:
        image = self.source.read()
        return None if image is None else Frame(image, detector, *detector(image))

    def close(self) -> None:
        self.worker.shutdown()
