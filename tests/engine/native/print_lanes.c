/* Prints a checksum of each operation of lanes.h, which must not depend on the instruction set. -DPLAIN asks for plain C. */
#include <stdio.h>

#include "platform.h"
#ifdef PLAIN
#undef PM_X86
#endif
#define TARGET
#include "lanes.h"

enum { COUNT = 512, SPARE = 4 }; /* a record is four floats, and may start at any of them */

static float x[COUNT + SPARE], y[COUNT], odd[COUNT];
static int places[COUNT];
static const float *records[COUNT];

#define PRINT_AS(name, operation) { \
    uint32_t sum = 0; \
    for (int i = 0; i < COUNT; i += LANES) { \
        const lanes a = load(x + i), b = load(y + i), any_float = load(odd + i); \
        const masks m = bits_of(a), n = bits_of(b); \
        int out[LANES]; \
        store_numbers(out, operation); \
        for (int lane = 0; lane < LANES; lane++) sum = 1000003 * (sum ^ sum >> 15) + (uint32_t)out[lane]; \
    } \
    printf("%s: %08x\n", name, sum); }
#define PRINT(operation) PRINT_AS(#operation, bits_of(operation))
#define PRINT_NUMBERS(operation) PRINT_AS(#operation, operation)

static masks any_is_right(masks where) {
    int numbers[LANES];
    store_numbers(numbers, where);
    int expected = 0;
    for (int lane = 0; lane < LANES; lane++) expected |= numbers[lane];
    return fill_numbers(!any(where) == !expected);
}

int main(void) {
    uint32_t state = 1;
    for (int i = 0; i < COUNT; i++) {
        state = 1664525 * state + 1013904223;
        x[i] = ((int)(state >> 12) - 500000) / 777.f;
        y[i] = i % 5 ? ((int)(state >> 4 & 0xffff) - 30000) / 99.f : x[i];
        odd[i] = i % 3 ? x[i] : i % 2 ? NAN : -INFINITY;
        places[i] = (int)(state >> 23), records[i] = x + places[i];
    }
    PRINT(add(a, b)) PRINT(sub(a, b)) PRINT(mul(a, b)) PRINT(divide(a, b)) PRINT(root(size_of(a)))
    PRINT(dot(a, b, b, b)) PRINT(signed_by(a, b)) PRINT(logarithm(a)) PRINT(logarithm(reciprocal(a)))
    PRINT(least(any_float, b)) PRINT(most(any_float, b)) PRINT(pick(below(any_float, b), a, b))
    PRINT(least_key(make_key(size_of(a), 7, 3), size_of(b))) PRINT(most_key(size_of(a), size_of(b)))
    PRINT(gather(x, places + i))
    PRINT(load_quads(records + i, 1).a) PRINT(load_quads(records + i, 1).b)
    PRINT(load_quads(records + i, 1).c) PRINT(load_quads(records + i, 1).d)
    PRINT_NUMBERS(same_numbers(m, n)) PRINT_NUMBERS(without(m, n)) PRINT_NUMBERS(either(m, n))
    PRINT_NUMBERS(not_negative(sub_numbers(load_numbers(places + i), fill_numbers(places[0]))))
    PRINT_NUMBERS(any_is_right(below(a, fill(-500))))
    return 0;
}
