/* The lanes in AVX2 when there are eight, and in SSE2 when there are four. See lanes.h. */
#if LANES == 8
#include "x86_intrinsics.h"
typedef __m256 lanes;
typedef __m256i masks;
#define X86(name) _mm256_##name
#define X86_WHOLE(name) _mm256_##name##_si256

INLINE lanes from_bits(masks a) { return _mm256_castsi256_ps(a); }
INLINE masks bits_of(lanes a) { return _mm256_castps_si256(a); }
INLINE masks below(lanes a, lanes b) { return bits_of(_mm256_cmp_ps(a, b, _CMP_LT_OS)); }
INLINE lanes pick(masks where, lanes a, lanes b) { return _mm256_blendv_ps(b, a, from_bits(where)); }
INLINE lanes least_key(lanes a, lanes b) { return from_bits(_mm256_min_epi32(bits_of(a), bits_of(b))); }
INLINE lanes most_key(lanes a, lanes b) { return from_bits(_mm256_max_epi32(bits_of(a), bits_of(b))); }

INLINE lanes gather(const float *v, const int *i) {
    return _mm256_setr_ps(v[i[0]], v[i[1]], v[i[2]], v[i[3]], v[i[4]], v[i[5]], v[i[6]], v[i[7]]);
}

/* Each half of a vector is transposed by itself, so the upper one takes the record four lanes on. */
INLINE lanes load_record(const float *const *records, int offset) {
    return _mm256_insertf128_ps(_mm256_castps128_ps256(_mm_loadu_ps(records[0] + offset)), _mm_loadu_ps(records[4] + offset), 1);
}
#else
#include <emmintrin.h>
typedef __m128 lanes;
typedef __m128i masks;
#define X86(name) _mm_##name
#define X86_WHOLE(name) _mm_##name##_si128

INLINE lanes from_bits(masks a) { return _mm_castsi128_ps(a); }
INLINE masks bits_of(lanes a) { return _mm_castps_si128(a); }
INLINE masks below(lanes a, lanes b) { return bits_of(_mm_cmplt_ps(a, b)); }
INLINE lanes pick(masks where, lanes a, lanes b) { return _mm_or_ps(_mm_and_ps(from_bits(where), a), _mm_andnot_ps(from_bits(where), b)); }
#define least_key least
#define most_key most
INLINE lanes gather(const float *v, const int *i) { return _mm_setr_ps(v[i[0]], v[i[1]], v[i[2]], v[i[3]]); }
INLINE lanes load_record(const float *const *records, int offset) { return _mm_loadu_ps(records[0] + offset); }
#endif

INLINE lanes fill(float value) { return X86(set1_ps)(value); }
INLINE lanes load(const float *values) { return X86(loadu_ps)(values); }
INLINE void store(float *values, lanes a) { X86(storeu_ps)(values, a); }
INLINE lanes add(lanes a, lanes b) { return X86(add_ps)(a, b); }
INLINE lanes sub(lanes a, lanes b) { return X86(sub_ps)(a, b); }
INLINE lanes mul(lanes a, lanes b) { return X86(mul_ps)(a, b); }
INLINE lanes divide(lanes a, lanes b) { return X86(div_ps)(a, b); }
INLINE lanes root(lanes a) { return X86(sqrt_ps)(a); }
INLINE lanes least(lanes a, lanes b) { return X86(min_ps)(a, b); }
INLINE lanes most(lanes a, lanes b) { return X86(max_ps)(a, b); }

INLINE masks fill_numbers(int value) { return X86(set1_epi32)(value); }
INLINE masks load_numbers(const int *values) { return X86_WHOLE(loadu)((const masks *)values); }
INLINE void store_numbers(int *values, masks a) { X86_WHOLE(storeu)((masks *)values, a); }
INLINE masks add_numbers(masks a, masks b) { return X86(add_epi32)(a, b); }
INLINE masks sub_numbers(masks a, masks b) { return X86(sub_epi32)(a, b); }
INLINE masks same_numbers(masks a, masks b) { return X86(cmpeq_epi32)(a, b); }
INLINE masks not_negative(masks a) { return X86(cmpgt_epi32)(a, fill_numbers(-1)); }
INLINE lanes exponent_of(masks a) { return X86(cvtepi32_ps)(X86(srai_epi32)(a, FRACTION_BITS)); }
INLINE masks both(masks a, masks b) { return X86_WHOLE(and)(a, b); }
INLINE masks either(masks a, masks b) { return X86_WHOLE(or)(a, b); }
INLINE masks flipped(masks a, masks b) { return X86_WHOLE(xor)(a, b); }
INLINE masks without(masks a, masks b) { return X86_WHOLE(andnot)(b, a); }
INLINE int any(masks where) { return X86(movemask_ps)(from_bits(where)); }

INLINE void load_columns(const float *const *records, int offset, lanes *a, lanes *b, lanes *c, lanes *d) {
    const lanes r0 = load_record(records, offset), r1 = load_record(records + 1, offset);
    const lanes r2 = load_record(records + 2, offset), r3 = load_record(records + 3, offset);
    const lanes ab01 = X86(unpacklo_ps)(r0, r1), ab23 = X86(unpacklo_ps)(r2, r3);
    const lanes cd01 = X86(unpackhi_ps)(r0, r1), cd23 = X86(unpackhi_ps)(r2, r3);
    *a = X86(shuffle_ps)(ab01, ab23, 0x44), *b = X86(shuffle_ps)(ab01, ab23, 0xee);
    *c = X86(shuffle_ps)(cd01, cd23, 0x44), *d = X86(shuffle_ps)(cd01, cd23, 0xee);
}
