"""Reads cv2.KeyPoint and makes cv2.DMatch objects, thousands at a time.

Their Python attributes would cost a tenth of a whole match. Each object holds OpenCV's plain struct
right after its header, so this goes there directly, once a trial object has shown that it is so.
"""

from cpython.object cimport PyObject

import numpy as np

from ._opencv import cv2

cdef struct KeyPoint:
    PyObject header
    float x, y, size, angle

cdef struct DMatch:
    PyObject header
    int query, train, image
    float distance


cdef bint layouts_are_known():
    keypoint, match = cv2.KeyPoint(1.5, 2.5, 3.5, 4.5), cv2.DMatch(11, 12, 13, 1.5)
    if type(keypoint).__basicsize__ < sizeof(KeyPoint) or type(match).__basicsize__ < sizeof(DMatch):
        return False
    cdef const KeyPoint *k = <const KeyPoint *><PyObject *>keypoint
    cdef const DMatch *m = <const DMatch *><PyObject *>match
    return (k.x, k.y, k.size, k.angle, m.query, m.train, m.image, m.distance) == (1.5, 2.5, 3.5, 4.5, 11, 12, 13, 1.5)


LAYOUTS_ARE_KNOWN = layouts_are_known()


def read_keypoints(tuple keypoints):
    """Rows of x, y, size and angle, or None if an entry is not a cv2.KeyPoint."""
    frames = np.empty((len(keypoints), 4))
    cdef double[:, ::1] frame = frames
    cdef bint direct = LAYOUTS_ARE_KNOWN
    cdef const KeyPoint *k
    cdef Py_ssize_t i
    cdef type kind = cv2.KeyPoint
    for i, keypoint in enumerate(keypoints):
        if direct and type(keypoint) is kind:
            k = <const KeyPoint *><PyObject *>keypoint
            frame[i, 0], frame[i, 1], frame[i, 2], frame[i, 3] = k.x, k.y, k.size, k.angle
        elif isinstance(keypoint, kind):
            frame[i, 0], frame[i, 1] = keypoint.pt
            frame[i, 2], frame[i, 3] = keypoint.size, keypoint.angle
        else:
            return None
    return frames


def make_dmatches(const Py_ssize_t[:] query, const Py_ssize_t[:] train, const Py_ssize_t[:] image,
                  const float[:] distance):
    cdef Py_ssize_t i
    cdef DMatch *m
    kind = cv2.DMatch
    if not LAYOUTS_ARE_KNOWN:
        return [kind(query[i], train[i], image[i], distance[i]) for i in range(query.shape[0])]
    cdef list matches = [kind() for i in range(query.shape[0])]
    for i in range(query.shape[0]):
        m = <DMatch *><PyObject *>matches[i]
        m.query, m.train, m.image, m.distance = query[i], train[i], image[i], distance[i]
    return matches
