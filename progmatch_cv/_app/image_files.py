"""Reads and writes image files, whatever their path, depth, alpha and orientation."""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._files import write_whole
from .._opencv import cv2
from . import UserError

HOT_PIXELS = 0.05  # the percentage at each end of the range that may be a sensor's faults


def read_image(path: Path) -> NDArray[np.uint8]:
    """8-bit BGR, upright as its EXIF tag says, and grey where it is transparent."""
    try:
        content = np.frombuffer(path.read_bytes(), np.uint8)  # cv2.imread fails on some non-ASCII paths
    except OSError as error:
        raise UserError(f"cannot read {path}: {error.strerror}") from None
    stored = _decode(content, cv2.IMREAD_UNCHANGED)
    if stored is None:
        raise UserError(f"cannot read {path}: it is damaged, or not an image such as PNG, JPEG or TIFF")
    upright = _decode(content, cv2.IMREAD_COLOR | cv2.IMREAD_ANYDEPTH)
    if upright is None:  # grey float TIFF
        upright = cv2.cvtColor(stored, cv2.COLOR_GRAY2BGR) if stored.ndim == 2 else stored[..., :3]
    image = upright
    if image.dtype != np.uint8:  # 16-bit files often use only 10 or 12 of their bits
        finite = np.nan_to_num(image.astype(np.float32), posinf=0, neginf=0)
        darkest, brightest = np.percentile(finite, (HOT_PIXELS, 100 - HOT_PIXELS))
        image = np.rint(np.clip((finite - darkest) * (255 / (brightest - darkest or 1)), 0, 255)).astype(
            np.uint8
        )
    opacity = _opacity(stored, upright)
    return np.asarray(image if opacity is None else np.rint(image * opacity + 128 * (1 - opacity)), np.uint8)


def _opacity(stored: NDArray[Any], upright: NDArray[Any]) -> NDArray[np.float32] | None:
    """OpenCV gives alpha only without the EXIF turn, so this finds the turn that was applied."""
    if stored.shape[2:] != (4,) or stored.dtype.kind != "u":
        return None
    for side in (stored, stored[:, ::-1]):
        for turned in (np.rot90(side, quarters) for quarters in range(4)):
            if np.array_equal(turned[..., :3], upright):
                return np.asarray(turned[..., 3:] / np.float32(np.iinfo(stored.dtype).max), np.float32)
    return None


def _decode(content: NDArray[np.uint8], flags: int) -> Any:
    with native_messages_hidden():
        try:
            return cv2.imdecode(content, flags)
        except cv2.error:
            return None


@contextlib.contextmanager
def native_messages_hidden() -> Iterator[None]:
    """Codecs write to standard error, where their lines would bury ours."""
    kept = os.dup(2)
    with open(os.devnull, "wb") as nowhere:
        os.dup2(nowhere.fileno(), 2)
    try:
        yield
    finally:
        os.dup2(kept, 2)
        os.close(kept)


def check_writable(path: Path, is_picture: bool) -> None:
    """So that a mistake shows before the work, not after it."""
    if is_picture and not (path.suffix.isascii() and cv2.haveImageWriter(f"picture{path.suffix}")):
        raise UserError(f"cannot write {path}: end its name with .png or .jpg")
    if path.is_dir() or not path.parent.is_dir():
        raise UserError(f"cannot write {path}: name a file in a folder that exists")


def write_file(path: Path, content: bytes) -> None:
    try:
        write_whole(path, content)
    except OSError as error:
        raise UserError(f"cannot write {path}: {error.strerror}") from None


def write_image(path: Path, image: NDArray[Any]) -> None:
    check_writable(path, is_picture=True)
    try:
        with native_messages_hidden():
            is_encoded, content = cv2.imencode(path.suffix, image)
    except cv2.error:
        is_encoded = False
    if not is_encoded:
        raise UserError(f"cannot write {path} in that format: end its name with .png or .jpg")
    write_file(path, content.tobytes())
