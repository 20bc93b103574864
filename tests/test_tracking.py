import os
import sys
import threading
from pathlib import Path

import cv2
import numpy as np
import pytest
from live_clips import BOX, POSES, SIZE, TARGET, VIEWS, carried, error, frames_of, live_outlines, record
from test_demos import code_in

from progmatch_cv.data import _scenes as scenes
from progmatch_cv.tracking import PlanarTracker

ELSEWHERE = scenes.texture(*SIZE, seed=5)


@pytest.fixture(scope="module")
def tracker():
    return PlanarTracker(TARGET)


@pytest.fixture
def clip(tmp_path, monkeypatch):
    """The target is away in frames 3 and 4."""
    monkeypatch.chdir(tmp_path)
    cv2.imwrite("target.png", TARGET)
    return record("clip.avi", [*VIEWS[:3], ELSEWHERE, 0 * ELSEWHERE, *VIEWS[3:6]])


def test_it_gives_the_outlines_of_the_command(clip):
    tracks = list(map(PlanarTracker(cv2.imread("target.png")).update, frames_of(clip)))
    assert [i for i, track in enumerate(tracks) if track is None] == [3, 4]
    for track, outline in zip(tracks, live_outlines(clip), strict=True):
        assert outline is None if track is None else error(track.outline, outline) < 0.01
    assert tracks[1].num_inliers > 50


def test_it_answers_in_the_pixels_of_the_callers_reference_and_frames():
    reference = cv2.resize(TARGET, None, fx=6, fy=6)
    tracker = PlanarTracker(reference, detector="SIFT", features=500)
    reference[:] = 0
    marks = np.array([(0, 0), (279, 30), (140, 199)])
    for zoom in (4, 0.5, 1):
        track = tracker.update(cv2.resize(VIEWS[5], None, fx=zoom, fy=zoom, interpolation=cv2.INTER_AREA))
        on_wall = carried(np.vstack([BOX, marks + np.array([100, 80])]), POSES[5])
        found = np.vstack([track.outline, carried((marks + 0.5) * 6 - 0.5, track.homography)])
        assert error(found, (on_wall + 0.5) * zoom - 0.5) < max(1, zoom / 2)


@pytest.mark.parametrize(
    "form",
    [
        lambda grey: grey[..., None],
        lambda grey: cv2.cvtColor(grey, cv2.COLOR_GRAY2BGRA),
        lambda grey: cv2.cvtColor(grey, cv2.COLOR_GRAY2RGB)[..., ::-1],
        lambda grey: np.broadcast_to(grey[..., None], (*grey.shape, 3)),
        np.asfortranarray,
        cv2.UMat,
    ],
)
def test_every_form_of_frame(tracker, form):
    assert error(tracker.update(form(VIEWS[2])).outline, carried(BOX, POSES[2])) < 1


@pytest.mark.parametrize("shape", [(1, 1), (2, 40_000), (5000, 1, 3), (15, 17), (40, 900)])
def test_odd_sizes_show_nothing(tracker, shape):
    noise = np.random.default_rng(0).integers(0, 256, shape, np.uint8)
    assert tracker.update(VIEWS[0])
    assert [tracker.update(noise) for _ in range(8)] == [None] * 8


@pytest.mark.parametrize(
    ("image", "kind", "message"),
    [
        (None, TypeError, "is None.*gives None"),
        ("a.png", TypeError, "must be an image"),
        (np.float32(TARGET), TypeError, "must be uint8, not float32. Convert"),
        (np.zeros((3, 90, 90), np.uint8), ValueError, "has shape"),
        (TARGET[:0], ValueError, "has shape"),
        (TARGET[0], ValueError, "has shape"),
    ],
)
def test_a_bad_image_is_named_and_changes_nothing(tracker, image, kind, message):
    with pytest.raises(kind, match=f"^reference {message}"):
        PlanarTracker(image)
    with pytest.raises(kind, match=f"^frame {message}"):
        tracker.update(image)
    assert tracker.update(VIEWS[0])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((0 * TARGET,), "too little texture"),
        ((TARGET[:1, :1],), "too little texture"),
        ((np.tile(TARGET[:2], 200),), "too little texture"),
        ((TARGET, "fast"), "detector must be one of 'sift'"),
        ((TARGET, cv2.ORB_create()), "detector must be one of"),
        ((TARGET, "orb", 0), "features must be from 1"),
    ],
)
def test_what_cannot_be_followed(arguments, message):
    with pytest.raises(cv2.error, match=message):
        PlanarTracker(*arguments)


def test_it_needs_no_thread_and_leaves_none(tracker, monkeypatch):
    def refuse(_):
        raise RuntimeError("can't start new thread")

    before = set(threading.enumerate())
    for frame in (VIEWS[0], ELSEWHERE, ELSEWHERE, VIEWS[0]):
        tracker.update(frame)
        assert set(threading.enumerate()) <= before
    monkeypatch.setattr(threading.Thread, "start", refuse)
    assert tracker.update(VIEWS[1]).num_inliers > 50


def test_the_code_in_the_manual_runs(clip):
    names = {}
    exec(code_in("docs/tracking.md"), names)
    assert error(names["track"].outline, carried(BOX, POSES[5])) < 1


def test_the_overlay_demo_paints_the_target_and_nothing_else(python, clip):
    cv2.imwrite("red.png", np.full((30, 50, 3), (0, 0, 255), np.uint8))
    done = python(Path("demos/overlay.py"), "target.png", "red.png", "--source", clip, "--output", "out.mp4")
    assert done.stdout == "Drew on 6 of 8 frames.\n"
    for frame, pose in zip(frames_of("out.mp4"), [*POSES[:3], None, None, *POSES[3:6]], strict=True):
        truth = np.zeros(frame.shape[:2], np.uint8)
        if pose is not None:
            cv2.fillConvexPoly(truth, np.int32(carried(BOX, pose).round()), 1)
        is_red = np.int16(frame[..., 2]) - frame[..., 0] > 128
        assert np.mean(is_red != truth) < 0.02


@pytest.mark.skipif(sys.platform != "linux", reason="needs names that are not UTF-8")
@pytest.mark.parametrize("demo", ["overlay", "find_object", "moving_objects", "panorama", "recognise"])
def test_no_demo_hands_opencv_a_name_that_would_crash_it(python, demo):
    name = os.fsdecode(b"caf\xe9.png")
    assert "not UTF-8" in python(Path(f"demos/{demo}.py"), name, name, status=2).stderr
