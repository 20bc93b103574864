"""`nox` runs the tests. Each session builds its own environment, so OpenCV wheels never mix."""

import os
import platform
import runpy
import subprocess
import sys
import tempfile
from pathlib import Path

import nox

nox.options.sessions = ["tests"]
nox.options.default_venv_backend = "venv"

TEST_TOOLS = ["pytest", "pytest-xdist", "hypothesis"]
# What the tests of Dask, joblib, COLMAP, scikit-image, the benchmarks and the typing use. They skip without.
EXTRA_TOOLS = ["distributed", "joblib", "pycolmap", "matplotlib", "scipy", "scikit-image", "h5py", "mypy"]
CYTHON_LINT = "cython-lint==0.22.1"
ZIG = "ziglang==0.17.1"
OPENCV_BUILDS = {
    "4.8": ["opencv-python-headless==4.8.1.78", "numpy==1.26.*"],
    "5.1": ["opencv-python==5.1.*"],
    "contrib": ["opencv-contrib-python-headless==5.1.*", *EXTRA_TOOLS],
}

# The tests start many Pythons. Without cached bytecode, each would compile NumPy anew.
CACHE_BYTECODE = {"PYTHONDONTWRITEBYTECODE": ""}

SCRATCH = tempfile.TemporaryDirectory()


def wheel(session: nox.Session, checked: bool) -> str:
    """Compiled once for all the sessions of a run."""
    folder = Path(SCRATCH.name, "checked" if checked else "release")
    if not folder.exists():
        command = ["python", "-m", "pip", "wheel", "--no-deps", "--wheel-dir", os.fspath(folder), "."]
        session.run(*command, env={"PROGMATCH_CHECKED": str(int(checked))}, silent=True)
    return os.fspath(*folder.glob("*.whl"))


def run_tests(session: nox.Session, packages: list[str], *paths: str, **env: str) -> None:
    session.install("--no-compile", *packages, *TEST_TOOLS)
    session.install("--no-deps", "stitching==0.7.0")  # it would bring an OpenCV wheel of its own
    session.install("--no-deps", "--force-reinstall", wheel(session, checked=bool(env)))
    session.run(
        "pytest",
        "--numprocesses=auto",
        "--maxprocesses=4",
        "--dist=worksteal",
        *(session.posargs or paths),
        env=CACHE_BYTECODE | env,
    )


@nox.session
def tests(session: nox.Session) -> None:
    """The whole suite, on the OpenCV that has every detector and needs no system library."""
    run_tests(session, OPENCV_BUILDS["contrib"])


@nox.session
@nox.parametrize("build", ["4.8", "5.1"], ids=["4.8", "5.1"])
def opencv(session: nox.Session, build: str) -> None:
    """The suite on the oldest OpenCV and NumPy (Python 3.12 at most), and on the wheel with windows."""
    # That wheel is the contrib one with windows and fewer detectors, which only these parts meet.
    parts = ("tests/app", "tests/patch/test_scope.py", "tests/test_package.py") if build == "5.1" else ()
    run_tests(session, OPENCV_BUILDS[build], "-m", "not same_on_every_opencv", *parts)


@nox.session
def sanitizers(session: nox.Session) -> None:
    """The tests of the compiled code, with bounds checks, AddressSanitizer and UBSan. Needs GCC on Linux."""
    if sys.platform != "linux":
        session.skip("the sanitizers are set up for Linux")
    libraries = [
        subprocess.check_output(["gcc", f"-print-file-name={name}"], text=True).strip()
        for name in ("libasan.so", "libstdc++.so")  # the second, for OpenCV's exceptions
    ]
    suites = [
        "tests/quality/test_properties.py",
        "tests/quality/test_promise.py",
        "tests/inputs/test_ordinary_input.py",
        "tests/matcher/test_usual_call.py",
        "tests/matcher/test_predicted.py",
        "tests/many/test_similar_pairs.py",
        "tests/engine",
        "tests/refine",
        "tests/dense",
    ]
    environment = {
        "LD_PRELOAD": " ".join(libraries),
        "ASAN_OPTIONS": "detect_leaks=0",  # CPython leaks at exit
    }
    run_tests(
        session,
        ["opencv-python-headless"],
        "--capture=sys",
        "-m",
        "not same_on_every_opencv",
        *suites,
        **environment,
    )


@nox.session
def lint(session: nox.Session) -> None:
    """ruff on all code, mypy on the package, and cython-lint on the Cython files that are not excused."""
    session.install(
        "--no-compile", "ruff==0.17.8", "mypy==2.5.0", CYTHON_LINT, "opencv-python-headless==5.1.*"
    )
    session.run("ruff", "check", ".")
    session.run("ruff", "format", "--check", ".")
    session.run("mypy")
    excused = Path(".ci/unlinted.txt").read_text().splitlines()
    sources = sorted(
        path.as_posix() for path in Path("progmatch_cv").rglob("*.p[xy][dx]") if path.suffix != ".pyd"
    )
    session.run("cython-lint", "--max-line-length=150", *(path for path in sources if path not in excused))


@nox.session
def platforms(session: nox.Session) -> None:
    """Compiles the C files for Windows, macOS, musl and ARM, and holds the wheel to the stable ABI."""
    session.install("--no-compile", ZIG, "abi3audit")
    session.run("python", ".ci/cross_compile.py")
    if sys.version_info >= (3, 11):
        session.run("abi3audit", "--strict", wheel(session, checked=False))


def try_under_emulation(session: nox.Session, system: str) -> None:
    if (sys.platform, platform.machine()) != ("linux", "x86_64") or sys.version_info < (3, 11):
        session.skip("it is set up for Linux on x86-64, with Python 3.11 or later")
    folder = Path(session.virtualenv.location, system)
    if missing := runpy.run_path(".ci/emulation/systems.py")["SYSTEMS"][system](folder).missing():
        session.error(f"install {'; '.join(missing)}")
    # One Cython serves both systems. A newly installed one would translate every module again.
    builder = session.cache_dir / "builder/bin/python"
    session.run("python", "-m", "venv", os.fspath(builder.parent.parent))
    tools = [ZIG, "wheel", *nox.project.load_toml("pyproject.toml")["build-system"]["requires"]]
    session.run(os.fspath(builder), "-m", "pip", "install", "--upgrade", *tools, external=True, silent=True)
    session.install("--no-compile", "opencv-python-headless==5.1.*")
    session.install("--no-deps", "--force-reinstall", wheel(session, checked=False))
    script = [".ci/emulation/try_wheel.py", system, os.fspath(folder), os.fspath(builder)]
    session.run("python", *script, *session.posargs, env=CACHE_BYTECODE)


@nox.session
def windows(session: nox.Session) -> None:
    """Builds the Windows wheel, and runs the demo, the tests and Linux's matches on it under Wine."""
    try_under_emulation(session, "windows")


@nox.session
def arm64(session: nox.Session) -> None:
    """The same for Linux on ARM64, under qemu."""
    try_under_emulation(session, "arm64")


@nox.session
def wheels(session: nox.Session) -> None:
    """Builds and audits the manylinux wheels, and runs them on every supported Python, with no compiler."""
    if sys.platform != "linux":
        session.skip("on other systems, use cibuildwheel")
    session.install("--no-compile", ZIG, "abi3audit", "auditwheel", "patchelf", "build>=1.4", "tomli")
    session.run("python", ".ci/manylinux.py", env=CACHE_BYTECODE)


@nox.session
def distributions(session: nox.Session) -> None:
    """Installs from the sdist, from a wheel built from that, and from git, and runs the demo elsewhere."""
    folder, checkout = Path(session.create_tmp()).resolve(), Path.cwd()
    session.install("build", "opencv-python-headless")
    session.run("python", "-m", "build", "--outdir", os.fspath(folder))
    session.chdir(folder)
    for source in (*folder.glob("*.whl"), *folder.glob("*.tar.gz"), f"git+{checkout.as_uri()}"):
        session.install("--no-deps", "--force-reinstall", os.fspath(source))
        session.run("progmatch", "demo")
