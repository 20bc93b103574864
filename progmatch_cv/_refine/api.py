"""The public function: it checks its arguments, and turns matches into links."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._inputs.keypoints import Frames, Keypoints, checked_frames, positions
from .._inputs.matches import Matches, checked_pairs
from .._inputs.options import MatchOptions
from .._opencv.errors import InputValueError
from .inputs import SWAP_CURE, Image, check_fit, checked_image, fits_if_swapped
from .job import start_team
from .picture import Picture
from .steps import LINK_WIDTH, MAP, QUERY, TRAIN, Floats, Refinement

# Shares of the matches. Usually the pixels confirm most, and a few percent with the wrong axes.
_FEW_CONFIRMED, _MANY_CONFIRMED = 0.15, 0.45
_SWAPPED_TRIALS = 64  # matches; enough to tell those shares apart
_LEAST_PROOF = 8  # matches; fewer may be confirmed by chance


def refine_matches(
    image1: Image,
    keypoints1: Keypoints | None,
    image2: Image,
    keypoints2: Keypoints | None,
    matches: Matches,
    *,
    num_threads: int | None = None,
) -> tuple[Floats, Floats, NDArray[np.bool_]]:
    """Makes matches right to a fraction of a pixel, and drops those that the pixels refute.

    Parameters
    ----------
    image1, image2
        The images in which the keypoints were found: grey, BGR or BGRA, of integers or floats.
    keypoints1, keypoints2
        Sequences of cv2.KeyPoint, or arrays of frames as for `match_arrays`.
    matches
        A `MatchResult`, any matcher's flat list of cv2.DMatch, or (M, 2) query and train rows.
    num_threads
        None uses the available cores. The result is the same for any number.

    Returns
    -------
    points1, points2
        (K, 2) float32. `points1` are the query keypoints, and `points2` where image 2 shows them.
    kept
        (M,) bool, true for the K matches that the points belong to.
    """
    pixels1, pixels2 = checked_image("image1", image1), checked_image("image2", image2)
    frames1, frames2 = checked_frames("keypoints1", keypoints1), checked_frames("keypoints2", keypoints2)
    pairs = checked_pairs(matches, len(frames1), len(frames2))
    threads = MatchOptions(num_threads=num_threads).num_threads
    check_fit(1, pixels1, positions(frames1), pairs[:, 0])
    check_fit(2, pixels2, positions(frames2), pairs[:, 1])
    if not len(pairs):
        return np.empty((0, 2), np.float32), np.empty((0, 2), np.float32), np.empty(0, bool)

    frames1, frames2 = frames1.take(pairs[:, 0], 0), frames2.take(pairs[:, 1], 0)
    maps: Any = getattr(matches, "local_maps", None)
    has_maps = np.shape(maps) == (len(pairs), 2, 2)  # not where a caller has replaced the pairs alone
    links = np.empty((len(pairs), LINK_WIDTH), np.float32)
    with start_team(threads, len(pairs)) as team, np.errstate(all="ignore"):
        links[:, QUERY], links[:, TRAIN] = positions(frames1), positions(frames2)
        links[:, MAP] = np.reshape(maps, (-1, 4)) if has_maps else _maps_between(frames1, frames2)
        refinement = Refinement(Picture(pixels1), Picture(pixels2), team)
        refined, kept = refinement.run(links, has_maps)
        is_suspect = refinement.num_confirmed < _FEW_CONFIRMED * len(links)
        if (
            is_suspect
            and fits_if_swapped(pixels1, links[:, QUERY])
            and fits_if_swapped(pixels2, links[:, TRAIN])
        ):
            _check_axes(refinement, links)
    return links[:, QUERY].compress(kept, 0), refined.compress(kept, 0), kept


def _check_axes(refinement: Refinement, links: Floats) -> None:
    """Keypoints given as (row, column) match rightly, and may lie inside the image. Only the pixels tell."""
    share = refinement.num_confirmed / len(links)
    swapped = links[:: -(-len(links) // _SWAPPED_TRIALS)].copy()
    for part in (QUERY, TRAIN, MAP):
        swapped[:, part] = swapped[:, part][:, ::-1]
    trial = Refinement(refinement.first, refinement.second, refinement.team)
    trial.run(swapped, maps_are_fitted=True)
    if trial.num_confirmed >= max(_MANY_CONFIRMED * len(swapped), _LEAST_PROOF):
        raise InputValueError(
            f"keypoints1 and keypoints2 seem to be (row, column): the pixels confirm {share:.0%} of the "
            f"matches, and {trial.num_confirmed / len(swapped):.0%} with the axes swapped. {SWAP_CURE}"
        )


def _maps_between(frames1: Frames, frames2: Frames) -> NDArray[Any]:
    """What the keypoints' own shapes say. A map that makes no sense is refused later."""
    (a, b, c, d), (e, f, g, h) = _shapes(frames1), _shapes(frames2)
    return np.transpose(
        np.array([e * d - f * c, f * a - e * b, g * d - h * c, h * a - g * b]) / (a * d - b * c)
    )


def _shapes(frames: Frames) -> NDArray[Any]:
    """(4, N). A size or an angle that is missing counts as 1 or 0."""
    if frames.ndim == 3:
        return frames[:, :, :2].reshape(-1, 4).T
    if frames.shape[1] == 2:
        return np.tile([[1.0], [0], [0], [1]], len(frames))
    size, angle = np.where(frames[:, 2] > 0, frames[:, 2], 1), np.radians(frames[:, 3], dtype=np.float32)
    cosine, sine = size * np.cos(angle), size * np.sin(angle)
    return np.array([cosine, -sine, sine, cosine])
