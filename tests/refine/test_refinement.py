import cv2
import numpy as np

from progmatch_cv import _scenes as scenes
from progmatch_cv import match_arrays, refine_matches


def test_orb_points_become_right_to_a_fraction_of_a_pixel():
    first, second, truth = scenes.object_in_clutter()
    (kp1, des1), (kp2, des2) = (cv2.ORB_create().detectAndCompute(image, None) for image in (first, second))
    points1, points2, kept = refine_matches(first, kp1, second, kp2, match_arrays(kp1, des1, kp2, des2))
    assert kept.mean() > 0.95
    assert np.median(np.hypot(*(scenes.transform(truth, points1) - points2).T)) < 0.15
