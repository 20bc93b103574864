"""The public functions."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._engine.result import MatchResult, matches_to_grow
from .._inputs.keypoints import Keypoints, checked_frames
from .._inputs.matches import Matches, checked_pairs
from .._inputs.options import MatchOptions, checked_flag
from .._refine import refine_matches
from .._refine.inputs import Image
from .given import given_seeds
from .images import work_image
from .inputs import checked_image_mask, checked_pixels
from .result import DenseMatches, no_matches
from .seeds import SeedSearch
from .steps import densify


def match_images(
    image1: Image,
    image2: Image,
    *,
    mask1: NDArray[Any] | None = None,
    mask2: NDArray[Any] | None = None,
    thorough: bool = True,
    num_threads: int | None = None,
) -> DenseMatches:
    """Finds many sub-pixel matches between two images. Blank, tiny or unrelated ones give none.

    Parameters
    ----------
    image1, image2
        Grey, BGR or BGRA, of integers or floats, and of any two sizes up to 32,766 pixels a side.
    mask1, mask2
        (height, width) of bool or integers. Points lie only where their image's mask is not zero.
    thorough
        False leaves out the costly steps, which only hard and unrelated pairs reach.
    num_threads
        None uses the available cores. The result is the same for any number.
    """
    pixels = checked_pixels("image1", image1), checked_pixels("image2", image2)
    masks = checked_image_mask("mask1", mask1, pixels[0]), checked_image_mask("mask2", mask2, pixels[1])
    thorough, threads = checked_flag("thorough", thorough), MatchOptions(num_threads=num_threads).num_threads
    images = work_image(pixels[0], masks[0]), work_image(pixels[1], masks[1])
    search = SeedSearch(*images, threads)
    seeds = search.run(thorough)
    return densify(pixels, images, seeds, search.score, True, threads)


def densify_matches(
    image1: Image,
    keypoints1: Keypoints | None,
    image2: Image,
    keypoints2: Keypoints | None,
    matches: Matches,
    *,
    num_threads: int | None = None,
) -> DenseMatches:
    """Grows many sub-pixel matches from a few, through the pixels.

    Parameters
    ----------
    image1, image2
        The images in which the keypoints were found, as for `match_images`.
    keypoints1, keypoints2
        Sequences of cv2.KeyPoint, or arrays of frames as for `match_arrays`.
    matches
        A `MatchResult`, any matcher's flat list of cv2.DMatch, or (M, 2) query and train rows.
        An empty `MatchResult` may hold doubtful matches, which grow if the pixels prove them.
    num_threads
        None uses the available cores. The result is the same for any number.
    """
    pixels = checked_pixels("image1", image1), checked_pixels("image2", image2)
    if isinstance(matches, MatchResult):
        matches = matches_to_grow(matches)
    # This also checks the other arguments.
    points1, points2, kept = refine_matches(
        pixels[0], keypoints1, pixels[1], keypoints2, matches, num_threads=num_threads
    )
    if not kept.any():
        return no_matches(pixels[0].shape[:2])
    frames1, frames2 = checked_frames("keypoints1", keypoints1), checked_frames("keypoints2", keypoints2)
    queries, trains = checked_pairs(matches, len(frames1), len(frames2)).T
    threads = MatchOptions(num_threads=num_threads).num_threads
    seeds, score = given_seeds(
        (points1, points2), (frames1[queries], frames2[trains]), matches, kept, threads
    )
    # The matcher repeats a train keypoint only when asked to, for copies of a template.
    one_to_one = not isinstance(matches, MatchResult) or len(np.unique(trains)) == len(trains)
    return densify(pixels, (work_image(pixels[0]), work_image(pixels[1])), seeds, score, one_to_one, threads)
