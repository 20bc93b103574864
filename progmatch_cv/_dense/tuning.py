"""The values that were chosen by measurement. Lengths are in pixels of the images in which matches grow."""

from dataclasses import dataclass
from typing import NamedTuple


class Size(NamedTuple):
    pixels: int
    #: The stage runs if the best score so far is below this.
    below: float


class Slant(NamedTuple):
    tilt: float
    #: SIFT bears a tilt of about 1.5, so a steeper slant needs more directions.
    directions: int
    #: Of the image's pixels. A view is the side that has detail to spare, so it can be reduced.
    share: float
    below: float


class Extents(NamedTuple):
    """How many patches a region must cover."""

    to_be_kept: int
    to_prove_the_pair: int


@dataclass
class Tuning:
    # The search for seeds.

    #: A thumbnail solves an easy pair. Its score must be high, as it hides small objects.
    sizes: tuple[Size, ...] = (Size(80_000, 1), Size(250_000, 500), Size(700_000, 200))
    thorough_sizes: tuple[Size, ...] = (Size(4_000_000, 100),)
    slants: tuple[Slant, ...] = (Slant(2.5, 5, 0.3, 100), Slant(5, 12, 0.3, 40), Slant(8, 22, 0.2, 25))
    #: In an image and in a view. A steep surface is narrow, and only the weakest keypoints lie on it.
    keypoints: int = 6000
    view_keypoints: int = 1000
    #: The matcher's score from which it has no false alarms. Below it, the pixels must prove the pair.
    sure_score: float = 25

    # The points.

    #: Cells over the first image. They are halved, down to the least side, until enough of them match.
    cells: int = 4000
    enough: int = 600
    least_side: int = 6
    #: The smaller eigenvalue of a corner worth trying, as OpenCV scales it. Below it there is mostly noise.
    least_strength: float = 4e-5
    #: Beyond this ratio of a typical local map's axes, the images are resampled to take the slant away.
    steep: float = 2.2

    # Predictions.

    #: A neighbour's tolerance: so many pixels, and this share of the way, as a surface may bend.
    near: float = 1.5
    bending: float = 0.18
    #: Two predictions belong to one surface within this many times their summed squared tolerances.
    surface_width: float = 2.0
    #: Cells; how far a new match wakes others, and how far they look once growth has stalled.
    reach: int = 3
    leap: int = 8
    #: Another leap follows while the last one added this share to the matches.
    worth_a_leap: float = 0.02
    #: How far off the entries of a predicted local map may be.
    map_error: float = 0.07

    # The pixels.

    #: A corner is not tried again this near an earlier try, which the search covered.
    same_try: float = 2.5
    #: Correlation for each squared pixel from the prediction; it settles ties along an edge or a pattern.
    shift_cost: float = 0.005
    #: The search's correlation from which a patch is aligned, and from which a patch twice as wide is tried.
    promising: float = 0.6
    hopeless: float = 0.4
    #: After the alignment. Between these two, neighbours must back the match, and each is worth the weight.
    least_correlation: float = 0.78
    sure_correlation: float = 0.95
    pairwise_weight: float = 0.035
    #: A point's standard deviation in its worst direction: the most, and where a wider patch is tried.
    most_error: float = 0.45
    wide_above_error: float = 0.25
    #: In tolerances; a match that lies further from its prediction is a lookalike.
    longest_move: float = 2.5

    # Verification.

    #: Cells; how far a match's neighbours may be.
    check_reach: int = 8
    #: So many neighbours must agree, and this share of them, and their affine fit must miss by no more.
    least_allies: int = 3
    least_share: float = 0.3
    most_residual: float = 0.8
    #: Thinning keeps so many of the most exact matches, and any whose error and residual are so small.
    plenty: int = 400
    exact: float = 0.3
    #: Where the matcher backs a seed, chance is already unlikely. From hundreds of wrong seeds it covered 19.
    backed: Extents = Extents(3, 12)  # noqa: RUF009 (it is immutable)
    unbacked: Extents = Extents(10, 30)  # noqa: RUF009
    #: A region goes if this share of it lands where a larger one lies.
    most_overlap: float = 0.3
    #: The matcher's confidence from which a seed needs neither the pixels nor a neighbour.
    sure_seed: float = 0.5


TUNING = Tuning()
