"""The keypoints and descriptors that every matcher is given."""

import functools
from dataclasses import dataclass

import cv2
import numpy as np
from cache import Cache, digest
from data_files import Photograph, grey_pixels, reading
from peers import Unavailable, View

from progmatch_cv._app import UserError, detectors
from progmatch_cv._inputs.limits import MAX_KEYPOINTS

LEARNED = ("aliked", "xfeat")  # OpenCV cannot compute these
DETECTORS = (*detectors.DETECTORS, "gftt", "asift", *LEARNED)
ASIFT_SHARE = 10  # each of ASIFT's 43 simulated views gets a tenth of the count
# So lax that the count is what limits the corners.
GFTT_QUALITY, GFTT_SPACING = 0.001, 3
# These find the count asked for by themselves. The others find all they can, and the strongest are taken.
TAKE_A_COUNT = ("sift", "orb", "gftt", "asift")
THINNED_SHARE = 0.01  # Too few keypoints to make a pair harder, and enough to change its luck.


@dataclass(frozen=True)
class Features:
    view: View
    points: np.ndarray
    fingerprint: str


@functools.lru_cache(maxsize=16)  # neighbouring pairs share their photographs
def features_of(photograph: Photograph, detector: str, count: int, cache: Cache) -> Features:
    image, beside = grey_pixels(photograph), photograph.path.with_suffix(f".{detector}.npz")
    if beside.exists() and not photograph.variable:
        with reading(beside, "frames and descriptors"), np.load(beside) as stored:
            frames, descriptors = stored["frames"].astype(float), stored["descriptors"]
        if frames.shape[1:] != (5,) or descriptors.ndim != 2 or len(frames) != len(descriptors):
            raise UserError(f"{beside} should have a row of x, y, size, angle, class_id for each descriptor")
        if descriptors.dtype != np.uint8:
            descriptors = descriptors.astype(np.float32)
        frames, descriptors = frames[:count], descriptors[:count]
    else:
        asked, kept = (count, None) if detector in TAKE_A_COUNT else (MAX_KEYPOINTS, count)
        found = cache.get((image, detector, asked), lambda: detect_features(image, detector, asked))
        frames, descriptors = found["frames"][:kept], found["descriptors"][:kept]
    keypoints = [cv2.KeyPoint(*frame[:4], class_id=int(frame[4])) for frame in frames.tolist()]
    view = View(keypoints, descriptors, image.shape)
    return Features(view, frames[:, :2], digest((frames, descriptors, image.shape)))


def thinned(first: Features, second: Features, draw: int) -> tuple[Features, Features]:
    """Draw 0 keeps every keypoint, and each other draw drops a few at random."""
    random, sides = np.random.default_rng(draw), []
    for side in (first, second) if draw else ():
        rows = np.flatnonzero(random.random(len(side.points)) >= THINNED_SHARE)
        view = View([side.view.keypoints[row] for row in rows], side.view.descriptors[rows], side.view.shape)
        sides.append(Features(view, side.points[rows], digest((side.fingerprint, rows))))
    return (sides[0], sides[1]) if draw else (first, second)


def detect_features(image: np.ndarray, detector: str, count: int) -> dict[str, np.ndarray]:
    if detector in LEARNED:
        raise Unavailable(
            f"{detector.upper()}: its features must lie beside each image, as NAME.{detector}.npz"
        )
    if detector == "gftt":
        if not hasattr(getattr(cv2, "xfeatures2d", None), "BriefDescriptorExtractor_create"):
            raise Unavailable("GFTT: its BRIEF descriptors are in the opencv-contrib-python wheel")
        corners = cv2.GFTTDetector_create(count, GFTT_QUALITY, GFTT_SPACING).detect(image)
        keypoints, descriptors = cv2.xfeatures2d.BriefDescriptorExtractor_create().compute(image, corners)
    elif detector == "asift":
        simulator = cv2.AffineFeature_create(cv2.SIFT_create(max(1, count // ASIFT_SHARE)))
        keypoints, descriptors = simulator.detectAndCompute(image, None)
    elif detector in TAKE_A_COUNT:
        create = cv2.SIFT_create if detector == "sift" else cv2.ORB_create
        keypoints, descriptors = create(count).detectAndCompute(image, None)
    else:
        try:
            detect = detectors.Detector(detector, count)
        except UserError as error:
            raise Unavailable(str(error)) from None
        keypoints, descriptors = detect(image)
    if not keypoints:
        return {"frames": np.empty((0, 5)), "descriptors": np.empty((0, 0))}
    frames = np.array([(*point.pt, point.size, point.angle, point.class_id) for point in keypoints])
    if detector in TAKE_A_COUNT:
        return {"frames": frames, "descriptors": descriptors}
    strongest_first = np.argsort([-point.response for point in keypoints], kind="stable")
    return {"frames": frames[strongest_first], "descriptors": descriptors[strongest_first]}
