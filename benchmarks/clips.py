"""Renders hand-held clips of a flat target over clutter, with its true outline in every frame."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import cv2
import numpy as np

from progmatch_cv.data import _scenes as scenes

FRAME_SIZES = ((640, 480), (960, 540), (1280, 720), (800, 600), (1920, 1080))
END = 180  # of the story, in ticks
# Each row is a tick and the state there; the ticks between are eased. x and y are in frame
# widths and heights from the centre, tilt is in degrees, and defocus in 960ths of the frame's width.
STORY = np.array(
    [
        # tick, x, y, size, tilt, defocus, gain
        (0, 0, 0, 1, 0, 0, 1),
        (10, -0.2, 0.05, 1, 20, 0, 1),  # swings
        (22, 0.2, -0.05, 0.9, -25, 0, 1),
        (40, 0, 0, 1, 60, 0, 1),  # tilts
        (58, 0.1, 0.1, 1 / 3, 10, 0, 1),  # recedes
        (70, -0.1, -0.1, 1 / 3, -60, 0, 0.8),
        (84, 0, 0, 0.7, -20, 4, 1),  # blurs
        (96, 0.1, 0, 0.8, 20, 0, 0.3),  # darkens and brightens
        (106, 0, 0, 0.8, 30, 0, 1.6),
        (122, 0.95, 0.1, 0.8, 10, 0, 1),  # leaves
        (130, 0.95, -0.2, 0.6, -40, 0, 1),
        (146, 0.1, 0, 0.6, -45, 0, 0.9),  # slides back in
        (154, 0, 0, 0.8, 0, 0, 1),
        (162, -0.2, 0.1, 0.5, 55, 0, 0.8),  # is hidden, and is there again all at once
        (END, 0.1, -0.1, 0.7, 30, 0, 1),
    ]
)
HIDDEN = (155, 162)
COVERED = (143, 153)  # a hand passes over a corner
SHUTTER = 0.5  # of the time between frames
EXPOSURES = 7  # averaged for the motion blur


@dataclass(frozen=True)
class Clip:
    name: str
    target: np.ndarray
    clutter: np.ndarray
    size: tuple[int, int]
    seed: int
    #: Ticks of the story in a frame. At 1 the target crosses the frame in a third of a second.
    pace: float


def poster(width: int, height: int, seed: int) -> np.ndarray:
    """Lines of print and a small picture, with much blank paper."""
    random = np.random.default_rng(seed)
    sheet, baseline = np.full((height, width), 225, np.uint8), 0
    while (baseline := baseline + int(38 * (scale := random.choice([0.7, 1, 2])))) < height - 10:
        words = "".join(random.choice(list("aeinorstBGKMW37   "), random.integers(6, 24)))
        cv2.putText(sheet, words, (20, baseline), cv2.FONT_HERSHEY_DUPLEX, scale, (40,), 2, cv2.LINE_AA)
    sheet[-130:-20, -150:-20] = scenes.texture(130, 110, seed)
    return sheet


def rendered_clips(seed: int, pace: float) -> list[Clip]:
    busy = scenes.texture(1100, 800, seed + 100)
    kinds = {
        "shapes": (scenes.texture(480, 360, seed), busy),
        "print": (poster(420, 560, seed), np.hstack([poster(420, 700, seed + i) for i in (1, 2, 3)])),
        "faint": (cv2.GaussianBlur(scenes.texture(600, 400, seed + 1), (0, 0), 2) // 3 + 80, busy),
        "windows": (scenes.facade(seed), busy),
    }
    return [_clip(name, *pictures, seed + i, pace) for i, (name, pictures) in enumerate(kinds.items())]


def photographed_clips(photographs: dict[str, np.ndarray], seed: int, pace: float) -> list[Clip]:
    """Each photograph is a target, with the next one as its clutter."""
    pictures = list(photographs.values())
    return [
        _clip(name, pictures[i], pictures[(i + 1) % len(pictures)], seed + i + 4, pace)
        for i, name in enumerate(photographs)
    ]


def _clip(name: str, target: np.ndarray, clutter: np.ndarray, seed: int, pace: float) -> Clip:
    return Clip(name, target, clutter, FRAME_SIZES[seed % len(FRAME_SIZES)], seed, pace)


def write_clip(clip: Clip, path: Path) -> np.ndarray:
    """Compresses it as MPEG-4, and returns the outlines, with NaN where the target is hidden."""
    writer = cv2.VideoWriter(str(path), cv2.VideoWriter.fourcc(*"mp4v"), 30, clip.size)
    outlines = []
    for frame, outline in _frames(clip):
        writer.write(cv2.cvtColor(frame, cv2.COLOR_GRAY2BGR))
        outlines.append(outline)
    writer.release()
    return np.array(outlines)


def _state(time: float) -> np.ndarray:
    place = np.interp(time, STORY[:, 0], np.arange(len(STORY)))
    row = min(int(place), len(STORY) - 2)
    eased = (1 - np.cos(np.pi * (place - row))) / 2
    return STORY[row, 1:] + eased * (STORY[row + 1, 1:] - STORY[row, 1:])


def _outline(clip: Clip, time: float) -> np.ndarray:
    x, y, size, tilt, *_ = _state(time)
    phases = np.random.default_rng(clip.seed).uniform(0, 2 * np.pi, 4)
    axis, roll = phases[0] + time / 50, 0.7 * np.sin(phases[1] + time / 14)
    turn = cv2.Rodrigues(np.radians(tilt) * np.array([np.cos(axis), np.sin(axis), 0]))[0]
    turn = cv2.Rodrigues(np.array([0, 0, roll]))[0] @ turn
    half = np.array(clip.target.shape[::-1]) * 0.29 * clip.size[1] / np.sqrt(clip.target.size)
    corners = np.c_[half * [(-1, -1), (1, -1), (1, 1), (-1, 1)], np.zeros(4)] @ turn.T
    focal, tremor = clip.size[0], 0.004 * np.sin(phases[2:] + time * np.array([1.3, 1.7]))
    centre = (tremor + np.array([x, y]) + 0.5) * clip.size
    return centre + focal * corners[:, :2] / (focal / size + corners[:, 2:])


def _frames(clip: Clip) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    width, height = clip.size
    wall = cv2.resize(clip.clutter, (width + 80, height + 80), interpolation=cv2.INTER_CUBIC)
    noise = np.random.default_rng(clip.seed).normal(0, scenes.SENSOR_NOISE, wall.shape).astype(np.float32)
    shading = np.linspace(0.75, 1.15, width, dtype=np.float32)
    for number, tick in enumerate(np.arange(0, END, clip.pace)):
        left, top = (40 + 39 * np.sin([tick / 17, tick / 23])).astype(int)
        frame = wall[top : top + height, left : left + width].astype(np.float32)
        outline = np.full((4, 2), np.nan)
        if not HIDDEN[0] <= tick < HIDDEN[1]:
            outline = _outline(clip, tick)
            times = tick + clip.pace * SHUTTER * np.linspace(-0.5, 0.5, EXPOSURES)
            _expose(frame, clip.target, np.array([_outline(clip, time) for time in times]))
        if COVERED[0] <= tick < COVERED[1]:
            hand = (0.8 * outline[2] + 0.2 * outline[0]).astype(int).tolist()
            cv2.circle(frame, hand, height // 12, (170,), -1)
        *_, defocus, gain = _state(tick)
        frame = cv2.GaussianBlur(frame, (0, 0), np.hypot(scenes.LENS_BLUR, defocus * width / 960))
        left, top = np.random.default_rng(number).integers(80, size=2)
        frame = frame * (shading * np.float32(gain)) + noise[top : top + height, left : left + width]
        yield np.clip(frame, 0, 255).astype(np.uint8), outline


def _expose(frame: np.ndarray, target: np.ndarray, outlines: np.ndarray) -> None:
    """Paints the target at each outline in turn, and leaves the mean."""
    first = np.clip(outlines.min(axis=(0, 1)) - 2, 0, frame.shape[::-1]).astype(int)
    last = np.clip(outlines.max(axis=(0, 1)) + 3, 0, frame.shape[::-1]).astype(int)
    area = frame[first[1] : last[1], first[0] : last[0]]
    if not area.size:
        return
    sides = np.linalg.norm(outlines[0] - np.roll(outlines[0], -1, axis=0), axis=1)
    width, height = int(1.3 * sides[::2].max()), int(1.3 * sides[1::2].max())
    picture = cv2.resize(target, (width, height), interpolation=cv2.INTER_AREA).astype(np.float32)
    corners = np.float32([(0, 0), (width, 0), (width, height), (0, height)]) - 0.5
    total = np.zeros_like(area)
    for outline in outlines:
        pose = cv2.getPerspectiveTransform(corners, np.float32(outline - first))
        opacity = cv2.warpPerspective(np.ones_like(picture), pose, area.shape[::-1])
        total += cv2.warpPerspective(picture, pose, area.shape[::-1]) + (1 - opacity) * area
    area[:] = total / len(outlines)
