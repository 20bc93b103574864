"""Rendered scenes with known geometry. The same seed gives the same picture."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._opencv import cv2

Picture = NDArray[Any]
Matrix = NDArray[Any]

SENSOR_NOISE = 3.0  # grey levels, as from a phone in daylight
LENS_BLUR = 0.7  # pixels


def texture(width: int, height: int, seed: int = 0) -> Picture:
    """Shapes of all sizes lying on one another, which has the statistics of a photograph."""
    random = np.random.default_rng(seed)
    image = np.full((height, width), 128, np.uint8)
    count = width * height // 90
    radii = np.sort(np.minimum(4 / np.sqrt(random.uniform(0, 1, count) + 1e-4), 70))[::-1]
    corners = random.uniform(-1.4, 1.4, (count, 3, 2)) * radii[:, None, None]
    corners += random.uniform(0, (width, height), (count, 1, 2))
    for triangle, grey in zip(
        (corners * 16).astype(np.int32), random.integers(10, 246, count).tolist(), strict=True
    ):
        cv2.fillConvexPoly(image, triangle, (grey,), cv2.LINE_AA, 4)
    return image


def facade(seed: int = 0) -> Picture:
    """A wall with 48 identical windows, told apart only by a few posters and by faint stains."""
    width, height, columns, rows = 960, 720, 8, 6
    random = np.random.default_rng(seed)
    stains = cv2.resize(
        random.normal(0, 7, (height // 12, width // 12)), (width, height), interpolation=cv2.INTER_CUBIC
    )
    window = np.full((height // rows, width // columns), 175, np.uint8)
    cv2.rectangle(window, (24, 22), (96, 100), (235,), -1)
    for left, top in ((30, 28), (63, 28), (30, 64), (63, 64)):
        window[top : top + 30, left : left + 27] = 30 + texture(27, 30, seed + left + top) // 3
    cv2.rectangle(window, (18, 100), (102, 107), (90,), -1)
    cv2.fillConvexPoly(window, np.array([(20, 19), (60, 4), (100, 19)]), (110,), cv2.LINE_AA)
    wall = np.tile(window, (rows, columns))
    for number, (column, row) in enumerate(((1, 1), (5, 0), (3, 3), (6, 4), (0, 4))):
        left, top = column * 120 + 14, row * 120 + 4
        wall[top : top + 108, left : left + 92] = texture(92, 108, seed + number + 1)
    return np.asarray(np.clip(wall + stains, 0, 255), np.uint8)


def photograph(scene: Picture, homography: Matrix, size: tuple[int, int], seed: int = 0) -> Picture:
    """The scene through a camera with some blur and noise. `size` is (width, height)."""
    return develop(cv2.warpPerspective(scene, homography, size, borderValue=(128,)), seed)


def develop(image: Picture, seed: int) -> Picture:
    noise = np.random.default_rng(seed).standard_normal(image.shape, np.float32) * SENSOR_NOISE
    return np.clip(cv2.GaussianBlur(image, (0, 0), LENS_BLUR) + noise, 0, 255).astype(np.uint8)


def viewpoint(size: tuple[int, int], degrees: float = 0, zoom: float = 1, slant: float = 0) -> Matrix:
    """A homography about the centre. With a slant of 0.2, one side comes 20% nearer."""
    to_centre = np.array([[1, 0, -size[0] / 2], [0, 1, -size[1] / 2], [0, 0, 1]])
    turn = np.vstack([cv2.getRotationMatrix2D((0, 0), degrees, zoom), [0, 0, 1]])
    tilt = np.array([[1 - abs(slant), 0, 0], [0, 1, 0], [2 * slant / size[0], 0, 1]])
    return np.asarray(np.linalg.inv(to_centre) @ turn @ tilt @ to_centre)


def transform(homography: Matrix, points: NDArray[Any]) -> NDArray[np.float64]:
    moved = np.c_[points, np.ones(len(points))] @ homography.T
    return np.asarray(moved[:, :2] / moved[:, 2:])


def facade_pair(seed: int = 0) -> tuple[Picture, Picture, Matrix]:
    """Two views of the facade, and the homography from the first to the second."""
    wall, size = facade(seed), (960, 720)
    first, second = viewpoint(size, -2, 1.05, -0.08), viewpoint(size, 7, 1.0, 0.2)
    views = photograph(wall, first, size, seed), photograph(wall, second, size, seed + 1)
    return *views, second @ np.linalg.inv(first)


def object_in_clutter(seed: int = 0) -> tuple[Picture, Picture, Matrix]:
    """A picture of an object, a scene that holds it, and the homography from one to the other."""
    cover, size = _framed(texture(360, 280, seed)), (800, 600)
    placement = viewpoint(size, 25, 0.85, 0.2) @ np.array([[1, 0, 250], [0, 1, 150], [0, 0, 1]])
    return (
        develop(cover, seed),
        develop(_paste(texture(*size, seed + 1), cover, placement), seed + 1),
        placement,
    )


def copies_in_clutter(seed: int = 0) -> tuple[Picture, Picture, list[Matrix]]:
    """A picture of an object, a scene that holds it three times, and the homography to each copy."""
    size = (300, 220)
    cover, scene, placements = _framed(texture(*size, seed)), texture(900, 640, seed + 1), []
    for x, y, *pose in ((60, 60, 15, 1, 0.15), (530, 90, -70, 0.8, 0), (270, 380, 170, 0.65, -0.2)):
        placements.append(np.array([[1, 0, x], [0, 1, y], [0, 0, 1]]) @ viewpoint(size, *pose))
        scene = _paste(scene, cover, placements[-1])
    return develop(cover, seed), develop(scene, seed + 1), placements


def covers_on_a_table(seed: int = 0) -> tuple[list[Picture], Picture, dict[int, Matrix]]:
    """Forty covers, a scene that holds three of them, and the homography to each of those by its number."""
    size, count = (200, 260), 40
    covers = [_framed(texture(*size, seed * (count + 1) + number)) for number in range(count)]
    scene, placements = texture(900, 640, seed * (count + 1) + count) // 3 + 30, {}
    for number, x, y, *pose in (
        (4, 70, 60, -12, 1.1, 0.1),
        (21, 590, 50, 75, 0.9, 0),
        (37, 370, 320, 160, 0.9, -0.15),
    ):
        placements[number] = np.array([[1, 0, x], [0, 1, y], [0, 0, 1]]) @ viewpoint(size, *pose)
        scene = _paste(scene, covers[number], placements[number])
    return [develop(cover, seed) for cover in covers], develop(scene, seed + 1), placements


def moving_objects(seed: int = 0) -> tuple[Picture, Picture, list[tuple[NDArray[np.bool_], Matrix]]]:
    """Two frames in which three objects and the background all move differently.

    Each motion, the background's first, is the pixels of the first frame that have it, and its homography.
    """
    size = (800, 600)
    background = cv2.GaussianBlur(texture(*size, seed), (0, 0), 2) // 2 + 10
    motion = viewpoint(size, 2, 1.03)
    first, second = background, cv2.warpPerspective(background, motion, size, borderMode=cv2.BORDER_REFLECT)
    motions = [(np.ones(size[::-1], bool), motion)]
    for number, (side, start, end, degrees) in enumerate(
        ((220, (50, 60), (480, 300), 35), (160, (520, 80), (110, 350), -50), (90, (330, 440), (360, 70), 100))
    ):
        cover = _framed(texture(side, side, seed + number + 1))
        before, after = (np.array([[1.0, 0, x], [0, 1, y], [0, 0, 1]]) for x, y in (start, end))
        after = after @ viewpoint((side, side), degrees)
        first, second = _paste(first, cover, before), _paste(second, cover, after)
        covered = _paste(np.zeros_like(first), np.ones_like(cover), before) > 0
        motions[0][0][covered] = False
        motions.append((covered, after @ np.linalg.inv(before)))
    return develop(first, seed), develop(second, seed + 1), motions


def panorama_views(seed: int = 0, focal: float = 600) -> list[Picture]:
    """Three colour views from a camera that turns on the spot."""
    wall = cv2.applyColorMap(texture(2000, 900, seed), cv2.COLORMAP_OCEAN)
    for top in (300, 620):  # straight lines show any flaw in a seam
        cv2.line(wall, (0, top), (2000, top), (255, 255, 255), 5, cv2.LINE_AA)
    camera = np.array([[focal, 0, 320], [0, focal, 240], [0, 0, 1]])
    rays = np.linalg.inv(np.array([[focal, 0, 1000], [0, focal, 450], [0, 0, 1]]))
    turns = [cv2.Rodrigues(np.radians([pitch, yaw, 0]))[0] for pitch, yaw in ((2, 22), (-2, 0), (1, -22))]
    return [photograph(wall, camera @ turn @ rays, (640, 480), seed + i) for i, turn in enumerate(turns)]


def _framed(cover: Picture) -> Picture:
    return cv2.rectangle(cover, (0, 0), (cover.shape[1] - 1, cover.shape[0] - 1), (255,), 6)


def _paste(scene: Picture, cover: Picture, placement: Matrix) -> Picture:
    return cv2.warpPerspective(
        cover, placement, scene.shape[1::-1], scene.copy(), borderMode=cv2.BORDER_TRANSPARENT
    )
