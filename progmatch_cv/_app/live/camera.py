"""The newest frame of a camera or a live stream."""

import threading
import time

from ..._opencv import cv2
from .. import UserError
from ..drawing import Picture
from .timeline import Place, Shot
from .video_file import MOST_FAILED_READS, PATIENCE, read_once, stated_fps

FIRST_PATIENCE = 30.0  # seconds; a camera may have to wake up, and a stream to reach a key frame
RETRY_SECONDS = 0.02  # between a camera's failed reads, which return at once


class Camera:
    """A thread drops the other frames, which would otherwise queue up as lag.

    A stream can end. A camera is tried again and again, until `read` runs out of patience.
    """

    is_live, stated_length = True, 0

    def __init__(self, capture: cv2.VideoCapture, is_stream: bool = False) -> None:
        self.fps = stated_fps(capture)
        self._capture, self._is_stream = capture, is_stream
        self._newest: Picture | None = None
        self._num_reads, self._has_ended, self._news = 0, False, threading.Condition()
        self._thread = threading.Thread(target=self._keep_reading, daemon=True)
        self._thread.start()

    def _keep_reading(self) -> None:
        failed_reads = 0
        while not self._has_ended:
            image = read_once(self._capture)
            failed_reads = failed_reads + 1 if image is None else 0
            if image is not None:
                with self._news:
                    self._newest = image
                    self._news.notify()
            elif not self._is_stream:
                time.sleep(RETRY_SECONDS)
            elif failed_reads == MOST_FAILED_READS:
                self.interrupt()
        self._capture.release()

    def read(self) -> Shot | None:
        patience = PATIENCE if self._num_reads else FIRST_PATIENCE
        with self._news:
            if not self._news.wait_for(lambda: self._newest is not None or self._has_ended, patience):
                raise UserError(
                    "the stream sends no frames: check the connection"
                    if self._is_stream
                    else "the camera sends no frames: check its cable, and that no other program uses it"
                )
            image, self._newest = self._newest, None
        self._num_reads += 1
        return None if image is None else Shot(image, Place(self._num_reads - 1))

    def interrupt(self) -> None:
        with self._news:
            self._has_ended = True
            self._news.notify()

    def close(self) -> None:
        self.interrupt()
        self._thread.join(1)  # a read from an unplugged camera may never return
