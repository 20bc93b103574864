#include "top_k.h"

#include <math.h>

/* A heap entry is a distance's bits above a row number, so one comparison also settles ties. */
#define EMPTY UINT64_MAX

static int is_float(const pm_index *index) { return index->metric >= PM_FLOATS_L1; }

static int group_of(const pm_index *index) {
    if (is_float(index)) return sizeof(float);
    return index->metric == PM_CODES ? index->kernel->code_group : index->kernel->bit_group;
}

size_t pm_panel_bytes(const pm_index *index) {
    return (size_t)PM_PANEL * index->width * (group_of(index) == PM_NIBBLES ? 2 : 1);
}

/* |code|^2, plus what cancels the offset that packing adds to the other side. */
static uint16_t code_term(const uint8_t *code, int width, int offset) {
    uint16_t term = 0;
    for (int i = 0; i < width; i++) term += (uint16_t)((int8_t)code[i] * ((int8_t)code[i] + 2 * offset));
    return term;
}

static inline void spread(uint8_t *packed, const uint8_t *row, int width, int group) {
    for (int i = 0; i < width; i += group) memcpy(packed + (size_t)i * PM_PANEL, row + i, (size_t)group);
}

void pm_pack_panel(const pm_index *index, const uint8_t *train, int panel) {
    const int width = index->width, group = group_of(index), first = panel * PM_PANEL;
    const size_t size = pm_panel_bytes(index);
    uint8_t *packed = index->panels + panel * size;
    memset(packed, 0, size);
    memset(index->terms + first, 0, PM_PANEL * sizeof *index->terms);
    for (int lane = 0; lane < PM_PANEL && first + lane < index->rows; lane++) {
        const uint8_t *row = train + (size_t)(first + lane) * width;
        /* Constant group sizes turn the copies into plain moves. */
        if (group == 1) spread(packed + lane, row, width, 1);
        else if (group == 2) spread(packed + 2 * lane, row, width, 2);
        else if (group == 4) spread(packed + 4 * lane, row, width, 4);
        else
            for (int i = 0; i < width; i++) {
                packed[2 * i * PM_PANEL + lane] = row[i] & 15;
                packed[(2 * i + 1) * PM_PANEL + lane] = row[i] >> 4;
            }
        if (index->metric == PM_CODES) index->terms[first + lane] = code_term(row, width, 0);
    }
    const uint8_t offset = (uint8_t)index->kernel->code_offset;
    if (index->metric == PM_CODES)
        for (size_t i = 0; i < size; i++) packed[i] += offset;
}

static inline void replace_largest(uint64_t *heap, int size, uint64_t entry) {
    int parent = 0;
    for (int child = 1; child < size; parent = child, child = 2 * child + 1) {
        if (child + 1 < size) child += heap[child + 1] > heap[child];
        if (heap[child] <= entry) break;
        heap[parent] = heap[child];
    }
    heap[parent] = entry;
}

static void write_sorted(const pm_search *search, int position) {
    uint64_t *heap = search->heaps + (size_t)position * search->k;
    const size_t row = (size_t)search->chosen[position] * search->k;
    for (int last = search->k - 1; last >= 0; last--) {
        uint64_t entry = heap[0];
        uint32_t bits = (uint32_t)(entry >> 32);
        float distance = (float)bits;
        if (is_float(search->index)) memcpy(&distance, &bits, sizeof distance);
        search->nearest[row + last] = entry == EMPTY ? -1 : (int32_t)(uint32_t)entry;
        search->distances[row + last] = entry == EMPTY ? INFINITY : distance;
        replace_largest(heap, last, heap[last]);
    }
}

/* Moves the best of row q of a tile, whose first train row is `first`, into the query's heap. */
static void keep_best(const pm_search *search, const pm_tile *tile, int q, int position, int first) {
    const pm_index *index = search->index;
    const int padded = tile->num_panels * PM_PANEL;
    const int count = index->rows - first < padded ? index->rows - first : padded;
    uint64_t *heap = search->heaps + (size_t)position * search->k;
    uint16_t *keys = tile->keys + q * PM_TILE, columns[PM_TILE];

    memset(keys + count, 0xff, (size_t)(padded - count) * sizeof *keys);
    if (search->mask) {
        const uint8_t *allowed = search->mask + (size_t)search->chosen[position] * index->rows + first;
        for (int column = 0; column < count; column++) keys[column] |= (uint16_t)-(allowed[column] == 0);
    }
    uint16_t limit = heap[0] == EMPTY ? PM_NEVER - 1 : (uint16_t)(heap[0] >> (is_float(index) ? 47 : 32));
    int found = index->kernel->shortlist(keys, padded, search->k, limit, columns);
    for (int i = 0; i < found; i++) {
        int column = columns[i];
        uint32_t bits = is_float(index) ? (uint32_t)pm_load32(tile->distances + q * PM_TILE + column) : keys[column];
        uint64_t entry = (uint64_t)bits << 32 | (uint32_t)(first + column);
        if (entry < heap[0]) replace_largest(heap, search->k, entry);
    }
}

enum { KEY_BYTES = PM_BLOCK * PM_TILE * sizeof(uint16_t), DISTANCE_BYTES = PM_BLOCK * PM_TILE * sizeof(float) };

size_t pm_scratch_bytes(const pm_index *index) {
    return KEY_BYTES + (is_float(index) ? DISTANCE_BYTES : (size_t)32 * PM_BLOCK * index->width);
}

void pm_search_rows(const pm_search *search, int start, int stop, uint8_t *scratch) {
    const pm_index *index = search->index;
    const pm_kernel *kernel = index->kernel;
    void (*const by_metric[])(const pm_tile *) = {kernel->code_tile, kernel->bit_tile, kernel->l1_tile, kernel->l2_tile};
    pm_tile tile = {.width = index->width, .keys = (uint16_t *)scratch,
                    .distances = (float *)(scratch + KEY_BYTES), .workspace = scratch + KEY_BYTES};

    memset(search->heaps + (size_t)start * search->k, 0xff, (size_t)(stop - start) * search->k * sizeof(uint64_t));
    for (int first = 0; first < index->rows; first += PM_TILE) {
        int count = index->rows - first < PM_TILE ? index->rows - first : PM_TILE;
        tile.num_panels = (count + PM_PANEL - 1) / PM_PANEL;
        tile.panels = index->panels + first / PM_PANEL * pm_panel_bytes(index);
        tile.train_terms = index->terms + first;
        for (int block = start; block < stop; block += PM_BLOCK) {
            for (int q = 0; q < PM_BLOCK; q++) { /* a short block repeats its first query */
                tile.queries[q] = search->queries + (size_t)search->chosen[block + q < stop ? block + q : block] * index->width;
                if (index->metric == PM_CODES) tile.query_terms[q] = code_term(tile.queries[q], index->width, kernel->code_offset);
            }
            by_metric[index->metric](&tile);
            for (int q = 0; q < PM_BLOCK && block + q < stop; q++) keep_best(search, &tile, q, block + q, first);
        }
    }
    for (int position = start; position < stop; position++) write_sorted(search, position);
}
