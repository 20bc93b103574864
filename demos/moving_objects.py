"""Matches objects that move independently, and colours each match by its region.

python demos/moving_objects.py [FIRST SECOND] [--output PICTURE] [--seed-ratio R]
"""

import argparse
import sys
from pathlib import Path

import cv2
import numpy as np

from progmatch_cv import match_arrays

parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
parser.add_argument("images", nargs="*", help="two views (default: rendered ones)")
parser.add_argument("--output", default="moving_objects.png")
parser.add_argument("--seed-ratio", type=float, default=0.9, help="the ratio test that seeds pass (0.9)")
args = parser.parse_args()
if any("\ud800" <= letter <= "\udfff" for letter in "".join(sys.argv[1:])):
    parser.error("OpenCV crashes on a name that is not UTF-8: rename the file")
sys.stdout.reconfigure(errors="backslashreplace")  # for a name that the encoding lacks
if not 0 <= args.seed_ratio <= 1:
    parser.error("--seed-ratio must be from 0 to 1")
if not args.images:
    from progmatch_cv.data import moving_objects

    images = moving_objects()[:2]
else:
    images = [cv2.imread(path, cv2.IMREAD_GRAYSCALE) for path in args.images]
    if len(images) != 2 or any(image is None for image in images):
        parser.error("give two readable images, or none")

(kp1, des1), (kp2, des2) = (cv2.SIFT_create(4000).detectAndCompute(image, None) for image in images)
result = match_arrays(kp1, des1, kp2, des2, seed_ratio=args.seed_ratio)
if not len(result):
    raise SystemExit("The images have nothing in common.")

# Region 0 is the largest. Those that get no colour of their own share the last, grey.
COLOURS = [
    (255, 150, 40),
    (90, 220, 60),
    (0, 230, 255),
    (60, 60, 255),
    (220, 90, 255),
    (255, 255, 90),
    (200,) * 3,
]
groups = np.minimum(result.regions, len(COLOURS) - 1)
starts = cv2.KeyPoint_convert(kp1)[result.pairs[:, 0]]
ends = cv2.KeyPoint_convert(kp2)[result.pairs[:, 1]] + (images[0].shape[1], 0)
picture = cv2.drawMatches(images[0], [], images[1], [], [], None) // 4 * 3
legend = np.zeros((34, *picture.shape[1:]), np.uint8)
for group in np.unique(groups).tolist():
    colour, is_rest = COLOURS[group], group == len(COLOURS) - 1
    sides = [np.int32(np.rint(points[groups == group])) for points in (starts, ends)]
    for point in np.vstack(sides).tolist():
        cv2.circle(picture, point, 3, colour, -1, cv2.LINE_AA)
    if not is_rest:
        cv2.polylines(picture, [cv2.convexHull(side) for side in sides], True, colour, 1, cv2.LINE_AA)
        start, end = (np.int32(side.mean(0)).tolist() for side in sides)
        cv2.line(picture, start, end, colour, 2, cv2.LINE_AA)
    label = f"{'others' if is_rest else f'region {group}'}: {len(sides[0])}"
    cv2.putText(legend, label, (10 + 170 * group, 23), cv2.FONT_HERSHEY_SIMPLEX, 0.6, colour, 1, cv2.LINE_AA)
    print(label)
picture = np.vstack([legend, picture])
try:  # on Windows, cv2.imwrite garbles a name that is not ASCII
    cv2.imencode(Path(args.output).suffix, picture)[1].tofile(args.output)
except (cv2.error, OSError):
    parser.error(f"cannot write {args.output}: name a .png or .jpg in a folder that exists")
print(f"{len(result)} matches. Saved {args.output}")
