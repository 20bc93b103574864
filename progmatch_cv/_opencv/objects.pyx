"""Reads cv2.KeyPoint and makes cv2.DMatch objects, thousands at a time.

Their Python attributes would cost a tenth of a whole match. Each object holds OpenCV's plain struct
right after its header, so this goes there directly, once a trial object has shown that it is so.
"""

from cpython.buffer cimport PyBUF_WRITABLE, PyBuffer_Release, PyObject_GetBuffer
from cpython.object cimport PyObject, PyTypeObject
from cpython.tuple cimport PyTuple_GetItem
from libc.math cimport INFINITY

from operator import attrgetter

import numpy as np

from . import cv2

cdef extern from "Python.h":
    object PyType_GenericAlloc(PyTypeObject *kind, Py_ssize_t items)

cdef enum:
    NUM_VIEWS = 43  # that cv2.AffineFeature numbers in class_id

cdef object EMPTY = np.empty

cdef struct KeyPoint:
    PyObject header
    float x, y, size, angle, response
    int octave, class_id

cdef struct DMatch:
    PyObject header
    int query, train, image
    float distance


cdef bint layouts_are_known():
    keypoint, match = cv2.KeyPoint(1.5, 2.5, 3.5, 4.5, 5.5, 6, 7), cv2.DMatch(11, 12, 13, 1.5)
    if type(keypoint).__basicsize__ < sizeof(KeyPoint) or type(match).__basicsize__ != sizeof(DMatch):
        return False
    cdef const KeyPoint *k = <const KeyPoint *><PyObject *>keypoint
    cdef const DMatch *m = <const DMatch *><PyObject *>match
    return (k.x, k.y, k.size, k.angle, k.class_id, m.query, m.train, m.image, m.distance) == (1.5, 2.5, 3.5, 4.5, 7, 11, 12, 13, 1.5)


LAYOUTS_ARE_KNOWN = layouts_are_known()


cpdef read_keypoints(tuple keypoints):
    """Rows of x, y, size and angle, or None if an entry is not a cv2.KeyPoint. class_id follows if it may be a view."""
    cdef type kind = cv2.KeyPoint
    cdef PyTypeObject *direct = <PyTypeObject *>kind if LAYOUTS_ARE_KNOWN else NULL
    cdef Py_ssize_t count = len(keypoints), i
    cdef bint is_any_tilted = False
    cdef KeyPoint spare
    cdef const KeyPoint *k
    for i in range(count):
        k = fields_of(PyTuple_GetItem(keypoints, i), direct, kind, &spare)
        if not k or not 0 <= k.class_id < NUM_VIEWS:
            is_any_tilted = False
            break
        is_any_tilted |= k.class_id > 0
    frames = EMPTY((count, 4 + is_any_tilted))
    cdef Py_buffer view
    PyObject_GetBuffer(frames, &view, PyBUF_WRITABLE)
    cdef double *frame = <double *>view.buf
    PyBuffer_Release(&view)
    for i in range(count):
        k = fields_of(PyTuple_GetItem(keypoints, i), direct, kind, &spare)
        if not k:
            return None
        frame[0], frame[1], frame[2], frame[3] = k.x, k.y, k.size, k.angle
        if is_any_tilted:
            frame[4] = k.class_id
        frame += 4 + is_any_tilted
    return frames


cdef inline const KeyPoint *fields_of(PyObject *item, PyTypeObject *direct, type kind, KeyPoint *spare) except? NULL:
    """NULL if it is no keypoint."""
    return <const KeyPoint *>item if item.ob_type == direct else copy_fields(<object>item, kind, spare)


cdef const KeyPoint *copy_fields(keypoint, type kind, KeyPoint *spare) except? NULL:
    if not isinstance(keypoint, kind):
        return NULL
    spare.x, spare.y = keypoint.pt
    spare.size, spare.angle, spare.class_id = keypoint.size, keypoint.angle, keypoint.class_id
    return spare


cdef inline object new_dmatch(type kind, bint direct, int query, int train, int image, float distance):
    if not direct:
        return kind(query, train, image, distance)
    match = PyType_GenericAlloc(<PyTypeObject *>kind, 0)
    cdef DMatch *m = <DMatch *><PyObject *>match
    m.query, m.train, m.image, m.distance = query, train, image, distance
    return match


cdef list dmatches_from(Entries entries):
    cdef type kind = cv2.DMatch
    cdef bint direct = LAYOUTS_ARE_KNOWN
    cdef Py_ssize_t i
    return [new_dmatch(kind, direct, entries.query[i], entries.train[i], image_of(entries.image, i), entries.distance[i])
            for i in range(entries.count)]


cdef list rows_from(Entries led, Neighbours table, Py_ssize_t k, Penalty penalty, bint compact):
    """The rows of knnMatch: each query's leaders, and up to k in all with the nearest others of the table.

    The others carry the penalty. With none, a row is sorted.
    """
    cdef type kind = cv2.DMatch
    cdef bint direct = LAYOUTS_ARE_KNOWN, is_leader
    cdef Py_ssize_t query, first, stop = 0, n, rank, column, count
    cdef list rows = [], row
    for query in range(table.rows):
        first, row = stop, []
        train, distance = table.train + query * table.columns, table.distance + query * table.columns
        images = table.image + query * table.image_step if table.image else NULL
        while stop < led.count and led.query[stop] == query:
            stop += 1
        count = min(stop - first, k)
        for n in range(first, first + count):
            row.append(new_dmatch(kind, direct, query, led.train[n], image_of(led.image, n), min(led.distance[n], penalty.farthest)))
        for rank in range(table.columns):
            if count == k:
                break
            column, is_leader = table.order[query * table.columns + rank] if table.order else rank, False
            for n in range(first, stop):
                is_leader |= led.train[n] == train[column] and image_of(led.image, n) == image_of(images, column)
            if train[column] >= 0 and not is_leader:
                row.append(new_dmatch(kind, direct, query, train[column], image_of(images, column),
                                      min(distance[column], penalty.farthest) + penalty.amount))
                count += 1
        if not penalty.amount:
            row.sort(key=attrgetter("distance"))
        if count or not compact:
            rows.append(row)
    return rows


cdef inline Py_ssize_t image_of(const Py_ssize_t *images, Py_ssize_t i) noexcept:
    return images[i] if images else 0


cdef Entries in_arrays(const Py_ssize_t[::1] query, const Py_ssize_t[::1] train, const Py_ssize_t[::1] image, const float[::1] distance):
    if not query.shape[0]:
        return Entries(0, NULL, NULL, NULL, NULL)
    return Entries(query.shape[0], &query[0], &train[0], &image[0], &distance[0])


def make_dmatches(*entries):
    query, train, image, distance = map(np.ascontiguousarray, entries)
    return dmatches_from(in_arrays(query, train, image, distance))


def make_rows(leaders, table, const Py_ssize_t[:, ::1] images, const Py_ssize_t[:, ::1] order, Py_ssize_t k,
              float penalty, float farthest, bint compact):
    """`images` has the table's shape, or one row that serves every query."""
    cdef const int[:, ::1] nearest = table.train
    cdef const float[:, ::1] distances = table.distance
    cdef Neighbours others = Neighbours(nearest.shape[0], nearest.shape[1], &nearest[0, 0], &distances[0, 0], &images[0, 0], NULL,
                                        images.shape[1] if images.shape[0] > 1 else 0)
    if order is not None:
        others.order = &order[0, 0]
    query, train, image, distance = map(np.ascontiguousarray, leaders)
    return rows_from(in_arrays(query, train, image, distance), others, k, Penalty(penalty, farthest if penalty else INFINITY), compact)
