/* The robust affine map of a match's neighbours, by three steps of reweighted least squares. */

typedef struct { lanes a, b, c, d, u, v, spread; } affine;

INLINE affine load_map(const pm_fit *fit, int first) {
    affine m = {load(fit->a + first), load(fit->b + first), load(fit->c + first), load(fit->d + first), fill(0), fill(0), fill(0)};
    return m;
}

INLINE void store_map(pm_fit *fit, int first, const affine *m) {
    store(fit->a + first, m->a), store(fit->b + first, m->b), store(fit->c + first, m->c), store(fit->d + first, m->d);
    store(fit->u + first, m->u), store(fit->v + first, m->v), store(fit->spread + first, m->spread);
}

INLINE void measure_errors(const pm_offsets *o, int first, const affine *m, float floor, lanes slack, pm_fit *fit) {
    for (int k = 0; k < o->count; k++) {
        const lanes x = load(o->x[k] + first), y = load(o->y[k] + first);
        const lanes residual = squared(m->a * x + m->b * y + m->u - load(o->u[k] + first), m->c * x + m->d * y + m->v - load(o->v[k] + first));
        store(fit->error[k] + first, residual / (floor + slack * squared(x, y)));
    }
}

/* Weighs each neighbour by its error and its distance, and draws the map towards the prior. */
INLINE affine solve(const pm_offsets *o, int first, const pm_fit *fit, const affine *prior, lanes ridge, const lanes *nearness) {
    const lanes zero = fill(0);
    lanes total = fill(1e-6f), x = zero, y = zero, u = zero, v = zero;
    lanes xx = zero, xy = zero, yy = zero, xu = zero, xv = zero, yu = zero, yv = zero;
    for (int k = 0; k < o->count; k++) {
        const lanes ox = load(o->x[k] + first), oy = load(o->y[k] + first), ou = load(o->u[k] + first), ov = load(o->v[k] + first);
        const lanes tukey = most(1 - 0.25f * load(fit->error[k] + first), zero); /* it ends at twice the tolerance */
        const lanes w = tukey * tukey * nearness[k], wx = w * ox, wy = w * oy;
        total += w, x += wx, y += wy, u += w * ou, v += w * ov;
        xx += wx * ox, xy += wx * oy, yy += wy * oy;
        xu += wx * ou, xv += wx * ov, yu += wy * ou, yv += wy * ov;
    }
    const lanes share = 1 / total, mean_x = x * share, mean_y = y * share;
    xx += ridge - mean_x * x, xy -= mean_x * y, yy += ridge - mean_y * y;
    xu += ridge * prior->a - mean_x * u, yu += ridge * prior->b - mean_y * u;
    xv += ridge * prior->c - mean_x * v, yv += ridge * prior->d - mean_y * v;
    const lanes scale = 1 / (xx * yy - xy * xy);
    affine m;
    m.a = (xu * yy - yu * xy) * scale, m.b = (yu * xx - xu * xy) * scale;
    m.c = (xv * yy - yv * xy) * scale, m.d = (yv * xx - xv * xy) * scale;
    m.u = u * share - m.a * mean_x - m.b * mean_y, m.v = v * share - m.c * mean_x - m.d * mean_y;
    m.spread = share + (mean_x * mean_x * yy - 2 * mean_x * mean_y * xy + mean_y * mean_y * xx) * scale;
    return m;
}

/* Starts from the prior and narrows the tolerance, so that another motion nearby never gets a say. */
TARGET static void fit_affine(const pm_offsets *o, float threshold, float map_error, const pm_fit_tuning *tuning, pm_fit *fit) {
    const pm_fit_tuning t = *tuning; /* which no store can change */
    const float floor = t.floor_share * threshold * threshold, errors[] = {t.second_error, t.last_error, t.last_error};
    for (int first = 0; first < PM_PACKET; first += LANES) {
        const affine prior = load_map(fit, first);
        const lanes area = size_of(prior.a * prior.d - prior.b * prior.c);
        const lanes ridge = threshold * threshold / (t.prior_error * t.prior_error) / area, bend = t.curvature * t.curvature / (threshold * threshold) * area;
        lanes nearness[PM_MAX_NEIGHBOURS];
        affine m = prior;
        for (int k = 0; k < o->count; k++) nearness[k] = 1 / (1 + bend * squared(load(o->x[k] + first), load(o->y[k] + first)));
        measure_errors(o, first, &m, floor, map_error * map_error * area, fit);
        for (int step = 0; step < 3; step++) {
            m = solve(o, first, fit, &prior, ridge, nearness);
            measure_errors(o, first, &m, floor, errors[step] * errors[step] * area, fit);
        }
        store_map(fit, first, &m);
    }
}
