/* A match and two of its neighbours fix an affine map. The other neighbours vote on each such map. */

enum { VOTERS = 16 }; /* of the neighbours in the query image, those that land nearest in the train image */

#define LANDSLIDE 8.f /* no need to look for a better map */
/* A vote is a squared miss below FLOOR + SLACK * squared offset, and below a third of the offset itself. */
#define VOTE_FLOOR 16.f
#define VOTE_SLACK 0.0025f
#define CLOSE_SLACK 0.1f
#define LEAST_SQUARED_SINE 0.05f /* two offsets within 13 degrees of a line fix no map */
#define STEEPEST 8.f             /* squared entries over determinant: a slant of 83 degrees */

typedef struct { lanes x, y, u, v, tolerance; } voter;

INLINE void choose_voters(const pm_offsets *o, int first, int count, voter *voters) {
    const int tail = PM_MAX_NEIGHBOURS - 1;
    lanes nearest[VOTERS];
    for (int slot = 0; slot < VOTERS; slot++) nearest[slot] = fill(INFINITY);
    for (int k = 0; k < o->count; k++)
        insert_key(nearest, VOTERS, make_key(squared(load(o->u[k] + first), load(o->v[k] + first)), tail, k));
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
        const voter one = {load(x), load(y), load(u), load(v), least(VOTE_FLOOR + VOTE_SLACK * moved, CLOSE_SLACK * moved)};
        voters[slot] = one;
    }
}

TARGET static void elect_affine(const pm_offsets *o, pm_fit *winner, float *most_votes) {
    const int count = o->count < VOTERS ? o->count : VOTERS;
    for (int first = 0; first < PM_PACKET; first += LANES) {
        const lanes zero = fill(0), one = fill(1);
        voter w[VOTERS];
        affine best = {one, zero, zero, one, zero, zero, zero};
        lanes best_votes = zero;
        choose_voters(o, first, count, w);
        for (const voter *q = w + 1; q < w + count; q++) {
            const masks is_open = below(best_votes, fill(LANDSLIDE));
            for (const voter *p = w; p < q && any(is_open); p++) {
                const lanes area = p->x * q->y - p->y * q->x, scale = 1 / area;
                const lanes a = (p->u * q->y - q->u * p->y) * scale, b = (q->u * p->x - p->u * q->x) * scale;
                const lanes c = (p->v * q->y - q->v * p->y) * scale, d = (q->v * p->x - p->v * q->x) * scale;
                const masks is_fit = is_open & below(LEAST_SQUARED_SINE * squared(p->x, p->y) * squared(q->x, q->y), area * area)
                                   & below(squared(a, b) + squared(c, d), STEEPEST * size_of(a * d - b * c));
                lanes votes = zero;
                for (const voter *k = w; k < w + count; k++)
                    votes += from_bits(bits_of(one) & below(squared(a * k->x + b * k->y - k->u, c * k->x + d * k->y - k->v), k->tolerance));
                const masks wins = is_fit & below(best_votes, votes);
                best.a = pick(wins, a, best.a), best.b = pick(wins, b, best.b);
                best.c = pick(wins, c, best.c), best.d = pick(wins, d, best.d);
                best_votes = pick(wins, votes, best_votes);
            }
        }
        store_map(winner, first, &best);
        store(most_votes + first, best_votes);
    }
}
