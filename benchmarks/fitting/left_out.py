"""Scores each scene of the hard rows with models that were fitted without it."""

import itertools
from collections import defaultdict
from pathlib import Path

from cache import Cache
from datasets import find_cases
from scoring import OURS, Scorer, mean_of
from tables import KINDS, TITLES, USUAL_COUNT, markdown

from progmatch_cv._engine.method.additions.regions.decision import use_coefficients

from .doubts import fit_pair
from .models import Models, fit_models
from .recipe import Recipe
from .rounds import Fitted

FOLDS = 3
ROWS = [
    *itertools.product(("varied", "tourists"), ("sift", "orb")),
    *(("buildings", "orb"), ("sensors", "sift"), ("tourists", "aliked")),
]


def models_without(scenes: set[str], fitted: Fitted, recipe: Recipe) -> Models:
    """It drops the verdicts on those scenes from the last round, and their doubtful pairs."""
    verdicts = fitted.verdicts
    is_kept = ~verdicts.show(scenes)
    share = is_kept[verdicts.kind == "unrelated photographs"].mean()
    models = fit_models(verdicts.take(is_kept), share * fitted.num_unrelated, recipe)
    doubts = [doubt for doubt in fitted.doubts if not doubt.scenes & scenes]
    return models._replace(pair=fit_pair(doubts, share * fitted.num_further_unrelated, recipe))


def left_out_table(folder: Path, cache: Path, recipe: Recipe, fitted: Fitted, draws: int) -> str:
    """The scenes that are set aside are scored with the recipe's own models."""
    by_kind, scorer, figures = find_cases([folder]), Scorer(Cache(cache), draws), defaultdict(list)
    set_aside = {case.scene for cases in by_kind.values() for case in cases} - set(recipe.scenes)
    for scenes in (set_aside, *(set(recipe.scenes[fold::FOLDS]) for fold in range(FOLDS))):
        use_coefficients(*(fitted.models if scenes is set_aside else models_without(scenes, fitted, recipe)))
        for kind, detector in ROWS:
            cases = [case for case in by_kind.get(kind, []) if case.scene in scenes]
            figures[kind, detector] += scorer.against_truth(cases, detector, USUAL_COUNT, [OURS]).get(
                OURS, []
            )
    rows = [
        [KINDS[kind], detector.upper(), *(f"{mean_of(found)[measure]:.1f}" for measure in TITLES)]
        for (kind, detector), found in figures.items()
        if found
    ]
    return markdown(["Scenes", "Features"], list(TITLES.values()), rows)
