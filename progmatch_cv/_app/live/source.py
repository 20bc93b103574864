"""Opens what --source names: a camera, a video file, numbered images or a URL."""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path

from ..._opencv import cv2
from .. import UserError
from .camera import Camera
from .sequence import ImageSequence, numbered_files
from .timeline import Source
from .video_file import VideoFile, stated_length
from .video_names import name_for_opencv, url_for_opencv, url_scheme, without_secrets

CONNECT_SECONDS = 15  # Ctrl-C has to wait for so long; OpenCV's own limit is twice this
_FFMPEG_OPTIONS = "OPENCV_FFMPEG_CAPTURE_OPTIONS"


def open_source(name: str) -> Source:
    if name.isdecimal() and len(name) < 5:
        return _open_camera(name, int(name))
    if os.path.exists(name) and not os.path.isdir(name):
        with name_for_opencv(Path(name)) as safe_name:
            if Path(name).is_char_device():
                return _open_camera(name, safe_name)
            return _open_file(name, safe_name)
    if url_scheme(name):
        return _open_url(name)
    if files := numbered_files(name):
        return ImageSequence(files)
    raise UserError(
        f"--source {without_secrets(name)} is neither a camera number nor a file, "
        "a URL or numbered images such as f%03d.png"
    )


def _open_camera(name: str, device: int | str) -> Source:
    capture = cv2.VideoCapture(device)
    if not capture.isOpened():
        raise UserError(
            f"cannot open camera {name}: connect one, or give --source another number or a video file"
        )
    return Camera(capture)


def _open_file(name: str, safe_name: str) -> Source:
    is_indexed = name.lower().endswith(".avi") and os.path.isfile(name) and _index_reaches_the_end(safe_name)
    with _following_the_index() if is_indexed else contextlib.nullcontext():
        capture = cv2.VideoCapture(safe_name)
    if not capture.isOpened():
        raise UserError(f"cannot read {name} as a video: try an .mp4 or .avi file")
    return VideoFile(_upright(capture))


def _open_url(url: str) -> Source:
    limit = [cv2.CAP_PROP_OPEN_TIMEOUT_MSEC, 1000 * CONNECT_SECONDS]
    capture = cv2.VideoCapture(url_for_opencv(url), cv2.CAP_ANY, limit)
    if not capture.isOpened():
        raise UserError(f"cannot open {without_secrets(url)}: check the address, the user and the password")
    # Only a recording knows its length, and it can wait for us.
    return (
        VideoFile(_upright(capture)) if stated_length(capture) else Camera(_upright(capture), is_stream=True)
    )


def _upright(capture: cv2.VideoCapture) -> cv2.VideoCapture:
    """A phone stores its video sideways with a note of the turn, which OpenCV 4.11 ignores unless asked."""
    capture.set(cv2.CAP_PROP_ORIENTATION_AUTO, 1)
    return capture


def _index_reaches_the_end(avi_name: str) -> bool:
    with _following_the_index():
        trial = cv2.VideoCapture(avi_name)
    return trial.set(cv2.CAP_PROP_POS_FRAMES, stated_length(trial) - 1) and trial.grab()


@contextlib.contextmanager
def _following_the_index() -> Iterator[None]:
    """Otherwise FFmpeg passes over an AVI's frame with a damaged header, and misnumbers all that follow."""
    with contextlib.ExitStack() as stack:
        if _FFMPEG_OPTIONS not in os.environ:
            os.environ[_FFMPEG_OPTIONS] = "fflags;+sortdts"
            stack.callback(os.environ.pop, _FFMPEG_OPTIONS)
        yield
