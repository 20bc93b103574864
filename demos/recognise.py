"""Tells which pictures of a folder a photograph or a camera shows, and draws their outlines.

python demos/recognise.py [FOLDER QUERY] [--output PICTURE]

QUERY is a photograph, a video or a camera's number. Any key ends a video.
"""

import argparse
import sys
from pathlib import Path

import cv2
import numpy as np

from progmatch_cv import ProgressiveMatcher

LONGEST_SIDE = 1000  # pixels: a larger picture is slower, and no easier to recognise
LEAST_INLIERS = 10
COLOURS = [(0, 220, 255), (90, 220, 60), (255, 150, 40), (220, 90, 255), (60, 60, 255)]
THUMBNAIL = 96

parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
parser.add_argument("inputs", nargs="*", help="the folder, then the query (default: rendered ones)")
parser.add_argument("--output", default="recognise.png")
parser.add_argument("--no-window", action="store_true", help="only save a video's last frame")
args = parser.parse_args()
if any("\ud800" <= letter <= "\udfff" for letter in "".join(sys.argv[1:])):
    parser.error("OpenCV crashes on a name that is not UTF-8: rename the file")
sys.stdout.reconfigure(errors="backslashreplace")  # for a name that the encoding lacks


def shrunk(image, side=LONGEST_SIDE):
    scale = min(1, side / max(image.shape[:2]))
    size = [max(1, round(length * scale)) for length in image.shape[1::-1]]
    return cv2.resize(image, size, interpolation=cv2.INTER_AREA)


def pictures_in(folder):
    for path in sorted(Path(folder).rglob("*")):
        if any("\ud800" <= letter <= "\udfff" for letter in str(path)):
            parser.error(f"OpenCV crashes on a name that is not UTF-8: rename {path}")
        if path.is_file() and cv2.haveImageReader(str(path)) and (image := cv2.imread(str(path))) is not None:
            yield str(path.relative_to(folder)), image


def frames_of(video):
    while (frame := video.read()[1]) is not None:
        # Without FFmpeg, numbered images keep their own channels.
        yield cv2.cvtColor(frame, cv2.COLOR_GRAY2BGR if frame.ndim == 2 else cv2.COLOR_BGRA2BGR)


video = None
if not args.inputs:
    from progmatch_cv.data import covers_on_a_table

    covers, table, _ = covers_on_a_table()
    pictures = [(f"cover {n}", cv2.cvtColor(cover, cv2.COLOR_GRAY2BGR)) for n, cover in enumerate(covers)]
    frames = [cv2.cvtColor(table, cv2.COLOR_GRAY2BGR)]
elif len(args.inputs) != 2 or not Path(args.inputs[0]).is_dir():
    parser.error("give a folder of readable images and a query, or nothing")
else:
    pictures, query = pictures_in(args.inputs[0]), args.inputs[1]
    if Path(query).is_file() and cv2.haveImageReader(query) and (image := cv2.imread(query)) is not None:
        frames = [image]
    elif (video := cv2.VideoCapture(int(query) if query.isdecimal() else query)).isOpened():
        frames = frames_of(video)
    else:
        parser.error(f"{query} is no readable image, video or camera")

matcher, known, sift = ProgressiveMatcher(), [], cv2.SIFT_create(1000)
for name, image in pictures:
    image = shrunk(image)
    keypoints, descriptors = sift.detectAndCompute(image, None)
    matcher.add(descriptors, keypoints)
    known.append((name, cv2.KeyPoint_convert(keypoints), image.shape[:2], shrunk(image, THUMBNAIL)))
if not known:
    parser.error(f"{args.inputs[0]} holds no readable images")
matcher.train()
sift = cv2.SIFT_create(3000)  # A query may show several pictures.


def recognised(frame):
    """The frame with the outlines, beside the best pictures; and their matches by name."""
    keypoints, descriptors = sift.detectAndCompute(frame, None)
    best = matcher.rankImages(descriptors, queryKpts=keypoints, maxImages=len(COLOURS))
    rows, columns = frame.shape[:2]
    picture = np.zeros((max(rows, len(COLOURS) * (THUMBNAIL + 30)), columns + THUMBNAIL + 20, 3), np.uint8)
    picture[:rows, :columns] = frame
    for place, (number, found) in enumerate(best):
        (name, points, (height, width), small), colour = known[number], COLOURS[place]
        left, top = columns + 10, place * (THUMBNAIL + 30) + 25
        picture[top : top + small.shape[0], left : left + small.shape[1]] = small
        cv2.rectangle(picture, (left, top), (left + small.shape[1], top + small.shape[0]), colour, 2)
        cv2.putText(picture, name, (left, top - 7), cv2.FONT_HERSHEY_SIMPLEX, 0.5, colour, 1, cv2.LINE_AA)
        in_frame = cv2.KeyPoint_convert(keypoints)[found.pairs[:, 0]]
        for x, y in in_frame:
            cv2.circle(picture, (round(x), round(y)), 2, colour, -1, cv2.LINE_AA)
        if len(found) < LEAST_INLIERS:
            continue
        homography, inliers = cv2.findHomography(points[found.pairs[:, 1]], in_frame, cv2.RANSAC)
        if homography is not None and inliers.sum() >= LEAST_INLIERS:
            corners = np.float32([[(0, 0), (width, 0), (width, height), (0, height)]])
            outline = cv2.perspectiveTransform(corners, homography).clip(-1e6, 1e6)
            if cv2.isContourConvex(outline):
                cv2.polylines(picture[:rows, :columns], np.int32(outline), True, colour, 3, cv2.LINE_AA)
    return picture, {known[number][0]: found for number, found in best}


picture, seen = None, set()
for frame in frames:
    picture, best = recognised(shrunk(frame))
    for name, found in best.items():
        if name not in seen:
            print(f"{name}: {len(found)} matches, score {found.score:.0f}")
    seen |= set(best)
    if video is not None and not args.no_window:
        try:
            cv2.imshow("recognise", picture)
        except cv2.error:
            parser.error("this OpenCV cannot open a window: pass --no-window")
        if cv2.waitKey(1) >= 0:
            break
if not seen:
    raise SystemExit("The query shows none of the pictures.")

try:  # on Windows, cv2.imwrite garbles a name that is not ASCII
    cv2.imencode(Path(args.output).suffix, picture)[1].tofile(args.output)
except (cv2.error, OSError):
    parser.error(f"cannot write {args.output}: name a .png or .jpg in a folder that exists")
print(f"Saved {args.output}")
