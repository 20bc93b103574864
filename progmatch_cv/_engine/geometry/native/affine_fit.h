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
        const lanes du = sub(add(dot(m->a, m->b, x, y), m->u), load(o->u[k] + first));
        const lanes dv = sub(add(dot(m->c, m->d, x, y), m->v), load(o->v[k] + first));
        store(fit->error[k] + first, divide(squared(du, dv), add_product(fill(floor), slack, squared(x, y))));
    }
}

/* Weighs each neighbour by its error and its distance, and draws the map towards the prior. */
INLINE affine solve(const pm_offsets *o, int first, const pm_fit *fit, const affine *prior, lanes ridge, const lanes *nearness) {
    const lanes zero = fill(0);
    lanes total = fill(1e-6f), x = zero, y = zero, u = zero, v = zero;
    lanes xx = zero, xy = zero, yy = zero, xu = zero, xv = zero, yu = zero, yv = zero;
    for (int k = 0; k < o->count; k++) {
        const lanes ox = load(o->x[k] + first), oy = load(o->y[k] + first), ou = load(o->u[k] + first), ov = load(o->v[k] + first);
        const lanes tukey = most(sub(fill(1), times(0.25f, load(fit->error[k] + first))), zero); /* it ends at twice the tolerance */
        const lanes w = mul(mul(tukey, tukey), nearness[k]), wx = mul(w, ox), wy = mul(w, oy);
        total = add(total, w), x = add(x, wx), y = add(y, wy), u = add_product(u, w, ou), v = add_product(v, w, ov);
        xx = add_product(xx, wx, ox), xy = add_product(xy, wx, oy), yy = add_product(yy, wy, oy);
        xu = add_product(xu, wx, ou), xv = add_product(xv, wx, ov), yu = add_product(yu, wy, ou), yv = add_product(yv, wy, ov);
    }
    /* The moments are centred, and the ridge adds the prior to them. */
    const lanes share = reciprocal(total), mean_x = mul(x, share), mean_y = mul(y, share);
    xx = add(xx, sub_product(ridge, mean_x, x)), xy = sub_product(xy, mean_x, y), yy = add(yy, sub_product(ridge, mean_y, y));
    xu = add(xu, sub_product(mul(ridge, prior->a), mean_x, u)), yu = add(yu, sub_product(mul(ridge, prior->b), mean_y, u));
    xv = add(xv, sub_product(mul(ridge, prior->c), mean_x, v)), yv = add(yv, sub_product(mul(ridge, prior->d), mean_y, v));
    /* Cramer's rule solves the normal equations. */
    const lanes scale = reciprocal(cross(xx, xy, xy, yy));
    affine m;
    m.a = mul(cross(xu, yu, xy, yy), scale), m.b = mul(cross(xx, xy, xu, yu), scale);
    m.c = mul(cross(xv, yv, xy, yy), scale), m.d = mul(cross(xx, xy, xv, yv), scale);
    m.u = sub_product(sub_product(mul(u, share), m.a, mean_x), m.b, mean_y);
    m.v = sub_product(sub_product(mul(v, share), m.c, mean_x), m.d, mean_y);
    /* The leverage grows with the mean's length under the inverse of the moments. */
    lanes length = mul(mul(mean_x, mean_x), yy);
    length = sub_product(length, mul(times(2, mean_x), mean_y), xy);
    length = add_product(length, mul(mean_y, mean_y), xx);
    m.spread = add_product(share, length, scale);
    return m;
}

/* Starts from the prior and narrows the tolerance, so that another motion nearby never gets a say. */
TARGET static void fit_affine(const pm_offsets *o, float threshold, float map_error, const pm_fit_tuning *tuning, pm_fit *fit) {
    const pm_fit_tuning t = *tuning; /* which no store can change */
    const float floor = threshold * threshold;
    for (int first = 0; first < PM_PACKET; first += LANES) {
        const affine prior = load_map(fit, first);
        const lanes area = size_of(cross(prior.a, prior.b, prior.c, prior.d));
        const lanes ridge = divide(fill(threshold * threshold / (t.prior_error * t.prior_error)), area);
        const lanes bend = times(t.curvature * t.curvature / (threshold * threshold), area);
        lanes nearness[PM_MAX_NEIGHBOURS];
        affine m = prior;
        for (int k = 0; k < o->count; k++)
            nearness[k] = reciprocal(add_product(fill(1), bend, squared(load(o->x[k] + first), load(o->y[k] + first))));
        measure_errors(o, first, &m, floor, times(map_error * map_error, area), fit);
        for (int step = 0; step < 3; step++) {
            m = solve(o, first, fit, &prior, ridge, nearness);
            measure_errors(o, first, &m, floor, times(t.last_error * t.last_error, area), fit);
        }
        store_map(fit, first, &m);
    }
}
