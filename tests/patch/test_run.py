"""`progmatch run` beside `python`."""

import os
import re
import signal
import subprocess
import sys
from pathlib import Path

import cv2
import numpy as np
import pytest
from patch_scenes import FIRST, SECOND, TRUTH

from progmatch_cv._app.cli import main

pytestmark = pytest.mark.same_on_every_opencv

RUN = ("-m", "progmatch_cv", "run")
NO_CALLS = "progmatch: 0 calls matched progressively, 0 left to OpenCV\n"
SURROUNDINGS = """
import atexit, pickle, sys, __main__
import argparse  # the script's own, although the command has imported another
class Own: pass
size: int = 3
print(__name__, __file__, __package__, __spec__ and __spec__.name, sorted(globals()))
print(__main__.__annotations__)
print(sys.argv, sys.path, argparse.MINE, vars(__main__) is globals())
atexit.register(lambda: print(type(pickle.loads(pickle.dumps(Own())))))
"""
POOL = """
import multiprocessing, sys
from cv2 import BFMatcher, NORM_HAMMING, ORB_create, imread

def count(_):
    des1, des2 = (ORB_create().detectAndCompute(imread(name), None)[1] for name in ("a.png", "b.png"))
    return sum(m.distance < 0.75 * n.distance for m, n in BFMatcher(NORM_HAMMING).knnMatch(des1, des2, k=2))

if __name__ == "__main__":
    with multiprocessing.get_context(sys.argv[1]).Pool(1) as pool:
        print(*pool.map(count, range(2)), count(0))
    BFMatcher().match(None, None)
"""
REFERENCE = """
import cv2, multiprocessing, sys

def detect(name):
    return cv2.ORB_create().detectAndCompute(cv2.imread(name), None)[1]

REFERENCE = detect("a.png")

def count(name):
    return len(cv2.BFMatcher(cv2.NORM_HAMMING).match(REFERENCE, detect(name)))

def main():
    context = multiprocessing.get_context(sys.argv[1])
    if __name__ != "__main__":
        context.set_forkserver_preload([__name__])
    with context.Pool(1) as pool:
        pool.map(count, ["b.png"] * 2)

if __name__ == "__main__":
    main()
"""


@pytest.mark.parametrize("start", [("tool/main.py",), ("-m", "main"), ("tool",)], ids=" ".join)
def test_the_program_finds_what_python_gives_it(python, tmp_path, start):
    folder = tmp_path if "-m" in start else tmp_path / "tool"
    folder.mkdir(exist_ok=True)
    for name in ("main.py", "__main__.py"):
        (folder / name).write_text(SURROUNDINGS)
    # In the working folder, it would already be in the way of `python -m progmatch_cv`.
    (tmp_path / "launch").mkdir()
    (tmp_path / "launch/progmatch").write_text("from progmatch_cv._app.cli import main\nexit(main())")
    (folder / "argparse.py").write_text("MINE = True")
    words = (*start, "--version", "-h", "--", "-m", "a b")
    done = python("launch/progmatch", "run", *words)
    assert (done.stdout, done.stderr) == (python(*words).stdout, NO_CALLS)


@pytest.mark.parametrize(
    ("source", "status"),
    [
        ("raise SystemExit(7)", 7),
        ("import cv2\ndef f():\n    cv2.BFMatcher().knnMatch(1, 2, 3, 4, 5, 6)\nf()", 1),
        ("def broken(:", 1),
    ],
    ids=["exit", "OpenCV's error", "syntax"],
)
def test_the_status_and_the_traceback_are_pythons(python, tmp_path, source, status):
    (tmp_path / "script.py").write_text(source)
    traceback, _ = python(*RUN, "script.py", status=status).stderr.split("progmatch: 0 calls")
    assert traceback == python("script.py", status=status).stderr


@pytest.mark.skipif(os.name != "posix", reason="sends SIGINT")
def test_ctrl_c_ends_it_as_it_ends_python_and_the_report_follows(tmp_path):
    (tmp_path / "script.py").write_text(
        "import signal\nsignal.signal(2, signal.default_int_handler)\nsignal.raise_signal(2)"
    )
    done = subprocess.run([sys.executable, *RUN, "script.py"], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == -signal.SIGINT
    assert done.stderr.endswith("KeyboardInterrupt\n" + NO_CALLS)
    assert done.stderr.count("File") == 1


@pytest.mark.parametrize("method", ["spawn", "fork"] if sys.platform == "linux" else ["spawn"])
def test_a_script_and_its_workers_are_patched_and_counted(python, tmp_path, method):
    (tmp_path / "script.py").write_text(POOL)
    cv2.imwrite(str(tmp_path / "a.png"), FIRST)
    cv2.imwrite(str(tmp_path / "b.png"), SECOND)
    done = python(*RUN, "script.py", method, env={"TMPDIR": str(tmp_path)})
    assert len(set(done.stdout.split())) == 1
    assert done.stderr.endswith(
        "progmatch: 3 calls matched progressively, 1 left to OpenCV\n"
        "  1 left because an image has too few keypoints\n"
    )
    assert not list(tmp_path.glob("progmatch-*"))


def test_joblibs_workers_are_patched_and_counted(python, tmp_path):
    pytest.importorskip("joblib")
    jobs = "import joblib\nprint(*joblib.Parallel(2)(joblib.delayed(count)(i) for i in range(3)), count(0))"
    (tmp_path / "script.py").write_text(POOL[: POOL.index("if __name__")] + jobs)
    cv2.imwrite(str(tmp_path / "a.png"), FIRST)
    cv2.imwrite(str(tmp_path / "b.png"), SECOND)
    done = python(*RUN, "script.py", env={"TMPDIR": str(tmp_path)})
    assert len(set(done.stdout.split())) == 1
    assert done.stderr == "progmatch: 4 calls matched progressively, 0 left to OpenCV\n"
    assert not list(tmp_path.glob("progmatch-*"))


@pytest.mark.skipif(os.name != "posix", reason="needs the fork server")
@pytest.mark.parametrize("script", ["reference.py", "imports_it.py"])
def test_a_reference_that_the_fork_server_detects_is_known(python, tmp_path, script):
    """Python 3.14's server, the default on Linux, imports the script. Any imports what it is told to."""
    (tmp_path / "reference.py").write_text(REFERENCE)
    (tmp_path / "imports_it.py").write_text("import reference\nif __name__ == '__main__': reference.main()")
    cv2.imwrite(str(tmp_path / "a.png"), FIRST)
    cv2.imwrite(str(tmp_path / "b.png"), SECOND)
    done = python(*RUN, script, "forkserver")
    assert done.stderr == "progmatch: 2 calls matched progressively, 0 left to OpenCV\n"


def test_a_missing_script(capsys):
    assert main(["run", "absent.py"]) == 2
    assert "can't open file" in capsys.readouterr().err
    for words in (["run"], ["run", "-m"], ["run", "-u", "script.py"]):
        with pytest.raises(SystemExit, match="2"):
            main(words)
        assert "name a script" in capsys.readouterr().err


def test_the_overhead_benchmark_reports(python, tmp_path):
    for number, image in enumerate((FIRST, SECOND), 1):
        cv2.imwrite(str(tmp_path / f"img{number}.png"), image)
    np.savetxt(tmp_path / "H1to2p", TRUTH)
    table = python(Path("benchmarks/patch_overhead.py"), ".", "--rounds", "1").stdout
    assert len(re.findall(r"\d% \|$", table, re.MULTILINE)) == 3
