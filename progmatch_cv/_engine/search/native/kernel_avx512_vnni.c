/* AVX-512 with VNNI and vector popcount: Intel from Ice Lake, AMD from Zen 4. */
#include "kernel.h"
#ifdef PM_X86
#include "x86_intrinsics.h"

#define TARGET PM_TARGET("avx512f,avx512bw,avx512dq,avx512vl,avx512vnni,avx512vpopcntdq,popcnt")
#include "avx512_common.h"

enum { PARTS = PM_PANEL / 16 }; /* vectors of 32-bit sums in a panel */

TARGET static inline __m512i low_halves(__m512i first, __m512i second) {
    return _mm512_inserti64x4(_mm512_castsi256_si512(_mm512_cvtepi32_epi16(first)), _mm512_cvtepi32_epi16(second), 1);
}

TARGET static inline void word_tile(const pm_tile *tile, int bits) {
    const uint8_t *train = tile->panels;
    for (int column = 0; column < tile->num_panels * PM_PANEL; column += PM_PANEL) {
        __m512i sums[PM_BLOCK][PARTS] = {0};
        for (int i = 0; i < tile->width; i += 4, train += 4 * PM_PANEL)
            for (int q = 0; q < PM_BLOCK; q++) {
                __m512i word = _mm512_set1_epi32(pm_load32(tile->queries[q] + i));
                for (int part = 0; part < PARTS; part++) {
                    __m512i rows = load(train + 64 * part);
                    sums[q][part] = bits ? _mm512_add_epi32(sums[q][part], _mm512_popcnt_epi32(_mm512_xor_si512(rows, word)))
                                         : _mm512_dpbusd_epi32(sums[q][part], rows, word);
                }
            }
        for (int q = 0; q < PM_BLOCK; q++)
            for (int half = 0; half < 2; half++) {
                __m512i packed = low_halves(sums[q][2 * half], sums[q][2 * half + 1]);
                if (bits) store(tile->keys + q * PM_TILE + column + 32 * half, packed);
                else store_code_keys(tile, q, column + 32 * half, packed);
            }
    }
}

TARGET static void code_tile(const pm_tile *tile) { word_tile(tile, 0); }
TARGET static void bit_tile(const pm_tile *tile) { word_tile(tile, 1); }

const pm_kernel pm_avx512_vnni = {"avx512-vnni", 1, 4, PM_CODE_LIMIT, 4, code_tile, bit_tile, COMMON_FUNCTIONS};
#endif
