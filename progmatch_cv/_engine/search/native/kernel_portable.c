/* Plain C, for any CPU. The other kernels are tested against this one. */
#include "kernel.h"

#define TARGET
#define FLOAT_LANES 4
typedef struct { float lane[FLOAT_LANES]; } floats;

#define LANEWISE(value) { floats out; for (int i = 0; i < FLOAT_LANES; i++) out.lane[i] = (value); return out; }
#include <math.h>
static inline floats floats_fill(float value) LANEWISE(value)
static inline floats floats_load(const float *values) LANEWISE(values[i])
static inline floats floats_subtract(floats a, floats b) LANEWISE(a.lane[i] - b.lane[i])
static inline floats floats_multiply(floats a, floats b) LANEWISE(a.lane[i] * b.lane[i])
/* The other kernels fuse this. In doubles the square is exact, so it rounds as they do, but for about one sum in 2^29. */
static inline floats floats_add_square(floats sum, floats a) LANEWISE((float)(sum.lane[i] + (double)a.lane[i] * a.lane[i]))
static inline floats floats_add_size(floats sum, floats a) LANEWISE(sum.lane[i] + fabsf(a.lane[i]))
static inline void floats_store(float *values, floats a) { memcpy(values, a.lane, sizeof a.lane); }

#if defined(__GNUC__) || defined(__clang__)
#define count_bits __builtin_popcountll
typedef uint64_t bitset __attribute__((vector_size(16)));
#elif defined(PM_X86) /* MSVC has no vectors that take C's operators, and single words take 2.6 times as long */
#include <emmintrin.h>
#define count_bits pm_bits_in
#define bitset __m128i
#define bits_fill(word) _mm_set1_epi64x((long long)(word))
#define bits_load(words) _mm_loadu_si128((const __m128i *)(words))
#define bits_store(words, a) _mm_storeu_si128((__m128i *)(words), a)
#define bits_and _mm_and_si128
#define bits_or _mm_or_si128
#define bits_xor _mm_xor_si128
#define bits_without(a, b) _mm_andnot_si128(b, a)
#else
#define count_bits pm_bits_in
typedef uint64_t bitset;
#endif

#ifndef bits_and
static inline bitset bits_fill(uint64_t word) { const bitset none = {0}; return none | word; }
static inline bitset bits_load(const void *words) { bitset a; memcpy(&a, words, sizeof a); return a; }
static inline void bits_store(uint64_t *words, bitset a) { memcpy(words, &a, sizeof a); }
#define bits_and(a, b) ((a) & (b))
#define bits_or(a, b) ((a) | (b))
#define bits_xor(a, b) ((a) ^ (b))
#define bits_without(a, b) ((a) & ~(b))
#endif

static inline uint64_t at_most(const uint16_t *keys, uint16_t limit) {
    uint16_t least = PM_NEVER;
    uint64_t bits = 0;
    for (int i = 0; i < PM_PANEL; i++) least = keys[i] < least ? keys[i] : least;
    if (least <= limit)
        for (int i = 0; i < PM_PANEL; i++) bits |= (uint64_t)(keys[i] <= limit) << i;
    return bits;
}

#include "kernel_common.h"
#include "portable_whole.h"

static void code_tile(const pm_tile *tile) {
    for (int panel = 0; panel < tile->num_panels; panel++)
        for (int q = 0; q < PM_BLOCK; q++) {
            const uint8_t *train = tile->panels + (size_t)panel * PM_PANEL * tile->width;
            uint16_t products[PM_PANEL] = {0};
            for (int i = 0; i < tile->width; i++, train += PM_PANEL) {
                int16_t entry = (int8_t)tile->queries[q][i];
                for (int lane = 0; lane < PM_PANEL; lane++) products[lane] += (uint16_t)(entry * train[lane]);
            }
            for (int lane = 0, column = panel * PM_PANEL; lane < PM_PANEL; lane++, column++)
                tile->keys[q * PM_TILE + column] =
                    (uint16_t)(tile->query_terms[q] + tile->train_terms[column] - 2 * products[lane]);
        }
}

const pm_kernel pm_portable = {"portable", 0, 1, PM_CODE_LIMIT, code_tile, COMMON_FUNCTIONS, are_whole, pack_whole, whole_tile};
