/* Holds the kernel named by -DKERNEL against the portable one, for CPUs that only an emulator has. */
#include <stdio.h>
#include <stdlib.h>

#include "top_k.h"

extern const pm_kernel pm_portable, KERNEL;

enum { QUERIES = 7, ROWS = 2150, PANELS = (ROWS + PM_PANEL - 1) / PM_PANEL, MAX_WIDTH = 128, K = 5 };

typedef struct {
    uint8_t rows[(ROWS + QUERIES) * MAX_WIDTH * sizeof(float)];
    int32_t nearest[QUERIES * K], distance;
    float distances[QUERIES * K];
} outcome;

static void run(const pm_kernel *kernel, pm_metric metric, int columns, int by_sketches, outcome *out) {
    const int width = metric >= PM_FLOATS_L1 ? columns * (int)sizeof(float) : columns;
    float row[MAX_WIDTH], centre[MAX_WIDTH] = {0}, workspace[MAX_WIDTH];
    memset(out, 0, sizeof *out);
    srand(columns);
    for (int r = 0; r < ROWS + QUERIES; r++) {
        uint8_t *bytes = out->rows + r * width;
        for (int i = 0; i < columns; i++) row[i] = (float)(rand() % 256 - (metric == PM_WHOLE_L2 ? 0 : 128)); /* whole, so sums are exact */
        const pm_coding coding = {centre, r % 2 ? 110 : 0.15f, columns, r % 2};
        const float *const one_row[] = {row};
        if (metric == PM_CODES) kernel->encode(&coding, one_row, 1, workspace, (int8_t *)bytes);
        else if (metric == PM_BITS) for (int i = 0; i < columns; i++) bytes[i] = (uint8_t)(int)row[i];
        else memcpy(bytes, row, width);
    }
    uint16_t terms[PANELS * PM_PANEL], basis_terms[PM_PANEL];
    uint8_t waves[PM_SKETCH_WIDTH * MAX_WIDTH] = {0}, sketches[QUERIES * PM_SKETCH_WIDTH];
    _Alignas(64) uint8_t basis_panel[PM_PANEL * MAX_WIDTH];
    pm_index basis = {kernel, PM_CODES, PM_SKETCH_WIDTH, columns, basis_panel, basis_terms, NULL, waves};
    for (int wave = 0; wave < PM_SKETCH_WIDTH && wave < columns; wave++) waves[wave * columns + wave] = PM_CODE_LIMIT;
    pm_pack_panel(&basis, 0);
    if (metric == PM_WHOLE_L2 && !(kernel->are_whole && kernel->are_whole((float *)out->rows, ROWS + QUERIES, columns))) metric = PM_FLOATS_L2;
    pm_index index = {kernel, metric, ROWS, width, NULL, terms, by_sketches ? &basis : NULL, out->rows};
    index.panels = aligned_alloc(64, PANELS * pm_panel_bytes(&index));
    for (int panel = 0; panel * pm_panel_rows(&index) < ROWS; panel++) pm_pack_panel(&index, panel);

    const int32_t chosen[QUERIES] = {0, 1, 2, 3, 4, 5, 6};
    uint64_t heaps[QUERIES * K];
    uint8_t *scratch = aligned_alloc(64, pm_scratch_bytes(&index));
    pm_search search = {&index, out->rows + ROWS * width, chosen, NULL, K, heaps, out->nearest, out->distances, sketches};
    pm_search_rows(&search, 0, QUERIES, scratch);
    out->distance = (metric == PM_BITS ? kernel->bit_distance : kernel->code_distance)(out->rows, out->rows + width, width);
    free(scratch);
    free(index.panels);
}

int main(void) {
    static outcome expected, found;
    int agreed = 0;
    for (pm_metric metric = PM_CODES; metric <= PM_WHOLE_L2; metric++)
        for (int columns = 16; columns <= MAX_WIDTH; columns *= 2) {
            for (int by_sketches = 0; by_sketches <= (metric == PM_CODES); by_sketches++) {
                run(&pm_portable, metric, columns, by_sketches, &expected);
                run(&KERNEL, metric, columns, by_sketches, &found);
                agreed += !memcmp(&expected, &found, sizeof found) && found.nearest[0] != found.nearest[1];
            }
        }
    printf("%s agrees in %d of 24\n", KERNEL.name, agreed);
    return 0;
}
