/* AVX-512 with VNNI: Intel from Cascade Lake, AMD from Zen 4. */
#include "kernel.h"
#ifdef PM_X86
#include "x86_intrinsics.h"

#define TARGET PM_TARGET("avx512f,avx512bw,avx512dq,avx512vl,avx512vnni,popcnt")
#include "avx512_common.h"

enum { PARTS = PM_PANEL / 16 }; /* vectors of 32-bit sums in a panel */

TARGET static inline __m512i low_halves(__m512i first, __m512i second) {
    static const uint16_t even[32] = {0,  2,  4,  6,  8,  10, 12, 14, 16, 18, 20, 22, 24, 26, 28, 30,
                                      32, 34, 36, 38, 40, 42, 44, 46, 48, 50, 52, 54, 56, 58, 60, 62};
    return _mm512_permutex2var_epi16(first, load(even), second);
}

/* Of a block of signed queries with one panel of unsigned rows. */
TARGET static PM_INLINE void add_products(__m512i sums[PM_BLOCK][PARTS], const uint8_t *const *queries, const uint8_t *train, size_t width) {
    for (size_t i = 0; i < width; i += 4, train += 4 * PM_PANEL)
        for (int q = 0; q < PM_BLOCK; q++) {
            const __m512i word = _mm512_set1_epi32(pm_load32(queries[q] + i));
            for (int part = 0; part < PARTS; part++) {
                __m512i sum = _mm512_dpbusd_epi32(sums[q][part], load(train + 64 * part), word);
                PM_PIN(sum);
                sums[q][part] = sum;
            }
        }
}

TARGET static void code_tile(const pm_tile *given) {
    const pm_tile tile = *given; /* which no store can change */
    for (int column = 0; column < tile.num_panels * PM_PANEL; column += PM_PANEL) {
        __m512i sums[PM_BLOCK][PARTS] = {0};
        add_products(sums, tile.queries, tile.panels + (size_t)column * tile.width, (size_t)tile.width);
        for (int q = 0; q < PM_BLOCK; q++)
            for (int half = 0; half < 2; half++)
                store_code_keys(&tile, q, column + 32 * half, low_halves(sums[q][2 * half], sums[q][2 * half + 1]));
    }
}

#include "vnni_whole.h"

const pm_kernel pm_avx512_vnni = {"avx512-vnni", 1, 4, PM_CODE_LIMIT, code_tile, COMMON_FUNCTIONS, are_whole, pack_whole, whole_tile};
#endif
