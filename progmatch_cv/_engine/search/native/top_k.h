/* The k nearest train rows of each query, found tile by tile without a distance matrix. */
#ifndef PM_TOP_K_H
#define PM_TOP_K_H

#include "kernel.h"
#include "window_strips.h"

/* L2 and codes: squared. PM_WHOLE_L2 is for floats that pass `are_whole` on both sides. */
typedef enum { PM_CODES, PM_BITS, PM_FLOATS_L1, PM_FLOATS_L2, PM_WHOLE_L2 } pm_metric;

enum { PM_MOST_WAVES = 128 };

typedef struct pm_index {
    const pm_kernel *kernel;
    pm_metric metric;
    int rows, width; /* width in bytes */
    uint8_t *panels; /* pm_panel_bytes for each panel, aligned to 64 */
    uint16_t *terms; /* one for each row of each panel */
    /* With a basis, the panels hold sketches: the codes' products with its PM_SKETCH_WIDTH rows.
     * Only the rows with the nearest sketches are then compared whole. */
    const struct pm_index *basis;
    const uint8_t *train;
    const int32_t *row_of; /* the caller's number for each row of `train`, in masks and results; NULL if it is the same */
} pm_index;

typedef struct {
    const pm_index *index;
    const uint8_t *queries;
    const int32_t *chosen; /* which rows of `queries` to search for */
    const uint8_t *mask;   /* query rows x train rows, or NULL */
    int k;
    uint64_t *heaps;       /* chosen rows x k x the number of heaps */
    int32_t *nearest;      /* out, query rows x k: ascending, ties in the index's order, -1 past the last */
    float *distances;      /* out, likewise; infinite past the last */
    uint8_t *sketches;     /* chosen rows x PM_SKETCH_WIDTH, if the index has a basis */
    int32_t *nearest_by_row; /* out, or NULL: for binary rows, `nearest` with ties to the caller's lower row. It takes a second heap */
    const pm_windows *windows; /* or NULL. A pair must pass both them and the mask */
    const int32_t *place_of;   /* with windows, the inverse of the index's `row_of` */
} pm_search;

/* Binary rows come in stripes, which stand in for panels. */
int pm_panel_rows(const pm_index *index);
size_t pm_panel_bytes(const pm_index *index);
void pm_pack_panel(const pm_index *index, int panel);
/* Sketches some codes: rows `chosen`, or with NULL the first. The basis has at most PM_MOST_WAVES rows and columns. */
void pm_project(const pm_index *basis, const uint8_t *codes, const int32_t *chosen, int count, uint8_t *sketches);

size_t pm_scratch_bytes(const pm_index *index);
/* `scratch` is aligned to 64. */
void pm_search_rows(const pm_search *search, int start, int stop, uint8_t *scratch);
/* Offers the rows of one query's window to its heaps. Returns 0, with nothing done, if the tiles would be faster. */
int pm_search_window(const pm_search *search, int query_row, uint64_t *heap);

#endif
