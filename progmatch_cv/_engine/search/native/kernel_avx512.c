/* AVX-512 F, BW, DQ and VL: Skylake servers. */
#include "kernel.h"
#ifdef PM_X86
#include "x86_intrinsics.h"

#define TARGET PM_TARGET("avx512f,avx512bw,avx512dq,avx512vl,popcnt")
#include "avx512_common.h"
#include "x86_queries.h"

TARGET static void code_tile(const pm_tile *given) {
    const pm_tile tile = *given; /* which no store can change */
    const int32_t *pairs = doubled_pairs(given);
    const size_t count = (size_t)tile.width / 2;
    const uint8_t *train = tile.panels;
    for (int column = 0; column < tile.num_panels * PM_PANEL; column += PM_PANEL) {
        __m512i sums[PM_BLOCK][2] = {0};
        for (size_t i = 0; i < count; i++, train += 2 * PM_PANEL)
            for (int q = 0; q < PM_BLOCK; q++)
                for (int half = 0; half < 2; half++) {
                    __m512i sum = _mm512_add_epi16(sums[q][half], _mm512_maddubs_epi16(load(train + 64 * half), _mm512_set1_epi32(pairs[q * count + i])));
                    PM_PIN(sum);
                    sums[q][half] = sum;
                }
        for (int q = 0; q < PM_BLOCK; q++)
            for (int half = 0; half < 2; half++) store_code_keys(&tile, q, column + 32 * half, sums[q][half]);
    }
}

const pm_kernel pm_avx512 = {"avx512", 1, 2, PM_CODE_LIMIT, code_tile, COMMON_FUNCTIONS};
#endif
