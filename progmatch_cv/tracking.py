"""Follows a flat target through the frames of a camera or a video, as `progmatch live` does."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._inputs.limits import MAX_KEYPOINTS
from ._inputs.options import checked_count
from ._opencv import cv2
from ._opencv.detectors import Detector
from ._opencv.errors import InputValueError
from ._tracking.frame import Frame, Look
from ._tracking.inputs import checked_detector_name, checked_picture
from ._tracking.matching import progressive
from ._tracking.outlines import corners_of, homography_between
from ._tracking.target import Target
from ._tracking.tracker import Tracker

__all__ = ["PlanarTracker", "Track"]


@dataclass(frozen=True, eq=False)
class Track:
    """Where the target is in one frame. Pixel centres are whole numbers, as in OpenCV."""

    #: (3, 3), from the pixels of the reference to those of the frame.
    homography: NDArray[np.float64]
    #: (4, 2): the reference's outer corners in the frame, top left first and clockwise.
    outline: NDArray[np.float32]
    #: The matches that agree with the homography. It can be 0, as the pixels alone can hold a target.
    num_inliers: int


class PlanarTracker:
    """Finds a flat target in each frame, with the help of where it was in the frames before.

    >>> tracker = PlanarTracker(cv2.imread("cover.png"))
    >>> track = tracker.update(frame)  # None while the target is not seen

    Parameters
    ----------
    reference
        A picture of the target, of any size: uint8 grey, BGR or BGRA. It is copied.
    detector
        "orb", "sift", "kaze", "akaze", "brisk" or "surf".
    features
        The most keypoints in a frame.
    """

    def __init__(
        self, reference: NDArray[Any] | cv2.UMat, detector: str = "orb", features: int = 1000
    ) -> None:
        picture = checked_picture("reference", reference, "cv2.imread gives None for an unreadable file")
        count = checked_count("features", features, 1, MAX_KEYPOINTS)
        target = Target(picture, Look(Detector(checked_detector_name(detector), count)))
        if not target.views:
            raise InputValueError(
                "reference has too little texture to follow. Choose a larger or busier picture, "
                "or raise features."
            )
        self._corners = corners_of(picture.shape[1], picture.shape[0])
        self._tracker, self._num_frames = Tracker(target, progressive), 0

    def update(self, frame: NDArray[Any] | cv2.UMat) -> Track | None:
        """Takes the next frame: uint8 grey, BGR or BGRA, of any size. None means that the target is lost."""
        picture = checked_picture("frame", frame, "cv2.VideoCapture.read gives None at the end of a video")
        current = Frame(picture, self._num_frames)
        with current.detecting(self._tracker.look_at(current.number)):
            seen = self._tracker.find(current)
        self._num_frames += 1
        if seen.outline is None:
            return None
        outline = current.in_source_pixels(seen.outline).astype(np.float32)
        homography = np.asarray(homography_between(self._corners, outline), np.float64)
        return Track(homography, outline, int(seen.is_inlier.sum()))
