"""pycolmap's import, and the signals that end the command or a user's worker."""

import signal
import sys

import pytest
from colmap_databases import make_database

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="uses POSIX signals")

# As a Dask worker or scheduler does, it meets its first batch on another thread than the main one.
WORKER = """
import os, signal, sys, threading, time
class Watch:
    def find_spec(self, name, *_):
        if name == "pycolmap":
            print("cv2 first:", "cv2" in sys.modules, flush=True)
sys.meta_path.insert(0, Watch())
signal.signal(signal.SIGTERM, lambda *_: sys.exit(7))
thread = threading.Thread(target=__import__, args=["progmatch_cv._app.colmap.matching"])
thread.start()
thread.join()
os.kill(os.getpid(), signal.SIGTERM)
time.sleep(30)
"""

# It sends itself Ctrl-C in the import of a module, which like a compiled one makes an ImportError of that.
INTERRUPTED = """
import os, signal, sys, time
signal.signal(signal.SIGINT, signal.default_int_handler)
class Interrupt:
    def find_spec(self, name, *_):
        if name == os.environ["MODULE"]:
            try:
                os.kill(os.getpid(), signal.SIGINT)
                time.sleep(30)
            except KeyboardInterrupt:
                raise ImportError("initialization failed")
sys.meta_path.insert(0, Interrupt())
"""


def test_a_worker_keeps_its_sigterm_and_imports_cv2_first(python):
    done = python("-c", WORKER, status=7)
    assert (done.stdout, done.stderr) == ("cv2 first: True\n", "")


@pytest.mark.parametrize(
    ("start", "module"),
    [(["-m", "progmatch_cv"], "numpy"), (["progmatch"], "cv2"), (["-m", "progmatch_cv"], "pycolmap")],
)
def test_ctrl_c_during_the_imports(python, tmp_path, monkeypatch, start, module):
    make_database(tmp_path / "db.db")
    (tmp_path / "sitecustomize.py").write_text(INTERRUPTED)
    (tmp_path / "progmatch").write_text("from progmatch_cv.__main__ import main\nmain()")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=":")
    assert python(*start, "colmap", "db.db", status=130, env={"MODULE": module}).stderr == ""


def test_the_command_gets_ctrl_c_back_after_its_imports(python, tmp_path):
    (tmp_path / "progmatch").write_text(
        "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "from progmatch_cv.__main__ import main\n"
        "print(signal.getsignal(signal.SIGINT))"
    )
    assert python("progmatch").stdout.strip() == str(signal.default_int_handler)
