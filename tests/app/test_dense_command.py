import json

import cv2
import numpy as np
import pytest
from tiff_files import tiff

from progmatch_cv._app.cli import main
from progmatch_cv.data import _scenes as scenes

SIZE = (240, 180)
WALL, TRUTH = scenes.texture(*SIZE), scenes.viewpoint(SIZE, 10, 0.8)
SECOND = cv2.warpPerspective(WALL, TRUTH, SIZE)
TINT = np.array([0.4, 0.7, 1.0])


@pytest.fixture(autouse=True)
def images(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    cv2.imwrite("a.png", WALL)
    cv2.imwrite("b.png", SECOND)


def test_dense_matches_have_the_same_json_and_a_picture(capsys):
    reports = []
    for flags in ([], ["--dense", "-o", "o.png"]):
        assert main(["match", "a.png", "b.png", "--json", *flags]) == 0
        reports.append(json.loads(capsys.readouterr().out))
    sparse, dense = reports
    assert (set(dense), dense["format_version"]) == (set(sparse), sparse["format_version"])
    assert len(dense["points1"]) == len(dense["regions"]) > 1.5 * len(sparse["points1"])
    assert np.median(np.abs(scenes.transform(TRUTH, np.array(dense["points1"])) - dense["points2"])) < 0.1
    assert cv2.imread("o.png").shape[1] > 1000


@pytest.mark.parametrize(
    ("suffix", "depth", "gains"),
    [
        (".png", np.uint8, TINT),
        (".png", np.uint16, 200 * TINT),
        (".png", np.uint8, [*TINT, 1]),
        (".tif", np.float32, [0.01]),
    ],
)
def test_the_aligned_image_keeps_its_colours_and_depth(suffix, depth, gains):
    second = (SECOND[..., None] * np.array(gains)).astype(depth)
    second[..., 3:] = 255
    cv2.imwrite(f"b{suffix}", second)
    assert main(["match", "a.png", f"b{suffix}", "--aligned", f"out{suffix}"]) == 0
    aligned = np.atleast_3d(cv2.imread(f"out{suffix}", cv2.IMREAD_UNCHANGED))
    assert (aligned.dtype, aligned.shape) == (depth, (*WALL.shape, len(gains)))
    assert np.median(np.abs(aligned[..., :3] / gains[:3] - WALL[..., None])) < 5


def test_what_b_does_not_show_is_black(tmp_path):
    (tmp_path / "b.tif").write_bytes(tiff(np.int16(WALL[:, :150]) - 300))
    assert main(["match", "a.png", "b.tif", "--aligned", "out.tif"]) == 0
    aligned = cv2.imread("out.tif", cv2.IMREAD_UNCHANGED)
    assert np.median(np.abs(aligned[:, :140] + 300 - WALL[:, :140])) <= 1
    assert not aligned[:, 155:].any()


def test_a_format_that_would_lose_the_depth_is_refused(tmp_path, capsys):
    cv2.imwrite("b.png", np.uint16(SECOND) * 257)
    assert main(["match", "a.png", "b.png", "--aligned", "out.jpg"]) == 2
    assert "uint16 pixels: end its name with .png or .tif" in capsys.readouterr().err
    assert not (tmp_path / "out.jpg").exists()


@pytest.mark.parametrize("flags", [["--aligned", "b.png"], ["-o", "o.png", "--aligned", "o.png"]])
def test_the_aligned_image_overwrites_no_other_file(flags, capsys):
    assert main(["match", "a.png", "b.png", *flags]) == 2
    assert "--aligned would overwrite" in capsys.readouterr().err


def test_dense_takes_no_detector(capsys):
    with pytest.raises(SystemExit):
        main(["match", "a.png", "b.png", "--dense", "--detector", "orb"])
    assert "leave --detector and --features out" in capsys.readouterr().err


def test_no_matches_give_no_aligned_image(tmp_path, capsys):
    cv2.imwrite("b.png", np.zeros((50, 50), np.uint8))
    assert main(["match", "a.png", "b.png", "--aligned", "out.png"]) == 1
    assert "no matches found" in capsys.readouterr().err
    assert not (tmp_path / "out.png").exists()
