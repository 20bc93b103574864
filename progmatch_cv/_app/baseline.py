"""What users do today: the two nearest descriptors and Lowe's ratio test."""

from typing import Any

from .._opencv import cv2

USUAL_RATIO = 0.8  # Lowe's


def ratio_test(matcher: Any, query: Any, train: Any, ratio: float = USUAL_RATIO) -> list[cv2.DMatch]:
    if query is None or train is None or not len(query) or len(train) < 2:
        return []
    rows = matcher.knnMatch(query, train, k=2)
    return [best for best, second in rows if best.distance < ratio * second.distance]
