"""Draws a picture onto a flat target, in a camera's frames or a video.

python demos/overlay.py REFERENCE [PICTURE] [--source CAMERA_OR_VIDEO] [--output VIDEO]
"""

import argparse
import os
import sys

import cv2
import numpy as np

from progmatch_cv.data import panorama_views
from progmatch_cv.tracking import PlanarTracker

MOST_FAILED_READS = 30  # in a row; fewer are a camera's hiccup or a damaged frame

parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
parser.add_argument("reference", help="a picture of the target")
parser.add_argument("picture", nargs="?", help="what to draw on it (default: a rendered one)")
parser.add_argument("--source", default="0", help="a camera number or a video (default: 0)")
parser.add_argument("--output", help="record an .mp4 or .avi, and open no window")
args = parser.parse_args()
if any("\ud800" <= letter <= "\udfff" for letter in "".join(sys.argv[1:])):
    parser.error("OpenCV crashes on a name that is not UTF-8: rename the file")
reference = cv2.imread(args.reference)
picture = cv2.imread(args.picture) if args.picture else panorama_views()[0]
if reference is None or picture is None:
    parser.error("give readable images")
try:
    tracker = PlanarTracker(reference)
except ValueError as error:
    parser.error(str(error))
# At the reference's size, the picture shares its homography.
picture = cv2.resize(picture, reference.shape[1::-1], interpolation=cv2.INTER_AREA)

if args.output and os.path.realpath(args.output) == os.path.realpath(args.source):
    parser.error("--output would overwrite --source")
# OpenCV would take a bare name such as 12:30.mp4 for a URL.
source = os.path.abspath(args.source) if os.path.isfile(args.source) else args.source
capture = cv2.VideoCapture(int(source) if source.isdecimal() else source)
capture.set(cv2.CAP_PROP_ORIENTATION_AUTO, 1)
writer, num_frames, num_found, failed_reads = None, 0, 0, 0
try:
    while failed_reads < MOST_FAILED_READS:
        was_read, frame = capture.read()
        failed_reads = 0 if was_read else failed_reads + 1
        if not was_read:
            continue
        # Without FFmpeg, numbered images keep their own channels.
        frame = cv2.cvtColor(frame, cv2.COLOR_GRAY2BGR if frame.ndim == 2 else cv2.COLOR_BGRA2BGR)
        size = frame.shape[1::-1]
        track = tracker.update(frame)
        if track is not None:
            cv2.warpPerspective(picture, track.homography, size, frame, borderMode=cv2.BORDER_TRANSPARENT)
            cv2.polylines(frame, [np.int32(track.outline.round())], True, (0, 220, 255), 2, cv2.LINE_AA)
        num_frames, num_found = num_frames + 1, num_found + (track is not None)
        if args.output:
            if writer is None:
                codec, fps = cv2.VideoWriter.fourcc(*"mp4v"), capture.get(cv2.CAP_PROP_FPS)
                writer = cv2.VideoWriter(os.path.abspath(args.output), codec, fps if fps > 0 else 30, size)
            if not writer.isOpened():
                parser.error(f"cannot write {args.output}: name an .mp4 or .avi in a folder that exists")
            writer.write(frame)
            continue
        try:
            cv2.imshow("Press any key to quit", frame)
        except cv2.error:
            parser.error("this OpenCV cannot open windows: add --output")
        if cv2.waitKey(1) >= 0:
            break
except KeyboardInterrupt:
    pass
if writer is not None:
    writer.release()
if not num_frames:
    parser.error("--source gives no frames: name a camera's number or a video")
print(f"Drew on {num_found} of {num_frames} frames.")
