"""Draws the two matchers' results side by side."""

import numpy as np

from ..._opencv import cv2
from ..._tracking.outlines import Points
from ..._tracking.pixels import reduced
from ..._tracking.proposals import LEAST_INLIERS
from ..._tracking.tracker import Sighting
from ..drawing import GREEN, RED, WHITE, YELLOW, Picture, text_bar

MOST_LINES = 25  # more would hide the frame


def draw_panels(
    names: tuple[str, ...], frame: Picture, target: Picture | None, sightings: list[Sighting]
) -> Picture:
    if target is None or not sightings:
        return np.hstack([np.vstack([text_bar(name, frame.shape[1]), frame]) for name in names])
    inset = reduced(target, max(1, min(frame.shape[:2]) // 3))
    zoom = inset.shape[1] / target.shape[1]
    return np.hstack(
        [_panel(name, frame, inset, zoom, seen) for name, seen in zip(names, sightings, strict=True)]
    )


def _panel(name: str, frame: Picture, inset: Picture, zoom: float, seen: Sighting) -> Picture:
    panel = frame.copy()
    panel[: inset.shape[0], : inset.shape[1]] = inset
    cv2.rectangle(panel, (0, 0), inset.shape[1::-1], WHITE)
    starts, ends = _whole(seen.matches.target_points * zoom), _whole(seen.matches.frame_points)
    for end, is_inlier in zip(ends, seen.is_inlier, strict=True):
        cv2.circle(panel, end, 2, GREEN if is_inlier else RED, -1)
    inliers = np.flatnonzero(seen.is_inlier)
    title = f"{name}: {len(inliers)} inliers of {len(ends)}, {seen.milliseconds:.1f} ms"
    if seen.outline is None:
        title += ", target lost"
    else:
        if len(inliers) < LEAST_INLIERS:
            title += ", held by the pixels alone"
        for i in inliers[:: len(inliers) // MOST_LINES + 1]:
            cv2.line(panel, starts[i], ends[i], GREEN, 1, cv2.LINE_AA)
        cv2.polylines(panel, [np.array(_whole(seen.outline))], True, YELLOW, 2, cv2.LINE_AA)
    return np.vstack([text_bar(title, panel.shape[1]), panel])


def _whole(points: Points) -> list[list[int]]:
    return list(np.rint(points).astype(int).tolist())
