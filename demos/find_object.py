"""Finds an object in a scene: OpenCV's usual script, with the two lines changed.

python demos/find_object.py [OBJECT SCENE] [--output PICTURE]
"""

import argparse

import cv2
import numpy as np

from progmatch_cv import ProgressiveMatcher

parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
parser.add_argument("images", nargs="*", help="the object, then the scene (default: rendered ones)")
parser.add_argument("--output", default="find_object.png")
args = parser.parse_args()
if not args.images:
    from progmatch_cv.data import object_in_clutter

    target, scene, _ = object_in_clutter()
else:
    images = [cv2.imread(path, cv2.IMREAD_GRAYSCALE) for path in args.images]
    if len(images) != 2 or any(image is None for image in images):
        parser.error("give two readable images, or none")
    target, scene = images

sift = cv2.SIFT_create(4000)
kp1, des1 = sift.detectAndCompute(target, None)
kp2, des2 = sift.detectAndCompute(scene, None)

matcher = ProgressiveMatcher(cv2.NORM_L2)  # was: cv2.BFMatcher(cv2.NORM_L2)
matcher.setImagePairInfo(kp1, kp2)  # new
matches = matcher.match(des1, des2)

source = np.float32([kp1[m.queryIdx].pt for m in matches])
destination = np.float32([kp2[m.trainIdx].pt for m in matches])
homography, inliers = (
    cv2.findHomography(source, destination, cv2.RANSAC) if len(matches) >= 4 else (None, None)
)
if homography is None:
    raise SystemExit("The object is not in the scene.")

height, width = target.shape
corners = np.float32([[(0, 0), (width, 0), (width, height), (0, height)]])
scene = cv2.cvtColor(scene, cv2.COLOR_GRAY2BGR)
cv2.polylines(scene, np.int32(cv2.perspectiveTransform(corners, homography)), True, (0, 220, 255), 3)
sample = matches[:: len(matches) // 60 + 1]  # all the lines would hide the images
picture = cv2.drawMatches(target, kp1, scene, kp2, sample, None, (90, 220, 60), flags=2)
if not (cv2.haveImageWriter(args.output) and cv2.imwrite(args.output, picture)):
    parser.error(f"cannot write {args.output}: name a .png or .jpg in a folder that exists")
print(f"{len(matches)} matches, {inliers.sum()} of them on the object's homography. Saved {args.output}")
