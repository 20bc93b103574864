"""The default preset: the paper's steps with relative errors, refitted local maps and verification.

Lengths are in the units of image.py, about a pixel in a usual photograph. The constants were chosen
together, on all the kinds of scene in docs/results.md.
"""

import math

import numpy as np
from numpy.typing import NDArray

from .._options import MatchOptions
from . import seeds
from .field import Field
from .growth import Growth
from .image import NOMINAL_KEYPOINTS
from .matching import Matching
from .regions import Regions
from .team import Team
from .verification import Verifier
from .voting import Poll

Indices = NDArray[np.int32]
Maps = NDArray[np.float32]

# Whether the keypoints' own angles and sizes are right is read from the voted maps of a few seeds.
POLLED_SEEDS, LEAST_POLLED = 16, 4
TRUSTED_TURN_ERROR = 0.1  # 1 - cosine: 26 degrees
TRUSTED_ZOOM_ERROR = 0.35  # in log size; ORB's steps alone are 0.18
# When no more seeds than this end up matched, the view is too slanted for the keypoints' own frames.
WEAK_SHARE, WEAK_COUNT = 0.15, 6

SEED_NEIGHBOURS = 12  # on a hard pair most of them are wrong
SEED_FLOOR, SEED_SLACK = 3.2, 0.45  # a similarity is a rough stand-in for a slanted surface
SEED_GATE = 4.5
OWN_MAP_ERROR, FITTED_MAP_ERROR = 0.3, 0.15  # relative, before a match's next fit

# The gate is how far a match may lie from where its neighbours put it. It follows the seeds' median
# miss only in part, as hard pairs miss by more and also have more wrong matches to let in.
USUAL_GATE, USUAL_MISS, MISS_POWER, WIDEST_GATE = 3.0, 0.75, 0.3, 4.5
LEAST_MISS = 0.05  # identical images miss by nothing
# Few keypoints seldom meet by chance, so down to this many they get a wider gate.
SPARSEST, SPARSITY_POWER = 500, 0.2

GROWTH_LABELS = 3  # more gain nothing
GROWTH_FLOOR, GROWTH_SLACK = 1.3, 0.1  # in gates, and relative
SETTLED_SHARE = 0.02  # after a round that adds no more than this, another is not worth its time

# The evidence that the strongest region needs, or the images are unrelated: about that of three
# flawless matches. Chance finds more among more keypoints.
RELATED_EVIDENCE, EVIDENCE_POWER = 3.2, 0.15
GROWN_SHARE = 0.75  # of that, for any other region once it has grown
YOUNG_OVERLAP, MAX_OVERLAP = 0.6, 0.4  # the share of a region that may lie among a stronger one's matches


def solve(matching: Matching, options: MatchOptions, team: Team) -> None:
    search = Search(matching, options, team)
    first = seeds.closest(matching, seeds.distinctive(matching, options.seed_ratio, True), options.max_seeds)
    if matching.trusts_angles and matching.trusts_sizes:
        search.poll(first, first[:: max(1, len(first) // POLLED_SEEDS)].copy())
    is_weak = True
    if matching.trusts_angles and matching.trusts_sizes:
        search.spread_from(
            first if options.progressive else np.arange(matching.query.size, dtype=np.int32), None
        )
        is_weak = len(first) - len(seeds.unmatched(matching, first)) <= WEAK_SHARE * len(first) + WEAK_COUNT
    if is_weak:
        voters = seeds.distinctive(matching, math.inf, True)
        standing = seeds.closest(matching, seeds.unmatched(matching, voters), options.max_seeds)
        search.spread_from(*search.poll(voters, standing))
    if matching.num_matches and search.regions.strongest < search.related_evidence:
        search.regions.cull(math.inf, MAX_OVERLAP)


class Search:
    def __init__(self, matching: Matching, options: MatchOptions, team: Team) -> None:
        self.matching, self.options, self.team = matching, options, team
        self.verifier = Verifier(matching)
        self.regions = Regions(self.verifier)
        self.related_evidence = (
            RELATED_EVIDENCE * (matching.num_searched / NOMINAL_KEYPOINTS) ** EVIDENCE_POWER
        )

    def poll(self, voters: Indices, standing: Indices) -> tuple[Indices, Maps]:
        """Votes for local maps, and learns from them whether the keypoints' own frames are right."""
        matching, poll = self.matching, Poll(self.matching, voters)
        winners, maps = poll.winners(standing, self.team)
        if len(winners) >= LEAST_POLLED:
            turn, zoom = poll.frame_errors(winners, maps)
            matching.trusts_angles = matching.has_angles and turn < TRUSTED_TURN_ERROR
            matching.trusts_sizes = matching.has_sizes and zoom < TRUSTED_ZOOM_ERROR
        return winners, maps

    def spread_from(self, first: Indices, maps: Maps | None) -> None:
        if self.sow(first, maps):
            self.grow()
            self.finish()

    def sow(self, first: Indices, maps: Maps | None) -> bool:
        """Solves the seeds' field, and sets the gate. Says whether any seed passed its verification."""
        matching, options = self.matching, self.options
        labels = 1 if options.progressive or maps is not None else options.num_candidates
        field = Field(matching, labels, SEED_NEIGHBOURS, options.pairwise_weight, SEED_FLOOR, SEED_SLACK)
        matching.round, matching.gate = 0, SEED_GATE
        seeds.label_for_support(field, first, maps)
        field.solve(options.max_iterations, self.team)
        self.verifier.verify_fresh(OWN_MAP_ERROR if maps is None else FITTED_MAP_ERROR, self.team)
        if not matching.num_fresh:
            return False
        miss = max(self.verifier.median_miss(), LEAST_MISS)
        sparsity = max(1, NOMINAL_KEYPOINTS / max(SPARSEST, matching.train.size))
        matching.gate = (
            min(WIDEST_GATE, USUAL_GATE * (miss / USUAL_MISS) ** MISS_POWER) * sparsity**SPARSITY_POWER
        )
        self.regions.cull(0, YOUNG_OVERLAP)
        return True

    def grow(self) -> None:
        """Algorithm 1 until it settles; then once more, into the room that culled regions leave."""
        matching, options, team = self.matching, self.options, self.team
        weight, floor = options.pairwise_weight / options.num_neighbours, GROWTH_FLOOR * matching.gate
        field = Field(matching, GROWTH_LABELS, options.num_neighbours, weight, floor, GROWTH_SLACK)
        growth = Growth(field, options.unmatched_cost, options.admission_threshold)
        has_culled = False
        while matching.num_matches and options.progressive and matching.round != options.max_rounds:
            matching.round += 1
            growth.propose(team)
            field.solve(options.max_iterations, team)
            self.verifier.verify_fresh(FITTED_MAP_ERROR, team)
            if matching.num_fresh <= SETTLED_SHARE * matching.num_matches:
                if has_culled or not self.regions.cull(0, MAX_OVERLAP):
                    break
                has_culled = True

    def finish(self) -> None:
        """Early matches were judged by distant neighbours. Now all are judged by their nearest."""
        self.verifier.verify_all(FITTED_MAP_ERROR, self.team)
        self.regions.cull(GROWN_SHARE * self.related_evidence, MAX_OVERLAP)
