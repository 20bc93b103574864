/* The k nearest train rows within a query's window, found by measuring only those. */
#include "heap.h"
#include "top_k.h"

enum {
    /* A pair costs several times as much here as in a tile. So a window whose box holds over a third of the rows is left to those. */
    WIDE_SHARE = 3,
    MOST_STRIPS = 1024, /* A million rows make half as many. */
    BATCH = 256         /* rows listed before they are measured, so that their descriptors are fetched meanwhile */
};

/* As a heap's entry holds it. */
static inline uint32_t distance_bits(const pm_index *index, const uint8_t *query, const uint8_t *train) {
    if (index->metric == PM_CODES) return (uint32_t)index->kernel->code_distance(query, train, index->width);
    if (index->metric == PM_BITS) return (uint32_t)index->kernel->bit_distance(query, train, index->width);
    const float distance = index->kernel->float_distance((const float *)query, (const float *)train, index->width / (int)sizeof(float),
                                                         index->metric != PM_FLOATS_L1);
    return (uint32_t)pm_load32(&distance);
}

static void offer_places(const pm_search *search, int query_row, const int32_t *places, int count, uint64_t *heap) {
    const pm_index *index = search->index;
    const size_t width = (size_t)index->width;
    for (int n = 0; n < count; n++) pm_prefetch(index->train + places[n] * width);
    for (int n = 0; n < count; n++) {
        const uint32_t bits = distance_bits(index, search->queries + query_row * width, index->train + places[n] * width);
        offer(heap, search->k, bits, places[n]);
        if (search->nearest_by_row) offer(heap + search->k, search->k, bits, index->row_of ? index->row_of[places[n]] : places[n]);
    }
}

int pm_search_window(const pm_search *search, int query_row, uint64_t *heap) {
    const pm_windows *windows = search->windows;
    const pm_window window = windows->of_query[query_row];
    if (pm_is_everywhere(window)) return 0;
    const pm_span strips = pm_strips_of(windows, window);
    const int num_spans = strips.stop - strips.start;
    if (num_spans > MOST_STRIPS) return 0;

    pm_span spans[MOST_STRIPS];
    int in_box = 0;
    for (int n = 0; n < num_spans; n++) {
        spans[n] = pm_span_in_strip(windows, window, strips.start + n);
        in_box += spans[n].stop - spans[n].start;
    }
    if (in_box > windows->num_rows / WIDE_SHARE) return 0;

    const uint8_t *allowed = search->mask ? search->mask + (size_t)query_row * windows->num_rows : NULL;
    int32_t places[BATCH];
    int count = 0;
    for (int n = 0; n < num_spans; n++)
        for (int point = spans[n].start; point < spans[n].stop; point++) {
            const int row = windows->rows[point];
            places[count] = search->place_of ? search->place_of[row] : row;
            count += pm_holds(window, windows->sorted[point]) & (!allowed || allowed[row]);
            if (count == BATCH) {
                offer_places(search, query_row, places, count, heap);
                count = 0;
            }
        }
    offer_places(search, query_row, places, count, heap);
    return 1;
}
