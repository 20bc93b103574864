"""Finds the links around a link, and says how closely they should agree with it."""

cimport cython
from libc.math cimport INFINITY

from .._engine.geometry.neighbours cimport (
    Nearest, build_tree, find_nearest, select_members, start_subset, start_tree
)

import numpy as np

cdef float CROWD = 8  # grains; detectors put several keypoints on one corner, and one stands for them all
cdef float POINT_ERROR = 3  # grains
cdef float BENDING = 0.12  # how far a surface may leave its tangent, as a share of the way


@cython.final
cdef class Neighbourhood:
    def __init__(self, links, grain):
        """There must be a link."""
        cells = (links[:, :2] * (1 / (CROWD * grain))).astype(np.int32, order="C").view(np.int64)
        links = links[np.unique(cells, return_index=True)[1]]
        cdef const float[:, ::1] places = np.ascontiguousarray(links[:, :2].T)
        self.arena, self.links, self.grain = Arena(0), links, grain
        with nogil:
            start_tree(&self.tree, places.shape[1], True, self.arena)
            build_tree(&self.tree, &places[0, 0], &places[1, 0], NULL)
            start_subset(&self.everything, &self.tree, self.arena)
            select_members(&self.everything, NULL)

    cdef int find_peers(self, const Link *link, const Link **peers) noexcept nogil:
        """Lists the nearest in image 1, without any in the link's own place, and returns their number."""
        cdef Nearest near
        cdef int k, count = 0
        find_nearest(&self.everything, link.x, link.y, PEERS, INFINITY, &near)
        for k in range(near.count):
            peers[count] = <const Link *>&self.links[self.tree.row[near.index[k]], 0]
            count += near.squared_distance[k] > 1
        return count

    cdef float strictness(self, float squared_way) noexcept nogil:
        """The inverse square of the miss that a peer so far off is allowed."""
        return <float>1 / (POINT_ERROR * POINT_ERROR * self.grain * self.grain + BENDING * BENDING * squared_way)
