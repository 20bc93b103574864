#include "top_k.h"

#include <math.h>

#include "heap.h"
#ifdef PM_X86
#include <emmintrin.h>
#endif

enum {
    SKETCH_DIVISOR = 133, /* above a basis row's length, so that a rounded sketch is no longer than a code may be */
    LONGEST_SKETCH = 122, /* before rounding */
    OVERSAMPLING = 3      /* times k rows of a tile are compared whole: 99% of the nearest two are among them */
};

static int is_float(const pm_index *index) { return index->metric >= PM_FLOATS_L1; }

static int packed_width(const pm_index *index) {
    if (index->metric == PM_WHOLE_L2) return pm_whole_bytes(index->width / (int)sizeof(float));
    return index->basis ? PM_SKETCH_WIDTH : index->width;
}

int pm_panel_rows(const pm_index *index) { return index->metric == PM_BITS ? PM_STRIPE : PM_PANEL; }

size_t pm_panel_bytes(const pm_index *index) {
    return index->metric == PM_BITS ? pm_stripe_bytes(index->width) : (size_t)PM_PANEL * packed_width(index);
}

/* |code|^2, plus what cancels the offset that packing adds to the other side. */
static uint16_t code_term(const uint8_t *code, int width, int offset) {
    uint16_t term = 0;
    for (int i = 0; i < width; i++) term += (uint16_t)((int8_t)code[i] * ((int8_t)code[i] + 2 * offset));
    return term;
}

void pm_project(const pm_index *basis, const uint8_t *codes, const int32_t *chosen, int count, uint8_t *sketches) {
    static const uint16_t no_terms[PM_MOST_WAVES];
    uint16_t keys[PM_BLOCK * PM_TILE];
    uint32_t workspace[PM_BLOCK * PM_MOST_WAVES];
    const int width = basis->width, waves = basis->rows;
    pm_tile tile = {.panels = basis->panels, .num_panels = (waves + PM_PANEL - 1) / PM_PANEL, .columns = waves, .width = width,
                    .train_terms = no_terms, .workspace = workspace, .keys = keys};
    for (int block = 0; block < count; block += PM_BLOCK) {
        for (int q = 0; q < PM_BLOCK; q++) { /* with these terms, a key is minus twice the product */
            const int n = block + q < count ? block + q : block;
            const uint8_t *code = tile.queries[q] = codes + (size_t)(chosen ? chosen[n] : n) * width;
            uint16_t sum = 0;
            for (int i = 0; i < width; i++) sum += (uint16_t)(int8_t)code[i];
            tile.query_terms[q] = (uint16_t)(2 * basis->kernel->code_offset * sum);
        }
        basis->kernel->code_tile(&tile);
        for (int q = 0; q < PM_BLOCK && block + q < count; q++)
            for (int i = 0; i < waves; i++) {
                const uint16_t raised = (uint16_t)((2 * LONGEST_SKETCH + 1) * SKETCH_DIVISOR - keys[q * PM_TILE + i]);
                int16_t entry = (int16_t)(raised / (2 * SKETCH_DIVISOR) - LONGEST_SKETCH);
                entry = entry < PM_CODE_LIMIT ? entry : PM_CODE_LIMIT;
                sketches[(size_t)(block + q) * waves + i] = (uint8_t)(entry > -PM_CODE_LIMIT ? entry : -PM_CODE_LIMIT);
            }
    }
}

static inline void spread(uint8_t *packed, const uint8_t *row, int width, int group) {
    for (int i = 0; i < width; i += group) memcpy(packed + (size_t)i * PM_PANEL, row + i, (size_t)group);
}

#ifdef PM_X86
/* `spread` in groups of two bytes, for eight rows at once: three perfect shuffles transpose each square of pairs. */
static inline void spread_eight(uint8_t *packed, const uint8_t *rows, size_t width) {
    for (size_t i = 0; i < width; i += sizeof(__m128i)) {
        __m128i square[4][8];
        for (int n = 0; n < 8; n++) square[0][n] = _mm_loadu_si128((const __m128i *)(rows + n * width + i));
        for (int step = 0; step < 3; step++)
            for (int n = 0; n < 4; n++) {
                square[step + 1][2 * n] = _mm_unpacklo_epi16(square[step][n], square[step][n + 4]);
                square[step + 1][2 * n + 1] = _mm_unpackhi_epi16(square[step][n], square[step][n + 4]);
            }
        for (int n = 0; n < 8; n++) _mm_storeu_si128((__m128i *)(packed + (i + 2 * n) * PM_PANEL), square[3][n]);
    }
}
#endif

void pm_pack_panel(const pm_index *index, int panel) {
    const int width = packed_width(index), rows = pm_panel_rows(index), first = panel * rows;
    const int count = index->rows - first < rows ? index->rows - first : rows;
    const int group = is_float(index) ? (int)sizeof(float) : index->kernel->code_group;
    const uint8_t *train = index->train + (size_t)first * index->width;
    const size_t size = pm_panel_bytes(index);
    uint8_t *packed = index->panels + panel * size;
    if (index->metric == PM_BITS) {
        pm_pack_stripe(train, count, width, packed);
        return;
    }
    if (index->metric == PM_WHOLE_L2) {
        index->kernel->pack_whole((const float *)train, count, index->width / (int)sizeof(float), packed);
        return;
    }
    uint8_t sketches[PM_PANEL * PM_SKETCH_WIDTH];
    if (index->basis) {
        pm_project(index->basis, train, NULL, count, sketches);
        train = sketches;
    }
    memset(packed, 0, size);
    memset(index->terms + first, 0, PM_PANEL * sizeof *index->terms);
    int lane = 0;
#ifdef PM_X86
    for (; group == 2 && lane + 8 <= count; lane += 8) spread_eight(packed + 2 * lane, train + (size_t)lane * width, (size_t)width);
#endif
    for (; lane < count; lane++) {
        const uint8_t *row = train + (size_t)lane * width;
        /* Constant group sizes turn the copies into plain moves. */
        if (group == 1) spread(packed + lane, row, width, 1);
        else if (group == 2) spread(packed + 2 * lane, row, width, 2);
        else spread(packed + 4 * lane, row, width, 4);
    }
    if (index->metric != PM_CODES) return;
    const uint8_t offset = (uint8_t)index->kernel->code_offset;
    for (lane = 0; lane < count; lane++) index->terms[first + lane] = code_term(train + (size_t)lane * width, width, 0);
    for (size_t i = 0; i < size; i++) packed[i] += offset;
}

static inline int heap_room(const pm_search *search) { return search->nearest_by_row ? 2 * search->k : search->k; }

static inline uint64_t *heap_at(const pm_search *search, int position) { return search->heaps + (size_t)position * heap_room(search); }

static const uint8_t *mask_in_tile(const pm_search *search, int position, int first, int columns, uint8_t *spare) {
    const uint8_t *allowed = search->mask + (size_t)search->chosen[position] * search->index->rows;
    const int32_t *row_of = search->index->row_of;
    if (!row_of) return allowed + first;
    for (int column = 0; column < columns; column++) spare[column] = allowed[row_of[first + column]];
    return spare;
}

/* What a query's mask and window allow of the columns of a tile, whose first train row is `first`. NULL is all. */
static const uint8_t *allowed_in_tile(const pm_search *search, int position, int first, int columns, uint8_t *spare) {
    const uint8_t *allowed = search->mask ? mask_in_tile(search, position, first, columns, spare) : NULL;
    if (!search->windows) return allowed;
    const pm_window window = search->windows->of_query[search->chosen[position]];
    if (pm_is_everywhere(window)) return allowed;
    const pm_point *points = search->windows->points;
    const int32_t *row_of = search->index->row_of;
    for (int column = 0; column < columns; column++)
        spare[column] = (uint8_t)(pm_holds(window, points[row_of ? row_of[first + column] : first + column]) & (!allowed || allowed[column]));
    return spare;
}

static void write_sorted(const pm_search *search, int position, uint64_t *heap, const int32_t *row_of, int32_t *nearest) {
    const size_t row = (size_t)search->chosen[position] * search->k;
    const int is_sorted = search->k <= SORTED_HEAP;
    for (int last = search->k - 1; last >= 0; last--) {
        uint64_t entry = heap[is_sorted ? search->k - 1 - last : 0];
        uint32_t bits = (uint32_t)(entry >> 32);
        float distance = (float)bits;
        if (is_float(search->index)) memcpy(&distance, &bits, sizeof distance);
        nearest[row + last] = entry == EMPTY ? -1 : row_of ? row_of[(uint32_t)entry] : (int32_t)(uint32_t)entry;
        search->distances[row + last] = entry == EMPTY ? INFINITY : distance;
        if (!is_sorted) replace_largest(heap, last, heap[last]);
    }
}

/* Moves the best of row q of a tile, whose first train row is `first`, into the query's heap. */
static void keep_best(const pm_search *search, const pm_tile *tile, int q, int position, int first) {
    const pm_index *index = search->index;
    const int padded = tile->num_panels * PM_PANEL;
    const int count = tile->columns;
    uint64_t *heap = heap_at(search, position);
    uint16_t *keys = tile->keys + q * PM_TILE, columns[PM_TILE];

    memset(keys + count, 0xff, (size_t)(padded - count) * sizeof *keys);
    if (search->mask || search->windows) {
        uint8_t spare[PM_TILE];
        const uint8_t *allowed = allowed_in_tile(search, position, first, count, spare);
        if (allowed)
            for (int column = 0; column < count; column++) keys[column] |= (uint16_t)-(allowed[column] == 0);
    }
    uint16_t limit = heap[0] == EMPTY ? PM_NEVER - 1 : (uint16_t)(heap[0] >> (is_float(index) ? 47 : 32));
    int wanted = search->k;
    if (index->basis && wanted <= PM_KEY_LANES) wanted = OVERSAMPLING * wanted < PM_KEY_LANES ? OVERSAMPLING * wanted : PM_KEY_LANES;
    /* A sketch's distance is hardly ever over 3/4 of the whole if it has a quarter of the bytes, or 7/8 if half. */
    if (index->basis && heap[0] != EMPTY) limit -= (uint16_t)(limit * index->width / (16 * PM_SKETCH_WIDTH));
    const int found = index->kernel->shortlist(keys, padded, wanted, limit, columns);
    const uint8_t *query = search->queries + (size_t)search->chosen[position] * index->width;
    if (index->basis) index->kernel->measure_codes(query, index->train + (size_t)first * index->width, index->width, columns, found, keys);
    if (search->k == 4 && !is_float(index)) { /* the usual search, with its heap in registers */
        uint64_t held[4] = {heap[0], heap[1], heap[2], heap[3]};
        for (int i = 0; i < found; i++) offer(held, 4, keys[columns[i]], first + columns[i]);
        heap[0] = held[0], heap[1] = held[1], heap[2] = held[2], heap[3] = held[3];
        return;
    }
    for (int i = 0; i < found; i++) {
        int column = columns[i];
        uint32_t bits = is_float(index) ? (uint32_t)pm_load32(tile->distances + q * PM_TILE + column) : keys[column];
        offer(heap, search->k, bits, first + column);
    }
}

enum { KEY_BYTES = PM_BLOCK * PM_TILE * sizeof(uint16_t), DISTANCE_BYTES = PM_BLOCK * PM_TILE * sizeof(float) };

enum { LIST_BYTES = PM_BIT_BLOCK * PM_TILE * sizeof(uint32_t) };

size_t pm_scratch_bytes(const pm_index *index) {
    if (index->metric == PM_BITS) return LIST_BYTES + PM_BIT_BLOCK * pm_bit_workspace(index->width);
    return KEY_BYTES + (is_float(index) ? DISTANCE_BYTES : (size_t)2 * PM_BLOCK * (index->basis ? PM_SKETCH_WIDTH : index->width));
}

/* A bit for each of a tile's columns, set where the mask (NULL: none) allows it. */
static const uint64_t *as_bits(const uint8_t *mask, int columns, uint64_t *words) {
    for (int word = 0; word < PM_TILE / 64; word++, columns -= 64) {
        uint64_t set = mask || columns <= 0 ? 0 : columns < 64 ? ((uint64_t)1 << columns) - 1 : UINT64_MAX;
        for (int bit = 0; mask && bit < (columns < 64 ? columns : 64); bit++) set |= (uint64_t)(mask[64 * word + bit] != 0) << bit;
        words[word] = set;
    }
    return words;
}

static PM_INLINE void offer_each(uint64_t *heap, int k, const uint32_t *listed, const uint32_t *end, int first, const int32_t *row_of) {
    for (; listed < end; listed++) {
        const int place = first + (int)(*listed % PM_TILE);
        offer(heap, k, *listed / PM_TILE, row_of ? row_of[place] : place);
    }
}

/* Takes a query's part of a bit tile's list, whose first train row is `first`. */
static PM_INLINE void offer_listed(uint64_t *heap, int k, const uint32_t *listed, const uint32_t *end, int first, const int32_t *row_of) {
    if (k == 4) offer_each(heap, 4, listed, end, first, row_of); /* the usual search, with its heap in registers */
    else offer_each(heap, k, listed, end, first, row_of);
}

static void search_bits(const pm_search *search, int start, int stop, uint8_t *scratch) {
    const pm_index *index = search->index;
    const size_t width = (size_t)index->width;
    pm_bit_tile tile = {.width = index->width, .k = search->k, .listed = (uint32_t *)scratch, .workspace = scratch + LIST_BYTES};
    uint64_t allowed[PM_BIT_BLOCK][PM_TILE / 64];
    uint8_t spare[PM_TILE];
    for (int first = 0; first < index->rows; first += PM_TILE) {
        tile.columns = index->rows - first < PM_TILE ? index->rows - first : PM_TILE;
        tile.stripes = index->panels + first / PM_STRIPE * pm_panel_bytes(index);
        tile.train = index->train + first * width;
        as_bits(NULL, tile.columns, allowed[0]);
        for (int block = start; block < stop; block += PM_BIT_BLOCK) {
            tile.count = stop - block < PM_BIT_BLOCK ? stop - block : PM_BIT_BLOCK;
            for (int q = 0; q < tile.count; q++) {
                const size_t row = (size_t)search->chosen[block + q];
                tile.queries[q] = search->queries + row * width;
                tile.allowed[q] = allowed[0];
                if (search->mask || search->windows)
                    tile.allowed[q] = as_bits(allowed_in_tile(search, block + q, first, tile.columns, spare), tile.columns, allowed[q]);
            }
            index->kernel->bit_shortlist(&tile);
            for (int q = 0; q < tile.count; q++) {
                const uint32_t *listed = tile.listed + (q ? tile.ends[q - 1] : 0), *end = tile.listed + tile.ends[q];
                offer_listed(heap_at(search, block + q), search->k, listed, end, first, NULL);
                if (search->nearest_by_row) offer_listed(heap_at(search, block + q) + search->k, search->k, listed, end, first, index->row_of);
            }
        }
    }
}

static void search_panels(const pm_search *search, int start, int stop, uint8_t *scratch) {
    const pm_index *index = search->index;
    const pm_kernel *kernel = index->kernel;
    void (*const compare[])(const pm_tile *) = {[PM_CODES] = kernel->code_tile, [PM_FLOATS_L1] = kernel->l1_tile,
                                                [PM_FLOATS_L2] = kernel->l2_tile, [PM_WHOLE_L2] = kernel->whole_tile};
    pm_tile tile = {.width = index->basis ? PM_SKETCH_WIDTH : index->width, .keys = (uint16_t *)scratch,
                    .distances = (float *)(scratch + KEY_BYTES), .workspace = scratch + KEY_BYTES};

    if (index->basis)
        pm_project(index->basis, search->queries, search->chosen + start, stop - start, search->sketches + (size_t)start * PM_SKETCH_WIDTH);
    for (int first = 0; first < index->rows; first += PM_TILE) {
        int count = index->rows - first < PM_TILE ? index->rows - first : PM_TILE;
        tile.columns = count, tile.num_panels = (count + PM_PANEL - 1) / PM_PANEL;
        tile.panels = index->panels + first / PM_PANEL * pm_panel_bytes(index);
        tile.train_terms = index->terms + first;
        for (int block = start; block < stop; block += PM_BLOCK) {
            for (int q = 0; q < PM_BLOCK; q++) { /* a short block repeats its first query */
                const size_t position = block + q < stop ? block + q : block;
                tile.queries[q] = index->basis ? search->sketches + position * PM_SKETCH_WIDTH
                                               : search->queries + (size_t)search->chosen[position] * index->width;
                if (index->metric == PM_CODES) tile.query_terms[q] = code_term(tile.queries[q], tile.width, kernel->code_offset);
            }
            compare[index->metric](&tile);
            for (int q = 0; q < PM_BLOCK && block + q < stop; q++) keep_best(search, &tile, q, block + q, first);
        }
    }
}

static void empty_heaps(const pm_search *search, int start, int stop) {
    memset(heap_at(search, start), 0xff, (size_t)(stop - start) * heap_room(search) * sizeof(uint64_t));
}

static void write_results(const pm_search *search, int position) {
    write_sorted(search, position, heap_at(search, position), search->index->row_of, search->nearest);
    if (search->nearest_by_row) write_sorted(search, position, heap_at(search, position) + search->k, NULL, search->nearest_by_row);
}

static void search_tiles(const pm_search *search, int start, int stop, uint8_t *scratch) {
    empty_heaps(search, start, stop);
    (search->index->metric == PM_BITS ? search_bits : search_panels)(search, start, stop, scratch);
    for (int position = start; position < stop; position++) write_results(search, position);
}

enum { MOST_WIDE = 32 }; /* queries that share a pass over the tiles */

/* The queries with wide windows are gathered for the tiles. They take over the heaps and sketches of the first, which are done. */
static void search_windows(const pm_search *search, int start, int stop, uint8_t *scratch) {
    int32_t wide_rows[MOST_WIDE];
    pm_search wide = *search;
    int count = 0;
    wide.chosen = wide_rows, wide.heaps = heap_at(search, start);
    if (search->sketches) wide.sketches += (size_t)start * PM_SKETCH_WIDTH;
    for (int position = start; position < stop; position++) {
        empty_heaps(search, position, position + 1);
        if (pm_search_window(search, search->chosen[position], heap_at(search, position))) write_results(search, position);
        else wide_rows[count++] = search->chosen[position];
        if (count == MOST_WIDE || (count && position + 1 == stop)) {
            search_tiles(&wide, 0, count, scratch);
            count = 0;
        }
    }
}

void pm_search_rows(const pm_search *search, int start, int stop, uint8_t *scratch) {
    (search->windows ? search_windows : search_tiles)(search, start, stop, scratch);
}
