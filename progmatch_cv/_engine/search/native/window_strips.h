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

/* How many of some ascending values lie less than `offset` beyond the centre, or with `or_at` no more than that.
 * It takes no branch that would be mispredicted. There is at least one value. */
static inline int pm_count_before(const double *values, size_t stride, int count, double centre, double offset, int or_at) {
    int first = 0;
    for (; count > 1; count -= count / 2) {
        const double gap = values[(size_t)(first + count / 2) * stride] - centre;
        first += -(or_at ? gap <= offset : gap < offset) & count / 2;
    }
    const double gap = values[(size_t)first * stride] - centre;
    return first + (or_at ? gap <= offset : gap < offset);
}

/* The strips that a window touches. */
static inline pm_span pm_strips_of(const pm_windows *windows, pm_window window) {
    pm_span strips = {0, 0};
    if (windows->num_strips) {
        strips.start = pm_count_before(windows->bottoms, 1, windows->num_strips, window.y, -window.radius, 0);
        strips.stop = pm_count_before(windows->tops, 1, windows->num_strips, window.y, window.radius, 1);
    }
    return strips;
}

/* The sorted points of a strip that lie between a window's left and right ends. */
static inline pm_span pm_span_in_strip(const pm_windows *windows, pm_window window, int strip) {
    const int first = strip * windows->strip_size, left = windows->num_sorted - first;
    const int count = left < windows->strip_size ? left : windows->strip_size;
    const double *x = (const double *)(windows->sorted + first);
    const pm_span span = {first + pm_count_before(x, 2, count, window.x, -window.radius, 0),
                          first + pm_count_before(x, 2, count, window.x, window.radius, 1)};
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
        for (int n = span.start; n < span.stop; n++)
            count += pm_holds(window, windows->sorted[n]) & (!allowed || allowed[windows->rows[n]]);
    }
    return count;
}

#endif
