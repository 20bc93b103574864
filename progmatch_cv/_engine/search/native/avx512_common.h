/* What the two AVX-512 kernels share. The including file defines TARGET. */
#define FLOAT_LANES 16
#define floats __m512
#define floats_fill _mm512_set1_ps
#define floats_load _mm512_loadu_ps
#define floats_store _mm512_storeu_ps
#define floats_subtract _mm512_sub_ps
#define floats_multiply _mm512_mul_ps
#define floats_add_square(sum, a) _mm512_fmadd_ps(a, a, sum)
#define floats_add_size(sum, a) _mm512_add_ps(sum, _mm512_abs_ps(a))
#define load _mm512_loadu_si512
#define store _mm512_storeu_si512
#define bitset __m512i
#define bits_fill(word) _mm512_set1_epi64((long long)(word))
#define bits_load load
#define bits_store store
#define bits_and _mm512_and_si512
#define bits_or _mm512_or_si512
#define bits_xor _mm512_xor_si512
#define bits_without(a, b) _mm512_andnot_si512(b, a)
#define bits_of_three _mm512_ternarylogic_epi64
#define bits_folded(a) _mm256_or_si256(_mm512_castsi512_si256(a), _mm512_extracti64x4_epi64(a, 1))
#define count_bits(word) ((int)_mm_popcnt_u64(word))

TARGET static inline uint64_t at_most(const uint16_t *keys, uint16_t limit) {
    const __m512i bound = _mm512_set1_epi16((short)limit);
    return _mm512_cmple_epu16_mask(load(keys), bound) | (uint64_t)_mm512_cmple_epu16_mask(load(keys + 32), bound) << 32;
}

/* Turns query q's products with 32 train rows into squared distances. */
TARGET static inline void store_code_keys(const pm_tile *tile, int q, int column, __m512i products) {
    __m512i terms = _mm512_add_epi16(load(tile->train_terms + column), _mm512_set1_epi16((short)tile->query_terms[q]));
    store(tile->keys + q * PM_TILE + column, _mm512_sub_epi16(terms, _mm512_add_epi16(products, products)));
}

#include "kernel_common.h"
