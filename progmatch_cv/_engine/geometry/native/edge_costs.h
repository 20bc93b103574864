/* The pairwise cost of two matches, from the transfer error that method/paper/transfer.pxd defines for a single pair. */

#define LARGEST_ERROR 1e20f /* so that sums stay finite */

INLINE lanes one_way(quad m, lanes dx, lanes dy, lanes du, lanes dv) {
    return squared(m.a * dx + m.b * dy - du, m.c * dx + m.d * dy - dv);
}

TARGET static void add_edge_costs(pm_edges *edges, const pm_measure *measure) {
    float costs[PM_MOST_EDGES + PM_PACKET];
    const int count = edges->count;
    for (int n = count; n < count + LANES - 1; n++) edges->first[n] = edges->second[n] = edges->first[0];
    for (int n = 0; n < count; n += LANES) {
        const float *const *first = edges->first + n, *const *second = edges->second + n;
        const quad p = load_quads(first, LINK_PLACE), q = load_quads(second, LINK_PLACE);
        const lanes dx = q.a - p.a, dy = q.b - p.b, du = q.c - p.c, dv = q.d - p.d;
        const lanes forward = one_way(load_quads(first, LINK_FORWARD), dx, dy, du, dv) + one_way(load_quads(second, LINK_FORWARD), dx, dy, du, dv);
        const quad back = load_quads(first, LINK_BACKWARD);
        const lanes backward = one_way(back, du, dv, dx, dy) + one_way(load_quads(second, LINK_BACKWARD), du, dv, dx, dy);
        if (measure->relative) { /* an edge rewards agreement, and costs nothing across a motion boundary */
            const lanes query_floor = measure->floor * size_of(determinant(back));
            const lanes error = 0.25f * (forward / (measure->floor + measure->slack * squared(du, dv))
                                         + backward / (query_floor + measure->slack * squared(dx, dy)));
            store(costs + n, measure->weight * (least(error, fill(1)) - 1));
        } else
            store(costs + n, measure->weight * least(forward + backward, fill(LARGEST_ERROR)));
    }
    for (int n = 0; n < count; n++) *edges->total[n] += costs[n];
    edges->count = 0;
}
