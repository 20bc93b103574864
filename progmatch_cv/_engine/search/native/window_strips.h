/* Windows: for each query row, a disc in the train image that holds the rows which it may match. */
#ifndef PM_WINDOW_STRIPS_H
#define PM_WINDOW_STRIPS_H

#include <math.h>
#include <stddef.h>
#include <stdint.h>

typedef struct { double x, y; } pm_point;
typedef struct { double x, y, radius; } pm_window; /* An infinite radius allows every row, even one with no position. */

/* The train rows that have a position are cut into horizontal strips of equally many, each sorted by x.
 * Unlike a grid's cells, these stay small whatever the clusters and outliers. */
typedef struct {
    const pm_window *of_query;
    const pm_point *points; /* of each train row */
    int num_rows, num_sorted, strip_size, num_strips;
    const pm_point *sorted;
    const int32_t *rows;           /* of the sorted points */
    const double *tops, *bottoms;  /* each strip's least and greatest y */
} pm_windows;

typedef struct { int start, stop; } pm_span;

static inline int pm_is_everywhere(pm_window window) { return window.radius == INFINITY; }

static inline int pm_holds(pm_window window, pm_point point) {
    const double across = point.x - window.x, down = point.y - window.y;
    return across * across + down * down <= window.radius * window.radius;
}

static inline int pm_window_allows(const pm_windows *windows, int query_row, int train_row) {
    const pm_window window = windows->of_query[query_row];
    return pm_is_everywhere(window) || pm_holds(window, windows->points[train_row]);
}

/* From the first of the `ends` that is within the radius of the centre or beyond, up to the first of the `starts` that is beyond.
 * Both ascend, and there is at least one. The two searches share a loop with no branch, so that each hides the other's delays. */
static inline pm_span pm_span_around(const double *starts, const double *ends, size_t stride, int count, double centre, double radius) {
    size_t start = 0, stop = 0;
    for (size_t left = (size_t)count; left > 1; left -= left / 2) {
        start += -(size_t)(-radius > ends[(start + left / 2) * stride] - centre) & left / 2;
        stop += -(size_t)(radius >= starts[(stop + left / 2) * stride] - centre) & left / 2;
    }
    const pm_span span = {(int)start + (-radius > ends[start * stride] - centre), (int)stop + (radius >= starts[stop * stride] - centre)};
    return span;
}

/* The strips that a window touches. */
static inline pm_span pm_strips_of(const pm_windows *windows, pm_window window) {
    const pm_span none = {0, 0};
    return windows->num_strips ? pm_span_around(windows->tops, windows->bottoms, 1, windows->num_strips, window.y, window.radius) : none;
}

/* The sorted points of a strip that lie between a window's left and right ends. */
static inline pm_span pm_span_in_strip(const pm_windows *windows, pm_window window, int strip) {
    const int first = strip * windows->strip_size, left = windows->num_sorted - first;
    const double *x = (const double *)(windows->sorted + first);
    pm_span span = pm_span_around(x, x, 2, left < windows->strip_size ? left : windows->strip_size, window.x, window.radius);
    span.start += first, span.stop += first;
    return span;
}

/* How many train rows both a query's window and its row of a mask (NULL: all) allow. */
static inline int pm_count_allowed(const pm_windows *windows, int query_row, const uint8_t *allowed) {
    const pm_window window = windows->of_query[query_row];
    int count = 0;
    if (pm_is_everywhere(window)) {
        for (int row = 0; allowed && row < windows->num_rows; row++) count += allowed[row] != 0;
        return allowed ? count : windows->num_rows;
    }
    const pm_span strips = pm_strips_of(windows, window);
    for (int strip = strips.start; strip < strips.stop; strip++) {
        const pm_span span = pm_span_in_strip(windows, window, strip);
        if (allowed)
            for (int n = span.start; n < span.stop; n++) count += pm_holds(window, windows->sorted[n]) & (allowed[windows->rows[n]] != 0);
        else
            for (int n = span.start; n < span.stop; n++) count += pm_holds(window, windows->sorted[n]);
    }
    return count;
}

#endif
