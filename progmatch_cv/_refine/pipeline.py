"""The steps of refinement."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._engine.image import positions
from .._inputs.keypoints import Frames, Keypoints, checked_frames
from .._inputs.matches import Matches, checked_pairs
from .._options import MatchOptions
from .alignment import align_patches
from .inputs import Image, check_inside, checked_image
from .job import start_team
from .neighbourhood import predict
from .picture import Picture

Floats = NDArray[np.float32]

SPACING = 1
CELL = 8
GOOD = 0.8
HOPELESS = 0.3
FARTHEST = 8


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
    frames1, frames2 = frames1[pairs[:, 0]], frames2[pairs[:, 1]]
    check_inside(1, pixels1, positions(frames1))
    check_inside(2, pixels2, positions(frames2))
    if not len(pairs):
        return np.empty((0, 2), np.float32), np.empty((0, 2), np.float32), np.empty(0, bool)

    first, second = Picture(pixels1), Picture(pixels2)
    with start_team(threads, len(pairs)) as team, np.errstate(all="ignore"):
        links = np.empty((len(pairs), 8), np.float32)
        links[:, :2], links[:, 2:4] = positions(frames1), positions(frames2)
        links[:, 4:] = (_shapes(frames2) @ _adjugate(_shapes(frames1))).reshape(-1, 4)
        cells = (links[:, :2] // CELL).astype(np.int64)
        anchors = links[np.unique(cells[:, 0] * 2**20 + cells[:, 1], return_index=True)[1]]
        maps = predict(links, anchors, team)[:, 4:]
        links[:, 4:] = np.where(np.isnan(maps), links[:, 4:], maps)
        spacings = np.full(len(links), SPACING, np.float32)
        aligned, correlation, _ = align_patches(first, second, links, spacings, team)
        good = (correlation > GOOD) & (np.hypot(*(aligned - links)[:, 2:4].T) < FARTHEST)
    links[good] = aligned[good]
    kept = ~(correlation < HOPELESS)
    return links[kept, :2], links[kept, 2:4], kept


def _shapes(frames: Frames) -> NDArray[Any]:
    if frames.ndim == 3:
        return frames[:, :, :2]
    if frames.shape[1] == 2:
        return np.tile(np.eye(2), (len(frames), 1, 1))
    size, angle = np.where(frames[:, 2] > 0, frames[:, 2], 1), np.radians(frames[:, 3])
    cosine, sine = size * np.cos(angle), size * np.sin(angle)
    return np.stack([cosine, -sine, sine, cosine], 1).reshape(-1, 2, 2)


def _adjugate(shapes: NDArray[Any]) -> NDArray[Any]:
    a, b, c, d = shapes.reshape(-1, 4).T
    return np.asarray(np.stack([d, -b, -c, a], 1) / (a * d - b * c)[:, None]).reshape(-1, 2, 2)
