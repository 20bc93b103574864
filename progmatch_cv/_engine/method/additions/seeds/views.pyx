"""The true frames of cv2.AffineFeature, which reports a keypoint's size and angle in its simulated view.

Other detectors fill class_id with other meanings, so the seeds decide whether it is a view.
"""

from libc.math cimport M_PI, cos, fabsf, log, pow, sin

from ....geometry.keypoints cimport Keypoints
from ....geometry.linear cimport Linear, product
from ...paper.candidates cimport candidate, own_map, place
from ...paper.transfer cimport Link, Measure, set_map, transfer_error

cdef enum:
    NUM_VIEWS = 43  # with OpenCV's defaults
    LARGEST_TILT = 5  # in half octaves
    COMPARED = 8  # the seeds before each, which in tree order are its neighbours

cdef double ROLL_STEP = 72  # degrees, over the tilt
cdef Measure ROUGHLY = Measure(True, 3 * 3, 0.3 * 0.3, 1)
cdef float DECISIVE = 10  # a lead of this many agreeing pairs ends the comparison
cdef float TIE = 1.05  # where both readings agree alike, the plain one stands

cdef Linear[NUM_VIEWS] FROM_VIEW
cdef float[NUM_VIEWS] LOG_ZOOM


cdef void list_views() noexcept:
    cdef int view = 1, level, step
    cdef double tilt, roll
    FROM_VIEW[0], LOG_ZOOM[0] = Linear(1, 0, 0, 1), 0
    for level in range(1, LARGEST_TILT + 1):
        tilt, step = pow(2, level / 2.), 0
        while step * ROLL_STEP / tilt < 180 and view < NUM_VIEWS:
            roll = step * ROLL_STEP / tilt * M_PI / 180
            FROM_VIEW[view], LOG_ZOOM[view] = Linear(tilt * cos(roll), sin(roll), -tilt * sin(roll), cos(roll)), log(tilt) / 2
            view, step = view + 1, step + 1


list_views()


cdef int choose_frames(Candidates *chosen, const Candidates *c, Batch seeds, Arena arena) except -1 nogil:
    """Copies the candidates, with the frames under which neighbouring seeds agree better."""
    cdef Link links[2][COMPARED]
    cdef Link link
    cdef float[2] agreement = [0, 0]
    cdef int n, i, j, reading, other
    chosen[0] = c[0]
    if not (c.tuning.reads_views and (c.query.view or c.train.view)):
        return 0
    chosen.query, chosen.train = in_true_frames(c.query, arena), in_true_frames(c.train, arena)
    for n in range(seeds.count):
        i, j = seeds.members[n], candidate(c, seeds.members[n], 0)
        place(c, &link, i, j)
        for reading in range(2):
            set_map(&link, own_map(<const Candidates *>chosen if reading else c, i, j))
            for other in range(min(n, COMPARED)):
                agreement[reading] += max(<float>0, <float>1 - transfer_error(&link, &links[reading][other], &ROUGHLY))
            links[reading][n % COMPARED] = link
        if fabsf(agreement[1] - agreement[0]) > DECISIVE:
            break
    if not agreement[1] > TIE * agreement[0]:
        chosen[0] = c[0]
    return 0


cdef const Keypoints *in_true_frames(const Keypoints *given, Arena arena) except NULL nogil:
    if not given.view:
        return given
    cdef Keypoints *k = <Keypoints *>arena.take(1, sizeof(Keypoints))
    cdef int i
    k[0] = given[0]
    k.patch, k.log_size = <Linear *>arena.take(k.size, sizeof(Linear)), <float *>arena.take(k.size, sizeof(float))
    for i in range(k.size):
        k.patch[i], k.log_size[i] = product(&FROM_VIEW[k.view[i]], &given.patch[i]), given.log_size[i] + LOG_ZOOM[k.view[i]]
    return k
