/* The exact L2 search of floats that are whole numbers from 0 to 255, as 16-bit integers: twice as many to a vector. */

TARGET static int are_whole(const float *rows, size_t count, int width) {
    if (width > PM_WIDEST_WHOLE || width % 16) return 0;
    for (; count; count--, rows += width) {
        __m256 changed = _mm256_setzero_ps();
        for (int i = 0; i < width; i += 8) {
            const __m256i byte = _mm256_and_si256(_mm256_cvttps_epi32(floats_load(rows + i)), _mm256_set1_epi32(255));
            changed = _mm256_or_ps(changed, _mm256_cmp_ps(_mm256_cvtepi32_ps(byte), floats_load(rows + i), _CMP_NEQ_UQ));
        }
        if (_mm256_movemask_ps(changed)) return 0;
    }
    return 1;
}

/* Writes a row as pairs of entries, in an order of its own. Returns its squared length. */
TARGET static inline int32_t as_pairs(const float *row, int width, int32_t *pairs) {
    __m256i squares = _mm256_setzero_si256();
    int32_t parts[8], total = 0;
    for (int i = 0; i < width; i += 16) {
        const __m256i words = _mm256_packs_epi32(_mm256_cvttps_epi32(floats_load(row + i)), _mm256_cvttps_epi32(floats_load(row + i + 8)));
        store(pairs + i / 2, words);
        squares = _mm256_add_epi32(squares, _mm256_madd_epi16(words, words));
    }
    store(parts, squares);
    for (int n = 0; n < 8; n++) total += parts[n];
    return total;
}

/* A panel is strips of 16 rows. A strip has each row's first pair, then each one's second, and last their squared lengths. */
TARGET static void pack_whole(const float *rows, int count, int width, uint8_t *panel) {
    int32_t pairs[PM_WIDEST_WHOLE / 2 + 1];
    for (int row = 0; row < (count + 15) / 16 * 16; row++) {
        int32_t *strip = (int32_t *)panel + row / 16 * 16 * (width / 2 + 1);
        pairs[width / 2] = as_pairs(rows + (row < count ? row : 0) * width, width, pairs);
        for (int i = 0; i <= width / 2; i++) strip[16 * i + row % 16] = pairs[i];
    }
}

TARGET static void whole_tile(const pm_tile *tile) {
    const int width = tile->width / (int)sizeof(float);
    const int32_t *train = (const int32_t *)tile->panels;
    int32_t pairs[PM_BLOCK][PM_WIDEST_WHOLE / 2], lengths[PM_BLOCK];
    for (int q = 0; q < PM_BLOCK; q++) lengths[q] = as_pairs((const float *)tile->queries[q], width, pairs[q]);
    for (int column = 0; column < tile->columns; column += 16, train += 16) {
        __m256i sums[PM_BLOCK][2] = {0};
        for (int i = 0; i < width / 2; i++, train += 16) {
            __m256i rows[2] = {load(train), load(train + 8)};
            PM_PIN(rows[0]);
            PM_PIN(rows[1]);
            for (int q = 0; q < PM_BLOCK; q++)
                for (int half = 0; half < 2; half++) {
                    __m256i sum = _mm256_add_epi32(sums[q][half], _mm256_madd_epi16(rows[half], _mm256_set1_epi32(pairs[q][i])));
                    PM_PIN(sum);
                    sums[q][half] = sum;
                }
        }
        for (int q = 0; q < PM_BLOCK; q++)
            for (int half = 0; half < 2; half++) {
                const __m256i both = _mm256_add_epi32(load(train + 8 * half), _mm256_set1_epi32(lengths[q]));
                floats_store(tile->distances + q * PM_TILE + column + 8 * half,
                             _mm256_cvtepi32_ps(_mm256_sub_epi32(both, _mm256_slli_epi32(sums[q][half], 1))));
            }
    }
    make_keys(tile);
}
