/* NEON: every 64-bit ARM CPU. */
#include "kernel.h"
#ifdef PM_ARM
#include <arm_neon.h>

#define TARGET
#define FLOAT_LANES 4
#define floats float32x4_t
#define floats_fill vdupq_n_f32
#define floats_load vld1q_f32
#define floats_store vst1q_f32
#define floats_subtract vsubq_f32
#define floats_multiply vmulq_f32
#define floats_add_square(sum, a) vfmaq_f32(sum, a, a)
#define floats_add_size(sum, a) vaddq_f32(sum, vabsq_f32(a))
#define bitset uint64x2_t
#define bits_fill vdupq_n_u64
#define bits_load(address) vld1q_u64((const uint64_t *)(address))
#define bits_store vst1q_u64
#define bits_and vandq_u64
#define bits_or vorrq_u64
#define bits_xor veorq_u64
#define bits_without vbicq_u64
#define count_bits(word) ((int)vaddv_u8(vcnt_u8(vcreate_u8(word))))

static inline uint64_t at_most(const uint16_t *keys, uint16_t limit) {
    const uint16x8_t bound = vdupq_n_u16(limit);
    const uint8x16_t place_values = vreinterpretq_u8_u64(vdupq_n_u64(0x8040201008040201));
    uint8x16_t parts[4];
    for (int part = 0; part < 4; part++, keys += 16)
        parts[part] = vandq_u8(place_values, vcombine_u8(vmovn_u16(vcleq_u16(vld1q_u16(keys), bound)),
                                                         vmovn_u16(vcleq_u16(vld1q_u16(keys + 8), bound))));
    uint8x16_t sums = vpaddq_u8(vpaddq_u8(parts[0], parts[1]), vpaddq_u8(parts[2], parts[3]));
    return vgetq_lane_u64(vreinterpretq_u64_u8(vpaddq_u8(sums, sums)), 0);
}

#include "kernel_common.h"

static void code_tile(const pm_tile *tile) {
    for (int column = 0; column < tile->num_panels * PM_PANEL; column += 32) {
        const int8_t *train = (const int8_t *)tile->panels + (size_t)(column / PM_PANEL) * PM_PANEL * tile->width + column % PM_PANEL;
        int16x8_t sums[PM_BLOCK][4] = {0};
        for (int i = 0; i < tile->width; i++, train += PM_PANEL)
            for (int q = 0; q < PM_BLOCK; q++) {
                int8x16_t entry = vld1q_dup_s8((const int8_t *)tile->queries[q] + i);
                for (int half = 0; half < 2; half++) {
                    int8x16_t rows = vld1q_s8(train + 16 * half);
                    sums[q][2 * half] = vmlal_s8(sums[q][2 * half], vget_low_s8(rows), vget_low_s8(entry));
                    sums[q][2 * half + 1] = vmlal_high_s8(sums[q][2 * half + 1], rows, entry);
                }
            }
        for (int q = 0; q < PM_BLOCK; q++)
            for (int part = 0; part < 4; part++) {
                uint16x8_t terms = vaddq_u16(vld1q_u16(tile->train_terms + column + 8 * part), vdupq_n_u16(tile->query_terms[q]));
                vst1q_u16(tile->keys + q * PM_TILE + column + 8 * part,
                          vmlsq_n_u16(terms, vreinterpretq_u16_s16(sums[q][part]), 2));
            }
    }
}

const pm_kernel pm_neon = {"neon", 0, 1, 0, code_tile, COMMON_FUNCTIONS};
#endif
