/* A vector of LANES floats that takes C's operators. MSVC has no such type, and gets a single float. */
#include <math.h>
#include <stdint.h>
#include <string.h>

#include "packets.h"
#include "platform.h"

#if defined(__GNUC__) || defined(__clang__)
typedef float lanes __attribute__((vector_size(4 * LANES)));
typedef int32_t masks __attribute__((vector_size(4 * LANES)));
#define INLINE TARGET static inline __attribute__((always_inline))
#define UNROLL _Pragma("GCC unroll 16")
#define below(a, b) ((a) < (b))
INLINE masks bits_of(lanes a) { return (masks)a; }
INLINE lanes from_bits(masks a) { return (lanes)a; }
#else
#undef LANES
#define LANES 1
typedef float lanes;
typedef int32_t masks;
#define INLINE static __forceinline
#define UNROLL
#define below(a, b) (-((a) < (b)))
INLINE masks bits_of(lanes a) { masks bits; memcpy(&bits, &a, sizeof bits); return bits; }
INLINE lanes from_bits(masks a) { lanes value; memcpy(&value, &a, sizeof value); return value; }
#endif

INLINE lanes load(const float *values) { lanes a; memcpy(&a, values, sizeof a); return a; }
INLINE void store(float *values, lanes a) { memcpy(values, &a, sizeof a); }
INLINE lanes fill(float value) { const lanes zero = {0}; return value - zero; }
INLINE lanes pick(masks where, lanes a, lanes b) { return from_bits((where & bits_of(a)) | (~where & bits_of(b))); }
INLINE lanes size_of(lanes a) { return from_bits(bits_of(a) & 0x7fffffff); }
INLINE lanes squared(lanes x, lanes y) { return x * x + y * y; }

/* A key is a positive float, so it may be compared as an integer where that is faster. */
#if LANES == 8
#include "x86_intrinsics.h"
#define least(a, b) _mm256_min_ps(a, b)
#define most(a, b) _mm256_max_ps(a, b)
#define least_key(a, b) ((lanes)_mm256_min_epi32((__m256i)(a), (__m256i)(b)))
#define most_key(a, b) ((lanes)_mm256_max_epi32((__m256i)(a), (__m256i)(b)))
#define any(where) _mm256_movemask_ps((__m256)(where))
#else
#if LANES == 4 && defined(PM_X86)
#include <emmintrin.h>
#define least(a, b) _mm_min_ps(a, b)
#define most(a, b) _mm_max_ps(a, b)
#elif LANES == 4 && defined(PM_ARM)
#include <arm_neon.h>
#define least(a, b) ((lanes)vminnmq_f32((float32x4_t)(a), (float32x4_t)(b)))
#define most(a, b) ((lanes)vmaxnmq_f32((float32x4_t)(a), (float32x4_t)(b)))
#else
INLINE lanes least(lanes a, lanes b) { return pick(below(a, b), a, b); }
INLINE lanes most(lanes a, lanes b) { return pick(below(b, a), a, b); }
#endif
#define least_key least
#define most_key most
INLINE int any(masks where) {
    uint64_t halves[2] = {0, 0};
    memcpy(halves, &where, sizeof where);
    return (halves[0] | halves[1]) != 0;
}
#endif

/* A squared distance whose low bits, those of `tail`, give way to a number. Sorting keys sorts both. */
#define KEY_FLOOR 1e-20f /* keeps a key from being denormal */
INLINE lanes make_key(lanes distance, int tail, int number) {
    return from_bits((bits_of(distance + KEY_FLOOR) & (0x7fffffff & ~tail)) | number);
}

INLINE void insert_key(lanes *sorted, int count, lanes key) {
    UNROLL
    for (int slot = 0; slot < count; slot++) {
        lanes held = sorted[slot];
        sorted[slot] = least_key(held, key);
        key = most_key(held, key);
    }
}
