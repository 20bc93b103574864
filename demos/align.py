"""Lays the second image over the first, however it is bent, and saves an overlay before and after.

python demos/align.py [FIRST SECOND] [--output PICTURE]
"""

import argparse
import sys
from pathlib import Path

import cv2
import numpy as np

from progmatch_cv import match_images


def curled_page() -> list[np.ndarray]:
    """A printed page, and a photograph of it with one side curled up."""
    random, page = np.random.default_rng(0), np.full((800, 600), 245, np.uint8)
    for top in range(60, 760, 26):
        line = "".join(random.choice(list("etaoinshrdlucmfwgpy    "), 52)).strip()
        cv2.putText(page[:, :560], line, (40, top), cv2.FONT_HERSHEY_SIMPLEX, 0.65, 30, 1, cv2.LINE_AA)
    y, x = np.indices(page.shape, np.float32)
    curl = np.exp((x - 600) / 150)
    across = 1.12 * x + 0.06 * y - 65 + 45 * curl
    down = 1.1 * y - 0.05 * x - 25 + (y - 250) * 0.1 * curl + 7 * np.sin(x / 70)
    photograph = cv2.remap(page, across, down, cv2.INTER_LINEAR, borderValue=90) * (0.95 - 0.25 * curl)
    return [page, np.uint8(np.clip(photograph + random.normal(0, 3, page.shape), 0, 255))]


def overlay(first: np.ndarray, second: np.ndarray, title: str) -> np.ndarray:
    """Where the two agree it is grey. Elsewhere the first one's ink is red, and the second one's cyan."""
    picture = cv2.copyMakeBorder(cv2.merge([first, first, second]), 36, 0, 4, 4, cv2.BORDER_CONSTANT)
    return cv2.putText(
        picture, title, (10, 25), cv2.FONT_HERSHEY_SIMPLEX, 0.7, (255, 255, 255), 1, cv2.LINE_AA
    )


parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
parser.add_argument("images", nargs="*", help="two views (default: a rendered page, flat and curled)")
parser.add_argument("--output", default="align.png")
args = parser.parse_args()
if any("\ud800" <= letter <= "\udfff" for letter in "".join(sys.argv[1:])):
    parser.error("OpenCV crashes on a name that is not UTF-8: rename the file")
sys.stdout.reconfigure(errors="backslashreplace")  # for a name that the encoding lacks
images = [cv2.imread(path, cv2.IMREAD_GRAYSCALE) for path in args.images] or curled_page()
if len(images) != 2 or any(image is None for image in images):
    parser.error("give two readable images, or none")
first, second = images

found = match_images(first, second)
if not len(found):
    raise SystemExit("The images have nothing in common.")
aligned = cv2.remap(second, found.dense_map(), None, cv2.INTER_LINEAR)

before = cv2.resize(second, first.shape[::-1], interpolation=cv2.INTER_AREA)
picture = np.hstack([overlay(first, before, "Before"), overlay(first, aligned, "After")])
try:  # on Windows, cv2.imwrite garbles a name that is not ASCII
    cv2.imencode(Path(args.output).suffix, picture)[1].tofile(args.output)
except (cv2.error, OSError):
    parser.error(f"cannot write {args.output}: name a .png or .jpg in a folder that exists")
print(f"Aligned by {len(found)} matches. Saved {args.output}")
