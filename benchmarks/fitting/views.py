"""Two views of a picture, with the homographies that are right between them."""

from typing import NamedTuple

import cv2
import numpy as np
from numpy.random import Generator

from progmatch_cv.data import _scenes as scenes

from .patterns import Size, as_bytes, smooth_noise, symbol


class Views(NamedTuple):
    first: np.ndarray
    second: np.ndarray
    homographies: list[np.ndarray]


def log_uniform(random: Generator, low: float, high: float) -> float:
    return float(np.exp(random.uniform(np.log(low), np.log(high))))


def size_of(picture: np.ndarray) -> Size:
    return picture.shape[1], picture.shape[0]


def shift(x: float, y: float) -> np.ndarray:
    return np.array([[1, 0, x], [0, 1, y], [0, 0, 1.0]])


def piece_of(random: Generator, picture: np.ndarray, side: float) -> np.ndarray:
    size = np.minimum(size_of(picture), np.rint(side * random.uniform(0.7, 1, 2))).astype(int)
    x, y = random.integers(0, size_of(picture) - size + 1)
    return picture[y : y + size[1], x : x + size[0]].copy()


def degraded(random: Generator, picture: np.ndarray, harm: float) -> np.ndarray:
    """Blurs it, and adds noise and a texture of its own. `harm` is from 0 to 1."""
    size = size_of(picture)
    if not harm:
        return picture
    soft = cv2.GaussianBlur(picture, None, 0.3 + 2.5 * harm * random.random() ** 2).astype(np.float32)
    texture = 40 * harm * random.random() * smooth_noise(random, size, log_uniform(random, 1, 6))
    return as_bytes(0.85 * soft + 20 + texture + random.normal(0, 1 + 5 * harm, picture.shape))


def motion(random: Generator, size: Size, strength: float) -> np.ndarray:
    """A homography about the centre. `strength` is from 0, for none, to 1."""
    degrees = strength * random.uniform(-1, 1) * random.choice([10, 40, 180])
    view = scenes.viewpoint(
        size, degrees, 2.2 ** (strength * random.uniform(-1, 1)), 0.25 * strength * random.random()
    )
    stretch = np.diag([2.6 ** -(strength * random.random() ** 2), 1, 1])
    return shift(size[0] / 2, 0) @ stretch @ shift(-size[0] / 2, 0) @ view


def moved_camera(random: Generator, picture: np.ndarray) -> Views:
    """The views overlap by a sixth or more. Some are exact, as screenshots are."""
    full = np.array(size_of(picture))
    size = tuple(int(side) for side in full * random.uniform(0.55, 0.9, 2))
    strength, harm = (0, 0) if random.random() < 0.15 else (random.random() ** 2, random.random())
    offset = np.rint((full - size) * random.random(2) ** 0.5)
    truth = motion(random, size, strength) @ shift(*-offset)
    second = cv2.warpPerspective(picture, truth, size, borderValue=float(np.median(picture)))
    return Views(
        degraded(random, picture[: size[1], : size[0]], harm), degraded(random, second, harm), [truth]
    )


def with_objects(
    random: Generator, scene: np.ndarray, pieces: list[np.ndarray]
) -> tuple[np.ndarray, list[np.ndarray]]:
    scene, placements, size = scene.copy(), [], size_of(scene)
    for piece in pieces:
        corner = random.random(2) * np.maximum(0, np.subtract(size, size_of(piece)))
        placements.append(shift(*corner) @ motion(random, size_of(piece), 0.6 * random.random() ** 2))
        cv2.warpPerspective(piece, placements[-1], size, scene, borderMode=cv2.BORDER_TRANSPARENT)
    return scene, placements


def object_in_scene(random: Generator, picture: np.ndarray, scene: np.ndarray) -> Views:
    """A piece of the picture, and a scene that holds it once or a few times."""
    piece, harm = piece_of(random, picture, log_uniform(random, 50, 260)), 0.5 * random.random() ** 2
    scene, placements = with_objects(random, scene, [piece] * int(random.choice([1, 1, 1, 3])))
    return Views(piece, degraded(random, scene, harm), placements)


def moved_objects(random: Generator, picture: np.ndarray, scene: np.ndarray) -> Views:
    """The background and a few pieces of the picture all move in their own ways. Some cameras stand still."""
    pieces = [piece_of(random, picture, log_uniform(random, 40, 200)) for _ in range(random.integers(1, 5))]
    is_still = random.random() < 0.4
    first, second, truths = (scene, scene, [np.eye(3)]) if is_still else moved_camera(random, scene)
    (first, before), (second, after) = (with_objects(random, view, pieces) for view in (first, second))
    truths += [there @ np.linalg.inv(here) for here, there in zip(before, after, strict=True)]
    return Views(degraded(random, first, 0.1), degraded(random, second, 0.1), truths)


def scrolled(random: Generator, picture: np.ndarray) -> Views:
    """Two windows on a page, which share from a fifth to two thirds of their rows. Most are exact."""
    height = int(picture.shape[0] / random.uniform(1.35, 1.8))
    offset, harm = picture.shape[0] - height, 0 if random.random() < 0.6 else 0.3 * random.random()
    first, second = (degraded(random, window, harm) for window in (picture[:height], picture[offset:]))
    return Views(first, second, [shift(0, -offset)])


def symbol_on_page(random: Generator, page: np.ndarray) -> Views:
    """A symbol of a few keypoints, and a page of others that holds it."""
    side, zoom = int(random.integers(36, 72)), 1 if random.random() < 0.4 else log_uniform(random, 0.8, 1.6)
    wanted, page = symbol(random, side), page.copy()
    x, y = random.integers(0, np.subtract(size_of(page), side))
    page[max(0, y - 8) : y + side + 8, max(0, x - 8) : x + side + 8] = wanted[0, 0]
    page[y : y + side, x : x + side] = wanted
    return Views(wanted, cv2.resize(page, None, fx=zoom, fy=zoom), [np.diag([zoom, zoom, 1]) @ shift(x, y)])
