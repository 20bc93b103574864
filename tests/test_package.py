import importlib.metadata
import pickle
import re
import shutil
import subprocess
import sys
from dataclasses import fields
from pathlib import Path

import pytest
from conftest import ROOT

import progmatch_cv
from progmatch_cv import data
from progmatch_cv._inputs.options import OptionKeywords


def test_numpy_is_all_that_an_install_brings():
    assert [need for need in importlib.metadata.requires("progmatch_cv") if "extra" not in need] == [
        "numpy>=1.26"
    ]


@pytest.mark.parametrize(
    ("module", "message"),
    [
        ("raise ModuleNotFoundError(name='cv2')", "needs OpenCV. Run: python -m pip install opencv-python"),
        ("raise ImportError('libGL.so.1')", "pip install opencv-python-headless"),
        ("", "empty shell"),
    ],
)
def test_a_missing_or_broken_opencv_gets_the_command_to_run(python, tmp_path, module, message):
    (tmp_path / "cv2.py").write_text(module)
    assert message in python("-c", "import progmatch_cv", status=1).stderr


def test_the_source_folder_does_not_hide_the_compiled_package(python, tmp_path):
    shutil.copytree(
        ROOT / "progmatch_cv", tmp_path / "progmatch_cv", ignore=shutil.ignore_patterns("*.so", "*.pyd")
    )
    env = {"PYTHONPATH": str(Path(progmatch_cv.__path__[0]).parent)}
    assert "kernel" in python("-m", "progmatch_cv", "--version", env=env).stdout


def test_pickled_functions_and_errors_outlive_their_modules():
    *functions, error = pickle.loads((ROOT / "tests/stored/names_v1.pickle").read_bytes())
    assert functions == [progmatch_cv.match_arrays, progmatch_cv.active_kernel, data.moving_objects]
    assert isinstance(error, ValueError)
    assert "preset" in str(error)


def test_every_option_is_typed_and_documented():
    names = [field.name for field in fields(progmatch_cv.MatchOptions)]
    assert list(OptionKeywords.__annotations__) == names
    assert set(names) <= set(
        re.findall(r"^\| `(\w+)`", (ROOT / "docs/api.md").read_text(encoding="utf-8"), re.MULTILINE)
    )


def test_mypy_follows_every_form(tmp_path):
    pytest.importorskip("mypy")
    command = [
        sys.executable,
        "-m",
        "mypy",
        "--strict",
        "--follow-imports=silent",
        ROOT / "tests/typed_usage.py",
    ]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout
