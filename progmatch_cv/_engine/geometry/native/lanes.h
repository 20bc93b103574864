/* `lanes` is a vector of LANES floats, and `masks` one of as many integers. The including file defines LANES and TARGET.
 * To MSVC these types are unions, so use no operator, cast, index or list of numbers on them: only these functions.
 * Each rounds as the plain C of lanes_portable.h does, so every instruction set gives the same result. */
#include <math.h>
#include <stdint.h>
#include <string.h>

#include "packets.h"
#include "platform.h"

#define INLINE TARGET static PM_INLINE
#define FRACTION_BITS 23

#if defined(PM_X86)
#include "lanes_x86.h"
#elif defined(PM_ARM)
#include "lanes_neon.h"
#else
#include "lanes_portable.h"
#endif

/* None of these is fused: each product is rounded before it is added. */
INLINE lanes times(float factor, lanes a) { return mul(fill(factor), a); }
INLINE lanes add_product(lanes sum, lanes a, lanes b) { return add(sum, mul(a, b)); }
INLINE lanes sub_product(lanes sum, lanes a, lanes b) { return sub(sum, mul(a, b)); }
INLINE lanes line(float start, float slope, lanes x) { return add(fill(start), times(slope, x)); }
INLINE lanes dot(lanes x, lanes y, lanes u, lanes v) { return add(mul(x, u), mul(y, v)); }
INLINE lanes cross(lanes x, lanes y, lanes u, lanes v) { return sub(mul(x, v), mul(y, u)); }
INLINE lanes squared(lanes x, lanes y) { return dot(x, y, x, y); }
INLINE lanes reciprocal(lanes a) { return divide(fill(1), a); }

INLINE masks masked_bits(lanes a, int mask) { return both(bits_of(a), fill_numbers(mask)); }
INLINE lanes size_of(lanes a) { return from_bits(masked_bits(a, INT32_MAX)); }
INLINE lanes signed_by(lanes value, lanes sign) { return from_bits(flipped(bits_of(value), masked_bits(sign, INT32_MIN))); }
INLINE lanes zero_unless(masks where, lanes a) { return from_bits(both(where, bits_of(a))); }

/* Of a positive number, to about 1e-7: its exponent, and a series for the rest, which lies between 0.71 and 1.41. */
INLINE lanes logarithm(lanes a) {
    const masks root_of_half = fill_numbers(0x3f3504f3), above = sub_numbers(masked_bits(a, INT32_MAX), root_of_half);
    const lanes rest = from_bits(add_numbers(both(above, fill_numbers((1 << FRACTION_BITS) - 1)), root_of_half));
    const lanes s = divide(sub(rest, fill(1)), add(rest, fill(1))), square = mul(s, s);
    const lanes series = add_product(fill(2), square, add_product(fill(2.f / 3), square, line(2.f / 5, 2.f / 7, square)));
    return add_product(times(0.69314718f, exponent_of(above)), s, series);
}

/* Four floats that lie in a row in memory, such as a 2 x 2 matrix by rows. */
typedef struct { lanes a, b, c, d; } quad;

INLINE lanes determinant(quad m) { return cross(m.a, m.b, m.c, m.d); }

/* The squared distance from (u, v) to where the matrix puts (x, y). */
INLINE lanes squared_residual(quad m, lanes x, lanes y, lanes u, lanes v) {
    return squared(sub(dot(m.a, m.b, x, y), u), sub(dot(m.c, m.d, x, y), v));
}

/* Each lane's comes from its own record. */
INLINE quad load_quads(const float *const *records, int offset) {
    quad four;
    load_columns(records, offset, &four.a, &four.b, &four.c, &four.d);
    return four;
}

/* A squared distance whose low bits, those of `tail`, give way to a number. Sorting keys sorts both. */
#define KEY_FLOOR 1e-20f /* keeps a key from being denormal */
INLINE lanes make_key(lanes distance, int tail, int number) {
    return from_bits(either(masked_bits(add(distance, fill(KEY_FLOOR)), INT32_MAX & ~tail), fill_numbers(number)));
}

INLINE void insert_key(lanes *sorted, int count, lanes key) {
    PM_UNROLL
    for (int slot = 0; slot < count; slot++) {
        lanes held = sorted[slot];
        sorted[slot] = least_key(held, key);
        key = most_key(held, key);
    }
}
