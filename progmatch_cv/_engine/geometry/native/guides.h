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
        const lanes dx = x - at.a, dy = y - at.b, du = m.a * dx + m.b * dy, dv = m.c * dx + m.d * dy;
        const forecast one = {at.c + du + residual.a, at.d + dv + residual.b, g->floor + g->slack * squared(du, dv), m};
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
        store(guides[k].variance + first, pick(leads, variance, zero));
        if (!any(leads)) continue;
        lanes total = zero, u = zero, v = zero;
        quad m = {zero, zero, zero, zero};
        for (int j = k; j < count; j++) {
            const lanes du = f[j].u - f[k].u, dv = f[j].v - f[k].v;
            const masks joins = leads & below(squared(du, dv), g->same_motion * f[j].variance);
            const lanes w = pick(joins, 1 / f[j].variance, zero);
            total += w, u += w * du, v += w * dv;
            m.a += w * f[j].map.a, m.b += w * f[j].map.b, m.c += w * f[j].map.c, m.d += w * f[j].map.d;
            f[j].variance = pick(joins, zero, f[j].variance);
        }
        const lanes share = 1 / total;
        store(guides[k].u + first, f[k].u + share * u), store(guides[k].v + first, f[k].v + share * v);
        store(guides[k].a + first, share * m.a), store(guides[k].b + first, share * m.b);
        store(guides[k].c + first, share * m.c), store(guides[k].d + first, share * m.d);
        store(guides[k].doubt + first, g->window_weight * logarithm(variance / g->floor));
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

INLINE lanes signed_by(lanes value, lanes sign) { return from_bits(bits_of(value) ^ (bits_of(sign) & INT32_MIN)); }

/* What a train keypoint's frame should be, by its guide. */
typedef struct { lanes x, y, scale, log_size, precision; } expectation;

INLINE expectation expect(const pm_growth *g, const pm_guides *guides, const int *keypoints, int first) {
    const quad m = {load(guides->a + first), load(guides->b + first), load(guides->c + first), load(guides->d + first)};
    const quad patch = gather_patches(&g->query, keypoints + first);
    /* A direction moves as a gradient does. A mirror image turns it round. */
    const lanes x = m.d * patch.d + m.c * patch.b, y = m.a * patch.b + m.b * patch.d;
    const expectation e = {x, y, signed_by(signed_by(1 / root(squared(x, y)), determinant(m)), determinant(patch)),
                           gather(g->query.log_size, keypoints + first) + 0.5f * logarithm(size_of(determinant(m))),
                           1 / load(guides->variance + first)};
    return e;
}

/* Returns the lanes that are to be listed. */
INLINE masks price_slot(const pm_growth *g, const pm_guides *guides, const expectation *e, pm_offers *offers, int slot, int first) {
    const masks partner = load_numbers(offers->partner[slot] + first);
    masks is_open = below(bits_of(fill(0)) - 1, partner);
    for (int known = 0; slot >= offers->known && known < offers->known; known++)
        is_open &= differ(partner, load_numbers(offers->partner[known] + first));
    if (!any(is_open)) return is_open;
    int index[LANES];
    store_numbers(index, partner & is_open);
    const lanes residual = e->precision * squared(gather(g->train.x, index) - load(guides->u + first), gather(g->train.y, index) - load(guides->v + first));
    is_open &= below(residual, fill(g->reach));
    if (!any(is_open)) return is_open;
    const lanes zoom = gather(g->train.log_size, index) - e->log_size;
    lanes cost = g->position_weight * residual + load(guides->doubt + first) + g->zoom_weight * zoom * zoom;
    if (g->turn_weight) {
        const quad to = gather_patches(&g->train, index);
        cost += g->turn_weight * (1 - signed_by(e->scale * (e->x * to.d + e->y * to.b) / root(squared(to.d, to.b)), determinant(to)));
    }
    store(offers->cost[slot] + first, cost);
    return slot < offers->known ? is_open : is_open & below(cost, load(offers->affordable + first));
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
