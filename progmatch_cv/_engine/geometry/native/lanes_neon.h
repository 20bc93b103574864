/* Four lanes in NEON. See lanes.h. */
#include <arm_neon.h>

typedef float32x4_t lanes;
typedef int32x4_t masks;

INLINE lanes from_bits(masks a) { return vreinterpretq_f32_s32(a); }
INLINE masks bits_of(lanes a) { return vreinterpretq_s32_f32(a); }
INLINE masks below(lanes a, lanes b) { return vreinterpretq_s32_u32(vcltq_f32(a, b)); }
INLINE lanes pick(masks where, lanes a, lanes b) { return vbslq_f32(vreinterpretq_u32_s32(where), a, b); }

INLINE lanes fill(float value) { return vdupq_n_f32(value); }
INLINE lanes load(const float *values) { return vld1q_f32(values); }
INLINE void store(float *values, lanes a) { vst1q_f32(values, a); }
INLINE lanes add(lanes a, lanes b) { return vaddq_f32(a, b); }
INLINE lanes sub(lanes a, lanes b) { return vsubq_f32(a, b); }
INLINE lanes mul(lanes a, lanes b) { return vmulq_f32(a, b); }
INLINE lanes divide(lanes a, lanes b) { return vdivq_f32(a, b); }
INLINE lanes root(lanes a) { return vsqrtq_f32(a); }
INLINE lanes least(lanes a, lanes b) { return vminnmq_f32(a, b); }
INLINE lanes most(lanes a, lanes b) { return vmaxnmq_f32(a, b); }
#define least_key least
#define most_key most

INLINE masks fill_numbers(int value) { return vdupq_n_s32(value); }
INLINE masks load_numbers(const int *values) { return vld1q_s32(values); }
INLINE void store_numbers(int *values, masks a) { vst1q_s32(values, a); }
INLINE masks add_numbers(masks a, masks b) { return vaddq_s32(a, b); }
INLINE masks sub_numbers(masks a, masks b) { return vsubq_s32(a, b); }
INLINE masks same_numbers(masks a, masks b) { return vreinterpretq_s32_u32(vceqq_s32(a, b)); }
INLINE masks not_negative(masks a) { return vreinterpretq_s32_u32(vcgeq_s32(a, vdupq_n_s32(0))); }
INLINE lanes exponent_of(masks a) { return vcvtq_f32_s32(vshrq_n_s32(a, FRACTION_BITS)); }
INLINE masks both(masks a, masks b) { return vandq_s32(a, b); }
INLINE masks either(masks a, masks b) { return vorrq_s32(a, b); }
INLINE masks flipped(masks a, masks b) { return veorq_s32(a, b); }
INLINE masks without(masks a, masks b) { return vbicq_s32(a, b); }
INLINE int any(masks where) { return vmaxvq_u32(vreinterpretq_u32_s32(where)) != 0; }

INLINE lanes gather(const float *values, const int *index) {
    lanes a = vld1q_dup_f32(values + index[0]);
    a = vld1q_lane_f32(values + index[1], a, 1);
    a = vld1q_lane_f32(values + index[2], a, 2);
    return vld1q_lane_f32(values + index[3], a, 3);
}

INLINE void load_columns(const float *const *records, int offset, lanes *a, lanes *b, lanes *c, lanes *d) {
    const lanes r0 = load(records[0] + offset), r1 = load(records[1] + offset);
    const lanes r2 = load(records[2] + offset), r3 = load(records[3] + offset);
    const lanes ab02 = vzip1q_f32(r0, r2), ab13 = vzip1q_f32(r1, r3), cd02 = vzip2q_f32(r0, r2), cd13 = vzip2q_f32(r1, r3);
    *a = vzip1q_f32(ab02, ab13), *b = vzip2q_f32(ab02, ab13);
    *c = vzip1q_f32(cd02, cd13), *d = vzip2q_f32(cd02, cd13);
}
