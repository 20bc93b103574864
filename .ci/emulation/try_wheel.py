"""Builds the wheel of another system with Zig, installs it there, and tries it. nox runs this.

The Python that runs it must have the project, built from the same source: its matches are the reference.
"""

import argparse
import os
import shlex
import subprocess
import sys
import tempfile
from pathlib import Path

from systems import SYSTEMS, System

HERE = Path(__file__).resolve().parent
ROOT = HERE.parent.parent


def build_wheel(system: System, builder: Path, scratch: Path) -> Path:
    """By setup.py, which is given another compiler and another Python's headers."""

    def run_module(*words: str | Path, **env: str) -> None:
        subprocess.run([builder, "-m", *words], env=os.environ | env, stdout=subprocess.DEVNULL, check=True)

    (zig,) = builder.parent.parent.glob("lib/*/site-packages/ziglang/zig")
    compiler = [str(zig), "cc", "-fno-sanitize=undefined", *system.compiler_flags()]
    run_module(
        *("pip", "wheel", "--quiet", "--no-deps", "--no-build-isolation", "--wheel-dir", scratch, ROOT),
        CC=shlex.join(compiler),
        LDSHARED=shlex.join([*compiler, "-shared", "-s", *system.linker_flags()]),
        _PYTHON_HOST_PLATFORM=system.wheel_platforms[0],
        PROGMATCH_CHECKED="0",
    )
    # setuptools names the modules as the host does.
    (wheel,) = scratch.glob("*.whl")
    run_module("wheel", "unpack", "--dest", scratch / "unpacked", wheel)
    (unpacked,) = (scratch / "unpacked").iterdir()
    for module in list(unpacked.rglob("*.abi3.so")):
        module.rename(module.with_name(module.name.replace(".abi3.so", system.module_suffix)))
    run_module("wheel", "pack", "--dest-dir", scratch, unpacked)
    return wheel


def main(scratch: Path) -> None:
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    parser.add_argument("system", choices=SYSTEMS)
    parser.add_argument("folder", type=Path, help="where that system is kept")
    parser.add_argument("builder", type=Path, help="a venv's Python with Zig and the build requirements")
    parser.add_argument("--quick", action="store_true", help="leave out pytest")
    args, for_pytest = parser.parse_known_args()
    system = SYSTEMS[args.system](args.folder.absolute())

    system.install_python()
    wheel = build_wheel(system, args.builder.absolute(), scratch)
    same_matches, answers = HERE / "same_matches.py", scratch / "answers.pickle"
    subprocess.run([sys.executable, same_matches, "record", answers], check=True)
    with system.booted():
        install = ["install", "--quiet", "--no-index", "--no-deps", "--no-compile", "--force-reinstall"]
        install += ["--no-warn-script-location", "--root-user-action=ignore"]
        system.run("python", "-m", "pip", "--isolated", *install, wheel, cwd=scratch)
        system.run("progmatch", "demo", cwd=scratch)
        system.run("python", same_matches, "check", answers, cwd=scratch)
        if not args.quick:
            tests = ["@tests/quick.txt", *system.more_tests]
            # -P keeps the source folder from hiding the installed package.
            system.run("python", "-P", "-m", "pytest", "-q", *(for_pytest or tests), cwd=ROOT)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Path(folder))
