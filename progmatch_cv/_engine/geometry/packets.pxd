# The vector loops of native/, which work on a packet of keypoints at once.

from .linear cimport Linear

cdef extern from "packets.h" nogil:
    enum:
        PACKET "PM_PACKET"
        MAX_NEIGHBOURS "PM_MAX_NEIGHBOURS"
        MOST_EDGES "PM_MOST_EDGES"
        MOST_SLOTS "PM_MOST_SLOTS"
        SCAN_SIZE "PM_SCAN_SIZE"
    const float ABSENT "PM_ABSENT"

    ctypedef struct Node "pm_node":
        float left, top, right, bottom
        int start, stop
    ctypedef struct Points "pm_points":
        int size
        int *members
        float *x
        float *y
        Node *nodes
    ctypedef struct Packet "pm_nearest":
        float[PACKET] x, y, squared_radius
        int[PACKET] count
        int[MAX_NEIGHBOURS][PACKET] index
        float[MAX_NEIGHBOURS][PACKET] squared_distance
    ctypedef struct Offsets "pm_offsets":
        int count
        float[MAX_NEIGHBOURS][PACKET] x, y, u, v
    ctypedef struct Fits "pm_fit":
        float[PACKET] a, b, c, d, u, v, spread
        float[MAX_NEIGHBOURS][PACKET] error
    ctypedef struct FitTuning "pm_fit_tuning":
        float prior_error, curvature, last_error
    ctypedef struct RansacTuning "pm_ransac_tuning":
        float enough_inliers, floor, slack, least_squared_sine, steepest
    ctypedef struct Link "pm_link":  # a correspondence from (x, y) to (u, v), with the local maps T_t T_s^-1 and back
        float x, y, u, v
        Linear forward, backward
    ctypedef struct Residual "pm_residual":
        float u, v
    ctypedef struct Measure "pm_measure":
        bint relative
        float floor, slack, weight
    ctypedef struct Edges "pm_edges":
        int count
        const float *first[MOST_EDGES]
        const float *second[MOST_EDGES]
        float *total[MOST_EDGES]
    ctypedef struct Frames "pm_frames":
        const float *x
        const float *y
        const Linear *patch
        const float *log_size
    ctypedef struct Geometry "pm_growth":
        Frames query, train
        const Link *links
        const Residual *residuals
        size_t stride
        float floor, slack, same_motion, reach, window_weight, position_weight, turn_weight, zoom_weight
    ctypedef struct Guides "pm_guides":
        float[PACKET] u, v, variance, doubt, a, b, c, d
    ctypedef struct Offers "pm_offers":
        int slots, known
        int[PACKET] keypoint
        int[MOST_SLOTS][PACKET] partner
        float[PACKET] affordable
        float[MOST_SLOTS][PACKET] cost
        int[MOST_SLOTS * PACKET] listed
    ctypedef struct Loops "pm_packets":
        void (*find_nearest)(const Points *, int, Packet *) noexcept nogil
        void (*fit_affine)(const Offsets *, float, float, const FitTuning *, Fits *) noexcept nogil
        void (*ransac_affine)(const Offsets *, const RansacTuning *, Fits *, float *) noexcept nogil
        void (*add_edge_costs)(Edges *, const Measure *) noexcept nogil
        void (*find_guides)(const Geometry *, const Packet *, int, Guides *) noexcept nogil
        int (*price_offers)(const Geometry *, const Guides *, Offers *) noexcept nogil


cdef inline void aim(Packet *packet, int lane, float x, float y, float squared_radius) noexcept nogil:
    packet.x[lane], packet.y[lane], packet.squared_radius[lane] = x, y, squared_radius


cdef inline void set_offset(Offsets *o, int k, int lane, float x, float y, float u, float v) noexcept nogil:
    o.x[k][lane], o.y[k][lane], o.u[k][lane], o.v[k][lane] = x, y, u, v


cdef inline Linear map_in(const Fits *fits, int lane) noexcept nogil:
    return Linear(fits.a[lane], fits.b[lane], fits.c[lane], fits.d[lane])
