/* Whether rows of floats hold only whole numbers from 0 to 255, as SIFT's do. */

TARGET static int are_whole(const float *rows, size_t count, int width) {
    const float no_fraction = 1 << 23; /* from here on, floats count in ones */
    if (width > PM_WIDEST_WHOLE || width % 16) return 0;
    for (; count; count--, rows += width) {
        int fits = 1;
        for (int i = 0; i < width; i++) {
            const float raised = rows[i] + no_fraction;
            fits &= (rows[i] >= 0) & (rows[i] <= 255) & (raised - no_fraction == rows[i]);
        }
        if (!fits) return 0;
    }
    return 1;
}
