"""Holds each match against an affine fit to its neighbours, and joins those that agree into regions."""

cimport cython
from libc.math cimport INFINITY, sqrtf

from .._engine.geometry.linear cimport squared
from .._refine.job cimport Job
from .._refine.links cimport Link, magnification
from .lattice cimport NEIGHBOURS, Lattice, Match, Neighbours, Tolerance, agreement, fit_surface

import numpy as np

from .._refine.job import run


@cython.final
cdef class Verifier(Job):
    cdef Lattice lattice
    cdef const float[:, ::1] links
    cdef Tolerance tolerance
    cdef int reach
    cdef float[:, ::1] measures
    cdef int[:, ::1] allies

    cdef void do(self, int row) noexcept nogil:
        cdef const Link *link = <const Link *>&self.links[row, 0]
        cdef Neighbours around
        cdef float shares[NEIGHBOURS]
        cdef float residual = INFINITY
        cdef int k, count = 0
        cdef Link fitted
        self.lattice.find_neighbours(link.x, link.y, self.reach, self.tolerance, &around)
        for k in range(around.count):
            shares[k] = agreement(&around, k, link)
            if shares[k] > 0:
                self.allies[row, count] = <int>(around.match[k] - <const Match *>self.lattice.matches)
                count += 1
        if count:
            fitted = fit_surface(&around, shares, link.x, link.y)
            residual = sqrtf(squared(fitted.u - link.u, fitted.v - link.v)) / magnification(&link.map)
        self.measures[row, 0], self.measures[row, 1], self.measures[row, 2] = around.count, count, residual


def verify_links(Lattice lattice, links, float near, float bending, int reach, team):
    """For each link: its number of neighbours, how many agree, its residual from their fit, and their cells or -1."""
    cdef Verifier job = Verifier()
    measures, allies = np.empty((len(links), 3), np.float32), np.full((len(links), NEIGHBOURS), -1, np.int32)
    job.lattice, job.links, job.tolerance, job.reach = lattice, links, Tolerance(near, bending), reach
    job.measures, job.allies = measures, allies
    run(job, len(links), team)
    return *measures.T, allies


cdef inline int root_of(int *parents, int node) noexcept nogil:
    while parents[node] != node:
        parents[node] = parents[parents[node]]
        node = parents[node]
    return node


def connected_components(const int[:, ::1] edges):
    """Each node's lowest relative. `edges` lists other nodes for each of at least one, and -1 for none."""
    roots = np.arange(edges.shape[0], dtype=np.int32)
    cdef int[::1] view = roots
    cdef int *parents = &view[0]
    cdef int node, k, one, other
    for node in range(edges.shape[0]):
        for k in range(edges.shape[1]):
            if edges[node, k] >= 0:
                one, other = root_of(parents, node), root_of(parents, edges[node, k])
                parents[max(one, other)] = min(one, other)
    for node in range(edges.shape[0]):
        parents[node] = root_of(parents, node)
    return roots
