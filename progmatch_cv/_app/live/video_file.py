"""Every frame of a video, in order."""

import time

from ..._opencv import cv2
from .. import UserError
from ..drawing import Picture
from .timeline import USUAL_FPS, Place, Shot

# A damaged frame and the end of a video both fail a read. At the end, so many take a moment.
MOST_FAILED_READS = 2000  # in a row, which is over a minute of video
PATIENCE = 12.0  # seconds without a frame; one read of a Linux camera gives up after 10


def stated_fps(capture: cv2.VideoCapture) -> float:
    stated = capture.get(cv2.CAP_PROP_FPS)
    return stated if 1 <= stated <= 240 else USUAL_FPS


def stated_length(capture: cv2.VideoCapture) -> int:
    stated = capture.get(cv2.CAP_PROP_FRAME_COUNT)
    return int(stated) if 0 < stated < 2**31 else 0


def read_once(capture: cv2.VideoCapture) -> Picture | None:
    try:
        was_read, image = capture.read()
    except cv2.error:  # as for a camera's empty JPEG
        return None
    return image if was_read else None


class VideoFile:
    is_live = False

    def __init__(self, capture: cv2.VideoCapture) -> None:
        self._capture, self._num_reads, self._is_interrupted = capture, 0, False
        self.fps, self.stated_length = stated_fps(capture), stated_length(capture)

    def read(self) -> Shot | None:
        for _ in range(MOST_FAILED_READS):
            started = time.monotonic()
            image, number = read_once(self._capture), self._num_reads
            self._num_reads += 1
            if image is not None:
                seconds = self._capture.get(cv2.CAP_PROP_POS_MSEC) / 1000
                return Shot(image, Place(number, seconds * self._capture.get(cv2.CAP_PROP_FPS)))
            if self._is_interrupted:
                break
            if time.monotonic() - started > PATIENCE:
                raise UserError("--source has stopped sending the video: check the connection")
        return None

    def interrupt(self) -> None:
        self._is_interrupted = True

    def close(self) -> None:
        self._capture.release()
