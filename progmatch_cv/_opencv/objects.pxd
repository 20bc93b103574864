cdef struct Entries:  # the fields of some DMatch objects, in query order
    Py_ssize_t count
    const Py_ssize_t *query
    const Py_ssize_t *train
    const Py_ssize_t *image  # NULL: all 0
    const float *distance

cdef struct Neighbours:  # a row of train rows for each query, with -1 for none
    Py_ssize_t rows, columns
    const int *train
    const float *distance
    const Py_ssize_t *image  # of each column; NULL: all 0
    const Py_ssize_t *order  # each row's columns by distance; NULL if they are so already
    Py_ssize_t image_step  # from one row's images to the next's; 0 if all rows share them

cdef struct Penalty:
    float amount
    float farthest  # no distance is reported as more, before the penalty

cpdef read_keypoints(tuple keypoints)
cdef list dmatches_from(Entries entries)
cdef list rows_from(Entries led, Neighbours table, Py_ssize_t k, Penalty penalty, bint compact)
