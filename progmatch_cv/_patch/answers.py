"""ProgressiveMatcher's results, in the shapes that a script written for OpenCV relies on."""

import operator
from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

from .._inputs.options import checked_flag
from .._matcher.arguments import checked_k
from .._opencv import cv2
from .copies import add_copies_in_query, add_copies_in_train
from .question import LEAST_PENALTY, Question, Rows
from .reasons import UNUSUAL, LeftToOpenCV

Matches: TypeAlias = tuple[cv2.DMatch, ...]

PENALTY_SCALE = 2.0**15  # ORB's penalty over its least distance above 0; a power of two rounds nothing
LEAST_CROSS_CHECKED = 10  # enough for any of OpenCV's estimators, and too few for `len(matches) > 10`
AMPLE_CROSS_CHECKED = 64  # the best 15% of so many still fix a homography
RATIO_TEST_K = 2

_distance = operator.attrgetter("distance")


class Answer(NamedTuple):
    result: Matches | tuple[Matches, ...]
    accepts_any: bool


def match(question: Question, call: dict[str, Any]) -> Answer:
    return Answer(*_single_entries(question))


def knn_match(question: Question, call: dict[str, Any]) -> Answer:
    k = checked_k(call["k"])
    if k == 1:
        matches, accepts_any = _single_entries(question)
        rows: Rows = [[] for _ in question.query.descriptors]
        for found in matches:
            rows[found.queryIdx].append(found)
    elif question.native.cross_check:
        raise LeftToOpenCV(UNUSUAL)
    else:
        rows = _nearest(question, k)
        accepts_any = not _penalty_of_all(rows, question)
    return Answer(tuple(map(tuple, filter(None, rows) if _is_compact(question, call) else rows)), accepts_any)


def radius_match(question: Question, call: dict[str, Any]) -> Answer:
    radius = call["maxDistance"]
    rows = question.ask("radiusMatch", radius)
    add_copies_in_train(rows, question, radius)
    if _is_compact(question, call):  # whatever its documentation says, OpenCV only moves the empty rows
        rows.sort(key=operator.not_)
    return Answer(tuple(map(tuple, rows)), any(rows) and not _penalty_of_all(rows, question))


ANSWERS: dict[str, Callable[[Question, dict[str, Any]], Answer]] = {
    "match": match,
    "knnMatch": knn_match,
    "radiusMatch": radius_match,
}


def _is_compact(question: Question, call: dict[str, Any]) -> bool:
    return checked_flag("compactResult", call.get("compactResult", False)) and not question.native.is_flann


def _nearest(question: Question, k: int) -> Rows:
    rows: Rows = question.ask("knnMatch", k, one_to_one=True)
    add_copies_in_query(rows, question)
    if k > RATIO_TEST_K:
        add_copies_in_train(rows, question)
    return [row[:k] if len(row) > k else row for row in rows]


def _single_entries(question: Question) -> tuple[Matches, bool]:
    return _cross_checked(question) if question.native.cross_check else _firsts(question)


def _firsts(question: Question) -> tuple[Matches, bool]:
    """An entry for each query, and whether any is accepted.

    If none is, the penalty multiplies their distances. Added, it would let all pass `distance < 3 * least`.
    """
    rows = _nearest(question, RATIO_TEST_K)
    matches, penalty = tuple([row[0] for row in rows if row]), _penalty_of_all(rows, question)
    for found in matches if penalty else ():
        found.distance = max((found.distance - penalty) * PENALTY_SCALE, penalty)
    return matches, bool(matches) and not penalty


def _penalty_of_all(rows: Rows, question: Question) -> float:
    """The power of two that every entry carries, or 0 if one is accepted."""
    if not any(rows) or any(row[0].distance < LEAST_PENALTY for row in rows if row):
        return 0
    return question.penalty_of(min((row[0] for row in rows if row), key=_distance))


def _cross_checked(question: Question) -> tuple[Matches, bool]:
    """The accepted matches, and whether there are any. A short list is filled up with rejected ones.

    OpenCV has many for any two images, so scripts take the first, divide by the length or keep a share.
    """
    if len(question.images) > 1:
        raise LeftToOpenCV(UNUSUAL)
    accepted = question.ask("match", one_to_one=True)
    if len(accepted) >= AMPLE_CROSS_CHECKED:
        return tuple(accepted), True
    mutual = question.ask_opencv()
    length = max(LEAST_CROSS_CHECKED, min(AMPLE_CROSS_CHECKED, len(mutual) // 2) if accepted else 0)
    missing = max(0, min(length, len(mutual)) - len(accepted))
    queries, trains = {found.queryIdx for found in accepted}, {found.trainIdx for found in accepted}
    others = [found for found in mutual if found.queryIdx not in queries and found.trainIdx not in trains]
    others = sorted(others, key=_distance)[:missing]
    least = max(LEAST_PENALTY, PENALTY_SCALE * max(map(_distance, accepted), default=0))
    for found in others:
        found.distance = max(found.distance * PENALTY_SCALE, least)
    return tuple(sorted(accepted + others, key=operator.attrgetter("queryIdx"))), bool(accepted)
