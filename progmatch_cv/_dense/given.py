"""Turns the matches that a caller gives into seeds."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._engine.result import MatchResult
from .._inputs.keypoints import Frames
from .._refine.api import _maps_between
from .._refine.job import start_team
from .._refine.local_maps import fit_maps
from .._refine.neighbourhood import Neighbourhood
from .._refine.steps import KEYPOINT_MAP_ERROR
from .table import MAP_ERROR, SEED_MAP_ERROR, Floats, seeds_of

LEAST_CONFIDENCE = 1e-3  # 0 marks a seed that the matcher does not back


def backing_of(matches: MatchResult) -> Floats:
    """Each seed's confidence. Matches with no score may be chance, so the matcher backs none of them."""
    return np.asarray(np.fmax(matches.confidence, LEAST_CONFIDENCE) * (matches.score != 0), np.float32)


def given_seeds(
    points: tuple[Floats, Floats],
    frames: tuple[Frames, Frames],
    matches: Any,
    kept: NDArray[np.bool_],
    num_threads: int | None,
) -> tuple[Floats, float]:
    """Also their score. `frames` are of all matches, and `points` of those that refinement has `kept`."""
    maps: Any = getattr(matches, "local_maps", None)
    if isinstance(matches, MatchResult) and np.shape(maps) == (len(kept), 2, 2) == (
        len(matches.confidence),
        2,
        2,
    ):
        return seeds_of(*points, maps[kept], backing_of(matches)[kept]), matches.score
    with np.errstate(all="ignore"):
        seeds = seeds_of(*points, _maps_between(frames[0][kept], frames[1][kept]), 0)
    seeds[:, MAP_ERROR] = KEYPOINT_MAP_ERROR
    with start_team(num_threads, len(seeds)) as team:
        fit_maps(seeds, Neighbourhood(seeds, 1), SEED_MAP_ERROR, team)
    return seeds, math.nan
