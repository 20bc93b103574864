/* Stands in for Microsoft's header, with the intrinsics that the project uses. */
#ifndef PM_INTRIN_H
#define PM_INTRIN_H
#include <cpuid.h>

/* Clang 14's header lacks it. */
#define __cpuidex(r, leaf, subleaf) __cpuid_count(leaf, subleaf, (r)[0], (r)[1], (r)[2], (r)[3])

#define _xgetbv(index) __extension__({ unsigned low, high; __asm__("xgetbv" : "=a"(low), "=d"(high) : "c"(index)); low; })

static inline unsigned char _BitScanForward64(unsigned long *place, unsigned long long bits) {
    *place = (unsigned long)__builtin_ctzll(bits);
    return bits != 0;
}

#endif
