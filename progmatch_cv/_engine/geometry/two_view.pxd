cdef enum Kind:
    HOMOGRAPHY
    EPIPOLAR

cdef struct Model:
    Kind kind
    float m[9]  # by rows; it takes a query point to a train point or line
    float tolerance  # the largest residual of an inlier

cdef struct Pairs:  # (x, y) in the query image and (u, v) in the train image
    int count
    float *x
    float *y
    float *u
    float *v
    float *weight  # in a fit
    # Left by `measure_residuals`. An epipolar residual has only the first component.
    float *residual_u
    float *residual_v
    float *gain  # from the squared algebraic error to the squared residual

cdef struct Moments:  # all that a fit of either kind needs of its pairs
    double sums[6][6]

cdef void add_pair(Moments *moments, const Pairs *pairs, int n, float weight) noexcept nogil
cdef bint fit_model(Model *model, const Moments *moments) noexcept nogil
cdef void measure_residuals(const Model *model, Pairs *pairs) noexcept nogil
cdef bint refit_model(Model *model, Pairs *pairs, float tolerance) noexcept nogil
