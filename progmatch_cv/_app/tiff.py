"""Reads the TIFFs of instruments and map tools: deep samples, alpha, several bands, a no-data value.

OpenCV refuses some of these and misreads others without a word: it cuts 16-bit grey with alpha to
8 bits, drops that alpha, and scrambles deep bands that are stored one after another.
Here it only unpacks the strips.
"""

import io
import struct
import zlib
from collections.abc import Iterator
from enum import IntEnum
from typing import Any, BinaryIO, Literal

import numpy as np
from numpy.typing import NDArray

from .._opencv import cv2

SIGNATURES = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")  # the last two are BigTIFF
#: What a damaged file raises.
DAMAGE = (ValueError, LookupError, ArithmeticError, OSError, struct.error, zlib.error)

_BYTE, _ASCII, _SHORT, _LONG, _LONG8 = 1, 2, 3, 4, 16
_FIELD_TYPES = {_BYTE: "B", _ASCII: "B", _SHORT: "H", _LONG: "I", _LONG8: "Q"}
_SAMPLE_KINDS = {1: "u", 2: "i", 3: "f"}
_MIN_IS_WHITE, _MIN_IS_BLACK, _RGB = 0, 1, 2
_RAW, _LZW, _PACKBITS, _DEFLATE = 1, 5, 32773, (8, 32946)
_NO_PREDICTOR, _DIFFERENCES, _FLOAT_DIFFERENCES = 1, 2, 3
_INTERLEAVED, _BAND_BY_BAND = 1, 2
_HIGH_BIT_FIRST, _LOW_BIT_FIRST = 1, 2
_PREMULTIPLIED_ALPHA, _ALPHA = 1, 2  # any other extra band is data
_REVERSED_BITS = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))
_BYTES_AT_A_TIME = 1 << 22


class Tag(IntEnum):
    WIDTH = 256
    HEIGHT = 257
    BITS = 258
    COMPRESSION = 259
    PHOTOMETRIC = 262
    FILL_ORDER = 266
    STRIP_OFFSETS = 273
    ORIENTATION = 274
    BANDS = 277
    STRIP_ROWS = 278
    STRIP_BYTES = 279
    PLANAR = 284
    PREDICTOR = 317
    TILE_WIDTH = 322
    TILE_HEIGHT = 323
    TILE_OFFSETS = 324
    TILE_BYTES = 325
    EXTRA_BANDS = 338
    SAMPLE_KIND = 339
    SLICES = 32997
    GDAL_NO_DATA = 42113


class Directory:
    """The tags of the first image of a TIFF, or of an EXIF block, which has the same form."""

    def __init__(self, file: BinaryIO) -> None:
        self._file, self._length = file, file.seek(0, io.SEEK_END)
        header = self.read(0, 16)
        self.order: Literal["<", ">"] = "<" if header.startswith(b"II") else ">"
        is_big = b"+" in header[:4]
        self._pointer = struct.Struct(self.order + ("Q" if is_big else "I"))
        counter = struct.Struct(self.order + ("Q" if is_big else "H"))
        entry = struct.Struct(self.order + ("HHQ8s" if is_big else "HHI4s"))
        (start,) = self._pointer.unpack_from(header, self._pointer.size)
        (count,) = counter.unpack(self.read(start, counter.size))
        entries = entry.iter_unpack(self.read(start + counter.size, count * entry.size))
        self._fields = {tag: field for tag, *field in entries}

    def read(self, start: int, count: int) -> bytes:
        if start + count > self._length:
            raise ValueError("the file is cut short")
        self._file.seek(start)
        return self._file.read(count)

    def values(self, tag: Tag) -> tuple[int, ...]:
        if tag not in self._fields:
            return ()
        kind, count, content = self._fields[tag]
        size = count * struct.calcsize(self.order + _FIELD_TYPES[kind])
        if size > len(content):
            content = self.read(self._pointer.unpack(content)[0], size)
        return struct.unpack_from(f"{self.order}{count}{_FIELD_TYPES[kind]}", content)

    def value(self, tag: Tag, default: int = 1) -> int:
        return (self.values(tag) or (default,))[0]


def needs_own_reader(tags: Directory) -> bool:
    """Plain 8-bit pictures, palettes, CMYK, packed bits and JPEG inside a TIFF are left to OpenCV."""
    photometric, bits, kind = (tags.value(tag) for tag in (Tag.PHOTOMETRIC, Tag.BITS, Tag.SAMPLE_KIND))
    return (
        (bits, kind, tags.value(Tag.BANDS)) != (8, 1, 3 if photometric == _RGB else 1)
        and photometric in (_MIN_IS_WHITE, _MIN_IS_BLACK, _RGB)
        and kind in _SAMPLE_KINDS
        and bits in ((16, 32, 64) if _SAMPLE_KINDS[kind] == "f" else (8, 16, 32, 64))
        and tags.value(Tag.COMPRESSION) in (_RAW, _LZW, _PACKBITS, *_DEFLATE)
    )


def is_scrambled_by_opencv(tags: Directory) -> bool:
    return tags.value(Tag.BITS) > 8 and _is_band_by_band(tags)


def _is_band_by_band(tags: Directory) -> bool:
    return tags.value(Tag.PLANAR) == _BAND_BY_BAND and tags.value(Tag.BANDS) > 1


def unimplemented_tag(tags: Directory) -> Tag | None:
    """A tag that says how to read the samples, with a value that `read_pixels` does not know."""
    is_float = _SAMPLE_KINDS[tags.value(Tag.SAMPLE_KIND)] == "f"
    implemented = {
        Tag.BITS: {tags.value(Tag.BITS)},  # the same in every band
        Tag.SAMPLE_KIND: {tags.value(Tag.SAMPLE_KIND)},
        Tag.FILL_ORDER: {_HIGH_BIT_FIRST, _LOW_BIT_FIRST},
        Tag.PLANAR: {_INTERLEAVED, _BAND_BY_BAND},
    }
    if _predictor(tags) not in (_NO_PREDICTOR, _DIFFERENCES):
        implemented[Tag.PREDICTOR] = {_FLOAT_DIFFERENCES} if is_float else set()
    if _is_band_by_band(tags):
        implemented[Tag.SLICES] = {1}  # otherwise a volume's first slice comes first, and is the image
    return next((tag for tag, known in implemented.items() if not known.issuperset(tags.values(tag))), None)


def _predictor(tags: Directory) -> int:
    """As in libtiff, the tag counts only with these two compressions."""
    return tags.value(Tag.PREDICTOR) if tags.value(Tag.COMPRESSION) in (_LZW, *_DEFLATE) else _NO_PREDICTOR


def is_premultiplied(tags: Directory) -> bool:
    alphas = [role for role in tags.values(Tag.EXTRA_BANDS) if role in (_PREMULTIPLIED_ALPHA, _ALPHA)]
    return alphas[:1] == [_PREMULTIPLIED_ALPHA]


def no_data_value(tags: Directory) -> float | None:
    """As it stands in the result of `read_pixels`."""
    try:
        value = float(bytes(tags.values(Tag.GDAL_NO_DATA)).rstrip(b"\0"))
    except ValueError:
        return None
    if tags.value(Tag.PHOTOMETRIC) != _MIN_IS_WHITE:
        return value
    inverse_of_zero = {"u": (1 << tags.value(Tag.BITS)) - 1, "i": -1, "f": 0}
    return inverse_of_zero[_SAMPLE_KINDS[tags.value(Tag.SAMPLE_KIND)]] - value


def read_pixels(tags: Directory) -> NDArray[Any]:
    """Grey or BGR, then alpha if there is one. Of several bands, the first three are taken for RGB."""
    wanted = _wanted_bands(tags)
    sample = np.dtype(f"{_SAMPLE_KINDS[tags.value(Tag.SAMPLE_KIND)]}{tags.value(Tag.BITS) // 8}")
    pixels = np.zeros((tags.value(Tag.HEIGHT), tags.value(Tag.WIDTH), len(wanted)), sample)
    for top, left, bands, block in _blocks(tags, sample, wanted):
        target = pixels[top : top + block.shape[0], left : left + block.shape[1]]
        for channel, band in enumerate(wanted):
            if band in bands:
                target[..., channel] = block[:, : target.shape[1], bands.index(band)]
    if tags.value(Tag.PHOTOMETRIC) == _MIN_IS_WHITE:
        colours = pixels[..., : 3 if len(wanted) >= 3 else 1]
        (np.negative if sample.kind == "f" else np.invert)(colours, out=colours)
    return pixels


def _wanted_bands(tags: Directory) -> list[int]:
    count, extras = tags.value(Tag.BANDS), tags.values(Tag.EXTRA_BANDS)
    if not extras and count == 4 and tags.value(Tag.PHOTOMETRIC) == _RGB:  # as OpenCV writes BGRA
        extras = (_ALPHA,)
    alphas = [
        band
        for band, role in enumerate(extras, count - len(extras))
        if role in (_PREMULTIPLIED_ALPHA, _ALPHA)
    ]
    return ([2, 1, 0] if min(alphas, default=count) >= 3 else [0]) + alphas[:1]


def _blocks(
    tags: Directory, sample: np.dtype[Any], wanted: list[int]
) -> Iterator[tuple[int, int, range, NDArray[Any]]]:
    """Each strip or tile: its top, its left, the bands that it holds, and its (rows, columns, bands)."""
    height, width, count = tags.value(Tag.HEIGHT), tags.value(Tag.WIDTH), tags.value(Tag.BANDS)
    block_width = tags.value(Tag.TILE_WIDTH, width)
    block_height = tags.value(Tag.TILE_HEIGHT, tags.value(Tag.STRIP_ROWS, height) or height)
    offsets = tags.values(Tag.TILE_OFFSETS) or tags.values(Tag.STRIP_OFFSETS)
    sizes = tags.values(Tag.TILE_BYTES) or tags.values(Tag.STRIP_BYTES)
    depth = count if tags.value(Tag.PLANAR) == _INTERLEAVED else 1
    places = (
        (range(band, band + depth), top, left)
        for band in range(0, count, depth)
        for top in range(0, height, block_height)
        for left in range(0, width, block_width)
    )
    row_bytes = block_width * depth * sample.itemsize
    for i, (bands, top, left) in enumerate(places):
        if (offsets[i] or sizes[i]) and any(band in bands for band in wanted):  # GDAL leaves empty blocks out
            shape = min(block_height, height - top), row_bytes
            for row, content in _unpacked(tags, offsets[i], sizes[i], shape):
                yield top + row, left, bands, _samples(tags, content, sample, depth)


def _unpacked(
    tags: Directory, offset: int, size: int, shape: tuple[int, int]
) -> Iterator[tuple[int, NDArray[np.uint8]]]:
    """A block's bytes, some rows at a time, since one strip may hold the whole image."""

    def read(start: int, count: int) -> bytes:
        stored = tags.read(start, count)
        return stored.translate(_REVERSED_BITS) if tags.value(Tag.FILL_ORDER) == _LOW_BIT_FIRST else stored

    (rows, row_bytes), compression = shape, tags.value(Tag.COMPRESSION)
    if compression in (_LZW, _PACKBITS):
        yield 0, _unpacked_by_opencv(read(offset, size), compression, shape)
        return
    inflater, packed = zlib.decompressobj(), b"" if compression == _RAW else read(offset, size)
    step = max(1, _BYTES_AT_A_TIME // row_bytes)
    for row in range(0, rows, step):
        count = min(step, rows - row)
        if compression == _RAW:
            content = read(offset + row * row_bytes, count * row_bytes)
        else:
            content, packed = inflater.decompress(packed, count * row_bytes), inflater.unconsumed_tail
        yield row, np.frombuffer(content, np.uint8).reshape(count, row_bytes)


def _unpacked_by_opencv(packed: bytes, compression: int, shape: tuple[int, int]) -> NDArray[np.uint8]:
    """Wraps the block as a grey TIFF of one strip. At 16 bits, OpenCV hands the bytes over untouched."""
    depth = 1 if shape[1] % 2 else 2
    fields = {
        Tag.WIDTH: shape[1] // depth,
        Tag.HEIGHT: shape[0],
        Tag.BITS: 8 * depth,
        Tag.COMPRESSION: compression,
        Tag.PHOTOMETRIC: _MIN_IS_BLACK,
        Tag.STRIP_OFFSETS: 8,
        Tag.STRIP_BYTES: len(packed),
    }
    entries = b"".join(struct.pack("<HHII", tag, _LONG, 1, value) for tag, value in fields.items())
    header = SIGNATURES[0] + struct.pack("<I", 8 + len(packed))
    wrapped = b"".join((header, packed, struct.pack("<H", len(fields)), entries, bytes(4)))
    rows = cv2.imdecode(np.frombuffer(wrapped, np.uint8), cv2.IMREAD_UNCHANGED)
    if rows is None:
        raise ValueError("a strip is damaged")
    return rows.view(np.uint8)


def _samples(tags: Directory, content: NDArray[np.uint8], sample: np.dtype[Any], depth: int) -> NDArray[Any]:
    rows, predictor = len(content), _predictor(tags)
    if predictor == _FLOAT_DIFFERENCES:  # a row holds all its highest bytes, then all the next, and so on
        planes = content.reshape(rows, -1, depth).cumsum(1, np.uint8).reshape(rows, sample.itemsize, -1)
        return planes.swapaxes(1, 2).copy().view(sample.newbyteorder(">")).reshape(rows, -1, depth)
    if predictor == _DIFFERENCES:
        whole = np.dtype(f"u{sample.itemsize}")
        steps = content.view(whole.newbyteorder(tags.order)).reshape(rows, -1, depth)
        return steps.cumsum(1, whole).view(sample)
    return content.view(sample.newbyteorder(tags.order)).reshape(rows, -1, depth)
