"""What a command does when its output cannot take a name, has no reader, or has no room."""

import errno
import io
import os
import subprocess
import sys

import cv2
import pytest

from progmatch_cv._app.cli import main
from progmatch_cv.data import _scenes as scenes

PICTURE = scenes.texture(200, 150)
MATCH = ["match", "a.png", "a.png", "--detector", "orb"]
LIVE = ["live", "--source", "in.avi", "--no-window"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    cv2.imwrite("a.png", PICTURE)
    video = cv2.VideoWriter("in.avi", cv2.VideoWriter.fourcc(*"MJPG"), 30, PICTURE.shape[::-1])
    video.write(cv2.cvtColor(PICTURE, cv2.COLOR_GRAY2BGR))
    video.release()
    return tmp_path


@pytest.fixture
def unread_pipe():
    reading, writing = os.pipe()
    os.close(reading)
    yield writing
    os.close(writing)


def progmatch(words, stdout=subprocess.PIPE, stderr=subprocess.PIPE):
    """With Python's usual buffers, which put a failure off until the exit."""
    command, env = [sys.executable, "-m", "progmatch_cv", *words], os.environ | {"PYTHONUNBUFFERED": ""}
    return subprocess.run(command, stdout=stdout, stderr=stderr, env=env, text=True, timeout=300)


@pytest.mark.parametrize(
    ("words", "name"),
    [(["demo", "--output"], "é結果.png"), ([*LIVE, "--output"], "é結果.avi")],
    ids=["demo", "live"],
)
def test_a_name_that_the_code_page_lacks_is_escaped(words, name, folder, monkeypatch):
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), "cp1252"))
    assert main([*words, name]) == 0
    assert f"Saved é\\u7d50\\u679c{name[-4:]}" in sys.stdout.buffer.getvalue().decode("cp1252")
    assert (folder / name).stat().st_size > 1000


@pytest.mark.parametrize("words", [[*MATCH, "--json"], MATCH, [*LIVE, "--json"], ["--help"]], ids=" ".join)
def test_a_lost_reader_ends_it_quietly(words, unread_pipe):
    done = progmatch(words, stdout=unread_pipe)
    assert done.returncode == 141
    assert "Error" not in done.stderr


def test_lost_messages_do_not_change_the_status(unread_pipe):
    assert progmatch(["match", "a.png", "absent.png"], stderr=unread_pipe).returncode == 2


@pytest.mark.skipif(sys.platform != "linux", reason="writes to /dev/full")
def test_a_full_disk_is_not_taken_for_no_matches():
    with open("/dev/full", "wb") as full:
        done = progmatch([*MATCH, "--json"], stdout=full)
    assert done.returncode == 2
    assert done.stderr == f"progmatch: cannot write to standard output: {os.strerror(errno.ENOSPC)}\n"


def test_it_works_with_no_streams_as_under_pythonw(folder, monkeypatch):
    monkeypatch.setattr(sys, "stdout", None)
    monkeypatch.setattr(sys, "stderr", None)
    assert main([*MATCH, "--json", "found.json"]) == 0
    assert (folder / "found.json").exists()
