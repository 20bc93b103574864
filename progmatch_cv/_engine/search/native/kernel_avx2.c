/* AVX2 with FMA: x86 laptops and desktops since 2013. */
#include "kernel.h"
#ifdef PM_X86
#include "x86_intrinsics.h"

#define TARGET PM_TARGET("avx2,fma,popcnt")
#define FLOAT_LANES 8
#define floats __m256
#define floats_fill _mm256_set1_ps
#define floats_load _mm256_loadu_ps
#define floats_store _mm256_storeu_ps
#define floats_subtract _mm256_sub_ps
#define floats_multiply _mm256_mul_ps
#define floats_add_square(sum, a) _mm256_fmadd_ps(a, a, sum)
#define floats_add_size(sum, a) _mm256_add_ps(sum, _mm256_andnot_ps(_mm256_set1_ps(-0.0f), a))
#define load(address) _mm256_loadu_si256((const __m256i *)(address))
#define store(address, value) _mm256_storeu_si256((__m256i *)(address), value)

TARGET static inline uint64_t at_most(const uint16_t *keys, uint16_t limit) {
    const __m256i bound = _mm256_set1_epi16((short)limit);
    uint64_t bits = 0;
    for (int half = 0; half < 2; half++, keys += 32) {
        __m256i low = _mm256_cmpeq_epi16(_mm256_max_epu16(load(keys), bound), bound);
        __m256i high = _mm256_cmpeq_epi16(_mm256_max_epu16(load(keys + 16), bound), bound);
        __m256i bytes = _mm256_permute4x64_epi64(_mm256_packs_epi16(low, high), 0xd8);
        bits |= (uint64_t)(uint32_t)_mm256_movemask_epi8(bytes) << 32 * half;
    }
    return bits;
}

#include "kernel_common.h"
#include "x86_queries.h"

TARGET static void code_tile(const pm_tile *tile) {
    const int32_t *pairs = doubled_pairs(tile);
    const size_t count = (size_t)tile->width / 2;
    for (int column = 0; column < tile->num_panels * PM_PANEL; column += 32) {
        const uint8_t *train = tile->panels + (size_t)(column / PM_PANEL) * PM_PANEL * tile->width + column % PM_PANEL * 2;
        __m256i sums[PM_BLOCK][2] = {0};
        for (size_t i = 0; i < count; i++, train += 2 * PM_PANEL)
            for (int q = 0; q < PM_BLOCK; q++)
                for (int half = 0; half < 2; half++)
                    sums[q][half] = _mm256_add_epi16(
                        sums[q][half], _mm256_maddubs_epi16(load(train + 32 * half), _mm256_set1_epi32(pairs[q * count + i])));
        for (int q = 0; q < PM_BLOCK; q++)
            for (int half = 0; half < 2; half++) {
                __m256i terms = _mm256_add_epi16(load(tile->train_terms + column + 16 * half),
                                                 _mm256_set1_epi16((short)tile->query_terms[q]));
                store(tile->keys + q * PM_TILE + column + 16 * half,
                      _mm256_sub_epi16(terms, _mm256_slli_epi16(sums[q][half], 1)));
            }
    }
}

TARGET static void bit_tile(const pm_tile *tile) {
    const __m128i *tables = nibble_tables(tile);
    for (int column = 0; column < tile->num_panels * PM_PANEL; column += 32) {
        const uint8_t *train = tile->panels + (size_t)(column / PM_PANEL) * PM_PANEL * 2 * tile->width + column % PM_PANEL;
        const __m128i *table = tables;
        __m256i sums[PM_BLOCK][2] = {0};
        for (int done = 0; done < tile->width; done += PM_ALIGN) { /* so that 8-bit sums cannot overflow */
            __m256i bytes[PM_BLOCK] = {0};
            PM_KEEP_LOOP
            for (int i = 0; i < 2 * PM_ALIGN; i++, train += PM_PANEL, table += PM_BLOCK)
                for (int q = 0; q < PM_BLOCK; q++)
                    bytes[q] = _mm256_add_epi8(bytes[q], _mm256_shuffle_epi8(_mm256_broadcastsi128_si256(table[q]), load(train)));
            for (int q = 0; q < PM_BLOCK; q++) {
                sums[q][0] = _mm256_add_epi16(sums[q][0], _mm256_cvtepu8_epi16(_mm256_castsi256_si128(bytes[q])));
                sums[q][1] = _mm256_add_epi16(sums[q][1], _mm256_cvtepu8_epi16(_mm256_extracti128_si256(bytes[q], 1)));
            }
        }
        for (int q = 0; q < PM_BLOCK; q++)
            for (int half = 0; half < 2; half++) store(tile->keys + q * PM_TILE + column + 16 * half, sums[q][half]);
    }
}

const pm_kernel pm_avx2 = {"avx2", 2, PM_CODE_LIMIT, PM_NIBBLES, code_tile, bit_tile, COMMON_FUNCTIONS};
#endif
