import contextlib
import json
import os
import re
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import cv2
import numpy as np
import pytest
from conftest import ROOT
from live_clips import BOX, POSES, SIZE, TARGET, VIEWS, WALL, carried, error, frames_of, live_outlines, record

from progmatch_cv._app.cli import main
from progmatch_cv._app.live.session import Session
from progmatch_cv._tracking.alignment import Aligner
from progmatch_cv.data import _scenes as scenes

WEBCAM = Path("demos/webcam.py")
HAS_WINDOWS = not re.search(r"GUI: +NONE", cv2.getBuildInformation())


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    cv2.imwrite("target.png", TARGET)
    record("in.avi", VIEWS[:6])


def follow(frames, *flags):
    return live_outlines(record("clip.avi", frames), *flags)


def wait_for(condition):
    deadline = time.monotonic() + 60
    while not (value := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.1)
    return value


@contextlib.contextmanager
def running(*command, **keywords):
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, **keywords) as process:
        try:
            yield process
        finally:
            process.terminate()


def test_json_is_as_in_version_1(capsys):
    stored = json.loads((ROOT / "tests/stored/live_v1.json").read_text())
    source = record("clip.avi", [*VIEWS[:3], scenes.texture(*SIZE, seed=5), VIEWS[11]])
    assert main(["live", "--source", source, "--reference", "target.png", "--no-window", "--json"]) == 0
    out, err = capsys.readouterr()
    assert re.search(r"^5 frames.*\nProgressiveMatcher.* 80.0%.*\nRatio test.*\nBoth sides got", err)
    for report in (stored, json.loads(out)):
        assert report.keys() == {"format_version", "outlines"}
        assert report["format_version"] == 1
        assert report["outlines"].pop(3) is None
        for outline, pose in zip(report["outlines"], [*POSES[:3], POSES[11]], strict=True):
            assert error(outline, carried(BOX, pose)) < 1


def test_outlines_are_in_the_pixels_of_a_large_source():
    (outline,) = follow([cv2.resize(VIEWS[5], None, fx=3, fy=3)])
    assert error(outline, (carried(BOX, POSES[5]) + 0.5) * 3 - 0.5) < 2


@pytest.mark.parametrize(
    ("outline", "blur", "gain"),
    [
        pytest.param([(170, 60), (300, 100), (300, 260), (170, 300)], 0.7, 1, id="tilted"),
        pytest.param([(300, 200), (300, 293), (233, 293), (233, 200)], 0.7, 1, id="far and turned"),
        pytest.param(BOX + 20, 3, 1, id="blurred"),
        pytest.param(BOX - 20, 0.7, 0.25, id="dim"),
        pytest.param(BOX + np.array([210, 0]), 0.7, 1, id="partly out of the frame"),
    ],
)
def test_it_is_found_with_no_hint(outline, blur, gain):
    pose = cv2.getPerspectiveTransform(np.float32(BOX - (99.5, 79.5) - 0.5), np.float32(outline))
    frame = scenes.texture(*SIZE, seed=5)
    cv2.warpPerspective(WALL[80:280, 100:380], pose, SIZE, frame, borderMode=cv2.BORDER_TRANSPARENT)
    (found,) = follow([np.uint8(cv2.GaussianBlur(frame, (0, 0), blur) * gain)])
    assert error(found, outline) < 3


def test_matches_and_a_hint_are_not_enough_where_the_pixels_disagree():
    lookalike = scenes.texture(*SIZE, seed=5)
    lookalike[80:150, 100:380] = WALL[80:150, 100:380]
    outlines = follow([WALL, lookalike, lookalike, WALL])
    assert [outline is not None for outline in outlines] == [True, False, False, True]


def test_a_target_with_wide_blank_margins():
    card = np.full((200, 280), 235, np.uint8)
    card[60:140, 90:190] = WALL[:80, :100]
    cv2.imwrite("target.png", card)
    frame = scenes.texture(*SIZE, seed=5)
    frame[80:280, 100:380] = card
    (outline,) = follow([scenes.photograph(frame, POSES[6], SIZE, 0)])
    assert error(outline, carried(BOX, POSES[6])) < 3


def test_a_repeated_pattern_is_told_from_a_picture():
    assert Aligner(scenes.facade(0)).repeats
    assert not Aligner(WALL).repeats


def test_a_hand_over_a_corner_does_not_move_it():
    covered = cv2.circle(WALL.copy(), (350, 250), 70, (170,), -1)
    assert max(error(outline, BOX) for outline in follow([WALL, covered, covered])) < 1


def test_a_covered_lens_and_a_target_that_leaves(capsys):
    gaps = [0 * VIEWS[0]] * 2 + [scenes.texture(*SIZE, seed=5)] * 2
    source = record("clip.avi", [0 * VIEWS[0], *VIEWS[:6], *gaps, *VIEWS[6:]])
    assert main(["live", "--source", source, "--no-window", "--output", "out.mp4"]) == 0
    summary = capsys.readouterr().out
    assert "17 frames" in summary
    assert re.search(r"ProgressiveMatcher: +an outline on 75.0%", summary)
    assert len(frames_of("out.mp4")) == 17


def test_the_demo_keeps_its_flags(python):
    flags = "--source in.avi --reference target.png --detector SIFT --features 300 --max-frames 3"
    summary = python(WEBCAM, *flags.split(), "--output", "out.avi", "--no-window", "--no-ratio-test").stdout
    assert re.fullmatch(r"3 frames.*\nProgressiveMatcher.* on 100.0%.*\nSaved out.avi\n", summary)
    assert len(frames_of("out.avi")) == 3


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--source", "97"], "cannot open camera 97"),
        (["--source", "absent.mp4"], "neither a camera number nor a file"),
        (["--source", str(ROOT / "noxfile.py")], "as a video"),
        (["--reference", "absent.png"], "cannot read absent.png"),
        (["--reference", "target.png", "--features", "2"], "too little texture"),
        (["--detector", "surf"], "no SURF"),
        (["--output", "out.doc", "--no-window"], "cannot write out.doc"),
        (["--output", "in.avi"], "--output would overwrite --source"),
        (["--reference", "target.png", "--json", "target.png"], "--json would overwrite --reference"),
        (["--json", "absent/out.json"], "cannot write"),
        pytest.param(
            [], "--no-window", marks=pytest.mark.skipif(sys.platform != "linux", reason="has a desktop")
        ),
    ],
)
def test_trouble_gets_one_line(flags, message, capfd, monkeypatch):
    monkeypatch.setenv("DISPLAY", "")
    monkeypatch.setenv("WAYLAND_DISPLAY", "")
    assert main(["live", "--source", "in.avi", *flags]) == 2
    (line,) = capfd.readouterr().err.splitlines()
    assert message in line


def test_ctrl_c_leaves_a_video_that_plays_and_the_outlines(monkeypatch):
    process = Session.process

    def interrupted(session, frame):
        if session.num_frames == 2:
            signal.raise_signal(signal.SIGINT)
        return process(session, frame)

    monkeypatch.setattr(Session, "process", interrupted)
    assert len(follow(VIEWS, "--output", "out.mp4")) == len(frames_of("out.mp4")) == 3


@pytest.mark.skipif(
    not (HAS_WINDOWS and shutil.which("Xvfb") and shutil.which("xdotool")),
    reason="needs an OpenCV with windows, Xvfb and xdotool",
)
def test_the_window_with_keys_and_mouse(tmp_path):
    long_video = record("long.avi", (VIEWS + VIEWS[::-1]) * 30)
    with running("Xvfb", "-displayfd", "1", "-nolisten", "tcp", "-screen", "0", "1400x700x24") as server:
        env = os.environ | {"DISPLAY": f":{server.stdout.readline().strip()}"}

        def xdotool(words):
            return subprocess.run(["xdotool", *words.split()], env=env, capture_output=True, text=True).stdout

        def shows_an_outline():
            xdotool("key s sleep 0.3")
            pictures = [cv2.imread(str(path)) for path in tmp_path.glob("webcam_*.png")]
            return any(
                p is not None and (p[30:-30] == (0, 220, 255)).all(axis=2).sum() > 500 for p in pictures
            )

        with running(sys.executable, ROOT / WEBCAM, "--source", long_video, env=env, cwd=tmp_path) as demo:
            window = wait_for(lambda: xdotool("search --onlyvisible --name progmatch_cv")).split()[0]
            wait_for(lambda: re.search(r"Geometry: 9\d\d", xdotool(f"getwindowgeometry {window}")))
            xdotool(
                f"windowfocus {window} mousemove --window {window} 120 110 sleep 0.3 mousedown 1 sleep 0.3"
            )
            xdotool(
                f"mousemove --window {window} 360 300 sleep 0.3 mouseup 1 sleep 0.5 key 1 sleep 0.5 key 5"
            )
            wait_for(shows_an_outline)
            xdotool("key space sleep 0.3 key q")
            summary = demo.communicate(timeout=60)[0]
    assert demo.returncode == 0
    assert re.search(r"ProgressiveMatcher: +an outline on 100.0%", summary)
