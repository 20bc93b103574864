"""Builds the manylinux wheels into dist/ without Docker, and tries them on every supported Python.

`nox -s wheels` runs it. The wheels get the tests that pyproject.toml sets for cibuildwheel.
"""

import os
import platform
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import tomli
import ziglang

ROOT = Path(__file__).resolve().parent.parent
SETTINGS = tomli.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["tool"]["cibuildwheel"]
OLDEST_PYTHON, OLDEST_STABLE_ABI = 10, 11  # minor versions, as in setup.py
NEWEST_PYTHON = 14  # as in pyproject.toml
GLIBC = "2.17"  # manylinux2014
# Prints the minor version of a CPython that has the GIL.
PROBE = """import sys, sysconfig
assert sys.implementation.name == "cpython" and not sysconfig.get_config_var("Py_GIL_DISABLED")
print(sys.version_info.minor)"""


def run(*command: str | Path, env: dict[str, str] | None = None, cwd: Path | None = None) -> None:
    print("$", shlex.join(map(str, command)), flush=True)
    subprocess.run(command, env=os.environ | (env or {}), cwd=cwd, check=True)


def find_pythons() -> dict[int, Path]:
    """By minor version, from the path and from pyenv."""
    pyenv = Path(os.environ.get("PYENV_ROOT", Path.home() / ".pyenv"))
    found: dict[int, Path] = {}
    for folder in (*sorted(pyenv.glob("versions/*/bin")), *map(Path, os.get_exec_path())):
        for python in sorted(folder.glob("python3.[1-9][0-9]")):
            # A pyenv shim is there even for a version that it will not start.
            probe = subprocess.run([python, "-c", PROBE], capture_output=True, check=False)
            if probe.returncode == 0:
                found.setdefault(int(probe.stdout), python)
    return dict(sorted(found.items()))


def fetch_python(minor: int, prefix: Path) -> Path:
    if not shutil.which("micromamba"):
        sys.exit(f"The wheels are tried on python3.{minor}: install it, or micromamba to fetch it")
    source = ["--override-channels", "--channel=conda-forge", f"python=3.{minor}"]
    run("micromamba", "create", "--quiet", "--yes", f"--prefix={prefix}", *source)
    return prefix / "bin/python"


def build(python: Path, sdist: Path, output: Path) -> Path:
    """Zig links against an old glibc, which is what the manylinux image is otherwise needed for."""
    zig, cpu = Path(ziglang.__file__).with_name("zig"), platform.machine()
    compiler = f"{shlex.quote(str(zig))} cc -target {cpu}-linux-gnu.{GLIBC}"
    raw, audited = output / "raw", output / "audited"
    tools = {"CC": compiler, "LDSHARED": f"{compiler} -shared -s", "PROGMATCH_CHECKED": "0"}
    run(python, "-m", "pip", "wheel", "-q", "--no-deps", "--no-cache-dir", "-w", raw, sdist, env=tools)
    tag = f"manylinux_{GLIBC.replace('.', '_')}_{cpu}"
    run("auditwheel", "repair", "--plat", tag, "--only-plat", "-w", audited, *raw.glob("*.whl"))
    (wheel,) = audited.glob("*.whl")
    return wheel


def try_out(environment: Path, wheels: Path) -> None:
    """With only the environment on the path, so that no compiler can be found."""
    elsewhere = environment / "elsewhere"
    elsewhere.mkdir()
    for source in SETTINGS["test-sources"]:
        (shutil.copytree if (ROOT / source).is_dir() else shutil.copy)(ROOT / source, elsewhere / source)
    install = ["python", "-m", "pip", "install", "-q", "--no-compile", "--only-binary=:all:"]
    for command in (
        [*install, *SETTINGS["test-requires"]],
        [*install, "--no-index", "--find-links", wheels, "progmatch_cv"],
        *map(shlex.split, SETTINGS["test-command"]),
    ):
        run(*command, env={"PATH": str(environment / "bin"), "PYTHONPATH": ""}, cwd=elsewhere)


def main(scratch: Path) -> None:
    pythons = find_pythons()
    for minor in range(OLDEST_PYTHON, NEWEST_PYTHON + 1):
        if minor not in pythons:
            pythons[minor] = fetch_python(minor, scratch / f"conda-3.{minor}")
    for minor, python in pythons.items():
        run(python, "-m", "venv", scratch / f"3.{minor}")

    # From the sdist, which shows that it is whole and keeps earlier builds out.
    wheels = scratch / "dist"
    run(sys.executable, "-m", "build", "--quiet", "--sdist", "--outdir", wheels, ROOT)
    (sdist,) = wheels.glob("*.tar.gz")
    for minor in (OLDEST_PYTHON, OLDEST_STABLE_ABI):
        shutil.copy(build(scratch / f"3.{minor}/bin/python", sdist, scratch / f"build-{minor}"), wheels)
    (shared,) = wheels.glob("*-abi3-*.whl")
    run("abi3audit", "--strict", shared)

    for minor in pythons:
        try_out(scratch / f"3.{minor}", wheels)
    shutil.copytree(wheels, ROOT / "dist", dirs_exist_ok=True)
    print(f"Passed on Python {', '.join(f'3.{minor}' for minor in pythons)}. In dist/:")
    print(*sorted(path.name for path in wheels.iterdir()), sep="\n")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Path(folder))
