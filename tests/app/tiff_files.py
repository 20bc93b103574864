"""Writes the kinds of TIFF that instruments and map tools make, and OpenCV does not."""

import struct
import zlib

import numpy as np

SAMPLE_FORMATS = {"u": 1, "i": 2, "f": 3}
ASCII, SHORT, LONG = 2, 3, 4
FILL_ORDER = 266
CODES = {ASCII: "B", SHORT: "H", LONG: "I"}


def predicted(block, order):
    """The bytes of (rows, columns, bands), as differences along each row."""
    if block.dtype.kind == "f":
        bytes_first = block.astype(block.dtype.newbyteorder(">")).view(np.uint8)
        planes = bytes_first.reshape(len(block), -1, block.itemsize).swapaxes(1, 2)
        block = planes.reshape(len(block), -1, block.shape[2])
    steps = np.diff(block, axis=1, prepend=np.zeros_like(block[:, :1]))
    return steps.astype(steps.dtype.newbyteorder(order)).tobytes()


def tiff(
    pixels, orientation=1, planar=False, order="<", extra=2, tile=None, deflate=False, no_data="", own_tags=()
):
    """Grey or RGB by the number of channels. The others are `extra`: 0 bands, 2 alpha.

    `own_tags` adds or replaces tags, each as a list of short integers. Only FillOrder changes the data.
    """
    own_tags = dict(own_tags)
    pixels = np.atleast_3d(pixels)
    height, width, channels = pixels.shape
    colours = 3 if channels >= 3 else 1
    rows, columns = tile or (height, width)
    padded = np.pad(pixels, ((0, -height % rows), (0, -width % columns), (0, 0)))
    blocks = [
        np.ascontiguousarray(plane[top : top + rows, left : left + columns])
        for plane in (np.split(padded, channels, axis=2) if planar else [padded])
        for top in range(0, height, rows)
        for left in range(0, width, columns)
    ]
    contents = [
        zlib.compress(predicted(block, order))
        if deflate
        else block.astype(block.dtype.newbyteorder(order)).tobytes()
        for block in blocks
    ]
    body, sizes = b"".join(contents), [len(content) for content in contents]
    if own_tags.get(FILL_ORDER) == [2]:
        body = np.packbits(np.unpackbits(np.frombuffer(body, np.uint8)), bitorder="little").tobytes()
    tags = {
        256: (LONG, [width]),
        257: (LONG, [height]),
        258: (SHORT, [8 * pixels.itemsize] * channels),
        259: (SHORT, [8 if deflate else 1]),
        262: (SHORT, [2 if colours == 3 else 1]),
        274: (SHORT, [orientation]),
        277: (SHORT, [channels]),
        284: (SHORT, [2 if planar else 1]),
        317: (SHORT, [3 if pixels.dtype.kind == "f" else 2] * deflate),
        322: (LONG, [columns] * bool(tile)),
        323 if tile else 278: (LONG, [rows]),
        324 if tile else 273: (LONG, np.cumsum([8, *sizes[:-1]]).tolist()),
        325 if tile else 279: (LONG, sizes),
        338: (SHORT, [extra] * (channels - colours)),
        339: (SHORT, [SAMPLE_FORMATS[pixels.dtype.kind]] * channels),
        42113: (ASCII, no_data and f"{no_data}\0".encode()),
    } | {tag: (SHORT, values) for tag, values in own_tags.items()}
    entries = []
    for tag, (kind, values) in sorted(tags.items()):
        packed = struct.pack(f"{order}{len(values)}{CODES[kind]}", *values)
        if len(packed) > 4:
            packed, body = struct.pack(f"{order}I", 8 + len(body)), body + packed
        if values:
            entries.append(struct.pack(f"{order}HHI4s", tag, kind, len(values), packed))
    header = (b"II" if order == "<" else b"MM") + struct.pack(f"{order}HI", 42, 8 + len(body))
    return header + body + struct.pack(f"{order}H", len(entries)) + b"".join(entries) + bytes(4)
