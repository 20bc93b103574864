"""The method as the paper prints it."""

import numpy as np

from .._options import MatchOptions
from . import seeds
from .field import Field
from .growth import Growth
from .matching import Matching
from .team import Team


def solve(matching: Matching, options: MatchOptions, team: Team) -> None:
    field = Field(matching, options.num_candidates, options.num_neighbours, options.pairwise_weight)
    if options.progressive:
        first = seeds.closest(
            matching, seeds.distinctive(matching, options.seed_ratio, False), options.max_seeds
        )
    else:
        first = np.arange(matching.query.size, dtype=np.int32)
    seeds.label_by_descriptor(field, first, options.unmatched_cost)
    field.solve(options.max_iterations, team)

    growth = Growth(field, options.unmatched_cost, options.admission_threshold)
    while matching.num_fresh and options.progressive and matching.round != options.max_rounds:
        matching.round += 1
        growth.propose(team)
        field.solve(options.max_iterations, team)
