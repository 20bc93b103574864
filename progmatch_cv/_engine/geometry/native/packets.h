/* The geometry's inner loops, for a packet of keypoints at once: one in each lane of a vector.
 * No lane depends on another, so results do not depend on the packet or on the instruction set. */
#ifndef PM_PACKETS_H
#define PM_PACKETS_H

#include <stddef.h>

enum {
    PM_PACKET = 8,
    PM_MAX_NEIGHBOURS = 64,
    PM_MOST_EDGES = 128,
    PM_MOST_SLOTS = 72, /* the most candidates, and a few keypoints nearby */
    PM_SCAN_SIZE = 12 /* scanning this many points is cheaper than another level of boxes */
};

typedef struct {
    float left, top, right, bottom;
    int start, stop;
} pm_node;

typedef struct { /* some points of a k-d tree. Node 1 is the root, and node n has children 2n and 2n + 1 */
    int size;
    int *members;
    float *x, *y;
    pm_node *nodes;
} pm_points;

typedef struct {
    float x[PM_PACKET], y[PM_PACKET], squared_radius[PM_PACKET];
    int count[PM_PACKET]; /* out, as are the next two: the nearest points inside the radius, nearest first */
    int index[PM_MAX_NEIGHBOURS][PM_PACKET];
    float squared_distance[PM_MAX_NEIGHBOURS][PM_PACKET];
} pm_nearest;

typedef struct { /* from a match to its neighbours: (x, y) in the query image, (u, v) in the train image */
    int count; /* for all lanes; a neighbour that a lane lacks has u = PM_ABSENT */
    float x[PM_MAX_NEIGHBOURS][PM_PACKET], y[PM_MAX_NEIGHBOURS][PM_PACKET];
    float u[PM_MAX_NEIGHBOURS][PM_PACKET], v[PM_MAX_NEIGHBOURS][PM_PACKET];
} pm_offsets;

#define PM_ABSENT 1e12f

typedef struct {
    float a[PM_PACKET], b[PM_PACKET], c[PM_PACKET], d[PM_PACKET]; /* the map, by rows. In: the prior */
    float u[PM_PACKET], v[PM_PACKET]; /* where the map puts the match itself, relative to where it is */
    float spread[PM_PACKET];          /* the variance of that prediction, in squared inlier thresholds */
    float error[PM_MAX_NEIGHBOURS][PM_PACKET]; /* each neighbour's squared residual over its tolerance */
} pm_fit;

typedef struct { float prior_error, curvature, last_error; } pm_fit_tuning;
typedef struct { float enough_inliers, floor, slack, least_squared_sine, steepest; } pm_ransac_tuning;

/* Cython uses these same definitions. The loops load their floats four at a time, from the offsets below. */
typedef struct { float a, b, c, d; } pm_linear; /* a 2 x 2 matrix, by rows */
typedef struct { float x, y, u, v; pm_linear forward, backward; } pm_link;
typedef struct { float u, v, spare[2]; } pm_residual;

enum {
    LINK_PLACE = offsetof(pm_link, x) / sizeof(float),
    LINK_FORWARD = offsetof(pm_link, forward) / sizeof(float),
    LINK_BACKWARD = offsetof(pm_link, backward) / sizeof(float)
};

/* An array of negative size stops the build. Unlike _Static_assert, this works in every compiler's default mode. */
#define PM_CHECK_FOUR(type, a, b, c, d)                                                                        \
    typedef char type##_has_four_floats_in_a_row[offsetof(type, a) == 0 && offsetof(type, b) == 4              \
                                                 && offsetof(type, c) == 8 && offsetof(type, d) == 12 ? 1 : -1]
PM_CHECK_FOUR(pm_linear, a, b, c, d);
PM_CHECK_FOUR(pm_link, x, y, u, v);
PM_CHECK_FOUR(pm_residual, u, v, spare[0], spare[1]);

typedef struct {
    int relative;       /* 0: the paper's plain sum of squared pixels */
    float floor, slack; /* each squared error is divided by floor + slack * squared distance between the two features */
    float weight;
} pm_measure;

typedef struct { /* pairs of links, and where each one's cost is to be added */
    int count;
    const float *first[PM_MOST_EDGES + PM_PACKET], *second[PM_MOST_EDGES + PM_PACKET];
    float *total[PM_MOST_EDGES];
} pm_edges;

typedef struct { const float *x, *y; const pm_linear *patch; const float *log_size; } pm_frames;

typedef struct {
    pm_frames query, train;
    const pm_link *links; /* one for each query keypoint, `stride` bytes apart, as are the residuals */
    const pm_residual *residuals;
    size_t stride;
    float floor, slack;  /* a forecast's variance is floor + slack * the squared distance that it is carried */
    float same_motion, reach; /* in variances */
    float window_weight, position_weight, turn_weight, zoom_weight;
} pm_growth;

typedef struct { /* where one motion among its neighbours puts a keypoint. A lane with no guide has no variance */
    float u[PM_PACKET], v[PM_PACKET], variance[PM_PACKET], doubt[PM_PACKET];
    float a[PM_PACKET], b[PM_PACKET], c[PM_PACKET], d[PM_PACKET];
} pm_guides;

typedef struct { /* the train keypoints that each guide may lead to; -1 is none */
    int slots, known; /* past the known slots, a partner must be another one, and affordable */
    int keypoint[PM_PACKET], partner[PM_MOST_SLOTS][PM_PACKET];
    float affordable[PM_PACKET];
    float cost[PM_MOST_SLOTS][PM_PACKET];     /* out, as is the next */
    int listed[PM_MOST_SLOTS * PM_PACKET];    /* slot * PM_PACKET + lane, of those within reach */
} pm_offers;

typedef struct {
    void (*find_nearest)(const pm_points *points, int k, pm_nearest *packet);
    void (*fit_affine)(const pm_offsets *offsets, float threshold, float map_error, const pm_fit_tuning *tuning, pm_fit *fit);
    void (*ransac_affine)(const pm_offsets *offsets, const pm_ransac_tuning *tuning, pm_fit *winner, float *inliers);
    void (*add_edge_costs)(pm_edges *edges, const pm_measure *measure); /* empties the list */
    void (*find_guides)(const pm_growth *growth, const pm_nearest *anchors, int count, pm_guides *guides);
    int (*price_offers)(const pm_growth *growth, const pm_guides *guides, pm_offers *offers);
} pm_packets;

/* For a CPU with AVX2, or for any. */
const pm_packets *pm_choose_packets(int has_avx2);

#endif
