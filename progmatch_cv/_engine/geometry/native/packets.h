/* The geometry's inner loops, for a packet of keypoints at once: one in each lane of a vector.
 * No lane depends on another, so results do not depend on the packet or on the instruction set. */
#ifndef PM_PACKETS_H
#define PM_PACKETS_H

enum {
    PM_PACKET = 8,
    PM_MAX_NEIGHBOURS = 64,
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
    float spread[PM_PACKET];          /* the variance of that prediction, in squared gates */
    float error[PM_MAX_NEIGHBOURS][PM_PACKET]; /* each neighbour's squared residual over its tolerance */
} pm_fit;

typedef struct {
    void (*find_nearest)(const pm_points *points, int k, pm_nearest *packet);
    void (*fit_affine)(const pm_offsets *offsets, float gate, float map_error, pm_fit *fit);
    void (*elect_affine)(const pm_offsets *offsets, pm_fit *winner, float *votes);
} pm_packets;

/* For a CPU with AVX2, or for any. */
const pm_packets *pm_choose_packets(int has_avx2);

#endif
