"""What the user is told: the progress, and how the images hang together at the end."""

import sys
import time
from collections import Counter
from collections.abc import Iterable
from datetime import timedelta

from .catalogue import Entry
from .groups import Groups
from .pairs import Pair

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
