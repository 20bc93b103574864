"""Frames from a camera or a video file."""

import threading
from pathlib import Path

from ..._opencv import cv2
from .. import UserError
from ..drawing import Picture
from ..image_files import native_messages_hidden

USUAL_FPS = 30.0  # for a source that does not say
PATIENCE = 5.0  # seconds without a frame, after which a camera counts as gone


class VideoFile:
    """Gives every frame, in order."""

    is_live = False

    def __init__(self, capture: cv2.VideoCapture) -> None:
        self.capture, stated = capture, capture.get(cv2.CAP_PROP_FPS)
        self.fps = stated if 1 <= stated <= 240 else USUAL_FPS

    def read(self) -> Picture | None:
        was_read, frame = self.capture.read()
        return frame if was_read else None

    def close(self) -> None:
        self.capture.release()


class Camera:
    """Gives the newest frame. A thread drops the others, which would otherwise queue up as lag."""

    is_live = True

    def __init__(self, capture: cv2.VideoCapture) -> None:
        self.stream = VideoFile(capture)
        self.fps = self.stream.fps
        self.newest: Picture | None = None
        self.is_open, self.news = True, threading.Condition()
        self.thread = threading.Thread(target=self.keep_reading, daemon=True)
        self.thread.start()

    def keep_reading(self) -> None:
        try:
            while self.is_open and (frame := self.stream.read()) is not None:
                with self.news:
                    self.newest = frame
                    self.news.notify()
        finally:
            with self.news:
                self.is_open = False
                self.news.notify()
            self.stream.close()

    def read(self) -> Picture:
        with self.news:
            self.news.wait_for(lambda: self.newest is not None or not self.is_open, PATIENCE)
            frame, self.newest = self.newest, None
        if frame is None:
            raise UserError("the camera sends no frames: check its cable, and that no other program uses it")
        return frame

    def close(self) -> None:
        self.is_open = False
        self.thread.join(1)  # a read from an unplugged camera may never return


def open_source(name: str) -> VideoFile | Camera:
    is_camera = name.isdecimal() and len(name) < 5
    is_device = Path(name).is_char_device()
    if not (is_camera or is_device or Path(name).is_file()):
        raise UserError(f"--source {name} is neither a camera number nor a file")
    with native_messages_hidden():
        capture = cv2.VideoCapture(int(name) if is_camera else name)
    if capture.isOpened():
        return Camera(capture) if is_camera or is_device else VideoFile(capture)
    if is_camera or is_device:
        raise UserError(
            f"cannot open camera {name}: connect one, or give --source another number or a video file"
        )
    raise UserError(f"cannot read {name} as a video: try an .mp4 or .avi file")
