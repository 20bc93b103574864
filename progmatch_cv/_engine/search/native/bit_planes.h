/* Binary train rows, transposed. A stripe of rows has a plane for each bit of a row, an empty plane, and
 * the digits of each row's number of clear bits. A query then adds up at most half of the planes, and
 * one logical operation serves as many rows as a vector has bits. */
#ifndef PM_BIT_PLANES_H
#define PM_BIT_PLANES_H

#include <stddef.h>
#include <stdint.h>

enum {
    PM_STRIPE = 512, /* rows: a plane is a cache line */
    PM_PLANE_BYTES = PM_STRIPE / 8,
    PM_LEAST_DIGITS = 9, PM_MOST_DIGITS = 17 /* of a score, for rows of 32 and of 8,192 bytes */
};

/* A score is at most one and a half times the bits of a row. */
static inline int pm_score_digits(int width) {
    int digits = PM_LEAST_DIGITS;
    while (12 * width >> digits) digits++;
    return digits;
}

static inline size_t pm_stripe_bytes(int width) { return (size_t)(8 * width + 1 + pm_score_digits(width)) * PM_PLANE_BYTES; }

/* For each byte, where the planes of its set bits lie among its eight. */
extern const uint16_t pm_set_bits[256][8];

/* The width is a multiple of 16 bytes, and the count at most PM_STRIPE. */
void pm_pack_stripe(const uint8_t *rows, int count, int width, uint8_t *stripe);

#endif
