/* Which CPU this is compiled for, and how its compiler is asked for an instruction set. */
#ifndef PM_PLATFORM_H
#define PM_PLATFORM_H

/* ARM comes first, because Windows' ARM64EC also claims to be x86-64. */
#if defined(__aarch64__) || defined(_M_ARM64) || defined(_M_ARM64EC)
#define PM_ARM
#elif defined(__x86_64__) || defined(_M_X64)
#define PM_X86
#endif

/* clang-cl does not define __GNUC__, yet needs the attribute. MSVC allows any intrinsic anywhere. */
#if defined(__GNUC__) || defined(__clang__)
#define PM_TARGET(features) __attribute__((target(features)))
#define PM_UNROLL _Pragma("GCC unroll 16")
#define PM_NO_UNROLL _Pragma("GCC unroll 1") /* unrolled first, a short loop may stay scalar */
#define PM_INLINE inline __attribute__((always_inline))
#else
#define PM_TARGET(features)
#define PM_UNROLL
#define PM_NO_UNROLL
#define PM_INLINE __forceinline
#endif

/* Asks for a cache line that will soon be read. */
#if defined(__GNUC__) || defined(__clang__)
#define pm_prefetch(address) __builtin_prefetch(address)
#else
#define pm_prefetch(address) ((void)(address))
#endif

/* The place of the lowest set bit. There must be one. */
#if defined(__GNUC__) || defined(__clang__)
#define pm_lowest_bit __builtin_ctzll
#else
#include <intrin.h>
static inline int pm_lowest_bit(unsigned long long bits) {
    unsigned long place;
#if defined(PM_X86) || defined(PM_ARM)
    _BitScanForward64(&place, bits);
    return (int)place;
#else
    if (_BitScanForward(&place, (unsigned long)bits)) return (int)place;
    _BitScanForward(&place, (unsigned long)(bits >> 32));
    return (int)place + 32;
#endif
}
#endif

/* Left alone, GCC copies each sum of intrinsics between registers at every step, which costs up to a fifth of the time. */
#if defined(__GNUC__) && !defined(__clang__) && defined(__x86_64__)
#define PM_PIN(vector) __asm__("" : "+v"(vector))
#else
#define PM_PIN(vector) ((void)0)
#endif

/* setup.py's flag against implicit FMA, for the compilers that are not given it. */
#if defined(_MSC_VER) && defined(__clang__)
#pragma STDC FP_CONTRACT OFF
#elif defined(_MSC_VER)
#pragma fp_contract(off)
#endif

#endif
