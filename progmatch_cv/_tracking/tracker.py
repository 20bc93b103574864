"""Finds the target in each frame. The last pose and the matches propose outlines, and the pixels decide."""

import time
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .alignment import Fit
from .frame import Frame, Look
from .matching import Matcher
from .outlines import Outline, is_plausible, size_of
from .proposals import Matches, Proposal, propose
from .target import Target, View

# Shares of the texture that agree with the reference.
LIKELY = 0.45  # a hand, a glare or the other side of a box may hide the rest
CONVINCING = 0.78  # no other outline is worth a search
ALIKE = 0.8  # the correlation that needs no matches; near misses mostly stay below it
UNRIVALLED = 0.9  # the correlation that no outline a period off reaches
# Standard errors of the least certain corner. The true error can be ten times as large.
DOUBT_IF_ALIKE = 1.5  # pixels, in full view; a corner outside the frame errs by more than it admits
DOUBT_IF_COVERED = 0.5  # pixels
DOUBT_IF_SOLID = 0.01  # of the target's size
BACKING_INLIERS = 15  # more than chance puts on a given outline
MOSTLY_VISIBLE = 0.6  # a smaller part of a solid target says little about the rest
MOST_PROPOSALS = 2  # checked in one frame; the last pose counts as one
SAME_POSE = 0.05  # of the target's size: from so near, alignment ends in the same place


@dataclass(frozen=True)
class Sighting:
    """One side's result on one frame."""

    outline: Outline | None
    #: Those of the view that has the most inliers.
    matches: Matches
    is_inlier: NDArray[np.bool_]
    #: In the matcher, over all the views tried.
    milliseconds: float


class Tracker:
    def __init__(self, target: Target, matcher: Matcher) -> None:
        self._target, self._aligner = target, target.aligner
        self._matchers = {
            view: matcher(view.features, view.look.detector.norm) for view in target.views + target.scouts
        }
        self._start_afresh(frame_size=None)

    def _start_afresh(self, frame_size: tuple[int, ...] | None) -> None:
        self._frame_size = frame_size
        self._hints: list[Outline] = []
        self._last: Outline | None = None
        self._is_first, self._is_lost = True, False

    def look_at(self, number: int) -> Look:
        """How that frame will be searched, if nothing changes until then."""
        return (self._search(number) if self._is_lost else self._target.views)[0].look

    def find(self, frame: Frame) -> Sighting:
        if frame.image.shape[:2] != self._frame_size:  # the last pose is in other pixels
            self._start_afresh(frame.image.shape[:2])
        best = self._from_hints(frame)
        views = self._views_to_try(best, frame.number)
        found, seconds = zip(*(self._match(view, frame) for view in views), strict=True)
        best = self._from_matches(frame, found, best)
        likeliest = best.outline if best else None
        matches = max(found, key=lambda matches: (matches.inliers(likeliest).sum(), len(matches)))
        outline = likeliest if best and _is_certain(best, matches, self._aligner.repeats) else None
        self._remember(best)
        self._is_first, self._is_lost = False, outline is None
        return Sighting(outline, matches, matches.inliers(outline), 1000 * sum(seconds))

    def _from_hints(self, frame: Frame) -> Fit | None:
        best = None
        for start in self._starts(frame):
            if not (best and _is_near(start, best.outline)):
                best = _best_of(best, self._aligner.fit(frame.pixels, start))
            if best and best.correlation >= UNRIVALLED:
                break
        return best

    def _starts(self, frame: Frame) -> Iterator[Outline]:
        """Sliding catches up with a jerk, but on a repeated pattern it may slip by a period."""
        for hint in self._hints:
            yield self._aligner.shifted(frame.pixels, hint)
            if hint is self._hints[0] and self._last is not None:
                yield hint

    def _views_to_try(self, best: Fit | None, number: int) -> list[View]:
        if self._is_first:
            return self._target.views + self._target.scouts
        if best and best.agreement >= (CONVINCING if self._is_lost else LIKELY):
            return [self._target.view_like(best.outline)]
        return self._search(number)

    def _search(self, number: int) -> list[View]:
        """The ways of looking take turns, as there is time for only one detection in a frame."""
        return self._target.searches[number % len(self._target.searches)]

    def _match(self, view: View, frame: Frame) -> tuple[Matches, float]:
        features = frame.features(view.look)
        start = time.perf_counter()
        matches = self._matchers[view](features)
        seconds = time.perf_counter() - start
        target_points = view.features.points[[match.trainIdx for match in matches]]
        frame_points = features.points[[match.queryIdx for match in matches]]
        return Matches(self._target.corners, target_points, frame_points), seconds

    def _from_matches(self, frame: Frame, found: tuple[Matches, ...], best: Fit | None) -> Fit | None:
        proposals = sorted(filter(None, map(propose, found)), key=lambda proposal: -proposal.support)
        fits = [best]
        for proposal in proposals[: MOST_PROPOSALS - bool(best)]:
            if not any(fit and _explains(fit, proposal) for fit in fits):
                fits.append(self._aligner.fit(frame.pixels, proposal.outline))
        return _best_of(*fits)

    def _remember(self, best: Fit | None) -> None:
        """The last pose outlives a loss, as a target that was covered comes back where it was."""
        outline = best.outline if best else None
        if outline is None:
            self._hints = self._hints[-1:]
        else:
            ahead = [] if self._last is None else [2 * outline - self._last]
            self._hints = [*filter(is_plausible, ahead), outline]
        self._last = outline


def _explains(fit: Fit, proposal: Proposal) -> bool:
    """Whether aligning the proposal would only give the same pose again."""
    share = proposal.matches.inliers(fit.outline).sum() / proposal.support
    return bool(share > 1 / 2 if fit.agreement >= CONVINCING else share >= 0.9 and fit.agreement >= LIKELY)


def _is_near(first: Outline, second: Outline) -> bool:
    return bool(np.abs(first - second).max() <= SAME_POSE * size_of(second))


def _is_certain(fit: Fit, matches: Matches, repeats: bool) -> bool:
    if fit.agreement < LIKELY:
        return False
    if fit.correlation >= ALIKE and fit.doubt <= DOUBT_IF_ALIKE * fit.visible:
        return True
    if not repeats and fit.agreement >= CONVINCING and fit.doubt <= DOUBT_IF_COVERED:
        return True
    if matches.inliers(fit.outline).sum() < BACKING_INLIERS:
        return False
    # Many matches back it: the target is flat and partly covered, or in full view and not quite flat.
    return fit.doubt <= DOUBT_IF_COVERED or (
        fit.layout >= CONVINCING
        and fit.visible >= MOSTLY_VISIBLE
        and fit.doubt <= DOUBT_IF_SOLID * size_of(fit.outline)
    )


def _best_of(*fits: Fit | None) -> Fit | None:
    return max(filter(None, fits), key=lambda fit: fit.correlation, default=None)
