"""What knnMatch and radiusMatch add to the distance of an entry that is not the accepted match."""

import math

from .._engine.search.descriptors import Norm

# Times the largest possible distance: any ratio from 0.01 to 0.99 gives the same answer.
PENALTY_FACTOR = 128
LEAST_PENALTY = 2.0**10  # above any radius in use for descriptors of length 1
LARGEST_PENALTY = 2.0**126  # a sum with it stays finite in float32


def largest_distance(norm: Norm, width: int, longest_squared: float) -> float:
    """Between two rows that are no longer than that."""
    if norm.is_binary:
        return 8 * width
    square = 4 * longest_squared
    return math.sqrt(square) if norm is Norm.L2 else math.sqrt(square * width) if norm is Norm.L1 else square


def penalty_above(distance: float) -> float:
    """A power of two."""
    least = max(PENALTY_FACTOR * distance, LEAST_PENALTY)
    return min(2.0 ** math.ceil(math.log2(least)), LARGEST_PENALTY)
