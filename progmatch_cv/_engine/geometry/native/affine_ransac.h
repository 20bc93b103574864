/* Local affine RANSAC. A match and two of its neighbours fix a map, and the other neighbours are its inliers or outliers. */

/* So many of the neighbours in the query image take part: those that land nearest in the train image. */
enum { SAMPLED = 16 };

typedef struct { lanes x, y, u, v, tolerance; } neighbour;

INLINE void choose_sample(const pm_offsets *o, int first, int count, const pm_ransac_tuning t, neighbour *sample) {
    const int tail = PM_MAX_NEIGHBOURS - 1;
    lanes nearest[SAMPLED];
    for (int slot = 0; slot < SAMPLED; slot++) nearest[slot] = fill(INFINITY);
    for (int k = 0; k < o->count; k++)
        insert_key(nearest, SAMPLED, make_key(squared(load(o->u[k] + first), load(o->v[k] + first)), tail, k));
    for (int slot = 0; slot < count; slot++) {
        int32_t chosen[LANES];
        float x[LANES], y[LANES], u[LANES], v[LANES];
        memcpy(chosen, nearest + slot, sizeof chosen);
        for (int lane = 0; lane < LANES; lane++) {
            const int k = chosen[lane] & tail, is_there = o->u[k][first + lane] != PM_ABSENT;
            x[lane] = o->x[k][first + lane] * is_there, y[lane] = o->y[k][first + lane] * is_there;
            u[lane] = o->u[k][first + lane] * is_there, v[lane] = o->v[k][first + lane] * is_there;
        }
        const lanes moved = squared(load(u), load(v));
        const neighbour one = {load(x), load(y), load(u), load(v), line(t.floor, t.slack, moved)};
        sample[slot] = one;
    }
}

TARGET static void ransac_affine(const pm_offsets *o, const pm_ransac_tuning *tuning, pm_fit *winner, float *most_inliers) {
    const pm_ransac_tuning t = *tuning; /* which no store can change */
    const int count = o->count < SAMPLED ? o->count : SAMPLED;
    for (int first = 0; first < PM_PACKET; first += LANES) {
        const lanes zero = fill(0), one = fill(1);
        neighbour w[SAMPLED];
        affine best = {one, zero, zero, one, zero, zero, zero};
        lanes best_inliers = zero;
        choose_sample(o, first, count, t, w);
        for (const neighbour *q = w + 1; q < w + count; q++) {
            const masks is_open = below(best_inliers, fill(t.enough_inliers));
            for (const neighbour *p = w; p < q && any(is_open); p++) {
                const lanes area = cross(p->x, p->y, q->x, q->y), scale = reciprocal(area);
                const quad m = {mul(cross(p->u, q->u, p->y, q->y), scale), mul(cross(p->x, q->x, p->u, q->u), scale),
                                mul(cross(p->v, q->v, p->y, q->y), scale), mul(cross(p->x, q->x, p->v, q->v), scale)};
                const masks is_wide = below(mul(times(t.least_squared_sine, squared(p->x, p->y)), squared(q->x, q->y)), mul(area, area));
                const masks is_gentle = below(add(squared(m.a, m.b), squared(m.c, m.d)), times(t.steepest, size_of(determinant(m))));
                const masks is_fit = both(is_open, both(is_wide, is_gentle));
                lanes inliers = zero;
                for (const neighbour *k = w; k < w + count; k++)
                    inliers = add(inliers, zero_unless(below(squared_residual(m, k->x, k->y, k->u, k->v), k->tolerance), one));
                const masks wins = both(is_fit, below(best_inliers, inliers));
                best.a = pick(wins, m.a, best.a), best.b = pick(wins, m.b, best.b);
                best.c = pick(wins, m.c, best.c), best.d = pick(wins, m.d, best.d);
                best_inliers = pick(wins, inliers, best_inliers);
            }
        }
        store_map(winner, first, &best);
        store(most_inliers + first, best_inliers);
    }
}
