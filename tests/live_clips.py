"""A short clip of a wall with a target on it, and where the target truly is."""

import json
from pathlib import Path

import cv2
import numpy as np

from progmatch_cv._app.cli import main
from progmatch_cv.data import _scenes as scenes

SIZE = (480, 360)
BOX = np.array([(100, 80), (380, 80), (380, 280), (100, 280)]) - 0.5  # the target, on the wall
POSES = [scenes.viewpoint(SIZE, 2 * i, 1, 0.01 * i) for i in range(12)]
WALL = scenes.texture(*SIZE)
TARGET = WALL[80:280, 100:380]
VIEWS = [scenes.photograph(WALL, pose, SIZE, i) for i, pose in enumerate(POSES)]


def record(path, frames, codec="MJPG"):
    writer = cv2.VideoWriter(str(path), cv2.VideoWriter.fourcc(*codec), 30, frames[0].shape[::-1])
    for frame in frames:
        writer.write(cv2.cvtColor(frame, cv2.COLOR_GRAY2BGR))
    writer.release()
    return str(path)


def frames_of(path):
    capture = cv2.VideoCapture(str(path))
    return [capture.retrieve()[1] for _ in iter(capture.grab, False)]


def carried(points, pose):
    return cv2.perspectiveTransform(np.array([points], float), np.array(pose, float))[0]


def error(outline, truth):
    return np.linalg.norm(np.array(outline) - truth, axis=1).max()


def live_outlines(source, *flags, status=0):
    """Runs the command in the working folder, which holds target.png."""
    flags = "--source", source, "--reference", "target.png", "--no-window", "--no-ratio-test", *flags
    assert main(["live", *flags, "--json", "out.json"]) == status
    return json.loads(Path("out.json").read_text())["outlines"]


def views_shown(outlines):
    """The number of the view that each outline fits, or None where there is no outline."""
    truths = [carried(BOX, pose) for pose in POSES]
    return [
        outline and next(i for i, t in enumerate(truths) if error(outline, t) < 1) for outline in outlines
    ]
