"""Adds the matches of further copies of an object, which OpenCV's matchers find and one-to-one ones lose.

Matching starts one-to-one because that is more accurate, and lets no repeated pattern pose as a copy.
"""

import math
import operator

import numpy as np
from numpy.typing import NDArray

from .._opencv import cv2
from .question import Question, Rows

DISTINCT_RATIO = 0.75  # the usual ratio test: what passes it, a script would have had from OpenCV
LEAST_AGREEING = 3  # matches; two agree by chance
MOST_COMPARED = 256  # at a time, as their pairs cost time
STEP_TOLERANCE = 0.35  # of the step between two keypoints, as sizes and angles are rough
LEAST_DISTINCT_SHARE = 0.7  # of a clear copy's matches. With fewer it may be a pattern, and gets only those
SAME_CORNER = 10.0  # pixels: ORB finds one corner again on each level of its pyramid, this far apart


def add_copies_in_query(rows: Rows, question: Question) -> None:
    """Lets queries share a train keypoint, if their descriptors alone point to a copy."""
    penalty = next(filter(None, (question.penalty_of(row[-1]) for row in rows if row)), math.inf)
    offset = (1 - DISTINCT_RATIO) * penalty
    distinct = [
        row[0]
        for row in rows
        if len(row) > 1 and penalty <= row[0].distance < DISTINCT_RATIO * row[1].distance + offset
    ]
    agreeing = _agreeing(_displaced(distinct, rows, penalty, question), question)
    shared = question.ask("match") if agreeing else []
    if not shared:
        return
    added = [found for found in shared if rows[found.queryIdx][0].distance >= penalty]
    proven = set(map(_pair, distinct))
    sure = [found for found in added if _pair(found) in proven]
    for found in added if len(sure) >= LEAST_DISTINCT_SHARE * len(added) else sure:
        _accept(found, rows)
    for found in agreeing:  # a faint copy can lose against a clear one
        if rows[found.queryIdx][0] is found:
            found.distance = question.true_distance(found)


def add_copies_in_train(rows: Rows, question: Question, radius: float = math.inf) -> None:
    """Lets a query have several accepted matches, for a script that asks for many entries."""
    for copy in question.ask_backwards():
        frames = question.images[copy.imgIdx].frames
        # Of two keypoints at one place only one is accepted, or a ratio test would fail.
        if copy.distance <= radius and not any(
            found.imgIdx == copy.imgIdx
            and math.dist(frames[found.trainIdx, :2], frames[copy.trainIdx, :2]) < SAME_CORNER
            and not question.penalty_of(found)
            for found in rows[copy.queryIdx]
        ):
            _accept(copy, rows)


_pair = operator.attrgetter("queryIdx", "imgIdx", "trainIdx")
_target = operator.attrgetter("imgIdx", "trainIdx")


def _accept(match: cv2.DMatch, rows: Rows) -> None:
    others = [found for found in rows[match.queryIdx] if _target(found) != _target(match)]
    rows[match.queryIdx] = sorted([*others, match], key=operator.attrgetter("distance"))


def _displaced(
    distinct: list[cv2.DMatch], rows: Rows, penalty: float, question: Question
) -> list[cv2.DMatch]:
    """Those whose train keypoint is also wanted by a query that lies elsewhere."""
    if len(distinct) < LEAST_AGREEING:
        return []
    accepted = [row[0] for row in rows if row and row[0].distance < penalty]
    owners = {_target(found): found.queryIdx for found in distinct + accepted}
    ends = question.query.frames[[(found.queryIdx, owners[_target(found)]) for found in distinct], :2]
    return [distinct[i] for i in np.flatnonzero(np.hypot(*(ends[:, 0] - ends[:, 1]).T) > SAME_CORNER)]


def _agreeing(suspects: list[cv2.DMatch], question: Question) -> list[cv2.DMatch]:
    if len(suspects) < LEAST_AGREEING:
        return []
    query, images = question.query, question.images
    frames = np.array([(query.frames[m.queryIdx], images[m.imgIdx].frames[m.trainIdx]) for m in suspects])
    strips = np.array_split(frames[:, 0, 0].argsort(), math.ceil(len(suspects) / MOST_COMPARED))
    return [suspects[i] for strip in strips for i in strip[1 + _partners(frames[strip]) >= LEAST_AGREEING]]


def _partners(frames: NDArray[np.float32]) -> NDArray[np.intp]:
    """How many others each match agrees with: the turn and zoom of either predicts where the other lies."""
    x, y, size, angle = frames.T
    places, axes = x + 1j * y, np.maximum(size, 1) * np.exp(1j * np.radians(angle))
    query_steps, train_steps = places[:, None, :] - places[:, :, None]
    errors = np.abs(query_steps * (axes[1] / axes[0])[:, None] - train_steps)
    predicts = errors < STEP_TOLERANCE * np.abs(train_steps)
    counts: NDArray[np.intp] = (predicts & predicts.T).sum(axis=1)
    return counts
