"""Writes the view to a video file."""

from pathlib import Path

from ..._opencv import cv2
from .. import UserError
from ..drawing import Picture
from ..image_files import check_writable, native_messages_hidden

CODECS = {".mp4": "mp4v", ".mov": "mp4v", ".mkv": "mp4v", ".avi": "MJPG"}  # in every OpenCV wheel


class Recorder:
    def __init__(self, path: Path, fps: float) -> None:
        if path.suffix.lower() not in CODECS:
            raise UserError(f"cannot write {path}: end its name with one of {', '.join(CODECS)}")
        check_writable(path, is_picture=False)
        self.path, self.fps = path, fps
        self.writer: cv2.VideoWriter | None = None

    def write(self, picture: Picture) -> None:
        if self.writer is None:
            self.size = picture.shape[1] // 2 * 2, picture.shape[0] // 2 * 2  # codecs want even sides
            codec = cv2.VideoWriter.fourcc(*CODECS[self.path.suffix.lower()])
            with native_messages_hidden():
                writer = cv2.VideoWriter(str(self.path), codec, self.fps, self.size)
            if not writer.isOpened():
                raise UserError(f"cannot write {self.path}: choose a writable folder, or try .avi")
            self.writer = writer
        self.writer.write(cv2.resize(picture, self.size))

    def close(self) -> None:
        if self.writer is not None:
            self.writer.release()
            print(f"Saved {self.path}")
