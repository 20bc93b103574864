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
#define below(a, b) ((a) < (b))
#define differ(a, b) ((a) != (b))
INLINE masks bits_of(lanes a) { return (masks)a; }
INLINE lanes from_bits(masks a) { return (lanes)a; }
#else
#undef LANES
#define LANES 1
typedef float lanes;
typedef int32_t masks;
#define INLINE static __forceinline
#define below(a, b) (-((a) < (b)))
#define differ(a, b) (-((a) != (b)))
INLINE masks bits_of(lanes a) { masks bits; memcpy(&bits, &a, sizeof bits); return bits; }
INLINE lanes from_bits(masks a) { lanes value; memcpy(&value, &a, sizeof value); return value; }
#endif

INLINE lanes load(const float *values) { lanes a; memcpy(&a, values, sizeof a); return a; }
INLINE void store(float *values, lanes a) { memcpy(values, &a, sizeof a); }
INLINE masks load_numbers(const int *values) { masks a; memcpy(&a, values, sizeof a); return a; }
INLINE void store_numbers(int *values, masks a) { memcpy(values, &a, sizeof a); }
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

/* Vectors are filled from these lists: an array, stored by lanes and loaded whole, would stall. */
#if LANES == 8
#define EACH_LANE(of) of(0), of(1), of(2), of(3), of(4), of(5), of(6), of(7)
#elif LANES == 4
#define EACH_LANE(of) of(0), of(1), of(2), of(3)
#else
#define EACH_LANE(of) of(0)
#endif

INLINE lanes gather(const float *values, const int *index) {
#define VALUE(lane) values[index[lane]]
    const lanes gathered = {EACH_LANE(VALUE)};
    return gathered;
}

INLINE lanes root(lanes a) {
    float values[LANES];
    store(values, a);
    PM_NO_UNROLL
    for (int lane = 0; lane < LANES; lane++) values[lane] = sqrtf(values[lane]);
    return load(values);
}

/* Of a positive number, to about 1e-7: its exponent, and a series for the rest, which lies between 0.71 and 1.41. */
INLINE lanes logarithm(lanes a) {
    enum { ROOT_OF_HALF = 0x3f3504f3, FRACTION = 0x7fffff, WHOLE = 0x4b400000 }; /* from WHOLE, floats count in ones */
    const masks above = (bits_of(a) & INT32_MAX) - ROOT_OF_HALF;
    const lanes exponent = from_bits((above >> 23) + WHOLE) - 12582912.f, rest = from_bits((above & FRACTION) + ROOT_OF_HALF);
    const lanes s = (rest - 1) / (rest + 1), square = s * s;
    return 0.69314718f * exponent + s * (2 + square * (2.f / 3 + square * (2.f / 5 + square * (2.f / 7))));
}

/* Four floats that lie in a row in memory, such as a 2 x 2 matrix by rows. */
typedef struct { lanes a, b, c, d; } quad;

INLINE lanes determinant(quad m) { return m.a * m.d - m.b * m.c; }

/* Each lane's comes from its own record. */
INLINE quad load_quads(const float *const *records, int offset) {
#if LANES == 8
    lanes rows[4];
    for (int n = 0; n < 4; n++)
        rows[n] = _mm256_insertf128_ps(_mm256_castps128_ps256(_mm_loadu_ps(records[n] + offset)), _mm_loadu_ps(records[n + 4] + offset), 1);
    const lanes low[2] = {_mm256_unpacklo_ps(rows[0], rows[1]), _mm256_unpacklo_ps(rows[2], rows[3])};
    const lanes high[2] = {_mm256_unpackhi_ps(rows[0], rows[1]), _mm256_unpackhi_ps(rows[2], rows[3])};
    const quad four = {_mm256_shuffle_ps(low[0], low[1], 0x44), _mm256_shuffle_ps(low[0], low[1], 0xee),
                       _mm256_shuffle_ps(high[0], high[1], 0x44), _mm256_shuffle_ps(high[0], high[1], 0xee)};
#else
#define COLUMN(lane) records[lane][offset + n]
    lanes columns[4];
    for (int n = 0; n < 4; n++) {
        const lanes column = {EACH_LANE(COLUMN)};
        columns[n] = column;
    }
    const quad four = {columns[0], columns[1], columns[2], columns[3]};
#endif
    return four;
}

/* A squared distance whose low bits, those of `tail`, give way to a number. Sorting keys sorts both. */
#define KEY_FLOOR 1e-20f /* keeps a key from being denormal */
INLINE lanes make_key(lanes distance, int tail, int number) {
    return from_bits((bits_of(distance + KEY_FLOOR) & (0x7fffffff & ~tail)) | number);
}

INLINE void insert_key(lanes *sorted, int count, lanes key) {
    PM_UNROLL
    for (int slot = 0; slot < count; slot++) {
        lanes held = sorted[slot];
        sorted[slot] = least_key(held, key);
        key = most_key(held, key);
    }
}
