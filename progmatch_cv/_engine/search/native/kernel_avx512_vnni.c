/* AVX-512 with VNNI: Intel from Cascade Lake, AMD from Zen 4. */
#include "kernel.h"
#ifdef PM_X86
#include "x86_intrinsics.h"

#define TARGET PM_TARGET("avx512f,avx512bw,avx512dq,avx512vl,avx512vnni,popcnt")
#include "avx512_common.h"

enum { PARTS = PM_PANEL / 16 }; /* vectors of 32-bit sums in a panel */

TARGET static inline __m512i low_halves(__m512i first, __m512i second) {
    return _mm512_inserti64x4(_mm512_castsi256_si512(_mm512_cvtepi32_epi16(first)), _mm512_cvtepi32_epi16(second), 1);
}

TARGET static void code_tile(const pm_tile *tile) {
    const uint8_t *train = tile->panels;
    for (int column = 0; column < tile->num_panels * PM_PANEL; column += PM_PANEL) {
        __m512i sums[PM_BLOCK][PARTS] = {0};
        for (int i = 0; i < tile->width; i += 4, train += 4 * PM_PANEL)
            for (int q = 0; q < PM_BLOCK; q++) {
                __m512i word = _mm512_set1_epi32(pm_load32(tile->queries[q] + i));
                for (int part = 0; part < PARTS; part++) sums[q][part] = _mm512_dpbusd_epi32(sums[q][part], load(train + 64 * part), word);
            }
        for (int q = 0; q < PM_BLOCK; q++)
            for (int half = 0; half < 2; half++)
                store_code_keys(tile, q, column + 32 * half, low_halves(sums[q][2 * half], sums[q][2 * half + 1]));
    }
}

const pm_kernel pm_avx512_vnni = {"avx512-vnni", 1, 4, PM_CODE_LIMIT, code_tile, COMMON_FUNCTIONS};
#endif
