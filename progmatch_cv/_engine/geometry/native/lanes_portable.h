/* The lanes in plain C, for any other CPU. They also say what each operation means. See lanes.h. */
typedef struct { float lane[LANES]; } lanes;
typedef struct { int32_t lane[LANES]; } masks;

#define EACH(type, value) { type out; for (int i = 0; i < LANES; i++) out.lane[i] = (value); return out; }

INLINE lanes from_bits(masks a) { lanes values; memcpy(&values, &a, sizeof a); return values; }
INLINE masks bits_of(lanes a) { masks bits; memcpy(&bits, &a, sizeof a); return bits; }

INLINE lanes fill(float value) EACH(lanes, value)
INLINE lanes load(const float *values) EACH(lanes, values[i])
INLINE void store(float *values, lanes a) { memcpy(values, &a, sizeof a); }
INLINE lanes add(lanes a, lanes b) EACH(lanes, a.lane[i] + b.lane[i])
INLINE lanes sub(lanes a, lanes b) EACH(lanes, a.lane[i] - b.lane[i])
INLINE lanes mul(lanes a, lanes b) EACH(lanes, a.lane[i] * b.lane[i])
INLINE lanes divide(lanes a, lanes b) EACH(lanes, a.lane[i] / b.lane[i])
INLINE lanes root(lanes a) EACH(lanes, sqrtf(a.lane[i]))
/* Only the first may be NaN, and the second is then the answer. */
INLINE lanes least(lanes a, lanes b) EACH(lanes, a.lane[i] < b.lane[i] ? a.lane[i] : b.lane[i])
INLINE lanes most(lanes a, lanes b) EACH(lanes, a.lane[i] > b.lane[i] ? a.lane[i] : b.lane[i])
/* A key is a positive float, so it may be compared as an integer where that is faster. */
#define least_key least
#define most_key most

/* A comparison gives -1 where it holds, and 0 elsewhere. */
INLINE masks below(lanes a, lanes b) EACH(masks, -(a.lane[i] < b.lane[i]))
INLINE masks same_numbers(masks a, masks b) EACH(masks, -(a.lane[i] == b.lane[i]))
INLINE masks not_negative(masks a) EACH(masks, -(a.lane[i] >= 0))

INLINE masks fill_numbers(int value) EACH(masks, value)
INLINE masks load_numbers(const int *values) EACH(masks, values[i])
INLINE void store_numbers(int *values, masks a) { memcpy(values, &a, sizeof a); }
INLINE masks add_numbers(masks a, masks b) EACH(masks, a.lane[i] + b.lane[i])
INLINE masks sub_numbers(masks a, masks b) EACH(masks, a.lane[i] - b.lane[i])
INLINE lanes exponent_of(masks a) EACH(lanes, (float)(a.lane[i] >> FRACTION_BITS))
INLINE masks both(masks a, masks b) EACH(masks, a.lane[i] & b.lane[i])
INLINE masks either(masks a, masks b) EACH(masks, a.lane[i] | b.lane[i])
INLINE masks flipped(masks a, masks b) EACH(masks, a.lane[i] ^ b.lane[i])
INLINE masks without(masks a, masks b) EACH(masks, a.lane[i] & ~b.lane[i])
INLINE lanes pick(masks where, lanes a, lanes b) { return from_bits(either(both(bits_of(a), where), without(bits_of(b), where))); }

INLINE int any(masks where) {
    int32_t found = 0;
    for (int i = 0; i < LANES; i++) found |= where.lane[i];
    return found;
}

INLINE lanes gather(const float *values, const int *index) EACH(lanes, values[index[i]])
INLINE lanes load_column(const float *const *records, int offset) EACH(lanes, records[i][offset])

INLINE void load_columns(const float *const *records, int offset, lanes *a, lanes *b, lanes *c, lanes *d) {
    *a = load_column(records, offset), *b = load_column(records, offset + 1);
    *c = load_column(records, offset + 2), *d = load_column(records, offset + 3);
}
