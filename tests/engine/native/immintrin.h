/* Stands in for the compiler's header, so that SIMDe runs AVX-512 code on any CPU. */
#define SIMDE_ENABLE_NATIVE_ALIASES
#define SIMDE_NO_NATIVE
#include <simde/x86/avx512.h>

#undef PM_TARGET
#define PM_TARGET(features)
#undef PM_PIN
#define PM_PIN(vector)

/* SIMDe 0.7 lacks these three. */
#undef _mm_popcnt_u64
#define _mm_popcnt_u64 __builtin_popcountll
#undef _mm512_cmple_epu16_mask
static inline uint32_t _mm512_cmple_epu16_mask(__m512i first, __m512i second) {
    uint16_t a[32], b[32];
    uint32_t mask = 0;
    _mm512_storeu_si512(a, first);
    _mm512_storeu_si512(b, second);
    for (int i = 0; i < 32; i++) mask |= (uint32_t)(a[i] <= b[i]) << i;
    return mask;
}
#undef _mm512_cvtepi32_ps
static inline __m512 _mm512_cvtepi32_ps(__m512i words) {
    int32_t whole[16];
    float real[16];
    _mm512_storeu_si512(whole, words);
    for (int i = 0; i < 16; i++) real[i] = (float)whole[i];
    return _mm512_loadu_ps(real);
}
