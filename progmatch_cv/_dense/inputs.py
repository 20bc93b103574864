"""Checks the images and the masks, and turns given matches into seeds."""

import math
import os
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._engine.hardware.team import Team
from .._engine.result import MatchResult
from .._inputs.keypoints import Frames, positions
from .._inputs.tensors import as_array
from .._opencv.errors import InputTypeError, InputValueError
from .._refine.api import _maps_between
from .._refine.inputs import checked_image
from .._refine.local_maps import fit_maps
from .._refine.neighbourhood import Neighbourhood
from .._refine.steps import KEYPOINT_MAP_ERROR
from .table import MAP_ERROR, SEED_MAP_ERROR, Floats, seeds_of

LONGEST_SIDE = 32_766  # the most that cv2.remap takes
LEAST_CONFIDENCE = 1e-3  # 0 marks a seed that the matcher does not vouch for


def checked_pixels(name: str, value: Any) -> NDArray[Any]:
    if isinstance(value, str | bytes | os.PathLike):
        raise InputTypeError(
            f"{name} must be an image as a NumPy array, not a path. Read it with cv2.imread."
        )
    if isinstance(value, np.ndarray) and value.ndim in (2, 3) and max(value.shape) > LONGEST_SIDE:
        raise _too_large(name)  # before any copy
    pixels = checked_image(name, value)
    if max(pixels.shape) > LONGEST_SIDE:
        raise _too_large(name)
    return pixels


def _too_large(name: str) -> InputValueError:
    return InputValueError(
        f"{name} has a side of over {LONGEST_SIDE:,} pixels. Reduce it, or match it in parts."
    )


def checked_image_mask(name: str, value: Any, pixels: NDArray[Any]) -> NDArray[Any] | None:
    if value is None:
        return None
    mask, shape = as_array(name, value), pixels.shape[:2]
    if not isinstance(mask, np.ndarray) or mask.dtype.kind not in "biu":
        held = mask.dtype if isinstance(mask, np.ndarray) else type(mask).__name__
        raise InputTypeError(
            f"{name} must be an array of bool or integers, not {held}. Pass a comparison, such as mask > 0."
        )
    if mask.shape not in (shape, (*shape, 1)):
        raise InputValueError(
            f"{name} has shape {mask.shape}, but must have its image's height and width, {shape}, and one channel"
        )
    return np.asarray(mask).reshape(shape)


def given_seeds(frames1: Frames, frames2: Frames, matches: Any, team: Team) -> tuple[Floats, float]:
    """From the frames of the matched keypoints. Only this matcher's own result has a score to vouch for it."""
    points = positions(frames1), positions(frames2)
    is_whole = isinstance(matches, MatchResult) and np.shape(matches.local_maps) == (len(frames1), 2, 2)
    if is_whole and np.shape(matches.confidence) == (len(frames1),):
        return seeds_of(
            *points, matches.local_maps, np.fmax(matches.confidence, LEAST_CONFIDENCE)
        ), matches.score
    with np.errstate(all="ignore"):
        seeds = seeds_of(*points, _maps_between(frames1, frames2), 0)
    seeds[:, MAP_ERROR] = KEYPOINT_MAP_ERROR
    fit_maps(seeds, Neighbourhood(seeds, 1), SEED_MAP_ERROR, team)
    return seeds, math.nan
