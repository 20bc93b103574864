import contextlib
import os
import queue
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

from progmatch_cv import _scenes as scenes
from progmatch_cv._app import UserError
from progmatch_cv._app.live.source import Camera

WEBCAM = Path("demos/webcam.py")
HAS_WINDOWS = not re.search(r"GUI: +NONE", cv2.getBuildInformation())
SIZE = (480, 360)


def record(path, frames):
    writer = cv2.VideoWriter(str(path), cv2.VideoWriter.fourcc(*"MJPG"), 30, SIZE)
    for frame in frames:
        writer.write(cv2.cvtColor(frame, cv2.COLOR_GRAY2BGR))
    writer.release()
    return str(path)


@pytest.fixture(scope="module")
def views():
    wall = scenes.texture(*SIZE)
    return [scenes.photograph(wall, scenes.viewpoint(SIZE, 2 * i, 1, 0.01 * i), SIZE, i) for i in range(12)]


@pytest.fixture(scope="module")
def long_video(views, tmp_path_factory):
    return record(tmp_path_factory.mktemp("video") / "long.avi", (views + views[::-1]) * 60)


def count_frames(path):
    capture, count = cv2.VideoCapture(str(path)), 0
    while capture.grab():
        count += 1
    return count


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


def test_a_covered_lens_and_a_target_that_leaves(python, tmp_path, views):
    gaps = [0 * views[0]] * 2 + [scenes.texture(*SIZE, seed=5)] * 2
    source = record(tmp_path / "in.avi", [0 * views[0], *views[:6], *gaps, *views[6:]])
    summary = python(WEBCAM, "--source", source, "--no-window", "--output", "out.mp4").stdout
    assert "17 frames" in summary
    assert re.search(r"ProgressiveMatcher: +an outline on 75.0%", summary)
    assert count_frames(tmp_path / "out.mp4") == 17


def test_a_reference_a_detector_and_a_limit(python, tmp_path, views, long_video):
    cv2.imwrite(str(tmp_path / "target.png"), views[0][80:280, 100:380])
    flags = (
        "--reference",
        "target.png",
        "--detector",
        "sift",
        "--max-frames",
        "3",
        "--no-window",
        "--no-ratio-test",
    )
    assert re.search(r"^3 frames.*\n.* on 100.0%.*\n$", python(WEBCAM, "--source", long_video, *flags).stdout)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--source", "97"], "cannot open camera 97"),
        (["--source", "absent.mp4"], "neither a camera number nor a file"),
        (["--source", str(ROOT / "noxfile.py")], "as a video"),
        (["--reference", "absent.png"], "cannot read absent.png"),
        (["--detector", "surf"], "no SURF"),
        (["--output", "out.doc", "--no-window"], "cannot write out.doc"),
        pytest.param(
            [], "--no-window", marks=pytest.mark.skipif(sys.platform != "linux", reason="has a desktop")
        ),
    ],
)
def test_trouble_gets_one_line(python, long_video, flags, message):
    done = python(
        WEBCAM, "--source", long_video, *flags, status=2, env={"DISPLAY": "", "WAYLAND_DISPLAY": ""}
    )
    (line,) = done.stderr.splitlines()
    assert message in line


@pytest.mark.skipif(sys.platform == "win32", reason="sends SIGINT")
def test_the_video_plays_after_ctrl_c(tmp_path, long_video):
    output = tmp_path / "out.mp4"
    with running(
        sys.executable, ROOT / WEBCAM, "--source", long_video, "--no-window", "--output", output
    ) as demo:
        wait_for(output.exists)
        demo.send_signal(signal.SIGINT)
        summary = demo.communicate(timeout=60)[0]
    assert 0 < count_frames(output) == int(summary.split()[0]) < 1440


def test_a_camera_gives_its_newest_frame_and_says_when_it_is_gone():
    class Device(queue.Queue):
        def get(self, _):
            return 0

        def read(self):
            frame = super().get()
            return frame is not None, frame

        def release(self):
            pass

    device = Device()
    for frame in [*(np.full((4, 4, 3), number, np.uint8) for number in range(9)), None]:
        device.put(frame)
    camera = Camera(device)
    camera.thread.join(30)
    assert camera.read().max() == 8
    with pytest.raises(UserError, match="no frames"):
        camera.read()


@pytest.mark.skipif(
    not (HAS_WINDOWS and shutil.which("Xvfb") and shutil.which("xdotool")),
    reason="needs an OpenCV with windows, Xvfb and xdotool",
)
def test_the_window_with_keys_and_mouse(tmp_path, long_video):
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
