"""Numbered image files as a video. OpenCV's own reader would stop at a gap or at a damaged file."""

import contextlib
import glob
import os
import re
from pathlib import Path

from .. import UserError
from ..image_files import read_image
from .timeline import USUAL_FPS, Place, Shot

_PATTERN = re.compile(r"((?:[^%]|%%)*)%(\d{0,2})d((?:[^%]|%%)*)")


def numbered_files(pattern: str) -> list[Path]:
    """Those that a name such as f%03d.png stands for, by number."""
    found = _PATTERN.fullmatch(os.path.normpath(pattern))
    if not found:
        return []
    head, width, tail = (part.replace("%%", "%") for part in found.groups())
    by_number = {}
    for name in glob.iglob(f"{glob.escape(head)}[0-9]*{glob.escape(tail)}"):
        digits = name[len(head) : len(name) - len(tail)]
        if digits.isdecimal() and digits == str(int(digits)).zfill(int(width or 0)):
            by_number[int(digits)] = Path(name)
    return [by_number[number] for number in sorted(by_number)]


class ImageSequence:
    is_live, fps = False, USUAL_FPS

    def __init__(self, files: list[Path]) -> None:
        self._files, self.stated_length = enumerate(files), len(files)

    def read(self) -> Shot | None:
        for number, path in self._files:
            with contextlib.suppress(UserError):
                return Shot(read_image(path), Place(number, number))
        return None

    def interrupt(self) -> None:
        """No read waits for long."""

    def close(self) -> None:
        """No file stays open."""
