"""The method from end to end: candidates, seeds, progressive growth, verification."""

import itertools

import numpy as np
from numpy.typing import NDArray

from .._options import MatchOptions
from .._result import MatchResult, no_matches
from . import seeds
from .candidates import find_candidates
from .descriptors import true_distances
from .field import Field
from .growth import Growth
from .hardware import current_kernel, start_team
from .image import Image
from .matching import Matching
from .regions import Regions
from .team import Team
from .verification import Verifier
from .voting import Poll

TOLERANCE = 1e-3
T = dict(seed_k=16, seed_floor=10, seed_slack=.45, seed_cost=1, seed_mutual=1, seed_ratio_w=0, seed_spread=1, vote_tol=.05, grow_floor=1.5, grow_slack=.1, guide_slack=.04, guide_tol=2, max_radius=12, w_desc=1, w_angle=3, w_size=1.5, w_pos=.3, spatial=6, fit_k=12, fit_s1=.3, fit_s2=.12, fit_s3=.04, fit_g=1, fit_prior=.3, fit_curve=.02, min_support=2.5, keep=1, keep_spread=1, keep_slack=0, fit_s1g=.15, gate_c=4, gate_p=.5, gate0=4, site=4, reach_k=3, tries=2, keep_desc=0, a=1, b=1, c=2, d=6, e=4, f=40, g=16, h=5, seed_labels=1, labels=3, ov=.4, ov_seed=.6, minE=3, minfr=.06, size_w=.05, regrow=1, gmax=6, stop=0, sup_desc=0, minE1=1.5,final=1,keep_abs=0,keep_rough=0,weak=.15,pool=600,atrust=.1,strust=.35)


def match_images(query: Image, train: Image, mask: NDArray[np.uint8] | None, options: MatchOptions) -> MatchResult:
    """Both images have one norm, preset and descriptor width. `mask` is C-contiguous, over all their rows."""
    kernel = current_kernel()
    if not query.size or not train.size:
        return no_matches()
    if mask is not None and query.rows is not None:
        mask = mask[query.rows]
    if mask is not None and train.rows is not None:
        mask = np.ascontiguousarray(mask[:, train.rows])
    with start_team(options.num_threads, query.size) as team:
        matching = find_candidates(query, train, mask, options, kernel, team)
        matching.t = T
        matching.has = [all(np.ptp(np.arctan2(i.patches[:,2],i.patches[:,0]))>1e-3 for i in (query,train)), all(np.ptp(i.log_sizes)>0 for i in (query,train))]
        (_match_as_printed if query.as_printed else _match_guided)(matching, options, team)
    order = np.asarray(query.tree.index_of)
    partner = np.asarray(matching.partner)[order]
    rows = np.flatnonzero(partner >= 0)
    pairs = np.stack([rows, np.asarray(train.tree.row)[partner[rows]]], axis=1)
    records = np.asarray(matching.records)[order[rows]]
    distances = true_distances(query.descriptors, train.descriptors, pairs, query.norm, kernel)
    for side, image in enumerate((query, train)):
        if image.rows is not None:
            pairs[:, side] = image.rows[pairs[:, side]]
    global LAST
    LAST = matching, order[rows]
    return MatchResult(pairs, distances, 1 - np.exp(np.minimum(records[:, 13], 0)), records[:, 14].view(np.int32).copy())


def prepare_reference(train: Image, options: MatchOptions) -> None:
    """Does now the work that the first match against this image would do."""
    if train.size:
        with start_team(options.num_threads, train.size) as team:
            train.as_reference(current_kernel(), team)


def _rounds(options: MatchOptions):
    if not options.progressive:
        return range(0)
    return itertools.count(1) if options.max_rounds is None else range(1, options.max_rounds + 1)


def _best(matching, chosen, most):
    if most is None or len(chosen) <= most:
        return chosen
    return chosen[np.argsort(np.asarray(matching.candidate_distance)[chosen, 0], kind="stable")[:most]]


def _match_as_printed(matching: Matching, options: MatchOptions, team: Team) -> None:
    measure = dict(relative=False, floor=0, slack=0, weight=options.pairwise_weight, cap=np.inf, reward=0)
    field = Field(matching, options.num_candidates, options.num_neighbours, measure)
    chosen = np.arange(matching.query.size, dtype=np.intc)
    if options.progressive:
        chosen = _best(matching, seeds.distinctive(matching, options.seed_ratio, 0), options.max_seeds)
    seeds.label_by_descriptor(field, chosen, options.unmatched_cost)
    added = field.solve(options.max_iterations, TOLERANCE, team)
    growth = Growth(field, False, options.unmatched_cost, options.admission_threshold)
    for matching.round in _rounds(options):
        if not len(added):
            break
        matching.update_anchors()
        growth.propose(team)
        added = field.solve(options.max_iterations, TOLERANCE, team)


def _matched(matching):
    return np.flatnonzero(np.asarray(matching.partner) >= 0).astype(np.intc)


def _verify(matching, verifier, chosen, slack, team):
    matching.update_anchors()
    verifier.refit(chosen, slack, team)
    r = np.asarray(matching.records)[chosen]
    e = matching.distinctnesses(chosen)
    miss = (r[:, 15] ** 2 + r[:, 16] ** 2) / (1 + T["keep_spread"] * r[:, 17])
    bad = (r[:, 18] < T["min_support"] - T["sup_desc"] * e) | ~(miss < ((T["keep"] + T["keep_desc"] * e) * matching.gate) ** 2 + e * (T["keep_abs"] ** 2 + T["keep_slack"] ** 2 * r[:, 19] + T["keep_rough"] ** 2 * r[:, 20]))
    matching.reject(chosen[bad])
    return chosen[~bad], miss[~bad]


def _cull(matching, verifier, ov, minE):
    if not matching.update_anchors():
        return 0
    regions = Regions(matching, verifier.peers, verifier.fitted_in)
    E, n = regions.evidence, regions.sites
    strength = np.where(E >= minE + T["minfr"] * n, E + T["size_w"] * n, 0).astype(np.float32)
    bad = (strength == 0) | (regions.overlap(strength) > ov)
    out = np.flatnonzero(np.append(bad, False)[regions.label]).astype(np.intc)
    matching.withdraw(out)
    return len(out)


def _trust(matching, won, maps):
    if len(won) < 4:
        return
    angle, size = np.median(seeds.frame_errors(matching, won, maps), axis=1)
    matching.angle_trust = matching.has[0] and angle < T["atrust"]
    matching.size_trust = matching.has[1] and size < T["strust"]


def _match_guided(matching: Matching, options: MatchOptions, team: Team) -> None:
    global VER
    VER = verifier = Verifier(matching)
    chosen = _best(matching, seeds.distinctive(matching, options.seed_ratio, T["seed_mutual"]), options.max_seeds)
    matching.angle_trust, matching.size_trust = matching.has
    _trust(matching, *Poll(matching, chosen).winners(chosen[:: max(1, len(chosen) // 32)].copy(), team))
    if matching.angle_trust and matching.size_trust:
        _grow(matching, verifier, chosen, None, options, team)
        if np.count_nonzero(np.asarray(matching.partner)[chosen] >= 0) > T["weak"] * len(chosen) + 6:
            return
    matching.withdraw(_matched(matching)) if 0 else None
    pool = seeds.distinctive(matching, 1.01, T["seed_mutual"])
    if len(pool) < T["pool"] / 3:
        pool = seeds.distinctive(matching, 1.01, 0)
    won, maps = Poll(matching, pool).winners(pool, team)
    _trust(matching, won, maps)
    _grow(matching, verifier, won, maps, options, team)


def _grow(matching, verifier, chosen, maps, options, team):
    measure = dict(relative=True, floor=T["seed_floor"], slack=T["seed_slack"] ** 2, weight=options.pairwise_weight, cap=1, reward=1)
    field = Field(matching, int(T["seed_labels"]), int(T["seed_k"]), measure)
    seeds.label_for_support(field, chosen, maps)
    added = field.solve(options.max_iterations, TOLERANCE, team)
    matching.gate = T["gate0"]
    added, miss = _verify(matching, verifier, added, T["fit_s1"] if maps is None else T["fit_s1g"], team)
    if not len(added):
        return
    matching.gate = T["gate0"] ** (1 - T["gate_p"]) * (T["gate_c"] * max(np.median(miss) ** 0.5, 0.05)) ** T["gate_p"]
    matching.gate = min(matching.gate, T["gmax"])
    measure = dict(relative=True, floor=(T["grow_floor"] * matching.gate) ** 2, slack=T["grow_slack"] ** 2, weight=options.pairwise_weight * T["seed_spread"] / options.num_neighbours, cap=1, reward=1)
    field = Field(matching, int(T["labels"]), options.num_neighbours, measure)
    growth = Growth(field, True, options.unmatched_cost, options.admission_threshold)
    _cull(matching, verifier, T["ov_seed"], T["minE1"])
    regrow = T["regrow"]
    for _ in _rounds(options):
        matching.round += 1
        if not matching.update_anchors():
            break
        growth.propose(team)
        added = field.solve(options.max_iterations, TOLERANCE, team)
        added, _ = _verify(matching, verifier, added, T["fit_s1g"], team)
        if len(added) <= T["stop"] * len(_matched(matching)):
            if not regrow or not _cull(matching, verifier, T["ov"], T["minE1"]):
                break
            regrow -= 1
    if T["final"]:
        _verify(matching, verifier, _matched(matching), T["fit_s1g"], team)
    _cull(matching, verifier, T["ov"], T["minE"])
