/* AVX2 with FMA: x86 laptops and desktops since 2013. */
#include "kernel.h"
#ifdef PM_X86
#include "x86_intrinsics.h"

#define TARGET PM_TARGET("avx2,fma,popcnt")
#define FLOAT_LANES 8
#define floats __m256
#define floats_fill _mm256_set1_ps
#define floats_load _mm256_loadu_ps
#define floats_store _mm256_storeu_ps
#define floats_subtract _mm256_sub_ps
#define floats_multiply _mm256_mul_ps
#define floats_add_square(sum, a) _mm256_fmadd_ps(a, a, sum)
#define floats_add_size(sum, a) _mm256_add_ps(sum, _mm256_andnot_ps(_mm256_set1_ps(-0.0f), a))
#define load(address) _mm256_loadu_si256((const __m256i *)(address))
#define store(address, value) _mm256_storeu_si256((__m256i *)(address), value)

TARGET static inline uint64_t at_most(const uint16_t *keys, uint16_t limit) {
    const __m256i bound = _mm256_set1_epi16((short)limit);
    uint64_t bits = 0;
    for (int half = 0; half < 2; half++, keys += 32) {
        __m256i low = _mm256_cmpeq_epi16(_mm256_max_epu16(load(keys), bound), bound);
        __m256i high = _mm256_cmpeq_epi16(_mm256_max_epu16(load(keys + 16), bound), bound);
        __m256i bytes = _mm256_permute4x64_epi64(_mm256_packs_epi16(low, high), 0xd8);
        bits |= (uint64_t)(uint32_t)_mm256_movemask_epi8(bytes) << 32 * half;
    }
    return bits;
}

#include "kernel_common.h"
#include "x86_queries.h"

TARGET static void code_tile(const pm_tile *given) {
    const pm_tile tile = *given; /* which no store can change */
    const int32_t *pairs = doubled_pairs(given);
    const size_t count = (size_t)tile.width / 2;
    for (size_t column = 0; column < (size_t)tile.columns; column += 32) {
        const uint8_t *train = tile.panels + column / PM_PANEL * PM_PANEL * tile.width + column % PM_PANEL * 2;
        __m256i sums[PM_BLOCK][2] = {0};
        for (size_t i = 0; i < count; i++, train += 2 * PM_PANEL) {
            __m256i rows[2] = {load(train), load(train + 32)};
            PM_PIN(rows[0]);
            PM_PIN(rows[1]);
            for (int q = 0; q < PM_BLOCK; q++)
                for (int half = 0; half < 2; half++) {
                    __m256i sum = _mm256_add_epi16(sums[q][half], _mm256_maddubs_epi16(rows[half], _mm256_set1_epi32(pairs[q * count + i])));
                    PM_PIN(sum);
                    sums[q][half] = sum;
                }
        }
        for (int q = 0; q < PM_BLOCK; q++)
            for (int half = 0; half < 2; half++) {
                __m256i terms = _mm256_add_epi16(load(tile.train_terms + column + 16 * half), _mm256_set1_epi16((short)tile.query_terms[q]));
                store(tile.keys + q * PM_TILE + column + 16 * half, _mm256_sub_epi16(terms, _mm256_slli_epi16(sums[q][half], 1)));
            }
    }
}

/* A nibble's distance is at most 4, so a byte holds those to two queries, and three such bytes add up
 * without a carry. Only then are the halves told apart: the high ones by a shift, the low ones as the rest. */
TARGET static inline void add_nibbles(const uint8_t *train, const __m128i *tables, int count, __m256i *both, __m256i *shifted) {
    __m256i sums[4]; /* two pairs of queries, two halves of a panel */
    for (int i = 0; i < count; i++) {
        __m256i rows[2] = {load(train + i * PM_PANEL), load(train + i * PM_PANEL + 32)};
        PM_PIN(rows[0]);
        PM_PIN(rows[1]);
        for (int stream = 0; stream < 4; stream++) {
            __m256i sum = _mm256_shuffle_epi8(_mm256_broadcastsi128_si256(tables[2 * i + stream / 2]), rows[stream % 2]);
            if (i) sum = _mm256_add_epi8(sum, sums[stream]);
            PM_PIN(sum);
            sums[stream] = sum;
        }
    }
    for (int stream = 0; stream < 4; stream++) {
        __m256i plain = _mm256_add_epi8(both[stream], sums[stream]), high = _mm256_add_epi8(shifted[stream], _mm256_srli_epi16(sums[stream], 4));
        PM_PIN(plain);
        PM_PIN(high);
        both[stream] = plain, shifted[stream] = high;
    }
}

TARGET static inline __m256i times_16(__m256i bytes) { return _mm256_and_si256(_mm256_slli_epi16(bytes, 4), _mm256_set1_epi8(-16)); }

TARGET static inline void add_to_keys(uint16_t *keys, __m256i bytes, int is_first) {
    const __m256i words[2] = {_mm256_cvtepu8_epi16(_mm256_castsi256_si128(bytes)), _mm256_cvtepu8_epi16(_mm256_extracti128_si256(bytes, 1))};
    for (int half = 0; half < 2; half++)
        store(keys + 16 * half, is_first ? words[half] : _mm256_add_epi16(words[half], load(keys + 16 * half)));
}

TARGET static void bit_tile(const pm_tile *tile) {
    const __m128i *tables = nibble_tables(tile, 2);
    const uint8_t *train = tile->panels;
    const int width = tile->width;
    for (uint16_t *keys = tile->keys, *end = keys + tile->num_panels * PM_PANEL; keys < end; keys += PM_PANEL) {
        const __m128i *table = tables;
        for (int done = 0; done < width; done += PM_ALIGN) { /* so that 8-bit sums cannot overflow */
            __m256i both[4] = {0}, shifted[4] = {0};
            PM_NO_UNROLL
            for (int triple = 0; triple < 2 * PM_ALIGN / 3; triple++, train += 3 * PM_PANEL, table += 6)
                add_nibbles(train, table, 3, both, shifted);
            add_nibbles(train, table, 2 * PM_ALIGN % 3, both, shifted);
            train += 2 * PM_ALIGN % 3 * PM_PANEL, table += 2 * PM_ALIGN % 3 * 2;
            for (int stream = 0; stream < 4; stream++) {
                /* The shift is of words, so each even byte has also got the low halves of the odd one. */
                const __m256i spilt = times_16(_mm256_srli_epi16(both[stream], 8));
                const __m256i high = _mm256_sub_epi8(shifted[stream], spilt);
                uint16_t *first = keys + stream / 2 * 2 * PM_TILE + stream % 2 * 32;
                add_to_keys(first, _mm256_sub_epi8(both[stream], times_16(high)), !done);
                add_to_keys(first + PM_TILE, high, !done);
            }
        }
    }
}

const pm_kernel pm_avx2 = {"avx2", 1, 2, PM_CODE_LIMIT, PM_NIBBLES, code_tile, bit_tile, COMMON_FUNCTIONS};
#endif
