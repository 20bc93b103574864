"""Finds every copy of a flat object in a scene: each is a region of the matches.

python demos/find_object.py [OBJECT SCENE] [--output PICTURE]
"""

import argparse
import sys
from pathlib import Path

import cv2
import numpy as np

from progmatch_cv import match_arrays, refine_matches

LEAST_INLIERS = 10
COLOURS = [(0, 220, 255), (90, 220, 60), (255, 150, 40), (220, 90, 255), (60, 60, 255)]

parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
parser.add_argument("images", nargs="*", help="the object, then the scene (default: rendered ones)")
parser.add_argument("--output", default="find_object.png")
args = parser.parse_args()
if any("\ud800" <= letter <= "\udfff" for letter in "".join(sys.argv[1:])):
    parser.error("OpenCV crashes on a name that is not UTF-8: rename the file")
sys.stdout.reconfigure(errors="backslashreplace")  # for a name that the encoding lacks
if not args.images:
    from progmatch_cv.data import copies_in_clutter

    target, scene, _ = copies_in_clutter()
else:
    images = [cv2.imread(path, cv2.IMREAD_GRAYSCALE) for path in args.images]
    if len(images) != 2 or any(image is None for image in images):
        parser.error("give two readable images, or none")
    target, scene = images

sift = cv2.SIFT_create(8000)
kp1, des1 = sift.detectAndCompute(scene, None)
kp2, des2 = sift.detectAndCompute(target, None)

# The scene is the query, and one_to_one=False lets each keypoint of the object serve every copy.
found = match_arrays(kp1, des1, kp2, des2, one_to_one=False)
in_scene, in_target, kept = refine_matches(scene, kp1, target, kp2, found)
regions = found.regions[kept]

height, width = target.shape
corners = np.float32([[(0, 0), (width, 0), (width, height), (0, height)]]) - 0.5
picture = cv2.drawMatches(target, [], scene, [], [], None) // 4 * 3
outlines = []
for region in np.flatnonzero(np.bincount(regions) >= LEAST_INLIERS):
    source, destination = in_target[regions == region], in_scene[regions == region]
    homography, inliers = cv2.findHomography(source, destination, cv2.RANSAC)
    if homography is None or inliers.sum() < LEAST_INLIERS:
        continue
    outline = cv2.perspectiveTransform(corners, homography)[0]
    x, y = outline.mean(0).tolist()
    # Something in front of a copy can cut it into two regions.
    is_known = any(
        np.hypot(*(outline - other).T).mean() < cv2.arcLength(other, True) / 20 for other in outlines
    )
    if is_known or not cv2.isContourConvex(outline):
        continue
    colour = COLOURS[len(outlines) % len(COLOURS)]
    outlines.append(outline)
    cv2.polylines(picture, [np.int32(outline + np.array([width, 0]))], True, colour, 3, cv2.LINE_AA)
    for u, v in destination[inliers.ravel() > 0]:
        cv2.circle(picture, (round(u) + width, round(v)), 2, colour, -1, cv2.LINE_AA)
    print(f"Copy {len(outlines)} at ({x:.0f}, {y:.0f}): {inliers.sum()} matches")
if not outlines:
    raise SystemExit("The object is not in the scene.")

try:  # on Windows, cv2.imwrite garbles a name that is not ASCII
    cv2.imencode(Path(args.output).suffix, picture)[1].tofile(args.output)
except (cv2.error, OSError):
    parser.error(f"cannot write {args.output}: name a .png or .jpg in a folder that exists")
print(f"Saved {args.output}")
