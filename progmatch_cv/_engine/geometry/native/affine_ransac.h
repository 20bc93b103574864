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
        const neighbour one = {load(x), load(y), load(u), load(v), least(t.floor + t.slack * moved, t.close_slack * moved)};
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
                const lanes area = p->x * q->y - p->y * q->x, scale = 1 / area;
                const lanes a = (p->u * q->y - q->u * p->y) * scale, b = (q->u * p->x - p->u * q->x) * scale;
                const lanes c = (p->v * q->y - q->v * p->y) * scale, d = (q->v * p->x - p->v * q->x) * scale;
                const masks is_fit = is_open & below(t.least_squared_sine * squared(p->x, p->y) * squared(q->x, q->y), area * area)
                                   & below(squared(a, b) + squared(c, d), t.steepest * size_of(a * d - b * c));
                lanes inliers = zero;
                for (const neighbour *k = w; k < w + count; k++)
                    inliers += from_bits(bits_of(one) & below(squared(a * k->x + b * k->y - k->u, c * k->x + d * k->y - k->v), k->tolerance));
                const masks wins = is_fit & below(best_inliers, inliers);
                best.a = pick(wins, a, best.a), best.b = pick(wins, b, best.b);
                best.c = pick(wins, c, best.c), best.d = pick(wins, d, best.d);
                best_inliers = pick(wins, inliers, best_inliers);
            }
        }
        store_map(winner, first, &best);
        store(most_inliers + first, best_inliers);
    }
}
