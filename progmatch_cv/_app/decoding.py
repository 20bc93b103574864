"""The pixels of an image file as they are stored, in about the memory that they fill."""

import contextlib
import io
import os
import re
import struct
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._inputs.files import cause_of
from .._opencv import cv2
from . import UserError, is_out_of_memory, tiff

UPRIGHT = 1
_LIMIT_VARIABLE, _USUAL_LIMIT = "OPENCV_IO_MAX_IMAGE_PIXELS", 1 << 30
_LONGEST_PNG_SIDE = 1_000_000  # libpng's limit
_PNG_SIZE = re.compile(rb"\x89PNG.{8}IHDR(.{8})", re.DOTALL)
_JPEG, _JPEG_END = b"\xff\xd8\xff", b"\xff\xd9"
# JPEG, PNG, WebP and AVIF wrap EXIF differently, but all keep it near an end of the file.
_EXIF = re.compile(rb"(?<=Exif\0\0)(?:II\*\0|MM\0\*)|II\*\0\x08\0\0\0|MM\0\*\0\0\0\x08")
_EXIF_REACH = 1 << 20


class Stored(NamedTuple):
    #: (height, width, channels): grey or BGR, then alpha if there is one.
    pixels: NDArray[Any]
    #: EXIF's number for the turn that is still to be made.
    orientation: int = UPRIGHT
    no_data: float | None = None
    #: Whether the colours have been multiplied by the alpha.
    is_premultiplied: bool = False


def decode(path: Path) -> Stored:
    try:
        with path.open("rb") as opened:
            return _decode(path, opened if opened.seekable() else io.BytesIO(opened.read()))
    except OSError as error:
        raise UserError(f"cannot read {path}: {cause_of(error, path)}") from None
    except cv2.error as error:
        if is_out_of_memory(error):
            raise
        raise _too_large(path) if "CV_IO_MAX_IMAGE" in str(error) else _damaged(path) from None


def _decode(path: Path, file: BinaryIO) -> Stored:
    head = file.read(_EXIF_REACH)
    if head.startswith(tiff.SIGNATURES):
        return _decode_tiff(path, file)
    size = _PNG_SIZE.match(head)
    if size and max(struct.unpack(">II", size[1])) > _LONGEST_PNG_SIDE:
        raise UserError(
            f"cannot read {path}: it is too large, with a side of over {_LONGEST_PNG_SIDE:,} pixels. "
            "Reduce or crop it"
        )
    file.seek(max(0, file.seek(0, io.SEEK_END) - _EXIF_REACH))
    tail = file.read()
    # cv2.imread fills a JPEG that is cut short with grey, where a recent cv2.imdecode refuses it.
    may_be_cut = head.startswith(_JPEG) and not tail.endswith(_JPEG_END)
    pixels = _decode_by_opencv(path, file, by_name=not may_be_cut)
    if pixels is None:
        raise _damaged(path)
    return Stored(pixels, _exif_orientation(head) or _exif_orientation(tail) or UPRIGHT)


def _decode_tiff(path: Path, file: BinaryIO) -> Stored:
    try:
        tags = tiff.Directory(file)
        if tiff.needs_own_reader(tags):
            if tags.value(tiff.Tag.WIDTH) * tags.value(tiff.Tag.HEIGHT) > _pixel_limit():
                raise _too_large(path)
            if tag := tiff.unimplemented_tag(tags):
                raise UserError(
                    f"cannot read {path}: its TIFF tag {tag.value} has the unsupported value "
                    f"{', '.join(map(str, tags.values(tag)))}. Save it as a plain TIFF or a PNG"
                )
            meaning = tags.value(tiff.Tag.ORIENTATION), tiff.no_data_value(tags), tiff.is_premultiplied(tags)
            return Stored(tiff.read_pixels(tags), *meaning)
        if tiff.is_scrambled_by_opencv(tags):
            raise UserError(
                f"cannot read {path}: its bands are stored in turn, in a form that OpenCV misreads. "
                "Save it with interleaved bands"
            )
    except tiff.DAMAGE:
        tags = None  # libtiff mends some faults
    pixels = _decode_by_opencv(path, file, by_name=True)  # which turns a TIFF upright whatever the flags
    if pixels is None:
        raise UserError(
            f"cannot read {path}: it is damaged, or a kind of TIFF that OpenCV lacks, such as one packed "
            "with ZSTD or LERC. Save it with LZW, Deflate or no compression"
        )
    return Stored(pixels)


def _decode_by_opencv(path: Path, file: BinaryIO, by_name: bool) -> NDArray[Any] | None:
    pixels: Any = None
    # Reading by name spares two copies, but fails on some non-ASCII paths and on some turned TIFFs.
    if by_name and str(path).isascii() and path.is_file():
        try:
            pixels = cv2.imread(str(path), dst=None, flags=cv2.IMREAD_UNCHANGED)
        except (TypeError, cv2.error):  # older versions have no dst
            pixels = cv2.imread(str(path), cv2.IMREAD_UNCHANGED)
    if pixels is None:
        file.seek(0)
        pixels = cv2.imdecode(np.frombuffer(file.read(), np.uint8), cv2.IMREAD_UNCHANGED)
    return None if pixels is None else np.atleast_3d(pixels)


def _exif_orientation(content: bytes) -> int | None:
    if found := _EXIF.search(content):
        with contextlib.suppress(*tiff.DAMAGE):
            return tiff.Directory(io.BytesIO(content[found.start() :])).value(tiff.Tag.ORIENTATION)
    return None


def _pixel_limit() -> int:
    given = os.environ.get(_LIMIT_VARIABLE, "")
    return int(given) if given.isdecimal() else _USUAL_LIMIT


def _too_large(path: Path) -> UserError:
    return UserError(
        f"cannot read {path}: it is too large for OpenCV ({_pixel_limit():,} pixels, 2^20 a side). "
        f"Reduce it, or raise the limit with the environment variable {_LIMIT_VARIABLE}"
    )


def _damaged(path: Path) -> UserError:
    return UserError(f"cannot read {path}: it is damaged, or not an image such as PNG, JPEG or TIFF")
