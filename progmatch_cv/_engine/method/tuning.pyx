"""The default preset's tunable values, and the reason for each. They are no public options.

Lengths are in the engine's units, about a pixel in a usual photograph. Evidence is a log likelihood ratio.
docs/method.md defines the other terms, and benchmarks/ablation.py measures what each value is worth.
"""

from contextlib import contextmanager

cdef Tuning t

# Steps that an ablation can turn off.
t.reads_views = t.offers_nearby = t.fits_motions = t.recovers = t.rejects_seeded = t.rejects_grown = True

# --- Units (geometry/keypoints.pyx)
t.scaling.extent = 1000  # Each image is scaled to this diagonal, so that no tolerance depends on its resolution.
t.scaling.usual_count = 2000  # More keypoints than this get finer units.
t.scaling.density_power = 0.35  # It is below a half, as many of the added keypoints share a corner with others.
t.scaling.few_keypoints = 120  # Fewer come from a small image, such as an icon, and keep the spacing of this many.
# Keypoints are placed no better than a small share of their size. So an image that is only a few of them wide,
# whose median keypoint would be wider than this, is scaled down by up to this factor.
t.scaling.widest_patch, t.scaling.most_shrunk = 140, 0.25
t.scaling.same_place = 6  # A keypoint this near to another shares its pixels, and is no rival.
t.scaling.vicinity = 60  # At the usual count, a match that lies farther away says nothing against another.
t.scaling.site_radius = 5.7  # Keypoints this close are one corner, found at several scales or angles.

# --- Descriptors (rivals.pyx, evidence.pyx, further_search.pyx)
t.farthest_rival = 0.9  # A rival counts as at most this share of the distance between unrelated descriptors.
t.unique_rank = 0.9  # This quantile of the rival distances has no copy: even a repeating scene has a tenth of such keypoints.
t.usual_rival = 0.85  # A rival nearer than this share of that distance is a copy.
t.unmasked_power = 0.2  # By chance, a rival among all rows is nearer than a masked one by at most this power of the allowed share.
t.dimension = 14  # By chance, the ratio of the nearest distance to the next is below r with probability r to this power.
t.descriptor_noise = 0.15  # Below this share of the distance between unrelated descriptors, differences are noise.
t.most_distinct = 9  # No match proves more, as unrelated images do share a blob or a corner now and then.
t.agreement_worth = 1.5  # A match earns this where its neighbours predict it. It is little, as neighbours share pixels.
t.little_explained = 0.2  # If a sample's matches cover less of the query image, more keypoints are searched for.

# --- The floor (floor/)
t.floor_ratio = 0.8  # Lowe's own limit, which is above the 0.7 or 0.75 of most scripts.
# Keypoints within so many pixels, or this share of their size, are one corner.
t.floor_site, t.floor_site_share = 4, 0.1
t.floor_tolerance, t.floor_slack = 3, 0.3  # Two matches agree within so many pixels, plus this share of their distance.
t.chance_distinctness = 2  # Each witness counts beyond this, as among thousands of keypoints some are distinct by chance.
t.least_witnesses, t.least_proof = 5, 25  # Unrelated photographs do share a few corners, but not so many that agree.
t.keypoint_error = 1.5  # A match that is predicted to so many pixels, and to its own size, is no outlier in an image of any size.
t.lone_proof = 2  # A smaller group needs this, a ratio of 0.75, if as many keypoints are matched as free.
t.lone_slope, t.unmistakable = 3, 6.5  # It needs this more for each factor of e more free keypoints, up to a ratio of 0.55.
t.seen_pixels, t.contradiction = 15, 3  # Another match so near sees the same pixels, and takes this from a lone one's evidence.
t.usual_spacing = 12  # In a usual photograph, a keypoint's eleventh neighbour is at least so far.

# --- Seeds (supported_seeds.pyx, run.pyx)
t.seed_cost = 0.6  # One neighbour that agrees well, or two that agree roughly, outweigh this.
t.seed_gain = 0.12  # Each unit of distinctness takes this off, so that an unmistakable seed needs no neighbour.
t.seed_floor, t.seed_slack = 3.2, 0.55  # The transfer error's tolerance is wide, as a similarity fits a slanted surface roughly.
t.seed_threshold = 5.5  # The seeds are verified at this inlier threshold, before one is known for the pair.
t.own_map_error, t.fitted_map_error = 0.3, 0.22  # A local map has these relative errors before its next fit.
t.weak_share, t.weak_count = 0.15, 6  # If no more seeds end up matched, the view is too slanted for the keypoints' own frames.

# --- Local affine RANSAC (local_ransac.pyx, geometry/native/affine_ransac.h)
t.ransac.floor, t.ransac.slack = 16, 0.0025  # An inlier's squared residual is below floor + slack * its squared offset.
t.ransac.least_squared_sine = 0.05  # Two offsets within 13 degrees of one line fix no map.
t.ransac.steepest = 8  # A map's squared entries over its determinant stay below this: a slant of 83 degrees.
t.ransac.enough_inliers = 8  # With so many, no better map is sought.
t.least_local_inliers = 4  # Two fix the map, and chance often adds a third.
t.sure_local_inliers = 7  # Chance seldom gives a map so many, so only such maps judge the keypoints' own frames.
t.trusted_turn_error = 0.1  # Angles are trusted if their median error, as 1 - cosine, is below this: 26 degrees.
t.trusted_zoom_error = 0.35  # Sizes are trusted below this error in their logarithm. ORB's steps alone are 0.18.

# --- Hard pairs (difficulty.pyx, epipolar_search.pyx)
t.least_promising_odds = -6  # Most unrelated pairs have no region with these odds of being real.
t.doubtful_margin = 2  # Up to so far above the least odds, the further search judges a pair better than its first regions do.
t.easy_score, t.easy_flat_score = 0.1, 0.03  # With this score for each keypoint, a pair needs no further search.
t.band_width = 30  # New candidates lie this near to an epipolar line. Half or twice as much does about as well.

# --- The pair's inlier threshold (run.pyx)
# It follows the seeds' median residual only in part, as hard pairs also have more outliers to let in.
t.usual_threshold, t.usual_residual, t.residual_power, t.widest_threshold = 3, 0.75, 0.3, 4.1
t.least_residual = 0.05  # Identical images have none.
t.grid_threshold = 0.6  # On a grid it is at least so many steps.
t.sparsest, t.sparsity_power = 500, 0.2  # Few keypoints seldom meet by chance, so down to this count the threshold widens.

# --- Growth (guided_growth.pyx, run.pyx)
t.growth_floor, t.growth_slack = 1.3, 0.1  # These make the transfer error's tolerance. The floor is in inlier thresholds.
t.guide_slack = 0.038  # A fitted map errs by this share of how far it is carried.
t.same_motion = 2  # Neighbours whose predictions lie within so many variances make one guide.
# A label pays these for its squared residual in variances, 1 - cosine of its turn, its squared log zoom and its dissimilarity.
t.position_weight, t.turn_weight, t.zoom_weight, t.descriptor_weight = 0.55, 0.25, 1.3, 1.38
t.window_weight = 1.2  # It pays this for the log of the guide's variance, or growth would leak into clutter through wide windows.
t.worst_label_cost = 1  # Agreeing neighbours earn a label this much at most.
t.max_rejections = 2  # A keypoint whose match failed verification so often gets no more tries.
t.close_guide = 2  # A sole guide with up to so many times the least variance is about as good as any later one.
t.settled_share = 0.03  # After a round that adds no more than this, another is not worth its time.

# --- Verification (verification.pyx, geometry/native/affine_fit.h)
t.fit.prior_error = 0.38  # The earlier map has this relative error. It decides only where the neighbours lie on a line.
t.fit.curvature = 0.07  # A surface leaves its tangent this fast, which makes far neighbours count less.
t.fit.last_error = 0.035  # The map has this relative error once it is fitted.
t.neighbour_worth = 2.2  # Each inlier is worth this evidence.
t.needed_support = 4.6  # A match needs this evidence: three inliers, or descriptors that prove as much.
t.usual_limit = 1.1  # A match's own residual may be so many thresholds.
t.distinct_limit, t.fully_distinct = 6, 4.5  # A match so distinct may add this many units, as at a depth edge.
t.prior_inliers, t.prior_outliers = 1, 0.5  # Each match starts with these, as having no neighbours is no disproof.
t.grid_distinct = 3.6  # Between two grids, a match must be this distinct by itself: a ratio of about 0.77.
t.flattest = 12  # A map's squared entries over its determinant stay below this: a slant of 85 degrees.

# --- Regions (measures.pyx, rejection.pyx). Odds are logarithms.
t.stacked_worth = 0.3  # Another match at a site adds this share of its evidence, as it saw nearly the same pixels.
t.confident = 4  # This evidence makes a confidence of 0.63.
t.least_real_odds = 0  # A pair needs a proof, or a region with these odds of being real. The fit puts its false alarm rate at 0.
t.least_seeded_odds = -3.5  # Even a poor seed may grow, and growing it costs little.
# A grown region needs the least odds, plus the strictness times the best region's odds, as far as those are short of sure.
t.least_grown_odds, t.strictness, t.sure_odds = -1.5, 0.4, 5
t.best_margin = 1  # A region whose odds are this near to the best's always stays.

# --- Rigid models (rigid_model.pyx, motions.pyx)
t.plane_trials, t.epipolar_trials, t.trials_per_cell = 12, 400, 10  # RANSAC draws at most so many hypotheses.
t.ransac_risk = 1e-6  # It stops when the risk of never having drawn good cells is below this.
t.promising_share = 0.85  # A hypothesis with less of the best one's support is not worth refining.
t.plane_tolerance, t.epipolar_tolerance = 0.72, 0.45  # They are in inlier thresholds. A line leaves one direction free.
t.fit_tolerance = 1.35  # A pair's weight in a fit ends at so many tolerances.
t.widening = 2.5  # A hypothesis is rough far from its cells, so refining narrows in by steps of this factor.
t.plane_leeway = 1.5  # Against an epipolar geometry, a homography keeps the matches within so many tolerances.
t.solid_share = 0.03  # An epipolar geometry always explains more. It wins if it gains this share of all evidence.
t.least_pool_evidence = 0.2  # A match with no evidence of its own still sits well among its neighbours.
t.lone_evidence = 0.8  # Unmatched candidates as distinct as this help to find a model.
t.departure = 1.3  # A neighbourhood whose mean residual is so many tolerances no longer follows the model.
t.least_following = 0.25  # If less of a region follows, the model only crosses it.
t.plane_pixels, t.epipolar_pixels = 2.55, 2  # Detectors place a keypoint no better than this, however close the others fit.
t.plane_widest, t.epipolar_widest = 1.7, 3  # An outlier's limit is at most so many tolerances, so that resolution matters little.
t.unmutual_share = 0.8  # From an epipolar line, a match that is no mutual nearest neighbour may lie this share of that limit.
t.least_pixel = 0.9  # A pixel counts as at least so many units, as a large image is soft.
t.far_departure = 5  # A residual of so many inlier thresholds is halfway from fitting a model to contradicting it.

# --- Recovery (recovery.pyx, run.pyx)
t.least_recovered = -6  # Down to this distinctness, the model makes up for a nearer descriptor elsewhere.
t.largest_turn, t.largest_zoom = 0.25, 0.6  # A true match seldom errs by 41 degrees, or by a factor of 1.8.
t.recovery_floor, t.recovery_slack = 10, 0.25  # A nearby match must agree within this wide tolerance, as it may lie at another depth.
t.max_restarts = 3  # Growth goes on from recovered matches at most so often.
t.restart_share = 0.04  # Fewer recovered matches fill gaps, and open no new ground.

# --- An image against itself (clones.pyx)
t.clone_distinct, t.clone_unmistakable = 4.5, 7.5  # These are distance ratios of about 0.7 and 0.55.
t.clone_vouching_share = 0.2  # If this share of a region is close and unmistakable, it vouches for the rest.
t.clone_distance = 0.22  # Two real windows differ by more than this share of the distance between unrelated descriptors.
t.clone_ratio = 0.75  # This is enough for a close match, as the clone of one window has the others for rivals.


cdef const Tuning *current_tuning() noexcept:
    """A call copies it while it holds the GIL."""
    return &t


def values():
    """Each value by its name. One in an inner struct is named as in "fit.curvature"."""
    flat = {}
    for name, value in (<dict>t).items():
        flat.update({f"{name}.{inner}": number for inner, number in value.items()} if isinstance(value, dict) else {name: value})
    return flat


cdef assign(dict flat):
    global t
    cdef dict nested = {}
    for name, value in flat.items():
        outer, _, inner = name.rpartition(".")
        (nested.setdefault(outer, {}) if outer else nested)[inner] = value
    cdef Tuning converted = nested
    t = converted


@contextmanager
def overridden(changes):
    """For benchmarks and tests: every call that starts inside the block, on any thread, uses these values."""
    before = values()
    if unknown := sorted(set(changes) - set(before)):
        raise ValueError(f"changes has no value named {', '.join(unknown)}: tuning.values() lists the names")
    assign(before | {name: type(before[name])(value) for name, value in changes.items()})
    try:
        yield
    finally:
        assign(before)
