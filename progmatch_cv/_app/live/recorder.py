"""Writes the view to a video file, and finds out whether that worked."""

import contextlib
import os
import tempfile
from pathlib import Path

from ..._opencv import cv2
from .. import UserError
from ..drawing import Picture
from ..image_files import check_writable
from .video_names import name_for_opencv

CODECS = {".mp4": "mp4v", ".mov": "mp4v", ".mkv": "mp4v", ".avi": "MJPG"}  # in every OpenCV wheel
# MPEG-4 counts at most 65,535 ticks a second, and OpenCV takes a thousand ticks a frame for three decimals.
MOST_FPS_IN_THOUSANDTHS = 65
SLACK_BYTES = 1 << 16  # a disk frees whole blocks, and a new file needs some for its own records


class Recorder:
    def __init__(self, path: Path) -> None:
        if path.suffix.lower() not in CODECS:
            raise UserError(f"cannot write {path}: end its name with one of {', '.join(CODECS)}")
        check_writable(path, is_picture=False)
        self.path, self.num_frames = path, 0
        #: Once it is closed: why the video is not whole, or None.
        self.fault: str | None = None
        self._writer: cv2.VideoWriter | None = None

    def write(self, picture: Picture, fps: float) -> None:
        if self._writer is None:
            self._size = picture.shape[1] // 2 * 2, picture.shape[0] // 2 * 2  # codecs want even sides
            codec = CODECS[self.path.suffix.lower()]
            fps = round(fps, 2) if fps > MOST_FPS_IN_THOUSANDTHS else fps
            with name_for_opencv(self.path) as name:
                writer = cv2.VideoWriter(name, cv2.VideoWriter.fourcc(*codec), fps, self._size)
            if not writer.isOpened():
                raise UserError(f"cannot write {self.path}: {self._why_not_opened(codec, fps)}")
            self._writer = writer
        self._writer.write(cv2.resize(picture, self._size))
        self.num_frames += 1

    def _why_not_opened(self, codec: str, fps: float) -> str:
        """OpenCV does not say, so the folder is tried with a file of our own."""
        try:
            with tempfile.TemporaryFile(dir=self.path.parent, buffering=0) as trial:
                trial.write(bytes(SLACK_BYTES))
        except OSError as error:
            return f"{error.strerror}. Choose a writable folder with room"
        if self.path.exists() and not os.access(self.path, os.W_OK):
            return "it is read-only. Choose another name"
        return (
            f"OpenCV's {codec} encoder refuses {self._size[0]} x {self._size[1]} pixels at {fps:g} frames a "
            f"second. Try {'.mp4' if codec == 'MJPG' else '.avi'}"
        )

    def close(self) -> None:
        """OpenCV reports no failure to write, so the file itself is asked."""
        if self._writer is None:
            return
        self._writer.release()
        if not self.path.is_fifo():  # which can be neither tried nor read back
            self.fault = self._refusal() or self._shortfall()

    def _refusal(self) -> str | None:
        """What stopped the writer, such as a full disk, stops one more byte too."""
        try:
            with open(os.open(self.path, os.O_WRONLY | os.O_APPEND), "ab", buffering=0) as file:
                size = os.fstat(file.fileno()).st_size
                file.write(b"\0")
                if self.path.is_file():
                    file.truncate(size)
        except OSError as error:
            return error.strerror
        return None

    def _shortfall(self) -> str | None:
        """The disk may have been full for a while only."""
        if not self.path.is_file():
            return None
        with name_for_opencv(self.path) as name:
            capture = cv2.VideoCapture(name)
        capture.set(cv2.CAP_PROP_FORMAT, -1)  # packets are counted, not decoded
        count = sum(1 for _ in iter(capture.grab, False))
        capture.release()
        return None if count >= self.num_frames else f"it has {count} of {self.num_frames} frames"

    def make_room(self, num_bytes: int) -> None:
        """Gives up the end of a video that is cut short anyway."""
        with contextlib.suppress(OSError):
            os.truncate(self.path, max(0, self.path.stat().st_size - num_bytes - SLACK_BYTES))
