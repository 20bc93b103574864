/* Growth's geometry: where a keypoint's nearest matches put it, and how well each train keypoint fits there. */

typedef struct { lanes u, v, variance; quad map; } forecast;

INLINE void foresee(const pm_growth *g, const pm_nearest *near, int count, int first, forecast *forecasts) {
    const lanes x = load(near->x + first), y = load(near->y + first);
    for (int k = 0; k < count; k++) {
        const float *links[LANES], *residuals[LANES];
        for (int lane = 0; lane < LANES; lane++) {
            const size_t offset = near->index[k][first + lane] * g->stride;
            links[lane] = (const float *)((const char *)g->links + offset);
            residuals[lane] = (const float *)((const char *)g->residuals + offset);
        }
        const quad at = load_quads(links, LINK_PLACE), m = load_quads(links, LINK_FORWARD), residual = load_quads(residuals, 0);
        const lanes dx = sub(x, at.a), dy = sub(y, at.b), du = dot(m.a, m.b, dx, dy), dv = dot(m.c, m.d, dx, dy);
        const forecast one = {add(add(at.c, du), residual.a), add(add(at.d, dv), residual.b), line(g->floor, g->slack, squared(du, dv)), m};
        forecasts[k] = one;
    }
}

/* Each forecast that is still free leads a guide: the weighted mean of the free ones that agree with it. */
INLINE void find_some_guides(const pm_growth *g, const pm_nearest *near, const int count, int first, pm_guides *guides) {
    const lanes zero = fill(0);
    forecast f[PM_MAX_NEIGHBOURS];
    foresee(g, near, count, first, f);
    for (int k = 0; k < count; k++) {
        const lanes variance = f[k].variance;
        const masks leads = below(zero, variance);
        store(guides[k].variance + first, zero_unless(leads, variance));
        if (!any(leads)) continue;
        lanes total = zero, u = zero, v = zero;
        quad m = {zero, zero, zero, zero};
        for (int j = k; j < count; j++) {
            const lanes du = sub(f[j].u, f[k].u), dv = sub(f[j].v, f[k].v);
            const masks joins = both(leads, below(squared(du, dv), times(g->same_motion, f[j].variance)));
            const lanes w = zero_unless(joins, reciprocal(f[j].variance));
            total = add(total, w), u = add_product(u, w, du), v = add_product(v, w, dv);
            m.a = add_product(m.a, w, f[j].map.a), m.b = add_product(m.b, w, f[j].map.b);
            m.c = add_product(m.c, w, f[j].map.c), m.d = add_product(m.d, w, f[j].map.d);
            f[j].variance = from_bits(without(bits_of(f[j].variance), joins));
        }
        const lanes share = reciprocal(total);
        store(guides[k].u + first, add_product(f[k].u, share, u)), store(guides[k].v + first, add_product(f[k].v, share, v));
        store(guides[k].a + first, mul(share, m.a)), store(guides[k].b + first, mul(share, m.b));
        store(guides[k].c + first, mul(share, m.c)), store(guides[k].d + first, mul(share, m.d));
        store(guides[k].doubt + first, times(g->window_weight, logarithm(divide(variance, fill(g->floor)))));
    }
}

TARGET static void find_guides(const pm_growth *g, const pm_nearest *near, int count, pm_guides *guides) {
    for (int first = 0; first < PM_PACKET; first += LANES) {
        if (count == 4) find_some_guides(g, near, 4, first, guides); /* the default, unrolled */
        else find_some_guides(g, near, count, first, guides);
    }
}

INLINE quad gather_patches(const pm_frames *frames, const int *index) {
    const float *patches[LANES];
    for (int lane = 0; lane < LANES; lane++) patches[lane] = &frames->patch[index[lane]].a;
    return load_quads(patches, 0);
}

/* What a train keypoint's frame should be, by its guide. */
typedef struct { lanes x, y, scale, log_size, precision; } expectation;

INLINE expectation expect(const pm_growth *g, const pm_guides *guides, const int *keypoints, int first) {
    const quad m = {load(guides->a + first), load(guides->b + first), load(guides->c + first), load(guides->d + first)};
    const quad patch = gather_patches(&g->query, keypoints + first);
    /* A direction moves as a gradient does. A mirror image turns it round. */
    const lanes x = dot(m.d, m.c, patch.d, patch.b), y = dot(m.a, m.b, patch.b, patch.d);
    const expectation e = {x, y, signed_by(signed_by(reciprocal(root(squared(x, y))), determinant(m)), determinant(patch)),
                           add(gather(g->query.log_size, keypoints + first), times(0.5f, logarithm(size_of(determinant(m))))),
                           reciprocal(load(guides->variance + first))};
    return e;
}

/* Returns the lanes that are to be listed. */
INLINE masks price_slot(const pm_growth *g, const pm_guides *guides, const expectation *e, pm_offers *offers, int slot, int first) {
    const masks partner = load_numbers(offers->partner[slot] + first);
    masks is_open = not_negative(partner);
    for (int known = 0; slot >= offers->known && known < offers->known; known++)
        is_open = without(is_open, same_numbers(partner, load_numbers(offers->partner[known] + first)));
    if (!any(is_open)) return is_open;
    int index[LANES];
    store_numbers(index, both(partner, is_open));
    const lanes du = sub(gather(g->train.x, index), load(guides->u + first)), dv = sub(gather(g->train.y, index), load(guides->v + first));
    const lanes residual = mul(e->precision, squared(du, dv));
    is_open = both(is_open, below(residual, fill(g->reach)));
    if (!any(is_open)) return is_open;
    const lanes zoom = sub(gather(g->train.log_size, index), e->log_size);
    lanes cost = add_product(add(times(g->position_weight, residual), load(guides->doubt + first)), times(g->zoom_weight, zoom), zoom);
    if (g->turn_weight) {
        const quad to = gather_patches(&g->train, index);
        const lanes cosine = divide(mul(e->scale, dot(e->x, e->y, to.d, to.b)), root(squared(to.d, to.b)));
        cost = add(cost, times(g->turn_weight, sub(fill(1), signed_by(cosine, determinant(to)))));
    }
    store(offers->cost[slot] + first, cost);
    return slot < offers->known ? is_open : both(is_open, below(cost, load(offers->affordable + first)));
}

TARGET static int price_offers(const pm_growth *g, const pm_guides *guides, pm_offers *offers) {
    expectation expected[PM_PACKET / LANES];
    int count = 0, is_listed[LANES];
    for (int first = 0; first < PM_PACKET; first += LANES) expected[first / LANES] = expect(g, guides, offers->keypoint, first);
    for (int slot = 0; slot < offers->slots; slot++)
        for (int first = 0; first < PM_PACKET; first += LANES) {
            const masks listed = price_slot(g, guides, expected + first / LANES, offers, slot, first);
            if (!any(listed)) continue;
            store_numbers(is_listed, listed);
            for (int lane = 0; lane < LANES; lane++) offers->listed[count] = slot * PM_PACKET + first + lane, count -= is_listed[lane];
        }
    return count;
}
