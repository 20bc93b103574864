"""Rendered views of textured blocks on a textured ground, from known cameras."""

from collections.abc import Iterator
from dataclasses import dataclass

import cv2
import numpy as np

from progmatch_cv.data._scenes import Matrix, Picture, develop, texture

_TEXELS_PER_UNIT = 90
_GROUND = 7.0
# The x and y of a block's first corner, then its width, depth and height.
_BLOCKS = ((-2.3, -2.0, 2.0, 1.5, 1.3), (0.7, -1.6, 1.3, 1.3, 2.6), (-1.2, 0.7, 2.8, 1.4, 0.9))
_LIGHT = 0.5, 0.7, 1.0  # on the faces across each axis
_ORBIT_RADIUS, _ORBIT_HEIGHT = 7.5, 4.5


@dataclass(frozen=True)
class PosedView:
    """A point X of the world appears at K (R X + t), where the first pixel's centre is at 0."""

    picture: Picture
    K: Matrix
    R: Matrix
    t: Matrix


def _faces() -> Iterator[Matrix]:
    """The columns of each are its two edges and the corner where they meet."""
    yield np.array([[_GROUND, 0, -_GROUND / 2], [0, _GROUND, -_GROUND / 2], [0, 0, 0]])
    for x, y, *size in _BLOCKS:
        corner, (width, depth, height) = np.array([x, y, 0]), np.diag(size)
        yield np.c_[width, depth, corner + height]
        for along, across in ((width, depth), (depth, width)):
            yield np.c_[along, height, corner]
            yield np.c_[along, height, corner + across]


def orbit_views(count: int, degrees: float = 360, size: tuple[int, int] = (640, 480)) -> list[PosedView]:
    """From cameras spread evenly along an arc round the blocks."""
    K = np.array([[size[0], 0, (size[0] - 1) / 2], [0, size[0], (size[1] - 1) / 2], [0, 0, 1]])
    faces = []
    for seed, face in enumerate(_faces()):
        width, height = (int(_TEXELS_PER_UNIT * length) for length in np.linalg.norm(face[:, :2], axis=0))
        normal = np.cross(face[:, 0], face[:, 1]) / np.linalg.norm(face[:, :2], axis=0).prod()
        shaded = texture(width, height, seed) * (np.abs(normal) @ _LIGHT)
        faces.append((face / (width - 1, height - 1, 1), shaded.astype(np.uint8)))
    views = []
    for number, angle in enumerate(np.radians(np.arange(count) * degrees / count + 20)):
        centre = np.array([_ORBIT_RADIUS * np.cos(angle), _ORBIT_RADIUS * np.sin(angle), _ORBIT_HEIGHT])
        ahead, right = -centre / np.linalg.norm(centre), np.array([-np.sin(angle), np.cos(angle), 0])
        R = np.array([right, np.cross(ahead, right), ahead])
        placed = [(K @ R @ (face - np.outer(centre, (0, 0, 1))), pattern) for face, pattern in faces]
        views.append(PosedView(develop(_render(placed, size), number), K, R, -R @ centre))
    return views


def _render(faces: list[tuple[Matrix, Picture]], size: tuple[int, int]) -> Picture:
    """Each face is its homography into the picture, whose last row gives the depth, and its texture."""
    picture, nearest = np.full(size[::-1], 200, np.uint8), np.zeros(size[::-1])
    ys, xs = np.ogrid[: size[1], : size[0]]
    for homography, pattern in faces:
        a, b, c = np.linalg.inv(homography)[2]
        inverse_depth = a * xs + b * ys + c
        is_seen = (cv2.warpPerspective(np.ones_like(pattern), homography, size) > 0) & (
            inverse_depth > nearest
        )
        warped = cv2.warpPerspective(pattern, homography, size, borderMode=cv2.BORDER_REPLICATE)
        picture[is_seen], nearest[is_seen] = warped[is_seen], inverse_depth[is_seen]
    return picture
