"""The benchmarks run and report. No test looks at a time."""

import re
from pathlib import Path

import cv2
import numpy as np
import pytest

from progmatch_cv import _scenes as scenes

pytestmark = pytest.mark.same_on_every_opencv


@pytest.mark.parametrize(
    ("image", "homography"), [("img{}.pgm", "H1to{}p"), ("{}.pgm", "H_1_{}")], ids=["Oxford", "HPatches"]
)
def test_quality(python, tmp_path, image, homography):
    pytest.importorskip("matplotlib")
    pytest.importorskip("tqdm")
    folder, wall = tmp_path / "download" / "v_wall", scenes.texture(320, 240)
    folder.mkdir(parents=True)
    assert "no sequences" in python(Path("benchmarks/quality.py"), "download", status=1).stderr
    for k in (1, 2, 3):
        truth = scenes.viewpoint((320, 240), 20 * (k - 1))
        cv2.imwrite(str(folder / image.format(k)), scenes.photograph(wall, truth, (320, 240), k))
        np.savetxt(folder / homography.format(k), truth)
    python(Path("benchmarks/quality.py"), "download", "--features", "300")
    table = (tmp_path / "evaluation/table.md").read_text()
    offered, precise, score = np.float64(re.findall(r"\| Default \| \S+ \| \S+ \| (\S+) \|", table))
    assert precise > 98
    assert score == pytest.approx(offered * precise / 100, abs=0.3)
    assert cv2.imread(str(tmp_path / "evaluation/plot.png")).std() > 10


def test_speed(python):
    report = python(Path("benchmarks/speed.py"), "--largest", "500").stdout
    for row in ("ORB 500", "500", "on a line", "NumPy: the float32 product alone"):
        assert re.search(rf"\| {row} \|.*\d \|", report)
