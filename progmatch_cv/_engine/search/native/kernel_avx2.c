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
#define bitset __m256i
#define bits_fill(word) _mm256_set1_epi64x((long long)(word))
#define bits_load load
#define bits_store store
#define bits_and _mm256_and_si256
#define bits_or _mm256_or_si256
#define bits_xor _mm256_xor_si256
#define bits_without(a, b) _mm256_andnot_si256(b, a)
#define bits_folded(a) (a)
#define count_bits(word) ((int)_mm_popcnt_u64(word))

TARGET static inline uint64_t at_most(const uint16_t *keys, uint16_t limit) {
    const __m256i bound = _mm256_set1_epi16((short)limit);
    uint64_t bits = 0;
    for (int half = 0; half < 2; half++, keys += 32) {
        const __m256i excess = _mm256_packs_epi16(_mm256_subs_epu16(load(keys), bound), _mm256_subs_epu16(load(keys + 16), bound));
        const __m256i bytes = _mm256_permute4x64_epi64(_mm256_cmpeq_epi8(excess, _mm256_setzero_si256()), 0xd8);
        bits |= (uint64_t)(uint32_t)_mm256_movemask_epi8(bytes) << 32 * half;
    }
    return bits;
}

#include "kernel_common.h"
#include "avx2_whole.h"
#include "x86_queries.h"

TARGET static PM_INLINE void compare_codes(const pm_tile *given, const size_t count) {
    const pm_tile tile = *given; /* which no store can change */
    const int32_t *pairs = doubled_pairs(given);
    for (size_t column = 0; column < (size_t)tile.columns; column += 32) {
        const uint8_t *train = tile.panels + column / PM_PANEL * PM_PANEL * tile.width + column % PM_PANEL * 2;
        __m256i sums[PM_BLOCK][2] = {0};
        PM_UNROLL
        for (size_t i = 0; i < count; i++, train += 2 * PM_PANEL) {
            __m256i rows[2] = {load(train), load(train + 32)};
            PM_PIN(rows[0]);
            PM_PIN(rows[1]);
            for (int q = 0; q < PM_BLOCK; q++)
                for (int half = 0; half < 2; half++) {
                    __m256i sum = _mm256_add_epi16(sums[q][half], _mm256_maddubs_epi16(rows[half], _mm256_set1_epi32(pairs[q * count + i])));
                    PM_PIN(sum);
                    sums[q][half] = sum;
                }
        }
        for (int q = 0; q < PM_BLOCK; q++)
            for (int half = 0; half < 2; half++) {
                __m256i terms = _mm256_add_epi16(load(tile.train_terms + column + 16 * half), _mm256_set1_epi16((short)tile.query_terms[q]));
                store(tile.keys + q * PM_TILE + column + 16 * half, _mm256_sub_epi16(terms, _mm256_slli_epi16(sums[q][half], 1)));
            }
    }
}

TARGET static void code_tile(const pm_tile *tile) {
    if (tile->width == PM_SKETCH_WIDTH) compare_codes(tile, PM_SKETCH_WIDTH / 2); /* unrolled */
    else compare_codes(tile, (size_t)tile->width / PM_ALIGN * (PM_ALIGN / 2));
}

const pm_kernel pm_avx2 = {"avx2", 1, 2, PM_CODE_LIMIT, code_tile, COMMON_FUNCTIONS, are_whole, pack_whole, whole_tile};
#endif
