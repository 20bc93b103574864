"""Image sequences with true homographies, in the Oxford or the HPatches layout."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from progmatch_cv._app import UserError
from progmatch_cv._files import decode_text

IMAGE_SUFFIXES = (".ppm", ".pgm", ".png", ".jpg", ".jpeg", ".tif", ".tiff", ".bmp")
# The name of a homography file, and what stands before the number in an image's name.
LAYOUTS = {r"H1to(\d+)p(?:\.txt)?": "img", r"H_1_(\d+)(?:\.txt)?": ""}


@dataclass(frozen=True)
class Pair:
    sequence: str
    level: int  # 1 for images 1 and 2, up to 5 for images 1 and 6
    first: Path
    second: Path
    homography: np.ndarray


def find_pairs(folder: Path) -> list[Pair]:
    """Every pair at any depth below the folder."""
    pairs = []
    for path in sorted(folder.rglob("H*")):
        for pattern, prefix in LAYOUTS.items():
            if (name := re.fullmatch(pattern, path.name)) and int(name[1]) > 1:
                images = _image(path.parent, f"{prefix}1"), _image(path.parent, prefix + name[1])
                pairs.append(Pair(path.parent.name, int(name[1]) - 1, *images, read_homography(path)))
    if not pairs:
        raise UserError(
            f"no sequences in {folder}: unpack each into a folder of its own, with img1.ppm and H1to2p "
            "(Oxford) or 1.ppm and H_1_2 (HPatches)"
        )
    return pairs


def _image(folder: Path, stem: str) -> Path:
    for path in sorted(folder.glob(f"{stem}.*")):
        if path.stem == stem and path.suffix.lower() in IMAGE_SUFFIXES:
            return path
    raise UserError(f"{folder} has a homography but no image named {stem}: unpack the sequence again")


def read_homography(path: Path) -> np.ndarray:
    try:
        matrix = np.array(decode_text(path.read_bytes()).split(), float).reshape(3, 3)
    except (OSError, ValueError):
        matrix = np.zeros((3, 3))
    if not np.isfinite(matrix).all() or np.linalg.det(matrix) == 0:
        raise UserError(f"{path} is not a homography: it should hold three rows of three numbers")
    return matrix
