"""What the user is told: the progress, and how the images hang together at the end."""

import sys
import time
from collections import Counter
from collections.abc import Iterable, Iterator
from datetime import timedelta

from .catalogue import Entry
from .database import Standing
from .groups import Groups
from .pairs import Pair
from .verification import MIN_INLIERS

_BAR_WIDTH = 24
_SECONDS_BETWEEN_LOG_LINES = 10
_MOST_LISTED = 50


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


class ProgressBar:
    """Redrawn in place on a terminal. A log gets a line now and then."""

    def __init__(self, total: int) -> None:
        self._total, self._done, self._is_live = total, 0, sys.stderr.isatty()
        self._start, self._next_line = time.monotonic(), 0.0
        if self._is_live:
            self.advance(0)

    def advance(self, count: int) -> None:
        self._done += count
        elapsed = time.monotonic() - self._start
        if not self._is_live and elapsed < self._next_line and self._done < self._total:
            return
        self._next_line = elapsed + _SECONDS_BETWEEN_LOG_LINES
        bar = "#" * (_BAR_WIDTH * self._done // self._total)
        line = f"[{bar:-<{_BAR_WIDTH}}] {self._done:,} of {counted(self._total, 'pair')}"
        if self._done:
            line += f", {timedelta(seconds=round(elapsed * (self._total / self._done - 1)))} left"
        print(f"\r{line:79}" if self._is_live else f"{line}\n", end="", file=sys.stderr, flush=True)

    def close(self) -> None:
        if self._is_live:
            print(file=sys.stderr)


def failures(standings: Counter[Standing], are_new: bool) -> Iterator[str]:
    """Why chosen pairs that have matches are not verified. `are_new`: this command tried them all."""
    if captions := standings[Standing.CAPTION]:
        yield f"Left out {counted(captions, 'pair')} whose images share only a caption or a watermark."
    if (refused := standings[Standing.REFUSED]) and not standings[Standing.VERIFIED]:
        yield (
            f"No pair is verified, though {refused:,} had matches: fewer than {MIN_INLIERS} of a pair's "
            "matches fit one camera motion. "
            + (
                "Check the cameras' models and sizes, and that the scene is rigid."
                if are_new
                else "An earlier command tried some, perhaps with other cameras or with a fisheye of unknown "
                "focal length: --overwrite tries them again."
            )
        )


def watermarks(count: int) -> str:
    return (
        f"COLMAP has marked {counted(count, 'verified pair')} as a watermark, and its mapper uses such "
        "pairs. If their images share only a caption, run this with --overwrite, "
        "or the mapper with --Mapper.ignore_watermarks 1."
    )


def fisheyes(count: int) -> str:
    return (
        f"The camera of {counted(count, 'image')} is a fisheye with no known focal length, from which COLMAP "
        "4.2's mapper cannot start a model. Give feature_extractor its --ImageReader.camera_params."
    )


def connectivity(images: dict[int, Entry], verified: Iterable[Pair]) -> str:
    groups, count = Groups(images), 0
    for pair in verified:
        groups.join(pair)
        count += 1
    sizes = Counter(map(groups.of, images))
    joined = [f"{size:,}" for _, size in sizes.most_common() if size > 1]
    alone = [
        image.name + " (no features)" * (not image.num_features)
        for image_id, image in images.items()
        if sizes[groups.of(image_id)] == 1
    ]
    if not joined:
        lines = ["The database has no verified pair, so 0 groups: the mapper will find no model."]
    else:
        lines = [
            f"The database has {counted(count, 'verified pair')}, "
            f"in {counted(len(joined), 'group')} of {_listed(joined)} images."
        ]
    if len(joined) > 1:
        lines.append("The mapper cannot join separate groups: try more pairs, or add views between them.")
    if alone:
        lines.append(f"{counted(len(alone), 'image')} matched nothing: {_listed(alone)}")
    return "\n".join(lines)


def _listed(items: list[str]) -> str:
    return ", ".join(items[:_MOST_LISTED]) + ", ..." * (len(items) > _MOST_LISTED)
