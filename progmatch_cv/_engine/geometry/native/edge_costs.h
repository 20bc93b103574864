/* The pairwise cost of two matches, from the transfer error that method/paper/transfer.pxd defines for a single pair. */

#define LARGEST_ERROR 1e20f /* so that sums stay finite */

TARGET static void add_edge_costs(pm_edges *edges, const pm_measure *measure) {
    float costs[PM_MOST_EDGES + PM_PACKET];
    const int count = edges->count;
    for (int n = count; n < count + LANES - 1; n++) edges->first[n] = edges->second[n] = edges->first[0];
    for (int n = 0; n < count; n += LANES) {
        const float *const *first = edges->first + n, *const *second = edges->second + n;
        const quad p = load_quads(first, LINK_PLACE), q = load_quads(second, LINK_PLACE);
        const lanes dx = sub(q.a, p.a), dy = sub(q.b, p.b), du = sub(q.c, p.c), dv = sub(q.d, p.d);
        const lanes forward = add(squared_residual(load_quads(first, LINK_FORWARD), dx, dy, du, dv),
                                  squared_residual(load_quads(second, LINK_FORWARD), dx, dy, du, dv));
        const quad back = load_quads(first, LINK_BACKWARD);
        const lanes backward = add(squared_residual(back, du, dv, dx, dy), squared_residual(load_quads(second, LINK_BACKWARD), du, dv, dx, dy));
        if (measure->relative) { /* an edge rewards agreement, and costs nothing across a motion boundary */
            const lanes in_train = line(measure->floor, measure->slack, squared(du, dv));
            const lanes in_query = add(times(measure->floor, size_of(determinant(back))), times(measure->slack, squared(dx, dy)));
            const lanes error = times(0.25f, add(divide(forward, in_train), divide(backward, in_query)));
            store(costs + n, times(measure->weight, sub(least(error, fill(1)), fill(1))));
        } else
            store(costs + n, times(measure->weight, least(add(forward, backward), fill(LARGEST_ERROR))));
    }
    for (int n = 0; n < count; n++) *edges->total[n] += costs[n];
    edges->count = 0;
}
