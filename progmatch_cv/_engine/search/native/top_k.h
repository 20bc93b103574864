/* The k nearest train rows of each query, found tile by tile without a distance matrix. */
#ifndef PM_TOP_K_H
#define PM_TOP_K_H

#include "kernel.h"

typedef enum { PM_CODES, PM_BITS, PM_FLOATS_L1, PM_FLOATS_L2 } pm_metric; /* L2 and codes: squared */

typedef struct {
    const pm_kernel *kernel;
    pm_metric metric;
    int rows, width; /* width in bytes */
    uint8_t *panels; /* pm_panel_bytes for each panel, aligned to 64 */
    uint16_t *terms; /* one for each row of each panel */
} pm_index;

typedef struct {
    const pm_index *index;
    const uint8_t *queries;
    const int32_t *chosen; /* which rows of `queries` to search for */
    const uint8_t *mask;   /* query rows x train rows, or NULL */
    int k;
    uint64_t *heaps;       /* chosen rows x k */
    int32_t *nearest;      /* out, query rows x k: ascending, ties to the lower row, -1 past the last */
    float *distances;      /* out, likewise; infinite past the last */
} pm_search;

size_t pm_panel_bytes(const pm_index *index);
void pm_pack_panel(const pm_index *index, const uint8_t *train, int panel);

size_t pm_scratch_bytes(const pm_index *index);
/* `scratch` is aligned to 64. */
void pm_search_rows(const pm_search *search, int start, int stop, uint8_t *scratch);

#endif
