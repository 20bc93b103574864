"""Keypoints for an array whose rows have been traced to their detections.

They are used as they were described. A script that rescales, normalises or unwarps their positions
seldom corrects their sizes and angles, and the engine needs the three to agree.
"""

import math

import numpy as np
from numpy.typing import NDArray

from .._inputs.keypoints import Keypoints
from .detection import read_frames
from .lookup import Piece
from .reasons import SCATTERED, LeftToOpenCV

LEAST_MEAN_PIECE = 16  # with fewer rows from each detection, a keypoint has no neighbours to judge it by
LEAST_MEAN_TILE = 4  # tiles of one picture lend each other neighbours
NO_CLASS = -1
SHIFT_TOLERANCE = 0.01  # pixels: the rounding of float32
CELL_SIZE = 1.25  # times the largest piece, so that the pieces' keypoints are not each other's neighbours


def laid_out(pieces: list[Piece]) -> tuple[NDArray[np.float32], Keypoints]:
    """The frames of the rows, and the keypoints to match them with."""
    count = sum(len(piece.rows) for piece in pieces)
    is_whole = 2 * count >= sum(len(piece.detection) for piece in pieces)
    if count < (LEAST_MEAN_TILE if is_whole else LEAST_MEAN_PIECE) * len(pieces):
        raise LeftToOpenCV(SCATTERED)
    if len(pieces) > 1:
        frames = _stacked(pieces, count)
        return frames, frames
    _, detection, origins = pieces[0]
    frames = pieces[0].frames
    if detection.keypoints[0].class_id == NO_CLASS:
        return frames, frames
    # The objects say more than frames: AffineFeature's class_id names the view.
    keypoints = [detection.keypoints[row] for row in origins.tolist()]
    return frames, keypoints if np.array_equal(read_frames(keypoints), frames) else frames


def _stacked(pieces: list[Piece], count: int) -> NDArray[np.float32]:
    """Tiles of one picture stay together. Other pieces are laid side by side, and move as they like."""
    parts = [piece.frames for piece in pieces]
    shifts = np.array([_shift(piece) for piece in pieces])
    lows, highs = (np.array([end(part[:, :2], axis=0) for part in parts]) for end in (np.min, np.max))
    if not shifts.any() and _overlap(lows, highs):
        if count < LEAST_MEAN_PIECE * len(pieces):
            raise LeftToOpenCV(SCATTERED)
        cells = np.divmod(np.arange(len(pieces)), math.ceil(math.sqrt(len(pieces))))
        shifts = np.transpose(cells) * CELL_SIZE * (highs - lows).max(axis=0) - lows
    frames = np.empty((count, 4), np.float32)
    for piece, part, shift in zip(pieces, parts, shifts, strict=True):
        part[:, :2] += shift
        frames[piece.rows] = part
    return frames


def _shift(piece: Piece) -> NDArray[np.float64]:
    """How far the script has moved these keypoints, if it has moved them all alike."""
    moves = read_frames(piece.detection.keypoints)[piece.origins, :2] - piece.frames[:, :2]
    return moves[0] if np.abs(moves - moves[0]).max() < SHIFT_TOLERANCE else np.zeros(2)


def _overlap(lows: NDArray[np.float32], highs: NDArray[np.float32]) -> bool:
    return any(((lows[:i] < highs[i]) & (lows[i] < highs[:i])).all(axis=1).any() for i in range(1, len(lows)))
