"""What the demo knows: the detector, the target, the latest frame and the running figures."""

import itertools
import time
from pathlib import Path

import numpy as np

from progmatch_cv._app import UserError
from progmatch_cv._app.detectors import Detector
from progmatch_cv._app.drawing import YELLOW, text_bar
from progmatch_cv._app.image_files import write_image

from .feed import Frame
from .source import reduced
from .tracker import LEAST_INLIERS, OURS, PEER, Sighting, Tracker
from .view import draw_panels

GOOD_INLIERS = 20  # a homography from this many is steady
NOTICE_SECONDS = 5
LONGEST_TARGET_SIDE = 1280  # a larger photograph has its keypoints at scales that no frame shows
DARK = 12  # no brighter than this, a frame is from a covered lens


class Session:
    def __init__(self, detector: Detector, compare: bool) -> None:
        self.names = (OURS, PEER) if compare else (OURS,)
        self.detector, self.is_running, self.is_paused = detector, True, False
        self.tracker: Tracker | None = None
        self.frame: Frame | None = None
        self.sightings: tuple[Sighting, ...] = ()
        self.notice, self.notice_ends = "", 0.0
        self.frames, self.seconds = 0, 0.0
        self.history: list[list[tuple[int, float]]] = []  # inliers and milliseconds, by frame and matcher

    def stop(self) -> None:
        self.is_running = False

    def tell(self, notice: str) -> None:
        self.notice, self.notice_ends = notice, time.monotonic() + NOTICE_SECONDS

    def choose_target(self, image: np.ndarray, box: tuple[int, int, int, int] | None = None) -> None:
        self._follow(reduced(image, LONGEST_TARGET_SIDE), box, self.detector)

    def switch_detector(self, name: str) -> None:
        try:
            detector = Detector(name, self.detector.count)
        except UserError as error:
            self.tell(str(error))
            return
        if self.tracker:
            self._follow(*self.target, detector)
        else:
            self.detector = detector

    def _follow(self, image: np.ndarray, box: tuple[int, int, int, int] | None, detector: Detector) -> None:
        tracker = Tracker(image, detector, box)
        if len(tracker.points) < LEAST_INLIERS:
            self.tell(
                f"{detector.name.upper()} finds too little texture there. Choose a larger or busier target."
            )
            return
        self.tracker, self.detector, self.target, self.notice = tracker, detector, (image, box), ""
        self.sightings = () if self.frame is None else tracker.find(self.frame, self.names)

    def process(self, frame: Frame) -> None:
        self.frame, self.frames = frame, self.frames + 1
        if self.tracker:
            self.sightings = self.tracker.find(frame, self.names)
            self.history.append([(int(seen.is_inlier.sum()), seen.milliseconds) for seen in self.sightings])

    def picture(self) -> np.ndarray:
        panels = draw_panels(
            self.names, self.frame.image, self.tracker and self.tracker.picture, self.sightings
        )
        return np.vstack([panels, text_bar(self._status(), panels.shape[1], YELLOW)])

    def _status(self) -> str:
        if self.notice and time.monotonic() < self.notice_ends:
            return self.notice
        if np.percentile(self.frame.image[::16, ::16], 99) <= DARK:
            return "The picture is dark. Is the lens covered?"
        state = self.detector.name.upper() + (", paused" if self.is_paused else "")
        if not self.tracker:
            return f"{state}. Drag a box around a target, or press F to take the whole frame."
        return f"{state}, frame {self.frames}"

    def save_picture(self) -> None:
        names = (Path(f"webcam_{number:03}.png") for number in itertools.count(1))
        path = next(name for name in names if not name.exists())
        try:
            write_image(path, self.picture())
        except UserError as error:
            self.tell(str(error))
        else:
            self.tell(f"Saved {path}")
            print(self.notice)

    def summary(self) -> str:
        lines = [f"{self.frames} frames"]
        if self.seconds:
            lines[0] += (
                f" at {self.frames / self.seconds:.1f} frames a second, with detection and all matching"
            )
        if not self.history:
            return "\n".join([*lines, "No target was followed."])
        for name, (inliers, milliseconds) in zip(
            self.names, np.transpose(self.history, (1, 2, 0)), strict=True
        ):
            lines.append(
                f"{name + ':':20}at least {GOOD_INLIERS} inliers on {np.mean(inliers >= GOOD_INLIERS):.1%} "
                f"of the frames; median {np.median(inliers):.0f} inliers, {np.median(milliseconds):.1f} ms"
            )
        return "\n".join(lines)
