"""Which pairs of images to match."""

import argparse
import itertools
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

import numpy as np

#: Two image numbers, the lower first.
Pair: TypeAlias = tuple[int, int]

# All pairs of this many images are four times the work of the similar ones, and miss nothing.
MOST_IMAGES_FOR_ALL = 150
NEIGHBOURS = {"similar": 20, "sequential": 10}
# Pairs come in square tiles of this many images a side, so that a batch of them shares few images.
TILE = 8


@dataclass(frozen=True)
class Rule:
    name: str
    neighbours: int = 0


Choice: TypeAlias = Rule | Path


def parse_choice(text: str) -> Choice:
    name, colon, count = text.partition(":")
    if text == "all":
        return Rule(text)
    if name not in NEIGHBOURS:
        return Path(text)
    if colon and not (count.isdecimal() and int(count) > 0):
        raise argparse.ArgumentTypeError(f"N in {name}:N must be a whole number above 0, got {count!r}")
    return Rule(name, int(count) if colon else NEIGHBOURS[name])


def default_choice(num_images: int) -> Rule:
    return Rule("all") if num_images <= MOST_IMAGES_FOR_ALL else Rule("similar", NEIGHBOURS["similar"])


@dataclass(frozen=True)
class AllPairs:
    """Made as they are needed, however many there are."""

    image_ids: Sequence[int]

    def __iter__(self) -> Iterator[Pair]:
        sides = [self.image_ids[start : start + TILE] for start in range(0, len(self.image_ids), TILE)]
        for rows, columns in itertools.combinations_with_replacement(sides, 2):
            yield from ((first, second) for first in rows for second in columns if first < second)


class ListedPairs:
    """Each pair once, whichever way round and however often it is given, in 8 bytes."""

    def __init__(self, pairs: Iterable[tuple[int, int]]) -> None:
        given = np.fromiter(pairs, np.dtype((np.int32, 2)))
        distinct = np.unique(np.sort(given[given[:, 0] != given[:, 1]], axis=1), axis=0)
        self._rows = distinct[np.lexsort((distinct[:, 1] // TILE, distinct[:, 0] // TILE))]

    def __iter__(self) -> Iterator[Pair]:
        return ((int(first), int(second)) for first, second in self._rows)


def sequential_pairs(names: dict[int, str], neighbours: int) -> ListedPairs:
    order = sorted(names, key=lambda image_id: _natural_key(names[image_id]))
    return ListedPairs(
        (first, second) for n, first in enumerate(order, 1) for second in order[n : n + neighbours]
    )


def _natural_key(name: str) -> list[str | int]:
    """Puts frame9 before frame10."""
    return [int(part) if n % 2 else part for n, part in enumerate(re.split(r"(\d+)", name))]
