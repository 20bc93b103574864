"""An inverted file that keeps up with a growing list of images.

Its vocabulary is made anew whenever the number of rows passes a power of two, from a fixed share of the first
rows. So its answers depend on the images alone, and not on the steps by which they were added.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..hardware.team import Team
from .index import Kernel
from .inverted_file import Described, InvertedFile, empty_file

# The next vocabulary is known once this share of its rows is there. Each later image then also files a few of
# the old ones under it, so that none has to wait for all to be filed again.
SAMPLED_SHARE = 0.75


@dataclass(frozen=True, eq=False)
class ImageIndex:
    num_images: int = 0
    num_rows: int = 0
    #: All the images. None if their descriptors are too much alike to make words of.
    file: InvertedFile | None = None
    #: Some of them, under the next vocabulary.
    successor: InvertedFile | None = None

    def covering(self, images: Sequence[Described], kernel: Kernel, team: Team) -> "ImageIndex":
        """The index of these images, of which it has the first already."""
        num_rows = self.num_rows + sum(len(image.descriptors) for image in images[self.num_images :])
        level, old_level = _power_of_two_below(num_rows), _power_of_two_below(self.num_rows)

        def start(rows: int) -> InvertedFile | None:
            return empty_file(images, rows, math.ceil(SAMPLED_SHARE * rows), kernel, team)

        file, successor = self.file, self.successor
        if level != old_level:
            file, successor = successor if successor and level == 2 * old_level else start(level), None
        elif file and num_rows >= SAMPLED_SHARE * 2 * level and (successor := successor or start(2 * level)):
            done, share = len(successor.sizes), (num_rows - self.num_rows) / (2 * level - self.num_rows)
            successor = successor.extended(
                images[done : done + math.ceil(share * (len(images) - done))], team
            )
        if file:
            file = file.extended(images[len(file.sizes) :], team)
        return ImageIndex(len(images), num_rows, file, successor)

    def saved(self) -> dict[str, Any] | None:
        """What takes long to find again, as plain values: the words, and the word of each row."""
        if self.file is None:
            return None
        checksum, words = self.file.vocabulary.saved
        return {
            "num_images": self.num_images,
            "checksum": checksum,
            "words": words,
            "filed": self.file.words_of_rows(),
        }


def restored_index(
    saved: dict[str, Any], images: Sequence[Described], kernel: Kernel, team: Team
) -> ImageIndex:
    """The index that gave `saved`, which was of the first of these images."""
    images = images[: saved["num_images"]]
    num_rows = sum(len(image.descriptors) for image in images)
    level = _power_of_two_below(num_rows)
    file = empty_file(
        images, level, math.ceil(SAMPLED_SHARE * level), kernel, team, (saved["checksum"], saved["words"])
    )
    if file:
        file = file.extended(
            images, team, np.asarray(saved["filed"], np.int32) if file.vocabulary.is_restored else None
        )
    return ImageIndex(len(images), num_rows, file)


def _power_of_two_below(count: int) -> int:
    return 1 << count.bit_length() >> 1
