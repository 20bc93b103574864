"""`progmatch match --aligned`: the second image in the first one's frame, in its own colours and depth."""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import DenseMatches
from .._opencv import cv2
from . import UserError
from .decoding import Stored
from .image_files import encoded, native_messages_hidden, write_image

_REMAPPED = (np.uint8, np.uint16, np.int16, np.float32, np.float64)  # the types that cv2.remap takes
_TRIAL_SIDE = 64  # pixels; JPEG 2000 refuses a smaller image
_ALIASING_ZOOM = 1.5  # a second image that is so much finer is blurred first
_BLUR = 0.4  # its sigma, in pixels of the first image


def check_depth(path: Path, source: Stored) -> None:
    """OpenCV quietly writes 8 bits where a format has no more, so a small image tries the format out."""
    pixels = _in_opencv_channels(source.pixels[:1, :1])
    content = encoded(path, np.tile(pixels, (_TRIAL_SIDE, _TRIAL_SIDE, 1)))
    with native_messages_hidden():
        back = (
            None if content is None else cv2.imdecode(np.frombuffer(content, np.uint8), cv2.IMREAD_UNCHANGED)
        )
    if back is None or back.dtype != pixels.dtype:
        cure = {"uint8": "end its name with .png or .jpg", "uint16": "end its name with .png or .tif"}
        if path.suffix.lower() in (".tif", ".tiff"):
            raise UserError(f"cannot write {path}: OpenCV writes no {pixels.dtype} pixels. Save B as float32")
        raise UserError(
            f"cannot write {path} with B's {pixels.dtype} pixels: "
            f"{cure.get(pixels.dtype.name, 'end its name with .tif')}"
        )


def write_aligned(path: Path, source: Stored, found: DenseMatches) -> None:
    """What the second image does not show is zero, or its own value for no data."""
    pixels: Any = _in_opencv_channels(source.pixels)
    depth = pixels.dtype
    if depth not in _REMAPPED:
        pixels = pixels.astype(np.float64)
    spread1, spread2 = (float(points.std(0).sum()) for points in (found.points1, found.points2))
    if source.no_data is None and spread2 > _ALIASING_ZOOM * spread1 > 0:
        pixels = cv2.GaussianBlur(pixels, (0, 0), _BLUR * spread2 / spread1)
    # A blend of data and no data would pass for data.
    interpolation = cv2.INTER_LINEAR if source.no_data is None else cv2.INTER_NEAREST
    no_second_map: Any = None
    outside = (source.no_data or 0,) * 4
    aligned = cv2.remap(pixels, found.dense_map(), no_second_map, interpolation, borderValue=outside)
    if aligned.dtype != depth:
        aligned = (np.rint(aligned) if depth.kind in "iu" else aligned).astype(depth)
    write_image(path, aligned)


def _in_opencv_channels(pixels: NDArray[Any]) -> NDArray[Any]:
    """Its writers take no grey with alpha."""
    return pixels[..., [0, 0, 0, 1]] if pixels.shape[2] == 2 else pixels
