"""Collects verdicts and fits the models, in rounds, as the models decide which regions the matcher meets."""

import functools
import itertools
import sys
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import asdict
from multiprocessing import get_context
from pathlib import Path
from typing import NamedTuple

import cv2
from cache import Cache

from progmatch_cv._engine.hardware.cores import available_cores
from progmatch_cv._engine.method import tuning
from progmatch_cv._engine.method.additions.regions.decision import use_coefficients

from .doubts import Doubt, collect_doubts, fit_pair
from .examples import Example, Examples
from .models import Models, fit_models, undecided
from .recipe import Recipe
from .verdicts import Verdicts, collect, joined

# With these the matcher keeps doubtful regions too, so that the fit sees what becomes of them.
LENIENT = {"least_seeded_odds": -4.5, "least_grown_odds": -2.2, "least_real_odds": -3}
PAIRS_IN_PART = 1 << 20  # more than any part has, so that no two pairs share a number
HEADER = '''"""The models of decision.pyx. benchmarks/fit_regions.py writes this file.

The row of an input has its weight on the odds, and then on each hidden unit.
"""

# ruff: noqa: E501
# fmt: off
'''


class Fitted(NamedTuple):
    models: Models
    verdicts: Verdicts
    num_unrelated: int
    doubts: list[Doubt]
    num_further_unrelated: int


def run_rounds(folder: Path, cache: Path, recipe: Recipe) -> Fitted:
    """The result does not depend on the number of processes."""
    examples_of(folder, cache, recipe)  # A scene that is missing is reported before any process starts.
    models = undecided()
    with ProcessPoolExecutor(available_cores(), get_context("spawn")) as pool:
        for parts in recipe.rounds:
            found = list(
                pool.map(functools.partial(collect_part, folder, cache, recipe, models), range(parts))
            )
            verdicts, unrelated = joined([one for one, _ in found if one]), sum(count for _, count in found)
            print(
                f"{len(verdicts.pair):,} verdicts, with {unrelated:,} unrelated pairs of photographs",
                file=sys.stderr,
            )
            models = fit_models(verdicts, unrelated, recipe)
        found = list(pool.map(functools.partial(doubts_of_part, folder, cache, recipe, models), range(parts)))
    doubts, further = [doubt for some, _ in found for doubt in some], sum(count for _, count in found)
    print(f"{len(doubts):,} doubtful pairs, with {further:,} unrelated pairs of photographs", file=sys.stderr)
    return Fitted(
        models._replace(pair=fit_pair(doubts, further, recipe)), verdicts, unrelated, doubts, further
    )


@functools.cache
def examples_of(folder: Path, cache: Path, recipe: Recipe) -> Examples:
    return Examples(folder, Cache(cache), recipe.scenes)


def examples_in_part(
    examples: Examples, recipe: Recipe, part: int, num_unrelated: int, seed: list[int]
) -> Iterator[Example]:
    """Each part is an even share of every kind of example."""
    parts = recipe.rounds[-1]
    rendered = recipe.rendered_pairs // parts
    cv2.setNumThreads(1)  # This process is one of several.
    return itertools.chain(
        examples.photographs(recipe.seed, slice(part, None, parts)),
        examples.rendered(range(part * rendered, (part + 1) * rendered), recipe.seed),
        examples.unrelated_photographs(num_unrelated // parts, seed),
    )


def collect_part(
    folder: Path, cache: Path, recipe: Recipe, models: Models, part: int
) -> tuple[Verdicts | None, int]:
    use_coefficients(*models)
    chosen = examples_in_part(
        examples_of(folder, cache, recipe), recipe, part, recipe.unrelated_pairs, [recipe.seed, part]
    )
    with tuning.overridden(LENIENT):
        return collect(chosen, part * PAIRS_IN_PART)


def doubts_of_part(
    folder: Path, cache: Path, recipe: Recipe, models: Models, part: int
) -> tuple[list[Doubt], int]:
    use_coefficients(*models)
    examples, seed = examples_of(folder, cache, recipe), [recipe.seed, part, 1]
    return collect_doubts(examples_in_part(examples, recipe, part, recipe.further_unrelated_pairs, seed))


def as_source(models: Models, recipe: Recipe) -> str:
    tables = {"RECIPE": asdict(recipe) | {"opencv": cv2.__version__}}
    tables |= {name.upper(): rows for name, rows in models._asdict().items()}
    text = HEADER
    for title, rows in tables.items():
        kind = "object" if title == "RECIPE" else "list[float]"
        lines = "".join(f"    {name!r}: {row!r},\n" for name, row in rows.items())
        text += f"{title}: dict[str, {kind}] = {{\n{lines}}}\n"
    return text.replace("'", '"')
