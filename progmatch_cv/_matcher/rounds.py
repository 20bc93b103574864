"""How many images of a shortlist are matched in each round, and when it ends.

A hit is an image with matches. It is a repeat if it mostly matches the query keypoints that earlier hits
did, as the frames of a video do. After enough repeats, only the keypoints still unmatched choose images.
"""

import numpy as np
from numpy.typing import NDArray

from .request import Aim

FIRST_IMAGES = 6  # A right image is seldom further down, unless it hardly matches at all.
# The shortlist ends after so many images in a row with no match, and one more for each hit.
LEAST_MISSES = 4
# Many images may show the same if the one at this place still has this share of the best one's votes.
CROWD, CROWD_VOTES = 12, 0.15
LEAST_NEW_SHARE = 0.25  # of a hit's matches. The next frame of a video adds about a tenth
# A keypoint's nearest descriptor takes a few views to find. Two views give nearly the best score.
REPEATS_FOR_KEYPOINTS, REPEATS_FOR_IMAGES = 3, 1
SECOND_VOTE_IMAGES = 2  # With the crowd's keypoints left out, another thing in view comes first.
LEAST_VOTERS = 8  # Fewer keypoints seldom make a match.


def is_crowd(votes: NDArray[np.float64]) -> bool:
    return bool(np.partition(votes, -CROWD)[-CROWD] >= CROWD_VOTES * votes.max())


class Rounds:
    def __init__(self, aim: Aim, num_keypoints: int) -> None:
        self._aim, self._is_unmatched = aim, np.ones(num_keypoints, bool)
        self._enough_repeats = REPEATS_FOR_KEYPOINTS if aim.is_for_each_keypoint else REPEATS_FOR_IMAGES
        self._counts: list[int] = []  # of each hit's matches
        self._tried = self._misses = self._repeats = 0
        #: Whether there was a second vote, and it has found nothing new so far.
        self._is_last_chance = False
        #: The images that the last second vote has left to try, and the hits before it.
        self._chances, self._earlier_hits = 0, 0

    def first_size(self, votes: NDArray[np.float64]) -> int:
        """A crowd starts with fewer. If it is none, the next round makes up for that."""
        if self._aim.images is None or not is_crowd(votes):
            return FIRST_IMAGES
        return min(FIRST_IMAGES, self._aim.images + self._enough_repeats)

    def record(self, rows: NDArray[np.intp]) -> None:
        """Takes the query rows that an image has matched."""
        self._tried, self._misses, self._chances = self._tried + 1, self._misses + 1, self._chances - 1
        if not len(rows):
            return
        if np.count_nonzero(self._is_unmatched[rows]) < LEAST_NEW_SHARE * len(rows):
            self._repeats += 1
        elif self._is_last_chance:
            self._is_last_chance, self._repeats = False, 0
        self._is_unmatched[rows], self._misses = False, 0
        self._counts.append(len(rows))

    def has_enough(self) -> bool:
        wanted = self._aim.images
        return wanted is not None and len(self._counts) > wanted and self._repeats >= self._enough_repeats

    def new_voters(self) -> NDArray[np.bool_] | None:
        """The rows that choose the further images, if it is time for a second vote."""
        if self._aim.images is None or self._is_last_chance or not self.has_enough():
            return None
        self._is_last_chance, self._chances, self._earlier_hits = True, 0, len(self._counts)
        # To rank among the best, an image of something else needs about as many matches as they have.
        rivals = 0 if self._aim.is_for_each_keypoint else sorted(self._counts)[-self._aim.images] // 2
        if np.count_nonzero(self._is_unmatched) < max(LEAST_VOTERS, rivals):
            return None
        self._chances = SECOND_VOTE_IMAGES
        return self._is_unmatched

    def next_size(self) -> int:
        """0 ends the shortlist."""
        if self._is_last_chance:
            return self._chances
        if self._tried < FIRST_IMAGES:
            return FIRST_IMAGES - self._tried
        lacking = LEAST_MISSES + len(self._counts) - self._earlier_hits - self._misses
        if lacking <= 0:
            return 0
        if self._aim.images is not None and self._repeats:
            lacking = min(lacking, self._aim.images + 1 - len(self._counts))
        return max(lacking, LEAST_MISSES)
