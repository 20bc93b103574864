"""The reference, with its features as they would be at several sizes and slants."""

from dataclasses import dataclass, replace

import numpy as np

from .._opencv import cv2
from .._opencv.detectors import Detector, as_grey
from .alignment import Aligner
from .frame import Features, Look
from .outlines import Matrix, Outline, carried, corners_of, homography_between, rescaled, sides_of
from .pixels import Picture, reduced
from .scout import Scout

LONGEST_SIDE = 1280  # a larger photograph has detail that no frame shows
# A size is the root of a view's area, in pixels. A detector's own scales bridge the gaps.
SIZES = (400, 160)
MOST_ZOOM = 1.5  # a small reference gains no detail from more
SQUEEZE = 0.55  # a slant of 57 degrees; descriptors bridge the gap to none
SLANTS = 5  # directions in half a turn
SCOUT_SIZES = (64,)
MIDDLE = 0.55  # of the frame's sides: where people hold a target, and worth a closer look
SHARE_OF_KEYPOINTS = 0.6  # of a frame's, for the largest view: the frame spends the rest on clutter
MARGIN = 32  # ORB leaves out a border of 31
LEAST_KEYPOINTS = 8


@dataclass(frozen=True, eq=False)
class View:
    look: Look
    features: Features
    #: The 2 x 2 map from the reference to this view.
    shape: Matrix


class Target:
    """`views` is empty where the picture has too little texture for the detector."""

    def __init__(self, picture: Picture, look: Look) -> None:
        picture = reduced(picture, LONGEST_SIDE).copy()  # the caller may draw on its own
        grey = as_grey(picture)
        self.picture, self.aligner = picture, Aligner(grey)
        self.corners = corners_of(grey.shape[1], grey.shape[0])
        self.views = _views(grey, look, SIZES)
        scout = Look(Scout("sift", look.detector.count), Scout.PIXELS)
        whole = _views(grey, scout, SCOUT_SIZES)
        middle = [replace(view, look=replace(scout, share=MIDDLE)) for view in whole]
        self.scouts = whole + middle
        # The scout finds most targets, so it has most turns. The detector adds the smallest and the nearest.
        half = len(self.views) // 2
        turns = (self.views[half:], whole, middle, whole, self.views[:half], whole, middle, whole)
        #: The views for each frame in turn, while the target is lost.
        self.searches = [views for views in turns if views]

    def view_like(self, outline: Outline) -> View:
        """The one that has to be stretched least to fill the outline."""
        sides = sides_of(outline)
        shape = (sides[:2] - sides[2:]).T / 2 / (self.corners[2] - self.corners[0])
        stretches = np.log(np.linalg.svd([shape @ np.linalg.inv(view.shape) for view in self.views])[1])
        # A change of size troubles a descriptor less than a slant.
        costs = stretches[:, 0] - stretches[:, 1] + np.abs(stretches.mean(axis=1)) / 2
        return self.views[int(costs.argmin())]


def _views(grey: Picture, look: Look, sizes: tuple[int, ...]) -> list[View]:
    zooms = sorted({min(MOST_ZOOM, size / grey.size**0.5) for size in sizes}, reverse=True)
    axes = [(np.cos(angle), np.sin(angle)) for angle in np.arange(SLANTS) * np.pi / SLANTS]
    slants = [np.eye(2), *(np.eye(2) - (1 - SQUEEZE) * np.outer(axis, axis) for axis in axes)]
    views = []
    for zoom in zooms:
        # Twice the size, to be halved after the squeeze, which would otherwise alias.
        size = np.ceil(2 * zoom * np.array(grey.shape[::-1])).astype(int).tolist()
        large = cv2.resize(grey, size, interpolation=cv2.INTER_AREA if zoom < 0.5 else cv2.INTER_LINEAR)
        count = int(np.ceil(SHARE_OF_KEYPOINTS * look.detector.count * zoom / zooms[0]))
        detector = type(look.detector)(look.detector.name, count)
        for slant in slants:
            features = _features(large, corners_of(*grey.shape[::-1]), zoom * slant, detector)
            views.append(View(look, features, zoom * slant))
    return [view for view in views if len(view.features.points) >= LEAST_KEYPOINTS]


def _features(large: Picture, corners: Outline, shape: Matrix, detector: Detector) -> Features:
    outline = corners @ shape.T
    outline += MARGIN - outline.min(axis=0)
    width, height = (outline.max(axis=0).astype(int) + MARGIN).tolist()
    pose = homography_between(corners_of(*large.shape[::-1]), rescaled(outline, 2))
    warped = cv2.warpPerspective(large, pose, (2 * width, 2 * height), borderMode=cv2.BORDER_REPLICATE)
    found = Features.of(cv2.resize(warped, (width, height), interpolation=cv2.INTER_AREA), detector)
    points = carried(found.points, homography_between(outline, corners))
    inside = np.flatnonzero(((points > corners[0]) & (points < corners[2])).all(axis=1))
    descriptors = None if found.descriptors is None else found.descriptors[inside]
    return Features([found.keypoints[i] for i in inside], descriptors, points[inside])
