"""The default preset: the paper's steps with relative errors, refitted local maps and verification."""

import math

import numpy as np
from numpy.typing import NDArray

from .._options import MatchOptions
from . import seeds
from .field import Field
from .growth import Growth
from .matching import Matching
from .regions import Regions
from .team import Team
from .verification import Verifier
from .voting import Poll

T = dict(SEED_COST=1, VOTE_SLACK=0.05, VOTE_FLOOR=16, LEAST_VOTES=4, CANVASSED=40, MAX_STRETCH=5, GUIDE_SLACK=0.038, SAME_MOTION=2, SEARCH_RADIUS=12, DESCRIPTOR_WEIGHT=1.6, TURN_WEIGHT=0.25, ZOOM_WEIGHT=1.7, POSITION_WEIGHT=0.45, NEARBY_LABELS=4, WORST_COST=1, MAX_STRIKES=3, WATCHED=3, FIT_K=11, SECOND_SLACK=0.11, LAST_SLACK=0.035, FIRST_FLOOR=2, LAST_FLOOR=0.72, PRIOR_ERROR=0.38, CURVATURE=0.042, LEAST_SUPPORT=2.5, KEEP=1.1, DISTINCT_MISS=9, DISTINCT_SUPPORT=0, SPREAD=1, SITE_WORTH=0.05, CONTACT=6, DZERO=1.05, DSPAN=0.35, SIZE_GATE=0, a=0, b=0, c=0, site=5.7, MUTUAL_SLACK=1.0, POLL_MUTUAL=1.0, SEED_K=10, SEED_FLOOR=10, SEED_SLACK=0.36, GROW_FLOOR=1.15, GROW_SLACK=0.1, OWN_SLACK=0.3, FITTED_SLACK=0.12, GATE=2.9, GATE_C=4, GATE_P=0.3, GATE_MAX=4.5, LABELS=3, OV=0.4, OV_SEED=0.6, E=4, E_SLOPE=0.58, E_SEED=0.5, STOP=0.02, REGROW=1, FINAL=1, WEAK=0.15, POOL=200, ATRUST=0.1, STRUST=0.35, SAMPLE=16, GROW_W=1, DENS=0.25)


def solve(matching: Matching, options: MatchOptions, team: Team) -> None:
    search = _Search(matching, options, team)
    first = seeds.distinctive(matching, options.seed_ratio, T["MUTUAL_SLACK"], options.max_seeds)
    matching.trusts_angles = matching.query.has_angles and matching.train.has_angles
    matching.trusts_sizes = matching.query.has_sizes and matching.train.has_sizes
    if matching.trusts_angles and matching.trusts_sizes:
        search.poll(first, first[:: max(1, len(first) // int(T["SAMPLE"]))].copy())
    if matching.trusts_angles and matching.trusts_sizes:
        found = search.grow(
            first if options.progressive else np.arange(matching.query.size, dtype=np.int32), None
        )
        if seeds.count_matched(matching, first) > T["WEAK"] * len(first) + 6 or not options.progressive:
            return
    voters = seeds.distinctive(matching, math.inf, T["POLL_MUTUAL"], None)
    if len(voters) < T["POOL"]:
        voters = seeds.distinctive(matching, math.inf, math.inf, None)
    winners, maps = search.poll(voters, voters)
    search.grow(winners[: options.max_seeds], maps)


class _Search:
    def __init__(self, matching: Matching, options: MatchOptions, team: Team) -> None:
        self.matching, self.options, self.team = matching, options, team
        self.verifier = Verifier(matching)
        self.regions = Regions(self.verifier)
        self.least_evidence = max(1, T["E"] + T["E_SLOPE"] * math.log(max(matching.num_searched, 1) / 2000))

    def poll(
        self, voters: NDArray[np.int32], standing: NDArray[np.int32]
    ) -> tuple[NDArray[np.int32], NDArray[np.float32]]:
        """Votes for local maps, and learns from them whether the keypoints' own frames are right."""
        matching, poll = self.matching, Poll(self.matching, voters)
        winners, maps = poll.winners(standing, self.team)
        if len(winners) >= 4:
            turn, zoom = poll.frame_errors(winners, maps)
            matching.trusts_angles = (
                matching.query.has_angles and matching.train.has_angles and turn < T["ATRUST"]
            )
            matching.trusts_sizes = (
                matching.query.has_sizes and matching.train.has_sizes and zoom < T["STRUST"]
            )
        return winners, maps

    def grow(self, first: NDArray[np.int32], maps: NDArray[np.float32] | None) -> None:
        matching, options, team, verifier = self.matching, self.options, self.team, self.verifier
        labels = 1 if options.progressive or maps is not None else options.num_candidates
        field = Field(
            matching,
            labels,
            int(T["SEED_K"]),
            options.pairwise_weight,
            T["SEED_FLOOR"] ** 0.5,
            T["SEED_SLACK"],
        )
        matching.round, matching.gate = 0, T["GATE"]
        seeds.label_for_support(field, first, maps)
        field.solve(options.max_iterations, team)
        verifier.verify_fresh(T["OWN_SLACK"] if maps is None else T["FITTED_SLACK"], team)
        if not matching.num_fresh:
            return
        matching.gate = min(
            T["GATE_MAX"],
            T["GATE"] ** (1 - T["GATE_P"]) * (T["GATE_C"] * max(verifier.median_miss(), 0.05)) ** T["GATE_P"],
        )
        matching.gate *= (2000 / min(2000, max(500, matching.train.size))) ** T["DENS"]
        self.regions.cull(T["E_SEED"] * self.least_evidence, T["OV_SEED"])

        weight = T["GROW_W"] * options.pairwise_weight / options.num_neighbours
        field = Field(
            matching,
            int(T["LABELS"]),
            options.num_neighbours,
            weight,
            T["GROW_FLOOR"] * matching.gate,
            T["GROW_SLACK"],
        )
        growth = Growth(field, options.unmatched_cost, options.admission_threshold)
        may_regrow = T["REGROW"]
        while matching.num_matches and options.progressive and matching.round != options.max_rounds:
            matching.round += 1
            growth.propose(team)
            field.solve(options.max_iterations, team)
            verifier.verify_fresh(T["FITTED_SLACK"], team)
            if matching.num_fresh <= T["STOP"] * matching.num_matches:
                if not may_regrow or not self.regions.cull(T["E_SEED"] * self.least_evidence, T["OV"]):
                    break
                may_regrow = False
        if T["FINAL"]:
            verifier.verify_all(T["FITTED_SLACK"], team)
        self.regions.cull(self.least_evidence, T["OV"])
