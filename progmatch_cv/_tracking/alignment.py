"""Moves an outline until the pixels inside it fit the reference, and says how well they do."""

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._opencv import cv2
from .outlines import Matrix, Outline, carried, corners_of, homography_between, is_plausible, sides_of
from .pixels import WINDOW, Picture, Pyramid, blurred_like, detail, reduced, self_likeness

STAGES = (700, 2800, 11000)  # samples inside the outline; each stage halves their spacing
LONGEST_TEMPLATE_SIDE = 480  # several pixels to each of the finest samples; more are slow to average
SEARCH_SAMPLES = 900
REACH = 18  # search samples, which is over half the target's size
FINEST = 1.6  # pixels between samples; anything finer is mostly noise and compression
RIM = 2  # samples; the reach of the pyramid's blur
BLANK = 0.01  # of the usual energy of detail
MOST_STEPS = (5, 2, 2)  # by stage; what the coarse ones leave unsettled is not flat, and never settles
SETTLED = 0.3  # of the spacing; the step after so short a one is negligible
SEEN_SHARE = 0.25  # of the gradient: the frame's speeds convergence up, but is noisy
DAMPING = 3e-3  # keeps the corners still where nothing visible pins them down
AGREEING = 0.6  # the correlation of a window that shows the same thing
HOPELESS = (0.5, 0.45, 0.35)  # by stage, the agreement that unrelated pictures reach once aligned
REPEATING = 0.3  # the self-likeness of a pattern; most photographs have 0.1 to 0.2
LEAST_VISIBLE = 0.12
SQUARE = np.array([(-1.0, -1), (1, -1), (1, 1), (-1, 1)])  # the reference, in the coordinates of a step


@dataclass(frozen=True)
class Fit:
    outline: Outline
    #: The share of the target that is inside the frame.
    visible: float
    #: The share of the visible texture that agrees with the reference.
    agreement: float
    #: The same for its coarse layout, which outlasts some depth and some bending.
    layout: float
    #: At both sizes. This still ranks outlines when their agreement is complete.
    correlation: float
    #: The standard error of the least certain corner, in pixels.
    doubt: float


@dataclass(frozen=True)
class _Template:
    """The reference on a grid, and the grid's places in SQUARE."""

    grey: Picture
    detail: Picture
    is_blank: NDArray[np.bool_]
    x: NDArray[Any]
    y: NDArray[Any]

    @classmethod
    def of(cls, reference: Picture, size: tuple[int, int]) -> "_Template":
        grey = cv2.resize(reference, size, interpolation=cv2.INTER_AREA).astype(np.float32)
        x, y = np.meshgrid(*((np.arange(n, dtype=np.float32) + 0.5) * (2 / n) - 1 for n in size))
        texture = detail(grey)
        return cls(grey, texture, cv2.blur(texture**2, (3, 3)) < BLANK, x.ravel(), y.ravel())

    def without_surroundings(self, seen: Picture) -> Picture:
        """They bleed into the outer samples, and on a blank margin would pass for texture."""
        inner = cv2.copyMakeBorder(seen[RIM:-RIM, RIM:-RIM], RIM, RIM, RIM, RIM, cv2.BORDER_REPLICATE)
        return np.where(self.is_blank, inner, seen)

    def jacobian(self, image: Picture) -> NDArray[Any]:
        """How each sample changes with each of a homography's eight numbers."""
        along_x = cv2.Sobel(image, -1, 1, 0, ksize=1, scale=image.shape[1] / 4).ravel()
        along_y = cv2.Sobel(image, -1, 0, 1, ksize=1, scale=image.shape[0] / 4).ravel()
        x, y = self.x, self.y
        inward = -(along_x * x + along_y * y)
        return np.array([row for a in (along_x, along_y, inward) for row in (a * x, a * y, a)][:8])


class _Comparison:
    """The pixels inside an outline, beside the reference as it would look there."""

    def __init__(self, template: _Template, seen: Picture, inside: Picture) -> None:
        self.visible, is_whole = cv2.mean(inside)[0], inside.all()
        seen = template.without_surroundings(seen)
        self.inside, self.seen = inside, detail(seen, None if is_whole else inside)
        self.expected = blurred_like(
            template.detail if is_whole else detail(template.grey, inside), self.seen
        )
        self.energies = cv2.blur(self.seen**2, WINDOW), cv2.blur(self.expected**2, WINDOW)
        self.product = cv2.blur(self.seen * self.expected, WINDOW)
        self.correlations = self.product / np.sqrt(np.abs(self.energies[0] * self.energies[1]) + 1e-6)
        self.weights = (
            np.maximum(self.correlations, 0) ** 2 * inside
        ).ravel()  # a hand or a glare has no say
        self.residuals = (self.expected - self.seen).ravel()
        jacobian = template.jacobian(self.expected + SEEN_SHARE * (self.seen - self.expected))
        weighted = jacobian * self.weights
        self.hessian = (weighted @ jacobian.T).astype(float) + 1e-6 * np.eye(8)
        self.gradient = weighted @ self.residuals

    def improved(self, outline: Outline) -> Outline:
        """One Gauss-Newton step."""
        step = np.linalg.solve(self.hessian + np.eye(8) * DAMPING * np.trace(self.hessian) / 8, self.gradient)
        nudge = np.eye(3) + np.append(step, 0).reshape(3, 3)
        return carried(SQUARE, homography_between(SQUARE, outline) @ nudge)

    def scores(self) -> tuple[float, float]:
        """The share of the texture that agrees, and the correlation over all of it."""
        texture = (self.energies[0] + self.energies[1]) * self.inside
        agreeing, shared = texture[self.correlations > AGREEING].sum(), (self.product * self.inside).sum()
        total = float(texture.sum()) + 1e-6
        return float(agreeing) / total, 2 * float(shared) / total

    def covariance(self) -> Matrix:
        variance = self.weights @ self.residuals**2 / (self.weights.sum() + 1e-6)
        return np.asarray(variance * np.linalg.inv(self.hessian))


class Aligner:
    def __init__(self, reference: Picture) -> None:
        reference = reduced(reference, LONGEST_TEMPLATE_SIDE)
        self._pixels = reference.size
        self._template = functools.lru_cache(64)(functools.partial(_Template.of, reference))
        size, _ = self._grid(corners_of(*reference.shape[::-1]), STAGES[1])
        #: Whether an outline a period off would fit nearly as well.
        self.repeats = self_likeness(self._template(size).detail) > REPEATING

    def shifted(self, frame: Pyramid, outline: Outline) -> Outline:
        """Slides the outline to where the reference fits best nearby."""
        size, spacing = self._grid(outline, SEARCH_SAMPLES)
        origin = outline.min(axis=0)
        placed = (outline - origin) / spacing
        width, height = (placed.max(axis=0).astype(int) + 2).tolist()
        placing = homography_between(corners_of(*size), placed)
        expected = cv2.warpPerspective(self._template(size).detail, placing, (width, height))
        left, top = origin - REACH * spacing
        pose = np.array([(spacing, 0, left), (0, spacing, top), (0, 0, 1)])
        seen = detail(*frame.sampled(pose, (width + 2 * REACH, height + 2 * REACH), spacing))
        best = cv2.minMaxLoc(cv2.matchTemplate(seen, expected, cv2.TM_CCORR))[3]
        return np.asarray(outline + (np.array(best) - REACH) * spacing)

    def fit(self, frame: Pyramid, outline: Outline) -> Fit | None:
        for samples, most_steps, hopeless in zip(STAGES, MOST_STEPS, HOPELESS, strict=True):
            size, spacing = self._grid(outline, samples)
            for _ in range(most_steps):
                fine = self._compared(frame, outline, size, spacing)
                before, outline = outline, fine.improved(outline)
                if fine.visible < LEAST_VISIBLE or not is_plausible(outline):
                    return None
                if np.abs(outline - before).max() < SETTLED * spacing:
                    break
            agreement, correlation = fine.scores()
            if agreement < hopeless:
                return None
        layout, likeness = self._compared(frame, outline, *self._grid(outline, STAGES[0])).scores()
        doubt = _doubt(outline, fine.covariance())
        return Fit(outline, fine.visible, agreement, layout, (correlation + likeness) / 2, doubt)

    def _compared(
        self, frame: Pyramid, outline: Outline, size: tuple[int, int], spacing: float
    ) -> _Comparison:
        pose = homography_between(corners_of(*size), outline)
        return _Comparison(self._template(size), *frame.sampled(pose, size, spacing))

    def _grid(self, outline: Outline, samples: int) -> tuple[tuple[int, int], float]:
        """Its size, and its spacing in the frame: as even there as can be, and no finer than FINEST."""
        lengths = np.hypot(*sides_of(outline).T)
        extent = (lengths[:2] + lengths[2:]) / 2
        spacing = max(FINEST, (extent.prod() / min(samples, self._pixels)) ** 0.5)
        width, height = (cv2.getOptimalDFTSize(max(WINDOW[0] + 1, int(n))) for n in extent / spacing)
        return (width, height), spacing


def _doubt(outline: Outline, covariance: Matrix) -> float:
    """Carries the covariance of a step to the corners."""
    pose, corners = homography_between(SQUARE, outline), np.c_[SQUARE, np.ones(4)]
    projection = (pose[:2] - outline[..., None] * pose[2]) / (corners @ pose[2])[:, None, None]
    by_step = (projection[..., None] * corners[:, None, None]).reshape(4, 2, 9)[..., :8]
    return float(np.sqrt(np.abs((by_step @ covariance * by_step).sum(axis=(1, 2))).max()))
