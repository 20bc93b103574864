import os
import struct
import sys
import zlib

import cv2
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from tiff_files import FILL_ORDER, tiff

from progmatch_cv._app import UserError
from progmatch_cv._app.decoding import decode
from progmatch_cv._app.detectors import Detector
from progmatch_cv._app.image_files import read_image, read_reduced
from progmatch_cv._images.tiles import detect_in_tiles
from progmatch_cv.data import _scenes as scenes

GREY = cv2.normalize(scenes.texture(200, 150, 3), None, 0, 255, cv2.NORM_MINMAX)
COLOUR = np.dstack([GREY, GREY[::-1], GREY[:, ::-1]])
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="reads the memory in use from /proc")


@pytest.fixture
def saved(tmp_path):
    def save(content, name="image"):
        (tmp_path / name).write_bytes(content)
        return tmp_path / name

    return save


def assert_looks_like(image, expected):
    assert np.corrcoef(image.ravel(), expected.ravel())[0, 1] > 0.995
    assert image.std() > 0.9 * expected.std()


def png_chunk(kind, content):
    return struct.pack(">I", len(content)) + kind + content + struct.pack(">I", zlib.crc32(kind + content))


@pytest.mark.parametrize("border", [1, 30, 300])
@pytest.mark.parametrize(
    ("dtype", "level", "span", "markers"),
    [
        ("f4", 2000, 50, np.nan),
        ("f4", 20, 5, -9999),
        ("f4", 0, 1e-6, (-np.inf, -3.4e38)),
        ("f8", 1e9, 1, -1.7e308),
        ("u2", 29000, 600, 0),
        ("u2", 29000, 600, (0, 65535)),
        ("i2", -100, 255, (-9999, -32768)),
        ("i4", 2e9, 255, -(2**31)),
    ],
)
def test_a_border_with_no_data_costs_no_contrast(saved, dtype, level, span, markers, border):
    pixels = np.pad(level + GREY * (span / 255), border, constant_values=markers).astype(dtype)
    assert_looks_like(read_image(saved(tiff(pixels)))[border:-border, border:-border, 0], GREY)


def test_a_border_that_resampling_has_blended_into_the_data(saved):
    pixels = cv2.blur(np.pad(29000 + np.uint16(GREY), 30), (2, 2))
    inside = np.s_[32:-32, 32:-32]
    assert_looks_like(read_image(saved(tiff(pixels)))[inside][..., 0], pixels[inside])
    assert np.ptp(read_image(saved(tiff(pixels)))[inside]) == 255


def test_a_declared_no_data_value_is_grey(saved):
    image = read_image(saved(tiff(np.pad(np.float32(GREY) + 1, 9), no_data="0")))
    assert (image[:9] == 128).all()
    assert_looks_like(image[9:-9, 9:-9, 0], GREY)


def test_a_drawing_of_two_tones_keeps_both(saved):
    assert_array_equal(read_image(saved(tiff(np.uint16(GREY > 200) * 4000)))[..., 0], (GREY > 200) * 255)


@pytest.mark.parametrize("picture", [GREY, COLOUR], ids=["grey", "colour"])
@pytest.mark.parametrize(("dtype", "opaque"), [("u1", 255), ("u2", 65535), ("u2", 255), ("f4", 1)])
def test_what_alpha_hides_is_grey(saved, picture, dtype, opaque):
    alpha = np.where(np.arange(200) < 20, 0, np.full(GREY.shape, opaque))
    image = read_image(saved(tiff(np.dstack([picture, alpha]).astype(dtype))))
    assert (image[:, :20] == 128).all()
    assert_looks_like(image[:, 20:, 2], GREY[:, 20:])


@pytest.mark.parametrize("dtype", ["u1", "i1", "u2", "i2", "u4", "i4", "f2", "f4", "f8"])
@pytest.mark.parametrize(
    "layout",
    [
        {"order": ">"},
        {"planar": True},
        {"deflate": True, "order": ">"},
        {"deflate": True, "tile": (16, 32), "planar": True},
    ],
    ids=str,
)
def test_every_layout_of_bands_gives_the_first_three(saved, dtype, layout):
    bands = np.random.default_rng(0).uniform(0, 120, (37, 45, 5)).astype(dtype)
    assert_array_equal(decode(saved(tiff(bands, extra=0, **layout))).pixels, bands[..., 2::-1])


@pytest.mark.parametrize("layout", [{}, {"deflate": True}, {"planar": True, "order": ">"}], ids=str)
def test_bytes_with_the_low_bit_first(saved, layout):
    pixels = np.uint16(COLOUR) * 99
    assert_array_equal(
        decode(saved(tiff(pixels, own_tags={FILL_ORDER: [2]}, **layout))).pixels, pixels[..., ::-1]
    )


@pytest.mark.parametrize(
    ("tag", "values"),
    [(258, [16, 8, 8]), (266, [3]), (284, [3]), (317, [3]), (317, [34892]), (339, [1, 2, 3]), (32997, [2])],
)
def test_a_tag_that_is_not_implemented_is_refused(saved, tag, values):
    with pytest.raises(UserError, match=f"tag {tag} has the unsupported value {values[0]}"):
        decode(saved(tiff(np.uint16(COLOUR), planar=True, deflate=True, own_tags={tag: values})))


def test_what_opencv_would_scramble_is_not_handed_to_it(saved):
    with pytest.raises(UserError, match="interleaved bands"):
        decode(saved(tiff(np.uint16(COLOUR), planar=True, own_tags={258: [12] * 3})))


def test_a_strip_whose_size_is_left_at_zero(saved):
    assert_array_equal(decode(saved(tiff(np.uint16(GREY), own_tags={279: [0]}))).pixels[..., 0], GREY)


@pytest.mark.parametrize("dtype", ["u2", "i2", "f4"])
def test_white_at_zero_turns_every_band_and_the_no_data_value(saved, dtype):
    pixels = np.pad(np.dstack([GREY] * 3).astype(dtype) + 2, ((9, 0), (0, 0), (0, 0)), constant_values=1)
    image = read_image(saved(tiff(pixels, no_data="1", own_tags={262: [0]})))
    assert (image[:9] == 128).all()
    assert_looks_like(image[9:], np.dstack([255 - GREY] * 3))


def test_premultiplied_alpha_gives_what_plain_alpha_gives(saved):
    alpha = np.broadcast_to(np.linspace(0, 255, 200).round(), GREY.shape)
    plain = read_image(saved(tiff(np.uint8(np.dstack([GREY, alpha])))))
    multiplied = read_image(saved(tiff(np.uint8(np.dstack([GREY * alpha / 255, alpha]).round()), extra=1)))
    assert np.abs(np.int16(plain) - multiplied).max() <= 1


@pytest.mark.parametrize("compression", [1, 5, 8, 32773])
@pytest.mark.parametrize("pixels", [np.uint16(COLOUR) * 99, np.dstack([COLOUR, GREY])], ids=["deep", "alpha"])
def test_the_tiffs_that_opencv_writes(saved, pixels, compression):
    content = cv2.imencode(".tif", pixels, [cv2.IMWRITE_TIFF_COMPRESSION, compression])[1]
    assert_array_equal(decode(saved(content)).pixels, pixels)


@pytest.mark.parametrize("orientation", range(1, 9))
def test_every_format_is_turned_as_opencv_turns_a_jpeg(saved, orientation):
    exif = b"MM\0*" + struct.pack(">IHHHIHHI", 8, 1, 0x0112, 3, 1, orientation, 0, 0)
    jpeg = cv2.imencode(".jpg", GREY)[1].tobytes()
    stored = cv2.imdecode(np.frombuffer(jpeg, np.uint8), cv2.IMREAD_GRAYSCALE)
    jpeg = jpeg[:2] + b"\xff\xe1" + struct.pack(">H", len(exif) + 8) + b"Exif\0\0" + exif + jpeg[2:]
    upright = cv2.imdecode(np.frombuffer(jpeg, np.uint8), cv2.IMREAD_COLOR)
    png = cv2.imencode(".png", np.dstack([stored] * 3 + [np.full_like(stored, 255)]))[1].tobytes()
    png = png[:33] + png_chunk(b"eXIf", exif) + png[33:]
    for content in (jpeg, png, tiff(stored, orientation), tiff(np.uint16(stored), orientation)):
        assert_looks_like(read_image(saved(content)), upright)
        reduced = read_reduced(saved(content), 1000)
        assert np.multiply(reduced.pixels.shape[1::-1], reduced.reduction) == pytest.approx(
            upright.shape[1::-1]
        )


def test_a_damaged_tiff_gives_an_image_or_a_message(saved):
    whole, rng, refused = (
        tiff(np.float32(COLOUR[:20, :20]), deflate=True, tile=(16, 16)),
        np.random.default_rng(0),
        0,
    )
    for trial in range(300):
        content = bytearray(whole)
        content[-rng.integers(1, 260)] = rng.integers(256)
        try:
            assert read_image(saved(content[: len(whole) - 50 * trial * (trial < 50)])).ndim == 3
        except UserError:
            refused += 1
    assert refused > 50


@pytest.mark.parametrize("size", [(40_000, 40_000), (1_000_001, 2)])
def test_a_png_beyond_the_limits_is_called_too_large(saved, size):
    header = png_chunk(b"IHDR", struct.pack(">IIBBBBB", *size, 1, 0, 0, 0, 0))
    content = b"\x89PNG\r\n\x1a\n" + header + png_chunk(b"IDAT", zlib.compress(bytes(9999)))
    with pytest.raises(UserError, match=r"too large.*Reduce"):
        read_image(saved(content + png_chunk(b"IEND", b"")))


@pytest.mark.skipif(os.name != "posix", reason="needs a path for a pipe")
def test_an_image_from_a_pipe(tmp_path):
    reading, writing = os.pipe()
    os.write(writing, cv2.imencode(".png", GREY[:40, :40])[1])
    os.close(writing)
    assert_array_equal(read_image(tmp_path / f"/dev/fd/{reading}")[..., 0], GREY[:40, :40])
    os.close(reading)


def test_tiles_find_the_keypoints_of_the_whole_image():
    grey, detect = scenes.texture(1200, 900, 5), Detector("sift", 1500)
    whole = np.array([(*keypoint.pt, keypoint.size) for keypoint in detect(grey)[0]])
    frames, descriptors = detect_in_tiles(grey, detect)
    gaps = np.linalg.norm(whole[:, None] - frames[:, :3], axis=2).min(axis=1)
    assert len(frames) == len(descriptors) == 1500
    assert np.mean(gaps < 0.1 * whole[:, 2]) > 0.9


MEASURED_RUN = """
import re, resource, sys
from progmatch_cv._app.cli import main
import cv2
cv2.setNumThreads(1)  # each thread reserves address space
def megabytes(name):
    return int(re.search(name + r":\\s+(\\d+)", open("/proc/self/status").read())[1]) >> 10
before = megabytes("VmRSS")
resource.setrlimit(resource.RLIMIT_AS, ((megabytes("VmSize") + int(sys.argv[1])) << 20,) * 2)
status = main(["match", *sys.argv[2:]])
print(megabytes("VmHWM") - before)
sys.exit(status)
"""


@on_linux
def test_a_large_image_takes_little_more_than_its_pixels(python, saved):
    pixels = cv2.resize(np.float32(GREY), (8000, 6000))
    saved(tiff(pixels), "large.tif")
    saved(tiff(GREY), "small.tif")
    done = python("-c", MEASURED_RUN, "9999", "small.tif", "large.tif", "-o", "o.png")
    assert int(done.stdout.split()[-1]) < 1.5 * pixels.nbytes / 2**20


@on_linux
@pytest.mark.parametrize(("name", "side"), [("a.png", 9000), ("a.tif", 6000), ("a.bmp", 1000)])
def test_running_out_of_memory_gets_one_line(python, tmp_path, name, side):
    cv2.imwrite(str(tmp_path / name), np.zeros((side, side), np.uint16 if name == "a.tif" else np.uint8))
    (line,) = python("-c", MEASURED_RUN, "50", name, name, status=2).stderr.splitlines()
    assert "out of memory" in line
