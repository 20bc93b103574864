"""Times `progmatch colmap --pairs similar` on databases of more and more images, and takes its peak memory.

The images are overlapping views of hilly ground from above, with the SIFT features of rendered textures.
It runs on Linux.
"""

import argparse
import os
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import cv2
import numpy as np
import pycolmap
from tables import markdown

from progmatch_cv._app import positive
from progmatch_cv.data._scenes import texture

SIDE = 800  # of an image, in pixels
FEATURES = 1000  # in an image
STEP = 0.4  # between cameras, in the sides of an image


def ground_descriptors(count: int) -> np.ndarray:
    sift, found = cv2.SIFT_create(), []
    while sum(map(len, found)) < count:
        found.append(sift.detectAndCompute(texture(SIDE, SIDE, len(found)), None)[1])
    rows = np.vstack(found)[:count]
    return 512 * np.sqrt(rows / rows.sum(axis=1, keepdims=True))


def write_database(path: Path, num_images: int) -> None:
    random, per_row = np.random.default_rng(0), int(np.ceil(np.sqrt(num_images)))
    extent = 1 + STEP * (per_row - 1)
    descriptors = ground_descriptors(int(FEATURES * extent**2))
    ground, sizes, angles = (
        random.uniform(low, high, (len(descriptors), columns))
        for low, high, columns in ((0, extent, 2), (2, 6, 1), (0, 2 * np.pi, 1))
    )
    depths = 1 + 0.1 * np.sin(5 * ground).prod(axis=1, keepdims=True)
    with pycolmap.Database.open(path) as database, pycolmap.DatabaseTransaction(database):
        camera = pycolmap.Camera(
            model="SIMPLE_PINHOLE", width=SIDE, height=SIDE, params=[SIDE, SIDE / 2, SIDE / 2]
        )
        camera_id = database.write_camera(camera)
        for number in random.permutation(num_images):
            xy = SIDE * ((ground - 0.5 - STEP * np.array(divmod(number, per_row))) / depths + 0.5)
            seen = ((xy > 0) & (xy < SIDE)).all(axis=1)
            keypoints = np.c_[xy[seen] + random.normal(0, 0.4, (seen.sum(), 2)), sizes[seen], angles[seen]]
            rows = np.clip(random.normal(descriptors[seen], 10), 0, 255).astype(np.uint8)
            image_id = database.write_image(pycolmap.Image(name=f"{number}.png", camera_id=camera_id))
            database.write_keypoints(image_id, keypoints.astype(np.float32))
            database.write_descriptors(
                image_id, pycolmap.FeatureDescriptors(pycolmap.FeatureExtractorType.SIFT, rows)
            )


# The peak that the system reports for a child starts at its parent's size. The child's own status does not.
MEASURED = """
import sys
from progmatch_cv._app.cli import main
status = main(sys.argv[1:])
print(open("/proc/self/status").read())
sys.exit(status)
"""


def measure(path: Path) -> list[str]:
    start, cpu = time.perf_counter(), sum(os.times()[2:4])
    command = [sys.executable, "-c", MEASURED, "colmap", path, "--pairs", "similar"]
    said = subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout
    seconds = time.perf_counter() - start, sum(os.times()[2:4]) - cpu
    counts = re.search(
        r"Tried (\S+) pairs?, and verified ([\d,]*\d).*in (\S+) group", said, re.DOTALL
    ).groups()
    megabytes = int(re.search(r"VmHWM:\s*(\d+)", said)[1]) // 1024
    return [*counts, *(f"{each:.1f}" for each in seconds), str(megabytes)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--images", nargs="+", type=positive, default=[100, 1000])
    rows = []
    for count in parser.parse_args().images:
        with tempfile.TemporaryDirectory() as folder:
            write_database(Path(folder, "db.db"), count)
            rows.append([f"{count:,}", *measure(Path(folder, "db.db"))])
    print(markdown([], ["Images", "Pairs", "Verified", "Groups", "Seconds", "CPU seconds", "Peak MB"], rows))


if __name__ == "__main__":
    main()
