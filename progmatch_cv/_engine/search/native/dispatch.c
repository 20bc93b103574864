/* Finds the kernels that both the CPU and the operating system support. */
#include "kernel.h"

extern const pm_kernel pm_portable, pm_avx2, pm_avx512, pm_avx512_vnni, pm_neon;

#ifdef PM_X86
#if defined(_MSC_VER) && !defined(__clang__)
#include <intrin.h>
#define read_cpuid(leaf, registers) __cpuidex((int *)(registers), leaf, 0)
#define saved_registers() ((unsigned)_xgetbv(0))
#else
#include <cpuid.h>
#define read_cpuid(leaf, r) __cpuid_count(leaf, 0, r[0], r[1], r[2], r[3])
static unsigned saved_registers(void) {
    unsigned low, high;
    __asm__ volatile("xgetbv" : "=a"(low), "=d"(high) : "c"(0));
    return low;
}
#endif

enum { EAX, EBX, ECX, EDX };
#define FMA_POPCNT_OSXSAVE_AVX (1u << 12 | 1u << 23 | 1u << 27 | 1u << 28) /* leaf 1, ECX */
#define AVX2 (1u << 5)                                                    /* leaf 7, EBX */
#define AVX512_F_DQ_BW_VL (1u << 16 | 1u << 17 | 1u << 30 | 1u << 31)      /* leaf 7, EBX */
#define VNNI (1u << 11)                                                    /* leaf 7, ECX */
#define YMM_STATE 0x06u
#define ZMM_STATE 0xe6u

static int has(unsigned bits, unsigned wanted) { return (bits & wanted) == wanted; }

static int list_vector_kernels(const pm_kernel **kernels) {
    unsigned highest[4], basic[4], extended[4];
    read_cpuid(0, highest);
    read_cpuid(1, basic);
    if (highest[EAX] < 7 || !has(basic[ECX], FMA_POPCNT_OSXSAVE_AVX)) return 0;
    read_cpuid(7, extended);
    int count = 0;
    if (has(saved_registers(), ZMM_STATE) && has(extended[EBX], AVX512_F_DQ_BW_VL)) {
        if (has(extended[ECX], VNNI)) kernels[count++] = &pm_avx512_vnni;
        kernels[count++] = &pm_avx512;
    }
    if (has(saved_registers(), YMM_STATE) && has(extended[EBX], AVX2)) kernels[count++] = &pm_avx2;
    return count;
}
#else
static int list_vector_kernels(const pm_kernel **kernels) {
    int count = 0;
#ifdef PM_ARM
    kernels[count++] = &pm_neon;
#endif
    return count;
}
#endif

const pm_kernel *pm_supported_kernel(int rank) {
    const pm_kernel *kernels[4];
    int count = list_vector_kernels(kernels);
    kernels[count++] = &pm_portable;
    return rank < count ? kernels[rank] : NULL;
}
