"""Reads and writes image files, whatever their path, depth, alpha and orientation."""

import contextlib
import math
import os
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._inputs.files import write_whole
from .._opencv import cv2
from . import UserError
from .decoding import decode
from .drawing import as_colour
from .tones import to_8_bits

# For each EXIF orientation: whether to mirror, and then how many quarter turns to the left.
_TURNS = {2: (True, 0), 3: (False, 2), 4: (True, 2), 5: (True, 1), 6: (False, 3), 7: (True, 3), 8: (False, 1)}


@dataclass(frozen=True)
class Reduced:
    """An upright image at the size to work on."""

    #: 8-bit grey or BGR.
    pixels: NDArray[np.uint8]
    #: The whole image's width and height over those of `pixels`.
    reduction: tuple[float, float]

    def in_full_pixels(self, points: NDArray[Any]) -> NDArray[np.float64]:
        return np.asarray((points.astype(np.float64) + 0.5) * self.reduction - 0.5)


def read_image(path: Path) -> NDArray[np.uint8]:
    """8-bit BGR, upright as its EXIF tag says, and grey where it is transparent."""
    return as_colour(read_reduced(path, math.inf).pixels)


def read_reduced(path: Path, most_pixels: float) -> Reduced:
    with native_messages_hidden():
        stored = decode(path)
    height, width = stored.pixels.shape[:2]
    factor = max(1, math.sqrt(height * width / most_pixels))
    size = max(1, round(width / factor)), max(1, round(height / factor))
    # This copies even at the same size, which frees the deep pixels.
    pixels = cv2.resize(
        to_8_bits(stored.pixels, stored.no_data, stored.is_premultiplied), size, interpolation=cv2.INTER_AREA
    )
    is_mirrored, quarters = _TURNS.get(stored.orientation, (False, 0))
    upright = np.ascontiguousarray(np.rot90(pixels[:, ::-1] if is_mirrored else pixels, quarters), np.uint8)
    across, down = width / size[0], height / size[1]
    return Reduced(upright, (down, across) if quarters % 2 else (across, down))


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
