import json
import re
import struct

import cv2
import numpy as np
import pytest
from conftest import ROOT
from tiff_files import tiff

from progmatch_cv._app import drawing
from progmatch_cv._app.cli import main
from progmatch_cv.data import _scenes as scenes

TARGET, SCENE, TRUTH = scenes.object_in_clutter()


def encoded(image, suffix=".png"):
    return cv2.imencode(suffix, image)[1].tobytes()


def turned_jpeg(image):
    """Stored on its side, with the EXIF tag that says so."""
    jpeg = encoded(np.rot90(image).copy(), ".jpg")
    exif = b"Exif\0\0II*\0" + struct.pack("<IHHHIII", 8, 1, 0x0112, 3, 1, 6, 0)
    return jpeg[:2] + b"\xff\xe1" + struct.pack(">H", len(exif) + 2) + exif + jpeg[2:]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a.png").write_bytes(encoded(TARGET))
    (tmp_path / "b.png").write_bytes(encoded(SCENE))
    return tmp_path


def test_the_demo(python, folder):
    lines = python("-m", "progmatch_cv", "demo").stdout
    (theirs, their_precision), (ours, our_precision) = np.float64(
        re.findall(r"(\d+) +([\d.]+)% +[\d.]+\n", lines)
    )
    assert ours > 1.5 * theirs
    assert our_precision > max(their_precision, 95)
    assert cv2.imread(str(folder / "progmatch_demo.png")).shape[1] > 1000


FORMATS = {
    "colour": lambda image: encoded(cv2.applyColorMap(image, cv2.COLORMAP_BONE)),
    "alpha": lambda image: encoded(cv2.cvtColor(image, cv2.COLOR_GRAY2BGRA)),
    "16-bit": lambda image: encoded(np.uint16(image) * 257),
    "12 of 16 bits": lambda image: encoded(np.uint16(image) * 16, ".tiff"),
    "hot pixel": lambda image: encoded(
        np.where(np.arange(image.size).reshape(image.shape), np.uint16(image), 65535).astype(np.uint16)
    ),
    "float": lambda image: encoded(np.float32(image) / 255, ".tiff"),
    "exif": turned_jpeg,
    "int32 with no data": lambda image: tiff(np.pad(np.int32(image), (0, 40), constant_values=-9999)),
}


@pytest.mark.parametrize("kind", FORMATS)
def test_match_reads_any_photograph(kind, folder):
    (folder / "größe 写真.img").write_bytes(FORMATS[kind](SCENE))
    assert main(["match", "a.png", "größe 写真.img", "--json", "é.json", "--output", "é 1.jpg"]) == 0
    report = json.loads((folder / "é.json").read_text())
    points = np.array(report["points1"])
    assert report["format_version"] == 2
    assert len(points) == len(report["points2"]) == len(report["confidences"]) == len(report["inliers"]) > 100
    assert (
        np.abs(
            scenes.transform(np.array(report["homography"]), points) - scenes.transform(TRUTH, points)
        ).max()
        < 1
    )
    assert (folder / "é 1.jpg").read_bytes()[:2] == b"\xff\xd8"


def errors(report):
    return np.linalg.norm(scenes.transform(TRUTH, np.array(report["points1"])) - report["points2"], axis=1)


@pytest.mark.parametrize("version", [1, 2])
def test_json_keeps_the_keys_of_every_version(version, capsys):
    stored = json.loads((ROOT / f"tests/stored/match_v{version}.json").read_text())
    assert main(["match", "a.png", "b.png", "--features", "150", "--json"]) == 0
    report = json.loads(capsys.readouterr().out)
    assert stored["format_version"] == version
    assert set(report) - set(stored) == ({"regions"} if version == 1 else set())
    for key, value in stored.items():
        then, now = np.array(value), np.array(report[key])
        assert (now.dtype, now.shape[1:]) == (then.dtype, then.shape[1:])
    assert max(np.median(errors(stored)), np.median(errors(report))) < 0.5


def test_the_points_are_refined(capsys):
    assert main(["match", "a.png", "b.png", "--detector", "orb", "--json"]) == 0
    assert np.median(errors(json.loads(capsys.readouterr().out))) < 0.2


def test_each_moving_object_has_a_region_and_a_colour(folder, capsys):
    first, second, motions = scenes.moving_objects()
    (folder / "a.png").write_bytes(encoded(first))
    (folder / "b.png").write_bytes(encoded(second))
    assert main(["match", "a.png", "b.png", "--json", "-o", "o.png"]) == 0
    report, picture = json.loads(capsys.readouterr().out), cv2.imread("o.png")[drawing.BAR_HEIGHT :]
    regions, points = np.array(report["regions"]), np.array(report["points1"])
    sizes = np.bincount(regions).tolist()
    assert sizes == sorted(sizes, reverse=True)
    colours, (x, y) = set(), np.rint(points).astype(int).T
    for pixels, _ in motions:
        region = np.bincount(regions[pixels[y, x]]).argmax()
        assert pixels[y, x][regions == region].mean() > 0.9
        columns, rows = np.rint(points[regions == region] * len(picture) / len(first)).astype(int).T
        colours.add(tuple(np.median(picture[rows, columns], axis=0)))
    assert len(colours) == len(motions)
    assert drawing.GREEN in colours


def test_json_on_standard_output_is_all_that_is_there(capsys):
    assert main(["match", "a.png", "b.png", "--detector", "ORB", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["detector"] == "orb"


@pytest.mark.parametrize(
    "words",
    ["--json a.png b.png", "a.png --json b.png", "a.png -o o.png b.png --json", "--json - a.png b.png"],
)
def test_flags_go_anywhere(words, folder, capsys):
    assert main(["match", "--detector", "orb", *words.split()]) == 0
    report = json.loads(capsys.readouterr().out)
    assert (report["image1"], report["image2"]) == ("a.png", "b.png")
    assert (folder / "a.png").read_bytes() == encoded(TARGET)
    assert (folder / "o.png").exists() == ("-o" in words)


@pytest.mark.parametrize("words", ["a.png", "a.png --json", "--json o.json a.png"])
def test_a_missing_image_is_named(words, capsys):
    with pytest.raises(SystemExit, match="2"):
        main(["match", *words.split()])
    assert "required: B" in capsys.readouterr().err


def test_a_folder_is_called_one(folder, capsys):
    (folder / "c.png").mkdir()
    assert main(["match", "a.png", "c.png"]) == 2
    assert capsys.readouterr().err == "progmatch: cannot read c.png: Is a directory\n"


def test_a_large_image_is_reported_in_its_own_pixels(folder, capsys):
    (folder / "b.png").write_bytes(encoded(cv2.resize(SCENE, None, fx=4, fy=4)))
    assert main(["match", "a.png", "b.png", "--json"]) == 0
    report = json.loads(capsys.readouterr().out)
    expected = scenes.transform(TRUTH, np.array(report["points1"])) * 4 + 1.5
    assert np.median(np.abs(expected - report["points2"])) < 2


@pytest.mark.parametrize(
    ("content", "flags", "status", "message"),
    [
        (None, [], 2, "cannot read c.png: No such file"),
        (b"", [], 2, "cannot read c.png"),
        (encoded(SCENE)[:5000], [], 2, "cannot read c.png"),
        (encoded(scenes.texture(400, 300, 8)), [], 1, "no matches found"),
        (encoded(SCENE[:1, :1]), ["--output", "o.png"], 1, "no matches found"),
        (encoded(np.dstack([SCENE] * 3 + [0 * SCENE])), [], 1, "no matches found"),
        (encoded(SCENE), ["--output", "c.png"], 2, "would overwrite"),
        (encoded(SCENE), ["--json", "b.png"], 2, "would overwrite b.png"),
        (encoded(SCENE), ["--output", "o.doc"], 2, "cannot write"),
        (encoded(SCENE), ["--json", "absent/o.json"], 2, "cannot write"),
        (encoded(SCENE), ["--features", "2000000000"], 2, "at most"),
        (encoded(SCENE), ["--detector", "surf"], 2, "OPENCV_ENABLE_NONFREE"),
    ],
    ids=lambda value: "bytes" if isinstance(value, bytes) else None,
)
def test_trouble_gets_one_line_and_a_status(folder, capfd, content, flags, status, message):
    if content is not None:
        (folder / "c.png").write_bytes(content)
    assert main(["match", "a.png", "c.png", *flags]) == status
    (line,) = capfd.readouterr().err.splitlines()
    assert message in line
