import os
import subprocess
import sys
from pathlib import Path

import pytest
from scenery import point_scene

ROOT = Path(__file__).resolve().parent.parent
DATA = Path(os.environ.get("PROGMATCH_DATA", ROOT.parent / "shared" / "data"))


@pytest.fixture(scope="session")
def data():
    if not (DATA / "planar").is_dir():
        pytest.skip("the photographs state no licence and are not in the project; set PROGMATCH_DATA to them")
    return DATA


@pytest.fixture
def scene():
    return point_scene()


@pytest.fixture
def python(tmp_path):
    """Runs Python in an empty folder, as a user would. A Path is a script of this project."""

    def run(*args, status=0, env=None):
        command = [sys.executable, *(str(ROOT / arg) if isinstance(arg, Path) else arg for arg in args)]
        done = subprocess.run(
            command,
            cwd=tmp_path,
            env=os.environ | (env or {}),
            capture_output=True,
            encoding="utf-8",
            timeout=300,
        )
        assert done.returncode == status, done.stdout + done.stderr
        assert "Traceback" not in done.stderr or status == 1
        return done

    return run
