/* Adders for vectors of bits, each lane a number of its own. `add_pair` adds two bits of one weight to a digit, and
 * returns the carry. `add_pairs` adds four, and returns the two carries. */

#ifdef bits_of_three /* any function of three bits is one operation */

enum { SUM_TABLE = 0x96, CARRY_TABLE = 0xb2 }; /* The carry is told from the first bit, the new digit and the second. */

typedef struct { bitset first, second; } bit_pair;

TARGET static PM_INLINE bit_pair load_pair(const uint8_t *planes, const uint32_t *offsets) {
    bit_pair pair = {bits_load(planes + offsets[0]), bits_load(planes + offsets[1])};
    PM_PIN(pair.second); /* or it is loaded twice */
    return pair;
}

TARGET static PM_INLINE bitset add_pair(bitset *digit, bit_pair pair) {
    *digit = bits_of_three(*digit, pair.first, pair.second, SUM_TABLE);
    return bits_of_three(pair.first, *digit, pair.second, CARRY_TABLE);
}

TARGET static PM_INLINE bit_pair add_pairs(bitset *digit, bit_pair a, bit_pair b) {
    const bitset first = add_pair(digit, a);
    const bit_pair carries = {first, add_pair(digit, b)};
    return carries;
}

#else

/* Two bits of one weight: the first, and whether the second differs. This form adds in the fewest operations. */
typedef struct { bitset first, differs; } bit_pair;

TARGET static PM_INLINE bit_pair load_pair(const uint8_t *planes, const uint32_t *offsets) {
    const bitset first = bits_load(planes + offsets[0]);
    const bit_pair pair = {first, bits_xor(first, bits_load(planes + offsets[1]))};
    return pair;
}

TARGET static PM_INLINE bitset add_pair(bitset *digit, bit_pair pair) {
    const bitset mixed = bits_or(pair.differs, bits_xor(pair.first, *digit));
    *digit = bits_xor(*digit, pair.differs);
    return bits_xor(mixed, *digit);
}

TARGET static PM_INLINE bit_pair add_pairs(bitset *digit, bit_pair a, bit_pair b) {
    const bitset half = bits_xor(*digit, a.differs), mixed = bits_or(a.differs, bits_xor(a.first, *digit));
    const bit_pair carries = {bits_xor(mixed, half), bits_xor(mixed, bits_without(bits_xor(b.first, half), b.differs))};
    *digit = bits_xor(half, b.differs);
    return carries;
}

#endif
