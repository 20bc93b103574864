/* The k least entries so far, with the largest of them first. */
#include <stdint.h>

/* An entry is a distance's bits above a row number, so one comparison also settles ties. */
#define EMPTY UINT64_MAX

enum { SORTED_HEAP = 8 }; /* up to this size a heap is kept in descending order, which takes no branch */

static inline void replace_largest(uint64_t *heap, int size, uint64_t entry) {
    int parent = 0;
    for (int child = 1; child < size; parent = child, child = 2 * child + 1) {
        if (child + 1 < size) child += heap[child + 1] > heap[child];
        if (heap[child] <= entry) break;
        heap[parent] = heap[child];
    }
    heap[parent] = entry;
}

static inline void insert_sorted(uint64_t *heap, int size, uint64_t entry) {
    for (int slot = 0; slot < size; slot++) {
        const uint64_t least = heap[slot] < entry ? heap[slot] : entry, next = slot + 1 < size ? heap[slot + 1] : 0;
        heap[slot] = least > next ? least : next;
    }
}

static inline void offer(uint64_t *heap, int size, uint32_t distance, int row) {
    const uint64_t entry = (uint64_t)distance << 32 | (uint32_t)row;
    if (size == 4) insert_sorted(heap, 4, entry); /* the default, unrolled */
    else if (size <= SORTED_HEAP) insert_sorted(heap, size, entry);
    else if (entry < heap[0]) replace_largest(heap, size, entry);
}
