"""Matches objects that move independently, and colours each match by the round in which it grew.

python demos/moving_objects.py [FIRST SECOND] [--output PICTURE] [--seed-ratio R]
"""

import argparse

import cv2
import numpy as np

from progmatch_cv import match_arrays

parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
parser.add_argument("images", nargs="*", help="two views (default: rendered ones)")
parser.add_argument("--output", default="moving_objects.png")
parser.add_argument("--seed-ratio", type=float, default=0.3, help="low, to start from few seeds (0.3)")
args = parser.parse_args()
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

# Blue for the seeds, then green, yellow, orange and red. The last colour serves all later rounds.
COLOURS = [(255, 150, 40), (90, 220, 60), (0, 230, 255), (0, 140, 255), (60, 60, 255)]
rounds = np.minimum(result.rounds, len(COLOURS) - 1)
picture = cv2.drawMatches(images[0], [], images[1], [], [], None) // 4 * 3
for number, ((i, j), grown) in enumerate(zip(result.pairs, rounds, strict=True)):
    start, end = np.int32(kp1[i].pt).tolist(), np.int32(np.add(kp2[j].pt, (images[0].shape[1], 0))).tolist()
    for point in (start, end):
        cv2.circle(picture, point, 3, COLOURS[grown], -1, cv2.LINE_AA)
    if number % (len(result) // 40 + 1) == 0:
        cv2.line(picture, start, end, COLOURS[grown], 1, cv2.LINE_AA)
picture = cv2.copyMakeBorder(picture, 34, 0, 0, 0, cv2.BORDER_CONSTANT)
for grown, count in enumerate(np.bincount(rounds)):
    label = f"{['seeds', 'round 1', 'round 2', 'round 3', 'later'][grown]}: {count}"
    cv2.putText(
        picture, label, (10 + 170 * grown, 23), cv2.FONT_HERSHEY_SIMPLEX, 0.6, COLOURS[grown], 1, cv2.LINE_AA
    )
    print(label)
if not (cv2.haveImageWriter(args.output) and cv2.imwrite(args.output, picture)):
    parser.error(f"cannot write {args.output}: name a .png or .jpg in a folder that exists")
print(f"{len(result)} matches. Saved {args.output}")
