/* What each instruction set supplies to the descriptor search.
 *
 * Train rows are packed in panels of PM_PANEL rows, interleaved a few bytes at a time, so that a
 * vector holds the same columns of many rows and no sum runs across lanes. A tile is the distances
 * from PM_BLOCK queries to at most PM_TILE train rows, as 16-bit keys.
 */
#ifndef PM_KERNEL_H
#define PM_KERNEL_H

#include <stddef.h>
#include <stdint.h>
#include <string.h>

#include "bit_planes.h"
#include "platform.h"

enum {
    PM_PANEL = 64,   /* one 512-bit vector of bytes */
    PM_BLOCK = 4,    /* queries whose sums fit in registers together */
    PM_TILE = 2048,  /* a tile stays in the L1 cache, and its panels in L2 */
    PM_ALIGN = 16,   /* rows of codes are padded with zeros to a multiple of this */
    PM_KEY_LANES = 32, /* a shortlist is cut only for a k up to this */
    PM_NEVER = 65535, /* the key of a pair that is masked out */
    /* Codes are at most this long, so a squared distance fits 16 bits and sums may wrap. */
    PM_CODE_LENGTH = 127,
    /* With entries within this limit, x86's unsigned-by-signed pair sums cannot saturate. */
    PM_CODE_LIMIT = 90,
    PM_CODED_ROWS = 8, /* at most so many are made into codes at once */
    PM_SKETCH_WIDTH = 32, /* bytes of a code that are compared first */
    PM_WIDEST_WHOLE = 256, /* a squared distance of so many bytes fits the 24 bits of a float */
    PM_BIT_BLOCK = 16 /* queries that share a stripe of bit planes while it is in the L1 cache */
};

typedef struct {
    const uint8_t *queries[PM_BLOCK];
    const uint8_t *panels;
    int num_panels, columns;        /* a kernel need not fill the last panel past the columns */
    int width;                      /* bytes in a row */
    uint16_t query_terms[PM_BLOCK]; /* codes: squared distance = both terms - 2 * product */
    const uint16_t *train_terms;
    void *workspace;                /* 2 * PM_BLOCK bytes for each byte of a row */
    uint16_t *keys;                 /* out: PM_BLOCK x PM_TILE */
    float *distances;               /* out, floats only: PM_BLOCK x PM_TILE */
} pm_tile;

typedef struct {
    const uint8_t *queries[PM_BIT_BLOCK];
    const uint64_t *allowed[PM_BIT_BLOCK]; /* a bit for each of PM_TILE rows */
    const uint8_t *stripes, *train;
    int count, columns, width, k;
    uint8_t *workspace;     /* pm_bit_workspace for each query */
    uint32_t *listed;       /* out, query by query: distance * PM_TILE + column, for columns that include the k nearest */
    int ends[PM_BIT_BLOCK]; /* out: of each query's part */
} pm_bit_tile;

/* The digits of the scores, three sets of rows, and a list of half the planes with room to pad it. */
static inline size_t pm_bit_workspace(int width) { return (size_t)(pm_score_digits(width) + 3) * PM_TILE / 8 + 16 * width + 64; }

/* A panel's room for a row of so many whole numbers: 16 bits for each, and a squared length. */
static inline int pm_whole_bytes(int columns) { return 2 * columns + (int)sizeof(int32_t); }

typedef struct {
    const float *centre;
    float scale;
    int width, take_root;
} pm_coding;

typedef int (*pm_distance)(const uint8_t *first, const uint8_t *second, int width);
/* The distances from one query to `count` consecutive rows. */
typedef void (*pm_scan)(const uint8_t *query, const uint8_t *rows, int width, int count, uint16_t *distances);

typedef struct {
    const char *name;
    int has_avx2;
    int code_group, code_offset; /* how to pack: bytes per group, and what to add to codes */
    void (*code_tile)(const pm_tile *);
    void (*l1_tile)(const pm_tile *);
    void (*l2_tile)(const pm_tile *);
    int (*shortlist)(const uint16_t *keys, int count, int k, uint16_t limit, uint16_t *columns);
    void (*bit_shortlist)(pm_bit_tile *);
    void (*measure_codes)(const uint8_t *query, const uint8_t *train, int width, const uint16_t *columns, int count, uint16_t *keys);
    void (*take_roots)(const float *const *rows, int count, int width, float *roots);
    void (*encode)(const pm_coding *, const float *const *rows, int count, float *workspace, int8_t *codes);
    float (*float_distance)(const float *first, const float *second, int width, int squared);
    pm_distance code_distance, bit_distance;
    pm_scan scan_codes, scan_bits;
    /* SIFT's floats are whole numbers, which some kernels compare sooner, to the same result. The others have NULL. */
    int (*are_whole)(const float *rows, size_t count, int width);
    void (*pack_whole)(const float *rows, int count, int width, uint8_t *panel);
    void (*whole_tile)(const pm_tile *);
} pm_kernel;

/* The kernels that this CPU runs, fastest first; NULL past the last. */
const pm_kernel *pm_supported_kernel(int rank);

static inline int32_t pm_load32(const void *bytes) {
    int32_t word;
    memcpy(&word, bytes, sizeof word);
    return word;
}

static inline uint64_t pm_load64(const void *bytes) {
    uint64_t word;
    memcpy(&word, bytes, sizeof word);
    return word;
}

/* For where there may be no instruction that counts them. */
static inline int pm_bits_in(uint64_t word) {
    word -= word >> 1 & 0x5555555555555555;
    word = (word & 0x3333333333333333) + (word >> 2 & 0x3333333333333333);
    word = (word + (word >> 4)) & 0x0f0f0f0f0f0f0f0f;
    word += word >> 8, word += word >> 16;
    return (int)((word + (word >> 32)) & 127);
}

#endif
