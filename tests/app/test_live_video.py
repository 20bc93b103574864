"""What `progmatch live` reads and records, and what goes wrong with that."""

import contextlib
import errno
import http.server
import json
import os
import re
import signal
import struct
import sys
import threading
import time
from pathlib import Path

import cv2
import numpy as np
import pytest
from live_clips import TARGET, VIEWS, frames_of, live_outlines, record, views_shown

from progmatch_cv._app import UserError, image_files
from progmatch_cv._app.cli import main
from progmatch_cv._app.live import camera, recorder
from progmatch_cv._app.live.timeline import Place, frame_numbers
from progmatch_cv._app.live.video_names import without_secrets

on_linux = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's file names, devices or limits")
with_ffmpeg_options = pytest.mark.skipif(
    sys.platform != "linux" or cv2.__version__ == "4.11.0",
    reason="this OpenCV may not take options for FFmpeg",
)
ALL = [0, 1, 2, 3, 4, 5]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    cv2.imwrite("target.png", TARGET)
    record("in.avi", VIEWS[:6])


@on_linux
@pytest.mark.parametrize("stem", [b"caf\xe9", b"caf\xe9/clip", b"2024-05-01T12:30:00", b"concat:100%d"])
def test_any_name_is_read_and_written(stem, python):
    source, output = (os.fsdecode(stem + end) for end in (b".avi", b"-out.mp4"))
    os.renames("in.avi", source)
    flags = "--source", source, "--reference", "target.png", "--output", output, "--no-window", "--json"
    done = python("-m", "progmatch_cv", "live", "--no-ratio-test", *flags)
    assert views_shown(json.loads(done.stdout)["outlines"]) == ALL
    os.rename(output, "out.mp4")
    assert len(frames_of("out.mp4")) == 6


def damage(path, frames, header=0):
    """Zeroes some of a clip's JPEGs, and so many of the container's bytes before each."""
    content = bytearray(Path(path).read_bytes())
    jpegs = list(re.finditer(rb"\xff\xd8\xff.*?\xff\xd9", bytes(content), re.DOTALL))
    for start, end in (jpegs[number].span() for number in frames):
        content[start - header : end] = bytes(end - start + header)
    Path(path).write_bytes(content)


@pytest.mark.parametrize(
    ("name", "damaged", "header"),
    [
        ("a.avi", [2], 0),
        ("a.avi", [0, 3, 4], 0),
        ("a.mkv", [1, 2], 0),
        pytest.param("a.avi", [2], 8, marks=with_ffmpeg_options),
    ],
)
def test_damaged_frames_are_skipped_and_counted(name, damaged, header, capfd):
    damage(record(name, VIEWS[:6]), damaged, header)
    assert views_shown(live_outlines(name)) == [None if i in damaged else i for i in ALL]
    out, err = capfd.readouterr()
    assert f"Skipped {len(damaged)} damaged frame" in out
    assert not err


def test_a_damaged_index_costs_no_frame():
    os.truncate("in.avi", os.path.getsize("in.avi") - 40)
    assert views_shown(live_outlines("in.avi")) == ALL


def test_a_damaged_frame_counts_towards_the_limit():
    damage("in.avi", [2, 3])
    assert views_shown(live_outlines("in.avi", "--max-frames", "3")) == [0, 1, None]


def test_a_clip_that_ends_early_says_so(capsys):
    damage("in.avi", [5])
    assert views_shown(live_outlines("in.avi")) == ALL[:5]
    assert "states a length of 6 frames, and gave 5" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("reads", "times", "numbers"),
    [
        pytest.param([0, 1, 3, 4, 5], [0, 1, 2, 4, 5], [0, 1, 2, 4, 5], id="the failure comes early"),
        pytest.param([1, 2], [4, 5], [4, 5], id="a key frame takes others with it"),
        pytest.param([0, 2, 3], [0, 1.5, 4], [0, 2, 3], id="no steady rate"),
        pytest.param([0, 2, 3], [0, 0, 0], [0, 2, 3], id="no timestamps"),
        pytest.param([0, 1, 2], [0, 4, 5], [0, 1, 2], id="a pause is no damage"),
    ],
)
def test_timestamps_place_the_frames_of_a_damaged_clip(reads, times, numbers):
    assert frame_numbers(list(map(Place, reads, times)), stated_length=6) == numbers


def test_a_phones_video_is_read_upright(monkeypatch):
    def as_in_opencv_4_11(*arguments, open_capture=cv2.VideoCapture):
        capture = open_capture(*arguments)
        capture.set(cv2.CAP_PROP_ORIENTATION_AUTO, 0)
        return capture

    content = bytearray(Path(record("a.mp4", [np.rot90(view) for view in VIEWS[:6]], "mp4v")).read_bytes())
    quarter_turn_clockwise = 0, 1 << 16, 0, -1 << 16, 0, 0, 0, 0, 1 << 30
    struct.pack_into(">9i", content, content.rindex(b"tkhd") + 44, *quarter_turn_clockwise)
    Path("a.mp4").write_bytes(content)
    monkeypatch.setattr(cv2, "VideoCapture", as_in_opencv_4_11)
    assert views_shown(live_outlines("a.mp4")) == ALL


def test_numbered_images_with_a_gap_and_a_damaged_one(capsys):
    for view, number in zip(VIEWS, ["008", "009", "010", "999", "1000", "07", "5th"], strict=False):
        cv2.imwrite(f"[5%]{number}.png", view)
    Path("[5%]009.png").write_bytes(b"")
    assert views_shown(live_outlines("[5%%]%03d.png")) == [0, None, 2, 3, 4]
    assert "Skipped 1 damaged frame." in capsys.readouterr().out


class Pages(http.server.SimpleHTTPRequestHandler):
    """The working folder's files, and at /live a network camera."""

    def do_GET(self):
        if not self.path.startswith("/live"):
            return super().do_GET()
        self.send_response(200)
        self.send_header("Content-Type", "multipart/x-mixed-replace; boundary=frame")
        self.end_headers()
        for view in VIEWS:
            jpeg = cv2.imencode(".jpg", view)[1].tobytes()
            head = f"--frame\r\nContent-Type: image/jpeg\r\nContent-Length: {len(jpeg)}\r\n\r\n"
            self.wfile.write(head.encode() + jpeg + b"\r\n")
            time.sleep(0.03)
        return None

    def log_message(self, *_):
        pass


@pytest.fixture
def address(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Pages) as server:
        server.handle_error = lambda *_: None  # a client may hang up
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        yield f"http://admin:s3cret@127.0.0.1:{server.server_port}"
        server.shutdown()


def test_a_recording_at_a_url_gives_every_frame(address, capfd):
    assert views_shown(live_outlines(f"{address}/in.avi")) == ALL
    assert "s3cret" not in "".join(capfd.readouterr())


def test_a_live_stream_is_followed_to_its_end(address, capfd):
    shown = views_shown(live_outlines(f"{address}/live"))
    assert shown == sorted(set(shown))
    assert shown[-1] == len(VIEWS) - 1
    assert "s3cret" not in "".join(capfd.readouterr())


@pytest.mark.parametrize(
    "page", ["absent?pwd=s3cret", "", "caf\udce9" if sys.platform == "linux" else "café"]
)
def test_a_url_that_fails_shows_no_password(address, page, capfd):
    assert main(["live", "--source", f"{address}/{page}", "--no-window"]) == 2
    assert capfd.readouterr() == (
        "",
        "progmatch: cannot open http://...: check the address, the user and the password\n",
    )


@pytest.mark.parametrize(
    "name", ["admin:s3cret@camera/1", "rtsp:/admin:s3cret@camera", "camera:554/?pwd=s3cret"]
)
def test_nor_does_a_mistyped_one(name):
    assert "s3cret" not in without_secrets(name)


@pytest.fixture
def plug_in(monkeypatch):
    """Each step of this camera is a frame, None for a failed read, or a function. Then all reads fail."""

    class Device:
        def __init__(self, steps):
            self.steps = iter(steps)

        def read(self):
            step = next(self.steps, None)
            frame = step() if callable(step) else step
            return frame is not None, None if frame is None else cv2.cvtColor(frame, cv2.COLOR_GRAY2BGR)

        def isOpened(self):
            return True

        def get(self, _):
            return 0

        def release(self):
            pass

    def plug(*steps):
        device = Device(steps)
        monkeypatch.setattr(cv2, "VideoCapture", lambda _: device)
        return device

    return plug


def test_a_camera_may_start_late_and_fail_reads_and_is_given_up_at_last(plug_in, monkeypatch, capsys):
    monkeypatch.setattr(camera, "PATIENCE", 1)
    plug_in(None, lambda: time.sleep(1.2), VIEWS[0], None, lambda: cv2.imdecode(np.uint8([]), 1), VIEWS[1])
    assert views_shown(live_outlines("0", status=2))[-1] == 1
    assert "sends no frames" in capsys.readouterr().err


def test_a_camera_gives_its_newest_frame(plug_in):
    has_sent_all = threading.Event()
    with contextlib.closing(camera.Camera(plug_in(*VIEWS, has_sent_all.set))) as source:
        assert has_sent_all.wait(60)
        assert (source.read().image[..., 0] == VIEWS[-1]).all()


def test_ctrl_c_does_not_wait_for_a_camera(plug_in, monkeypatch):
    monkeypatch.setattr(camera, "FIRST_PATIENCE", None)
    plug_in(None, None, lambda: signal.raise_signal(signal.SIGINT))
    assert main(["live", "--no-window"]) == 0


@contextlib.contextmanager
def files_limited_to(num_bytes):
    import resource

    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (num_bytes, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


@on_linux
@pytest.mark.parametrize("name", ["out.avi", "out.mp4"])
def test_a_recording_that_is_cut_short_is_not_called_saved(name, capsys):
    live_outlines("in.avi", "--output", name)
    assert f"Saved {name}" in capsys.readouterr().out
    with files_limited_to(os.path.getsize(name) // 2):
        assert views_shown(live_outlines("in.avi", "--output", name, status=2)) == ALL
    out, err = capsys.readouterr()
    assert "Saved" not in out
    assert f"cannot write {name} whole: File too large" in err


@pytest.mark.parametrize("name", ["out.mp4", "out.mov", "out.mkv", "out.avi"])
@pytest.mark.parametrize("fps", [29.97, 65.537, 66.667, 119.947, 239.877])
def test_a_recording_at_any_rate(name, fps):
    video = recorder.Recorder(Path(name))
    for _ in range(3):
        video.write(np.zeros((48, 64, 3), np.uint8), fps)
    video.close()
    assert video.fault is None
    assert cv2.VideoCapture(name).get(cv2.CAP_PROP_FPS) == pytest.approx(fps, rel=1e-3)


def test_a_size_that_the_encoder_refuses_is_not_blamed_on_the_folder():
    with pytest.raises(UserError, match="mp4v encoder refuses 9000 x 16 pixels"):
        recorder.Recorder(Path("out.mp4")).write(np.zeros((16, 9000, 3), np.uint8), 30)


def test_a_recording_that_lost_frames_before_there_was_room_again():
    video = recorder.Recorder(Path("out.avi"))
    video.write(np.dstack([VIEWS[0]] * 3), 30)
    video.num_frames += 2  # as if OpenCV had dropped them
    video.close()
    assert video.fault == "it has 1 of 3 frames"


@on_linux
def test_the_outlines_get_room_on_a_disk_that_the_recording_has_filled(monkeypatch):
    def write_if_there_is_room(path, content, write=image_files.write_whole):
        if os.path.getsize("out.avi") + len(content) > 100_000:
            raise OSError(errno.ENOSPC, "No space left on device")
        write(path, content)

    monkeypatch.setattr(image_files, "write_whole", write_if_there_is_room)
    with files_limited_to(100_000):
        assert views_shown(live_outlines("in.avi", "--output", "out.avi", status=2)) == ALL
