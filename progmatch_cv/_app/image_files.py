"""Reads and writes image files, whatever their path, depth, alpha and orientation."""

import contextlib
import math
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._images.reduction import Reduced, reduced
from .._images.tones import to_8_bits
from .._inputs.files import write_whole
from .._opencv import cv2
from . import UserError
from .decoding import UPRIGHT, Stored, decode
from .drawing import as_colour

# For each EXIF orientation: whether to mirror, and then how many quarter turns to the left.
_TURNS = {2: (True, 0), 3: (False, 2), 4: (True, 2), 5: (True, 1), 6: (False, 3), 7: (True, 3), 8: (False, 1)}
_NO_COMPRESSION = 1  # libtiff's number for it


def read_image(path: Path) -> NDArray[np.uint8]:
    """8-bit BGR, upright as its EXIF tag says, and grey where it is transparent."""
    return as_colour(read_reduced(path, math.inf).pixels)


def read_reduced(path: Path, most_pixels: float) -> Reduced:
    """Upright, at the size to work on."""
    with native_messages_hidden():
        stored = decode(path)
    image = reduced(to_8_bits(stored.pixels, stored.no_data, stored.is_premultiplied), most_pixels)
    across, down = image.reduction
    is_turned = _TURNS.get(stored.orientation, (False, 0))[1] % 2
    return Reduced(
        _upright(image.pixels, stored.orientation), (down, across) if is_turned else (across, down)
    )


def read_unchanged(path: Path) -> Stored:
    """Upright, in the file's own depth and channels."""
    with native_messages_hidden():
        stored = decode(path)
    return stored._replace(pixels=_upright(stored.pixels, stored.orientation), orientation=UPRIGHT)


def _upright(pixels: NDArray[Any], orientation: int) -> NDArray[Any]:
    is_mirrored, quarters = _TURNS.get(orientation, (False, 0))
    return np.ascontiguousarray(np.rot90(pixels[:, ::-1] if is_mirrored else pixels, quarters))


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


def has_picture_suffix(path: Path) -> bool:
    return path.suffix.isascii() and cv2.haveImageWriter(f"picture{path.suffix}")


def check_writable(path: Path, is_picture: bool) -> None:
    """So that a mistake shows before the work, not after it."""
    if is_picture and not has_picture_suffix(path):
        raise UserError(f"cannot write {path}: end its name with .png or .jpg")
    if os.path.isdir(path) or not os.path.isdir(path.parent):
        raise UserError(f"cannot write {path}: name a file in a folder that exists")


def write_file(path: Path, content: bytes) -> None:
    try:
        write_whole(path, content)
    except OSError as error:
        raise UserError(f"cannot write {path}: {error.strerror}") from None


def encoded(path: Path, image: NDArray[Any]) -> bytes | None:
    """In the format that the name's ending asks for. None if OpenCV cannot."""
    # Left alone, OpenCV packs a TIFF of colour floats with loss.
    is_float_tiff = image.dtype.kind == "f" and path.suffix.lower() in (".tif", ".tiff")
    settings = [cv2.IMWRITE_TIFF_COMPRESSION, _NO_COMPRESSION] if is_float_tiff else []
    try:
        with native_messages_hidden():
            is_encoded, content = cv2.imencode(path.suffix, image, settings)
    except cv2.error:
        return None
    return content.tobytes() if is_encoded else None


def write_image(path: Path, image: NDArray[Any]) -> None:
    check_writable(path, is_picture=True)
    content = encoded(path, image)
    if content is None:
        raise UserError(f"cannot write {path} in that format: end its name with .png or .jpg")
    write_file(path, content)
