#include "bit_planes.h"

#include "kernel.h"

/* A byte's n-th set bit lies above each run of low bits that has no more than n set. */
#define SET_IN(bits) ((0x4332322132212110 >> 4 * ((bits) & 15) & 7) + (0x4332322132212110 >> 4 * ((bits) >> 4) & 7))
#define ABOVE(byte, run, n) (SET_IN((byte) & (run)) <= (n))
#define PLACE(byte, n) PM_PLANE_BYTES * (ABOVE(byte, 1, n) + ABOVE(byte, 3, n) + ABOVE(byte, 7, n) + ABOVE(byte, 15, n) \
                                         + ABOVE(byte, 31, n) + ABOVE(byte, 63, n) + ABOVE(byte, 127, n))
#define ONE(b) {PLACE(b, 0), PLACE(b, 1), PLACE(b, 2), PLACE(b, 3), PLACE(b, 4), PLACE(b, 5), PLACE(b, 6), PLACE(b, 7)}
#define FOUR(b) ONE(b), ONE(b + 1), ONE(b + 2), ONE(b + 3)
#define SIXTEEN(b) FOUR(b), FOUR(b + 4), FOUR(b + 8), FOUR(b + 12)
#define SIXTY_FOUR(b) SIXTEEN(b), SIXTEEN(b + 16), SIXTEEN(b + 32), SIXTEEN(b + 48)
const uint16_t pm_set_bits[256][8] = {SIXTY_FOUR(0), SIXTY_FOUR(64), SIXTY_FOUR(128), SIXTY_FOUR(192)};

enum { GROUPS = PM_STRIPE / 64 };
typedef uint64_t squares[64][GROUPS]; /* side by side, so that the loops vectorise */

static inline void swap_corners(squares words, int half, uint64_t low) {
    for (int block = 0; block < 64; block += 2 * half)
        for (int row = block; row < block + half; row++)
            for (int group = 0; group < GROUPS; group++) {
                const uint64_t change = (words[row][group] >> half ^ words[row + half][group]) & low;
                words[row][group] ^= change << half;
                words[row + half][group] ^= change;
            }
}

static void transpose(squares words) {
    swap_corners(words, 32, 0x00000000ffffffff);
    swap_corners(words, 16, 0x0000ffff0000ffff);
    swap_corners(words, 8, 0x00ff00ff00ff00ff);
    swap_corners(words, 4, 0x0f0f0f0f0f0f0f0f);
    swap_corners(words, 2, 0x3333333333333333);
    swap_corners(words, 1, 0x5555555555555555);
}

void pm_pack_stripe(const uint8_t *rows, int count, int width, uint8_t *stripe) {
    squares words, clear = {{0}};
    for (int i = 0; i < width; i += 8, stripe += sizeof words) {
        memset(words, 0, sizeof words);
        for (int row = 0; row < count; row++) words[row % 64][row / 64] = pm_load64(rows + (size_t)row * width + i);
        for (int row = 0; row < 64; row++)
            for (int group = 0; group < GROUPS; group++) clear[row][group] += pm_bits_in(~words[row][group]);
        transpose(words);
        memcpy(stripe, words, sizeof words);
    }
    transpose(clear);
    memset(stripe, 0, PM_PLANE_BYTES);
    memcpy(stripe + PM_PLANE_BYTES, clear, (size_t)pm_score_digits(width) * PM_PLANE_BYTES);
}
