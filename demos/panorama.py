"""Stitches a panorama with OpenCV's cv2.detail classes and this matcher.

python demos/panorama.py [IMAGE IMAGE ...] [--output PICTURE]
"""

import argparse
import sys
from pathlib import Path

import cv2
import numpy as np

from progmatch_cv.stitching import FeaturesMatcher

LONGEST_SIDE = 1600  # photographs are reduced to this, to keep the demo quick
LEAST_CONFIDENCE = 1.0  # OpenCV's usual bar for two images of one panorama

parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
parser.add_argument("images", nargs="*", help="views from one spot (default: rendered ones)")
parser.add_argument("--output", default="panorama.png")
args = parser.parse_args()
if any("\ud800" <= letter <= "\udfff" for letter in "".join(sys.argv[1:])):
    parser.error("OpenCV crashes on a name that is not UTF-8: rename the file")
sys.stdout.reconfigure(errors="backslashreplace")  # for a name that the encoding lacks
if not args.images:
    from progmatch_cv.data import panorama_views

    images = panorama_views()
else:
    images = [cv2.imread(path) for path in args.images]
    if len(images) < 2 or any(image is None for image in images):
        parser.error("give two or more readable images, or none")
zoom = min(1, LONGEST_SIDE / max(images[0].shape))
images = [cv2.resize(image, None, fx=zoom, fy=zoom, interpolation=cv2.INTER_AREA) for image in images]

features = [cv2.detail.computeImageFeatures2(cv2.SIFT_create(2000), image) for image in images]
matcher = FeaturesMatcher()  # was: cv2.detail.BestOf2NearestMatcher()
pairwise = matcher.apply2(features)

kept = np.ravel(cv2.detail.leaveBiggestComponent(features, pairwise, LEAST_CONFIDENCE))
if len(kept) < 2:
    raise SystemExit("The images do not overlap.")
if len(kept) < len(images):
    print(f"Left out {len(images) - len(kept)} that do not overlap the others.")
    images, features = [images[i] for i in kept], [features[i] for i in kept]
    pairwise = matcher.apply2(features)

found, cameras = cv2.detail.HomographyBasedEstimator().apply(features, pairwise, None)
for camera in cameras:
    camera.R = camera.R.astype(np.float32)
adjusted, cameras = cv2.detail.BundleAdjusterRay().apply(features, pairwise, cameras)
focal = float(np.median([camera.focal for camera in cameras]))
if not (found and adjusted and 0.1 < focal / max(images[0].shape) < 100):  # from a fisheye to a telescope
    raise SystemExit("No cameras fit. Turn the camera on the spot between the photographs.")

warper = cv2.PyRotationWarper("spherical", min(focal, 2 * LONGEST_SIDE))
corners, pieces = [], []
for image, camera in zip(images, cameras, strict=True):
    lens, whole = camera.K().astype(np.float32), np.full(image.shape[:2], 255, np.uint8)
    corner, warped = warper.warp(image, lens, camera.R, cv2.INTER_LINEAR, cv2.BORDER_REFLECT)
    corners.append(corner)
    pieces.append((warped, warper.warp(whole, lens, camera.R, cv2.INTER_NEAREST, cv2.BORDER_CONSTANT)[1]))
blender = cv2.detail.FeatherBlender()
sizes = [mask.shape[::-1] for _, mask in pieces]
blender.prepare(cv2.detail.resultRoi(corners, sizes=sizes))  # by position, OpenCV 4.8 takes them for images
for corner, (warped, mask) in zip(corners, pieces, strict=True):
    blender.feed(warped.astype(np.int16), mask, corner)
panorama = cv2.convertScaleAbs(blender.blend(None, None)[0])
try:  # on Windows, cv2.imwrite garbles a name that is not ASCII
    cv2.imencode(Path(args.output).suffix, panorama)[1].tofile(args.output)
except (cv2.error, OSError):
    parser.error(f"cannot write {args.output}: name a .png or .jpg in a folder that exists")
print(f"Stitched {len(images)} images at a focal length of {focal:.0f} px. Saved {args.output}")
