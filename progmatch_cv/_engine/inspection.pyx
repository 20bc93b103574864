"""Private ways into the method, for tests and benchmarks: the table of a pair's regions, and each step by itself."""

cimport cython
from libc.stdint cimport uint8_t

from .geometry.linear cimport Linear
from .geometry.two_view cimport HOMOGRAPHY, Model
from .hardware.arena cimport Arena
from .hardware.team cimport Team
from .image cimport Image, Reference
from .method.additions.evidence cimport distinctness
from .method.additions.floor.proof cimport Proof, find_proof
from .method.additions.growth.verification cimport Verifier, start_verifier, verify
from .method.additions.hard_pairs.both_ways cimport merge_both_ways
from .method.additions.hard_pairs.difficulty cimport is_hard
from .method.additions.models.recovery cimport recover
from .method.additions.models.rigid_model cimport SAMPLE_SIZE, Pool, find_model, start_pool
from .method.additions.outcome cimport Outcome, start_outcome
from .method.additions.reach cimport allow_for_reach
from .method.additions.regions.decision cimport Corroboration, Measurements, Standing, odds_alone, odds_among_others, odds_of_pair
from .method.additions.regions.forming cimport Regions, start_regions
from .method.additions.regions.rejection cimport RegionFilter, Stage, reject_regions, start_filter
from .method.additions.rivals cimport measure_rivals
from .method.additions.seeds.further_search cimport search_further
from .method.additions.seeds.local_ransac cimport Hypotheses, find_local_maps
from .method.algorithm cimport run_method
from .method.paper.candidates cimport Candidates, candidate, descriptor_distance, find_candidates, own_map, place, read_search
from .method.paper.matches cimport Batch, Matches, claim, list_matched, record, start_matches
from .method.paper.seeds cimport list_all
from .method.paper.transfer cimport Link, set_map
from .method.settings cimport NONE, Calibration, Options
from .method.tuning cimport current_tuning
from .pipeline cimport Backward, codes_of, read_options
from .search.index cimport Kernel
from .search.rows cimport Rows

import numpy as np

from .method.additions.regions.log import STAGES, Log


@cython.final
cdef class Workbench:
    """Holds the candidates of two images. Neither is empty, and neither has left a row out."""

    cdef Image query, train
    cdef Rows query_codes
    cdef Arena arena
    cdef Team team
    cdef Kernel kernel
    cdef const uint8_t[:, ::1] mask
    cdef Options options
    cdef Candidates searched, candidates
    cdef Matches matches
    cdef Verifier verifier
    cdef Proof proof
    cdef float threshold

    def __init__(self, Image query, Image train, mask, options, Kernel kernel):
        if not query.size or not train.size or query.rows is not None or train.rows is not None:
            raise ValueError("query and train must have keypoints, all of them usable: leave the others out first")
        self.query, self.train, self.mask, self.arena, self.team = query, train, mask, Arena(0), Team(1)
        self.options, self.kernel = read_options(options, True, False), kernel
        cdef Reference reference = train.as_reference(kernel, self.team)
        self.query_codes = reference.coding.encode(query.descriptors, kernel, self.team)
        query.layout.build()
        train.layout.build()
        codes = codes_of(self.query_codes, reference, NULL if mask is None else &self.mask[0, 0])
        find_candidates(&self.candidates, query.layout, train.layout, codes, &self.options, self.arena, self.team)
        self.searched = self.candidates
        allow_for_reach(&self.candidates, self.arena, self.team)
        measure_rivals(&self.candidates, self.options.one_to_one, self.arena)
        find_proof(&self.proof, &self.candidates, &self.options, self.arena, self.team)
        start_matches(&self.matches, &self.candidates, self.options.one_to_one, self.arena)
        start_verifier(&self.verifier, query.size, self.arena)

    def region_table(self, bint hard_search=True):
        """Runs the whole method. Returns a row for each verdict on a region, in the order in which they fell.

        Those of a hard pair's run from the train image are left out.
        """
        cdef Options options = self.options
        cdef Candidates unmeasured = self.searched
        cdef Outcome outcome
        log = Log()
        options.region_log = <void *>log
        read_search(&unmeasured, self.arena, self.team)
        cdef Backward backward = Backward(self.query, self.train, self.kernel, self.arena, self.team)
        run_method(&unmeasured, &options, &backward.search if hard_search else NULL, &outcome, self.arena, self.team)
        return log

    def reach(self):
        """Of the descriptors, in pixels."""
        return self.candidates.reach

    def distinctness(self, int query_row, int train_row):
        cdef const Candidates *c = &self.candidates
        cdef int i = c.query.tree.index_of[query_row], j = c.train.tree.index_of[train_row]
        return distinctness(c, i, j, descriptor_distance(c, i, j))

    def verify(self, pairs, float threshold):
        """Matches the pairs of rows, with the keypoints' own frames. Returns each that passes, with its evidence."""
        cdef const Candidates *c = &self.candidates
        self.threshold = threshold
        put_pairs(&self.matches, c, pairs)
        cdef Batch matched = list_matched(&self.matches)
        for i in matched.members[:matched.count]:
            self.matches.match[i].distance = descriptor_distance(c, i, self.matches.partner[i])
        verify(&self.verifier, c, &self.matches, matched, threshold, c.tuning.own_map_error, self.team)
        return self.evidence()

    def evidence(self):
        """The evidence of each present match, by its query row."""
        cdef Batch matched = list_matched(&self.matches)
        return {self.candidates.query.tree.row[i]: self.matches.match[i].evidence for i in matched.members[:matched.count]}

    def reject_regions(self, stage):
        """Judges the regions of the verified matches, and returns their rows as `region_table` does."""
        cdef Regions regions
        log = Log()
        cdef Calibration calibration = Calibration(self.threshold, True, True)
        cdef RegionFilter f
        start_regions(&regions, &self.candidates, self.arena)
        start_filter(&f, &self.candidates, &self.proof, &calibration, self.verifier.support, &self.matches, &regions, <void *>log, self.arena)
        reject_regions(&f, <Stage><int>STAGES.index(stage), NULL, self.arena)
        return log

    def recover(self, homography, float tolerance):
        """Matches the free candidates that fit a homography in the engine's units. Returns the query rows that it matched."""
        cdef Calibration calibration = Calibration(tolerance, True, True)
        cdef Pool pool
        cdef Model model
        model.kind, model.tolerance, model.m = HOMOGRAPHY, tolerance, np.ravel(homography)
        start_pool(&pool, self.query.size, self.arena)
        before = set(self.evidence())
        recover(&self.candidates, &self.matches, self.verifier.support, &calibration, &model, 0, &pool.pairs,
                <int *>self.arena.take(self.query.size + 1, sizeof(int)))
        return set(self.evidence()) - before

    def is_hard(self, float real, float score, bint is_flat):
        cdef Outcome outcome
        outcome.real, outcome.regions.score, outcome.is_flat = real, score, is_flat
        return is_hard(&self.candidates, &self.options, &outcome)

    def merge_both_ways(self, forward_pairs, float forward_score, backward_pairs, float backward_score):
        """A backward pair is a train row and a query row. Returns the merged pairs and their score."""
        cdef Candidates swapped = self.candidates
        cdef Outcome forward, backward
        swapped.query, swapped.train = swapped.train, swapped.query
        start_outcome(&forward, &self.candidates, &self.options, self.arena)
        start_outcome(&backward, &swapped, &self.options, self.arena)
        put_pairs(&forward.matches, &self.candidates, forward_pairs)
        put_pairs(&backward.matches, &swapped, backward_pairs)
        forward.regions.score, backward.regions.score = forward_score, backward_score
        merge_both_ways(&self.candidates, &forward, &backward, self.arena)
        cdef Batch matched = list_matched(&forward.matches)
        return {(self.candidates.query.tree.row[i], self.candidates.train.tree.row[forward.matches.partner[i]])
                for i in matched.members[:matched.count]}, forward.regions.score

    def search_further(self):
        """The query rows that have candidates, after the further search that the present matches call for."""
        cdef Candidates found = self.searched
        search_further(&found, self.matches.partner, self.arena, self.team)
        read_search(&found, self.arena, self.team)
        return {found.query.tree.row[i] for i in range(found.query.size) if candidate(&found, i, 0) != NONE}

    def local_maps(self):
        """Local affine RANSAC among all nearest descriptors. Returns the maps that it found, in pixels, by query row."""
        cdef Batch seeds
        cdef Hypotheses found
        cdef Linear m
        list_all(&seeds, &self.candidates, self.arena)
        find_local_maps(&found, &self.candidates, seeds, seeds, seeds.count, self.arena, self.team)
        maps, zoom = {}, self.query.layout.scale / self.train.layout.scale
        for n in range(found.seeds.count):
            m = found.maps[n]
            maps[self.candidates.query.tree.row[found.seeds.members[n]]] = zoom * np.array([[m.a, m.b], [m.c, m.d]])
        return maps


cdef put_pairs(Matches *matches, const Candidates *c, pairs):
    cdef Link link
    cdef int i, j
    for query_row, train_row in pairs:
        i, j = c.query.tree.index_of[query_row], c.train.tree.index_of[train_row]
        place(c, &link, i, j)
        set_map(&link, own_map(c, i, j))
        claim(matches, i, j)
        record(matches, i, &link, 0, 0)


def odds_of(Measurements measurements, Standing standing, Corroboration corroboration):
    """A region's odds alone, those among the others, and those of its pair. It takes the entries of rows of `region_table`."""
    return odds_alone(&measurements), odds_among_others(&measurements, &standing), odds_of_pair(&corroboration)


def rigid_model_of(points, float threshold):
    """The kind and the matrix of the model of rows of x, y, u and v, or None. Neighbours should follow each other."""
    cdef Arena arena = Arena(0)
    cdef Pool pool, sample
    cdef Model model
    start_pool(&pool, len(points), arena)
    start_pool(&sample, SAMPLE_SIZE, arena)
    for n, row in enumerate(points):
        pool.pairs.x[n], pool.pairs.y[n], pool.pairs.u[n], pool.pairs.v[n] = row
        pool.pairs.weight[n], pool.evidence[n], pool.is_matched[n] = 1, 1, True
    pool.pairs.count = len(points)
    if not find_model(&model, &pool, &sample, threshold, 1, current_tuning()):
        return None
    return "homography" if model.kind == HOMOGRAPHY else "epipolar", np.reshape(model.m, (3, 3))
