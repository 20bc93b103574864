/* The k nearest points of each lane, in one walk of the tree. Lanes lie near each other, so they need
 * the same leaves. Distances lose as many low bits as the points' numbers need. */

enum { MAX_DEPTH = 32 };

INLINE lanes gap_to(const pm_node *box, lanes x, lanes y, int tail) {
    lanes dx = sub(most(least(x, fill(box->right)), fill(box->left)), x);
    lanes dy = sub(most(least(y, fill(box->bottom)), fill(box->top)), y);
    return make_key(squared(dx, dy), tail, box->start); /* the least key in the box, so that a heap of ties ends the search */
}

INLINE void find_some(const pm_points *points, const int k, pm_nearest *packet, int first) {
    const pm_node *nodes = points->nodes;
    const lanes x = load(packet->x + first), y = load(packet->y + first);
    int tail = 7, depth = 1, waiting[MAX_DEPTH];
    while (tail < points->size) tail = 2 * tail + 1;
    const lanes empty = make_key(load(packet->squared_radius + first), tail, 0);
    lanes best[PM_MAX_NEIGHBOURS], gaps[MAX_DEPTH];
    PM_UNROLL
    for (int slot = 0; slot < k; slot++) best[slot] = empty;
    waiting[0] = 1, gaps[0] = gap_to(nodes + 1, x, y, tail);
    while (depth--) {
        int node = waiting[depth], is_needed = any(below(gaps[depth], best[k - 1]));
        while (is_needed && nodes[node].stop - nodes[node].start > PM_SCAN_SIZE) {
            lanes pair[2] = {gap_to(nodes + 2 * node, x, y, tail), gap_to(nodes + 2 * node + 1, x, y, tail)};
            const int nearer = ((const float *)&pair[1])[LANES / 2] < ((const float *)&pair[0])[LANES / 2];
            waiting[depth] = 2 * node + 1 - nearer, gaps[depth] = pair[1 - nearer];
            depth += any(below(pair[1 - nearer], best[k - 1])) != 0;
            node = 2 * node + nearer, is_needed = any(below(pair[nearer], best[k - 1]));
        }
        for (int i = nodes[node].start, stop = is_needed ? nodes[node].stop : 0; i < stop; i++)
            insert_key(best, k, make_key(squared(sub(fill(points->x[i]), x), sub(fill(points->y[i]), y)), tail, i));
    }
    masks count = fill_numbers(0);
    PM_UNROLL
    for (int slot = 0; slot < k; slot++) {
        count = sub_numbers(count, below(best[slot], empty));
        store_numbers(packet->index[slot] + first, masked_bits(best[slot], tail));
        store(packet->squared_distance[slot] + first, from_bits(masked_bits(best[slot], ~tail)));
    }
    store_numbers(packet->count + first, count);
}

TARGET static void find_nearest(const pm_points *points, int k, pm_nearest *packet) {
    for (int first = 0; first < PM_PACKET; first += LANES) {
        /* The default options' counts, as constants, keep their lists in registers. */
        if (k == 4) find_some(points, 4, packet, first);
        else if (k == 5) find_some(points, 5, packet, first);
        else if (k == 6) find_some(points, 6, packet, first);
        else if (k == 11) find_some(points, 11, packet, first);
        else if (k == 13) find_some(points, 13, packet, first);
        else find_some(points, k, packet, first);
    }
    const int *members = points->members;
    for (int slot = 0; slot < k; slot++)
        for (int lane = 0; lane < PM_PACKET; lane++) packet->index[slot][lane] = members[packet->index[slot][lane]];
}
