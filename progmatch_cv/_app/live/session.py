"""What the command knows: the detector, the target, the latest frame and the running figures."""

import itertools
import time
from pathlib import Path

import numpy as np

from ..._tracking.frame import Frame, Look
from ..._tracking.outlines import Outline
from ..._tracking.target import Target
from ..._tracking.tracker import Sighting, Tracker
from .. import UserError
from ..detectors import Detector
from ..drawing import YELLOW, Picture, text_bar
from ..image_files import write_image
from .matchers import MATCHERS, OURS
from .view import draw_panels

NOTICE_SECONDS = 5
DARK = 12  # no brighter than this, a frame is from a covered lens
GIVEN = "the same keypoints, reference sizes and slants, last-pose hint, SIFT search and pixel check"


class Session:
    def __init__(self, detector: Detector, compare: bool) -> None:
        self.names = tuple(MATCHERS) if compare else (OURS,)
        self.look, self.is_running, self.is_paused = Look(detector), True, False
        self.target: Target | None = None
        self.frame: Frame | None = None
        self.notice, self.notice_ends = "", 0.0
        self.num_frames, self.seconds = 0, 0.0
        self.saved: list[Path] = []
        self._trackers: list[Tracker] = []
        self._sightings: list[Sighting] = []
        self._history: list[list[tuple[bool, int, float]]] = []  # outlined, inliers and milliseconds

    def stop(self) -> None:
        self.is_running = False

    def tell(self, notice: str) -> None:
        self.notice, self.notice_ends = notice, time.monotonic() + NOTICE_SECONDS

    def choose_target(self, image: Picture) -> bool:
        return self._follow(image, self.look)

    def switch_detector(self, name: str) -> None:
        try:
            look = Look(Detector(name, self.look.detector.count))
        except UserError as error:
            self.tell(str(error))
            return
        if self.target:
            self._follow(self.target.picture, look)
        else:
            self.look = look

    def _follow(self, image: Picture, look: Look) -> bool:
        target = Target(image, look)
        if not target.views:
            name = look.detector.name.upper()
            self.tell(f"{name} finds too little texture there. Choose a larger or busier target.")
            return False
        self.target, self.look, self.notice = target, look, ""
        self._trackers = [Tracker(target, MATCHERS[name]) for name in self.names]
        self._sightings = [tracker.find(self.frame) for tracker in self._trackers] if self.frame else []
        return True

    def looks_at(self, number: int) -> set[Look]:
        return {tracker.look_at(number) for tracker in self._trackers}

    def process(self, frame: Frame) -> Outline | None:
        """Returns ProgressiveMatcher's outline, in the source's pixels."""
        self.frame, self._sightings = frame, [tracker.find(frame) for tracker in self._trackers]
        self.num_frames += 1
        if self._sightings:
            self._history.append(
                [(s.outline is not None, int(s.is_inlier.sum()), s.milliseconds) for s in self._sightings]
            )
        outline = self._sightings[0].outline if self._sightings else None
        return None if outline is None else frame.in_source_pixels(outline)

    def picture(self) -> Picture:
        assert self.frame
        reference = self.target.picture if self.target else None
        rows = [draw_panels(self.names, self.frame.image, reference, self._sightings)]
        width = rows[0].shape[1]
        if len(self.names) > 1:
            rows.append(text_bar(f"Both sides get {GIVEN}. Only the matcher differs.", width))
        return np.vstack([*rows, text_bar(self._status(self.frame), width, YELLOW)])

    def _status(self, frame: Frame) -> str:
        if self.notice and time.monotonic() < self.notice_ends:
            return self.notice
        if np.percentile(frame.image[::16, ::16], 99) <= DARK:
            return "The picture is dark. Is the lens covered?"
        state = self.look.detector.name.upper() + (", paused" if self.is_paused else "")
        if not self.target:
            return f"{state}. Drag a box around a flat target, or press F to take the whole frame."
        return f"{state}, frame {self.num_frames}"

    def save_picture(self) -> None:
        names = (Path(f"webcam_{number:03}.png") for number in itertools.count(1))
        path = next(name for name in names if not name.exists())
        try:
            write_image(path, self.picture())
        except UserError as error:
            self.tell(str(error))
        else:
            self.tell(f"Saved {path}")
            self.saved.append(path)

    def summary(self) -> str:
        count = self.num_frames
        lines = [f"{count} frames"]
        if self.seconds:
            lines[0] += f" at {count / self.seconds:.1f} frames a second, with detection and all matching"
        if not self._history:
            return "\n".join([*lines, "No target was followed."])
        columns = np.transpose(self._history, (1, 2, 0))
        for name, (is_outlined, inliers, milliseconds) in zip(self.names, columns, strict=True):
            lines.append(
                f"{name + ':':20}an outline on {is_outlined.mean():.1%} of the frames; "
                f"median {np.median(inliers):.0f} inliers, {np.median(milliseconds):.1f} ms"
            )
        if len(self.names) > 1:
            lines.append(f"Both sides got {GIVEN}.")
        return "\n".join(lines)
