import cv2
import numpy as np
import pytest

from progmatch_cv.evaluation import Scores, evaluate, matching_score, precision, putative_match_ratio

FIRST = np.array([[0.0, 0], [10, 0], [20, 0], [30, 0], [40, 0]])
SECOND = np.array([[100.0, 0], [110, 9], [120, 11], [0, 0]])
SHIFT = [[1, 0, 100], [0, 1, 0], [0, 0, 1]]
PAIRS = np.array([[0, 0], [1, 1], [2, 2], [3, 3]])


def test_the_three_measures():
    assert (putative_match_ratio(4, 5), precision(2, 4), matching_score(2, 5)) == (0.8, 0.5, 0.4)
    assert evaluate(FIRST, SECOND, PAIRS, SHIFT) == Scores(0.8, 0.5, 0.4, 4, 2)
    dmatches = [cv2.DMatch(i, j, 0) for i, j in PAIRS.tolist()]
    assert evaluate(FIRST, SECOND, dmatches, SHIFT, threshold=3) == Scores(0.8, 0.25, 0.2, 4, 1)
    assert evaluate((), (), [], SHIFT) == Scores(0, 0, 0, 0, 0)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: precision(5, 4), "num_correct"),
        (lambda: evaluate(FIRST, SECOND, PAIRS + 1, SHIFT), "index outside"),
        (lambda: evaluate(FIRST, SECOND, [[cv2.DMatch()]], SHIFT), "flat list"),
        (lambda: evaluate(FIRST, SECOND, PAIRS, None), "homography"),
        (lambda: evaluate(FIRST, SECOND, PAIRS, SHIFT, 0), "threshold"),
    ],
)
def test_mistakes(call, message):
    with pytest.raises(cv2.error, match=message):
        call()
