"""`predicted` and `radius`, which give each query keypoint a window in the train image."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._engine.search.allowed import Allowed
from .._engine.search.windows import Windows
from .._opencv import cv2
from .._opencv.errors import InputTypeError, InputValueError
from .keypoints import Frames, positions
from .masks import Mask
from .tensors import Tensor, as_array, without_batch

Places: TypeAlias = "NDArray[Any] | cv2.UMat | Tensor | Sequence[Sequence[float]] | None"
Radius: TypeAlias = "float | NDArray[Any] | cv2.UMat | Tensor | Sequence[float] | None"
Discs: TypeAlias = NDArray[np.float64] | None

_EVERYWHERE = 0, 0, np.inf


def checked_discs(predicted: Any, radius: Any, num_queries: int) -> Discs:
    """Each query's x, y and radius, or None with neither argument. With no queries, nothing is checked."""
    if (predicted is None and radius is None) or not num_queries:
        return None
    if radius is None:
        raise InputTypeError(
            "predicted needs radius: how many pixels a match may lie from it, as in radius=25."
        )
    if predicted is None:
        raise InputTypeError(
            "radius needs predicted: an (N, 2) array of where each query keypoint should lie in the train "
            "image. A limit on the descriptor distance is radiusMatch's maxDistance."
        )
    discs = np.empty((num_queries, 3))
    discs[:, :2], discs[:, 2] = _checked_places(predicted, num_queries), _checked_radii(radius, num_queries)
    discs[np.isnan(discs[:, 0]) | np.isnan(discs[:, 1])] = _EVERYWHERE
    return discs


def allowed_by(discs: Discs, mask: Mask, train_frames: Frames) -> Allowed:
    return mask if discs is None or not len(train_frames) else Windows(discs, positions(train_frames), mask)


def _checked_places(value: Any, num_queries: int) -> NDArray[np.float64]:
    places = _as_numbers("predicted", value, "an (N, 2) array of x and y; cv2.KeyPoint_convert makes one")
    # OpenCV's projectPoints and perspectiveTransform give (N, 1, 2).
    places = places[:, 0] if places.shape[1:] == (1, 2) else without_batch(places, 2)
    if places.shape != (num_queries, 2):
        cure = "Give x and y in the train image for each query keypoint, and NaN where they are unknown."
        if places.shape == (2, num_queries):
            cure = "Pass predicted.T."
        elif places.shape == (num_queries, 3):
            cure = (
                "Project 3D points with cv2.projectPoints, or divide homogeneous ones by their last column."
            )
        raise InputValueError(
            f"predicted has shape {places.shape}, but must be (query rows, 2) = {num_queries, 2}. {cure}"
        )
    if (is_infinite := np.isinf(places)).any():
        raise InputValueError(
            f"predicted is infinite in row {is_infinite.argmax() // 2}. Set such a row to NaN to search "
            "everywhere, or leave the keypoint out."
        )
    return places


def _checked_radii(value: Any, num_queries: int) -> NDArray[np.float64]:
    radii = _as_numbers("radius", value, "a number of pixels, or an (N,) array of them")
    if radii.shape not in ((), (num_queries,), (num_queries, 1), (1, num_queries)):
        raise InputValueError(
            f"radius has shape {radii.shape}. Give one number, or one for each query row: ({num_queries},)."
        )
    is_wrong = ~(radii.reshape(-1) > 0)
    if is_wrong.any():
        row = int(is_wrong.argmax())
        raise InputValueError(
            f"radius must be above 0, got {radii.flat[row]:g}{f' in row {row}' if radii.ndim else ''}. "
            "Give it in pixels; a row of NaN in predicted searches everywhere."
        )
    return radii.reshape(-1)


def _as_numbers(name: str, value: Any, form: str) -> NDArray[np.float64]:
    value = as_array(name, value)
    try:
        array = np.asarray(value)
    except (ValueError, TypeError, RuntimeError):  # ragged, or a list of tensors that NumPy cannot read
        array = np.empty(0, object)
    if array.dtype.kind not in "fiu":
        held = f"an array of {array.dtype}" if array is value else type(value).__name__
        raise InputTypeError(f"{name} must be {form}. It got {held}.")
    with np.errstate(over="ignore", invalid="ignore"):
        return array.astype(np.float64, copy=False)
