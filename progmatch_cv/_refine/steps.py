"""The steps of refinement: which links are aligned, from where, and which are dropped."""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._engine.hardware.team import Team
from .alignment import align_links
from .local_maps import fit_maps
from .neighbourhood import Neighbourhood
from .picture import Picture
from .prediction import predict_links

Floats: TypeAlias = NDArray[np.float32]

# The columns of a link, and the three that an alignment adds.
QUERY, TRAIN, MAP, MAP_ERROR, LINK_WIDTH = slice(0, 2), slice(2, 4), slice(4, 8), 8, 9
CORRELATION, CERTAINTY, SHARPNESS = 9, 10, 11

FITTED_MAP_ERROR = 0.05
KEYPOINT_MAP_ERROR = 0.25  # sizes and angles are rough, and show no slant
GRAINS = (1, 2, 4, 8)  # pixels
PILOTS = 24  # links that try the grains out
FAIR_SHARE = 0.55  # no higher, as a finer grain is the more exact wherever it works
EXACT = 0.1**-2  # a pilot must be known to 0.1 grains, if only across an edge
SURE = 0.3**-2  # below this certainty, a wider patch is tried too
WIDE_SPACING = 2  # grains; it reaches further, and finds texture around a bare spot
CONFIRMED = 0.9  # a correlation that lookalikes seldom reach
LONG_MOVE = 3  # grains; a keypoint so far off has skewed its own map, and gets its neighbours' instead
LEAST_CONFIRMED = 4  # with fewer, the pixels of this pair may be unable to confirm anything


@dataclass
class Refinement:
    first: Picture
    second: Picture
    team: Team
    #: The size of the finest detail that both images show, in pixels of the coarser one.
    grain: float = 1
    #: The links that the pixels confirmed at once, in the last run.
    num_confirmed: int = 0

    def run(self, links: Floats, maps_are_fitted: bool) -> tuple[Floats, NDArray[np.bool_]]:
        """Returns the train points, and which links to keep."""
        links[:, MAP_ERROR] = FITTED_MAP_ERROR if maps_are_fitted else KEYPOINT_MAP_ERROR
        if not maps_are_fitted:
            fit_maps(links, Neighbourhood(links, self.grain), FITTED_MAP_ERROR, self.team)
        self.grain = self.find_grain(links)
        best = self._align(links, links)
        unsure = np.flatnonzero(best[:, CERTAINTY] < SURE)
        _keep_better(best, unsure, self._align(links[unsure], links[unsure], WIDE_SPACING))
        kept = np.ones(len(links), bool)
        moves = np.hypot(*(best[:, TRAIN] - links[:, TRAIN]).T)
        confirmed = (best[:, CORRELATION] > CONFIRMED) & (moves < LONG_MOVE * self.grain)
        self.num_confirmed = int(np.count_nonzero(confirmed))
        if LEAST_CONFIRMED <= self.num_confirmed < len(links):
            doubtful = np.flatnonzero(~confirmed)
            starts, is_backed = self._ask(best[confirmed], links[doubtful])
            _keep_better(best, doubtful, self._align(links[doubtful], starts))
            # Other light defeats the pixels over whole areas, so unconfirmed links may back each other too.
            suspects = doubtful[~is_backed & (best[doubtful, CORRELATION] <= CONFIRMED)]
            if len(suspects):
                kept[suspects] = self._ask(best, links[suspects])[1]
        return best[:, TRAIN], kept

    def _align(self, links: Floats, starts: Floats, spacing: float = 1) -> Floats:
        return align_links(self.first, self.second, links, starts, self.grain, spacing, self.team)

    def _ask(self, peers: Floats, links: Floats) -> tuple[Floats, NDArray[np.bool_]]:
        return predict_links(links, Neighbourhood(peers, self.grain), self.team)

    def find_grain(self, links: Floats) -> float:
        """The finest at which a fair share of the links that can align do. A soft image has a coarse one."""
        pilots = np.ascontiguousarray(links[:: -(-len(links) // PILOTS)])
        counts = {}
        for grain in GRAINS:
            aligned = align_links(self.first, self.second, pilots, pilots, grain, 1, self.team)
            counts[grain] = int(np.count_nonzero(aligned[:, SHARPNESS] > EXACT))
            if counts[grain] >= FAIR_SHARE * len(pilots):
                break
        return min(grain for grain, count in counts.items() if count >= FAIR_SHARE * max(counts.values()))


def _keep_better(best: Floats, rows: NDArray[np.intp], others: Floats) -> None:
    better = others[:, CERTAINTY] > best[rows, CERTAINTY]
    best[rows[better]] = others[better]
