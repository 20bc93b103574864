"""The two sides of the comparison. Nothing else differs between them."""

from ..._opencv import cv2
from ..._tracking.frame import Features
from ..._tracking.matching import Match, Matcher, progressive
from ..baseline import ratio_test


def plain(view: Features, norm: int) -> Match:
    matcher = cv2.BFMatcher(norm)
    return lambda frame: ratio_test(matcher, frame.descriptors, view.descriptors)


OURS, PEER = "ProgressiveMatcher", "Ratio test"
MATCHERS: dict[str, Matcher] = {OURS: progressive, PEER: plain}
