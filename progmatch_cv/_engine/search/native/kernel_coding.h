/* From floats to codes. A row's steps each wait for the one before, so up to PM_CODED_ROWS take each step together.
 * The including file defines TARGET and `sum_of_gaps`. */

#define NO_OVERFLOW 1e15f

TARGET static inline float clamp(float value) { return copysignf(fabsf(value) < NO_OVERFLOW ? fabsf(value) : NO_OVERFLOW, value); }

TARGET static PM_INLINE void find_shares(const float *const *rows, int count, const int width, float *shares) {
    for (int n = 0; n < count; n++) {
        const float total = sum_of_gaps(rows[n], NULL, width, 0);
        shares[n] = total > 1 / NO_OVERFLOW ? 1 / total : 0;
    }
}

/* The root of each entry's share of its row. */
TARGET static void take_roots(const float *const *rows, int count, int width, float *restrict roots) {
    float shares[PM_CODED_ROWS];
    find_shares(rows, count, width, shares);
    for (int n = 0; n < count; n++, roots += width) {
        const float *restrict row = rows[n];
        for (int i = 0; i < width; i++) roots[i] = sqrtf(fabsf(row[i]) * shares[n]);
    }
}

/* An unusually long row is shortened to fit. */
TARGET static PM_INLINE void round_to_bytes(const float *restrict values, const int padded, float length, int8_t *restrict code) {
    const float shortening = 0.97f;
    for (float factor = length > PM_CODE_LENGTH ? PM_CODE_LENGTH / length : 1;; factor *= shortening) {
        int squared_length = 0;
        for (int i = 0; i < padded; i++) {
            const int16_t raised = (int16_t)(int)(values[i] * factor + (PM_CODE_LIMIT + 0.5f)), positive = raised > 0 ? raised : 0;
            code[i] = (int8_t)((positive < 2 * PM_CODE_LIMIT ? positive : 2 * PM_CODE_LIMIT) - PM_CODE_LIMIT);
        }
        if (length + 0.5f * sqrtf((float)padded) < PM_CODE_LENGTH) return; /* however it was rounded */
        for (int i = 0; i < padded; i++) squared_length += code[i] * code[i];
        if (squared_length <= PM_CODE_LENGTH * PM_CODE_LENGTH) return;
    }
}

TARGET static PM_INLINE void encode_rows(const pm_coding *coding, const float *const *rows, int count, const int width,
                                         float *workspace, int8_t *codes) {
    const int padded = (width + PM_ALIGN - 1) / PM_ALIGN * PM_ALIGN;
    const float *restrict centre = coding->centre;
    const float scale = coding->scale, root_scale = clamp(scale); /* no root is above 1 */
    float shares[PM_CODED_ROWS], lengths[PM_CODED_ROWS];
    if (coding->take_root) find_shares(rows, count, width, shares);
    for (int n = 0; n < count; n++) {
        const float *restrict row = rows[n];
        float *restrict values = workspace + (size_t)n * padded;
        if (coding->take_root)
            for (int i = 0; i < width; i++) values[i] = (sqrtf(fabsf(row[i]) * shares[n]) - centre[i]) * root_scale;
        else
            for (int i = 0; i < width; i++) values[i] = clamp((row[i] - centre[i]) * scale);
        for (int i = width; i < padded; i++) values[i] = 0;
    }
    for (int n = 0; n < count; n++) lengths[n] = sqrtf(sum_of_gaps(workspace + (size_t)n * padded, NULL, padded, 1));
    for (int n = 0; n < count; n++) round_to_bytes(workspace + (size_t)n * padded, padded, lengths[n], codes + (size_t)n * padded);
}

/* Rounds scale * (row - centre) to bytes. The workspace has a float for each byte of the codes. */
TARGET static void encode(const pm_coding *coding, const float *const *rows, int count, float *workspace, int8_t *codes) {
    if (coding->width == 128) encode_rows(coding, rows, count, 128, workspace, codes); /* SIFT's, unrolled */
    else encode_rows(coding, rows, count, coding->width, workspace, codes);
}
