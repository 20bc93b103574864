"""The two-view geometry of a pair's matches, by COLMAP's estimators."""

from typing import Any, Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..._opencv import cv2
from .library import imported_pycolmap

pycolmap = imported_pycolmap()

Matches: TypeAlias = NDArray[np.uint32]

MIN_INLIERS = 15  # COLMAP's verification and its mapper both ask for this many
WATERMARK = pycolmap.TwoViewGeometryConfiguration.WATERMARK
# Nearly all of our matches are inliers. COLMAP's 100 to 10,000 trials find the same ones in twice the time.
_TRIALS = 20, 200
# As for COLMAP's watermarks, this share of the inliers must have one shift, to within so many pixels.
_CAPTION_SHARE, _CAPTION_PIXELS = 0.7, 4
# Of the area that an image's keypoints span. What stays in place over more is a scene before a still camera.
_CAPTION_AREA = 0.25


class Seen(Protocol):
    @property
    def camera(self) -> Any: ...
    @property
    def keypoints(self) -> NDArray[np.float32]: ...


def verified(first: Seen, second: Seen, matches: Matches, is_ours: bool) -> Any:
    """It has no inliers if the pair fails. If all that held it together was a caption, it is a WATERMARK."""
    options, failed = pycolmap.TwoViewGeometryOptions(), pycolmap.TwoViewGeometry()
    options.ransac.random_seed = 0  # the same pairs, whichever worker takes them and when
    if is_ours:
        options.ransac.min_num_trials, options.ransac.max_num_trials = _TRIALS
    while len(matches) >= MIN_INLIERS:
        geometry = _estimated(first, second, matches, options)
        if len(geometry.inlier_matches) < MIN_INLIERS:
            break
        if (shift := _shift_of_caption(first, second, geometry)) is None:
            return geometry
        # The mapper uses a watermark's inliers like any others. The other matches may still show a scene.
        matches, failed.config = matches[~_moves_by(shift, first, second, matches)], WATERMARK
    return failed


def _estimated(first: Seen, second: Seen, matches: Matches, options: Any) -> Any:
    """pycolmap refuses a fisheye with no known focal length. Like COLMAP 3, we take it for a pinhole."""
    cameras, replaced = [first.camera, second.camera], []
    for side, camera in enumerate(cameras):
        if is_unknown_fisheye(camera.model, camera.has_prior_focal_length):
            cameras[side] = _pinhole(camera)
            replaced.append(f"camera{side + 1}")
    geometry = pycolmap.estimate_two_view_geometry(
        cameras[0], first.keypoints[:, :2], cameras[1], second.keypoints[:, :2], matches, options
    )
    for name in replaced:
        if hasattr(geometry, name):
            setattr(geometry, name, None)  # the mapper must not start from the pinhole's focal length
    return geometry


def is_unknown_fisheye(model: Any, has_prior_focal_length: bool) -> bool:
    return "FISHEYE" in model.name and not has_prior_focal_length


def _pinhole(camera: Any) -> Any:
    params = [camera.mean_focal_length(), camera.principal_point_x, camera.principal_point_y]
    return pycolmap.Camera(
        camera_id=camera.camera_id,
        model="SIMPLE_PINHOLE",
        width=camera.width,
        height=camera.height,
        params=params,
    )


def _shifts(first: Seen, second: Seen, matches: Matches) -> NDArray[np.float32]:
    return second.keypoints[matches[:, 1], :2] - first.keypoints[matches[:, 0], :2]


def _moves_by(shift: NDArray[Any], first: Seen, second: Seen, matches: Matches) -> NDArray[np.bool_]:
    return np.asarray(np.hypot(*(_shifts(first, second, matches) - shift).T) <= _CAPTION_PIXELS)


def _shift_of_caption(first: Seen, second: Seen, geometry: Any) -> NDArray[Any] | None:
    """None unless most inliers keep their place in the frame, at its border or in a small part of it."""
    inliers = geometry.inlier_matches
    shift: NDArray[Any] = np.median(_shifts(first, second, inliers), axis=0)
    # A caption moves only as far as the frame's edges do. Tiles that overlap at their borders move further.
    growth = np.array([second.camera.width - first.camera.width, second.camera.height - first.camera.height])
    if not (np.abs(shift - growth / 2) <= np.abs(growth) / 2 + _CAPTION_PIXELS).all():
        return None
    still = inliers[_moves_by(shift, first, second, inliers)]
    if len(still) < _CAPTION_SHARE * len(inliers):
        return None
    is_small = all(
        _area(view.keypoints[rows]) < _CAPTION_AREA * _area(view.keypoints)
        for view, rows in zip((first, second), still.T, strict=True)
    )
    return shift if is_small or geometry.config == WATERMARK else None


def _area(keypoints: NDArray[np.float32]) -> float:
    points = keypoints[:, :2]
    return cv2.contourArea(cv2.convexHull(points[np.isfinite(points).all(axis=1)]))
