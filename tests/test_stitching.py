import cv2
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scenery import index_pairs

from progmatch_cv.data import _scenes as scenes
from progmatch_cv.stitching import FeaturesMatcher

VIEWS = scenes.panorama_views()


def features_of(images, detector=None):
    return [cv2.detail.computeImageFeatures2(detector or cv2.SIFT_create(800), image) for image in images]


@pytest.mark.parametrize("detector", [cv2.SIFT_create(800), cv2.ORB_create(1500)], ids=["sift", "orb"])
def test_opencvs_estimators_find_the_cameras(detector):
    features = features_of(VIEWS, detector)
    pairwise = FeaturesMatcher().apply2(features)
    found, cameras = cv2.detail.HomographyBasedEstimator().apply(features, pairwise, None)
    for camera in cameras:
        camera.R = camera.R.astype(np.float32)
    adjusted, cameras = cv2.detail.BundleAdjusterRay().apply(features, pairwise, cameras)
    assert found
    assert adjusted
    assert_allclose([camera.focal for camera in cameras], 600, rtol=0.02)


def test_entries_with_a_blank_and_an_unrelated_image():
    features = features_of([*VIEWS[:2], 0 * VIEWS[0], scenes.texture(640, 480, 9)])
    pairwise = FeaturesMatcher().apply2(features)
    forward, backward = pairwise[1], pairwise[4]
    assert len(pairwise) == 16
    assert [(entry.src_img_idx, entry.dst_img_idx) for entry in pairwise[:5]] == [
        (-1, -1),
        (0, 1),
        (0, 2),
        (0, 3),
        (1, 0),
    ]
    assert forward.confidence == backward.confidence > 3  # where OpenCV would zero it
    assert forward.num_inliers == np.sum(forward.getInliers())
    assert_allclose(forward.H @ backward.H, np.eye(3), atol=1e-9)
    assert (index_pairs(forward.getMatches()) == index_pairs(backward.getMatches())[:, ::-1]).all()
    assert np.ravel(cv2.detail.leaveBiggestComponent(features, pairwise, 1.0)).tolist() == [0, 1]
    assert FeaturesMatcher().apply(*features[:2]).num_inliers == forward.num_inliers


def test_a_mask_chooses_the_pairs():
    pairwise = FeaturesMatcher().apply2(features_of(VIEWS), np.eye(3, k=1, dtype=np.uint8))
    assert [i for i, entry in enumerate(pairwise) if entry.confidence] == [1, 3, 5, 7]


def test_images_in_place_of_features_are_refused():
    with pytest.raises(cv2.error, match="computeImageFeatures2"):
        FeaturesMatcher().apply2(VIEWS)


@pytest.mark.parametrize("affine", [False, True])
def test_the_stitching_package_makes_a_panorama(affine):
    stitching = pytest.importorskip("stitching")
    scan = cv2.cvtColor(scenes.texture(1100, 400), cv2.COLOR_GRAY2BGR)
    stitcher = (stitching.AffineStitcher if affine else stitching.Stitcher)(crop=False, finder="voronoi")
    stitcher.matcher.matcher = FeaturesMatcher(affine=affine)
    panorama = stitcher.stitch(
        [scan[:, left : left + 500].copy() for left in (0, 300, 600)] if affine else VIEWS
    )
    assert abs(panorama.shape[1] - (1100 if affine else 1050)) < 40
    assert panorama.std() > 30
