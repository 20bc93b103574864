"""Windows under Wine and ARM64 Linux under qemu, each with conda-forge's Python."""

import contextlib
import os
import shlex
import shutil
import subprocess
import sys
from abc import ABC, abstractmethod
from collections.abc import Iterator
from pathlib import Path
from typing import ClassVar

PYTHON = "3.11"  # the oldest that loads the stable-ABI wheel
PACKAGES = ["pip", "opencv-python-headless==5.1.*", "pytest", "hypothesis", "colorama"]
MICROMAMBA = {"micromamba": "micromamba, from mamba.readthedocs.io"}


class System(ABC):
    #: Each program or file that must be there, and what provides it.
    needs: ClassVar[dict[str, str]]
    conda_platform: ClassVar[str]
    conda_packages: ClassVar[list[str]] = []
    #: The platform tag of the wheel that is built, and then of others that may be installed.
    wheel_platforms: ClassVar[list[str]]
    module_suffix: ClassVar[str]
    site_packages: ClassVar[str]
    #: What is tested beside tests/quick.txt.
    more_tests: ClassVar[list[str]]

    def __init__(self, folder: Path) -> None:
        self.folder, self.prefix = folder, folder / "python"
        self.environment = {name: value for name, value in os.environ.items() if "PYTHON" not in name}
        # Otherwise pytest would leave this system's bytecode in tests/, for the host's pytest to load.
        self.environment["PYTHONPYCACHEPREFIX"] = self.own_path(folder / "bytecode")

    def missing(self) -> list[str]:
        absent = (need for need in self.needs if not (shutil.which(need) or os.path.isfile(need)))
        return sorted({self.needs[need] for need in absent})

    def install_python(self) -> None:
        finished = self.folder / "finished"
        if finished.exists():  # nox was told to reuse its environment
            return
        shutil.rmtree(self.folder, ignore_errors=True)
        self.folder.mkdir(parents=True)
        create = ["micromamba", "create", "--quiet", "--yes", "--override-channels", "--channel=conda-forge"]
        create += [f"--prefix={self.prefix}", f"--platform={self.conda_platform}"]
        subprocess.run([*create, f"python={PYTHON}", *self.conda_packages], check=True)
        self.adapt_prefix()
        install = [sys.executable, "-m", "pip", "install", "--quiet", "--no-compile", "--only-binary=:all:"]
        install += ["--upgrade", f"--target={self.prefix / self.site_packages}", f"--python-version={PYTHON}"]
        subprocess.run(
            [*install, *(f"--platform={tag}" for tag in self.wheel_platforms), *PACKAGES], check=True
        )
        finished.touch()

    def run(self, program: str, *arguments: str | Path, cwd: Path) -> None:
        """Runs `python` or an installed command of this system, and fails if it does."""
        words = [self.own_path(word) if isinstance(word, Path) else word for word in arguments]
        print("$", shlex.join([program, *words]), flush=True)
        # Python under Wine cannot write to a redirected file, so its output comes through a pipe.
        with subprocess.Popen(
            [*self.launcher(program), *words],
            cwd=cwd,
            env=self.environment,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
        ) as process:
            while output := os.read(process.stdout.fileno(), 1 << 16):
                sys.stdout.buffer.write(output)
                sys.stdout.flush()
        if process.returncode:
            sys.exit(f"{program} ended with status {process.returncode}")

    def own_path(self, path: Path) -> str:
        return str(path)

    def booted(self) -> contextlib.AbstractContextManager[None]:
        return contextlib.nullcontext()

    @abstractmethod
    def adapt_prefix(self) -> None:
        """Makes what micromamba has unpacked fit to run."""

    @abstractmethod
    def launcher(self, program: str) -> list[str | Path]: ...

    @abstractmethod
    def compiler_flags(self) -> list[str]: ...

    def linker_flags(self) -> list[str]:
        return []


class Windows(System):
    needs: ClassVar = MICROMAMBA | dict.fromkeys(["wine", "wineserver"], "Debian's wine and wine64")
    conda_platform = "win-64"
    wheel_platforms: ClassVar = ["win_amd64"]
    module_suffix = ".pyd"
    site_packages = "Lib/site-packages"
    more_tests: ClassVar = [
        *("tests/app", "tests/patch", "tests/many", "tests/matcher/test_storage.py"),
        *("tests/engine/test_threads_and_memory.py", "tests/test_demos.py"),
    ]

    def __init__(self, folder: Path) -> None:
        super().__init__(folder)
        self.environment |= {
            "WINEPREFIX": str(folder / "wine"),
            "WINEPATH": ";".join(map(self.own_path, (self.prefix, self.prefix / "Library/bin"))),
            # NumPy calls a function that Wine's own C runtime lacks. The others would offer downloads.
            "WINEDLLOVERRIDES": "ucrtbase=n,b;mscoree,mshtml,winemenubuilder.exe=",
            "WINEDEBUG": "-all",
            "OPENCV_LOG_LEVEL": "SILENT",  # pytest cannot capture it, as OpenCV has a C runtime of its own
            "LC_ALL": "C.UTF-8",  # Wine stores file names in the locale's encoding
            "DISPLAY": "",
        }

    def own_path(self, path: Path) -> str:
        return "Z:" + str(path).replace("/", "\\")

    def adapt_prefix(self) -> None:
        for unix_folder in ("lib", "bin"):  # Wine would confuse the first with Lib
            shutil.rmtree(self.prefix / unix_folder, ignore_errors=True)

    @contextlib.contextmanager
    def booted(self) -> Iterator[None]:
        """Wine's services are started apart, as they would inherit a command's pipe and hold it open."""

        def quietly(*command: str) -> None:
            nowhere = subprocess.DEVNULL
            subprocess.run(command, env=self.environment, stdout=nowhere, stderr=nowhere, check=True)

        (self.folder / "wine").mkdir(exist_ok=True)
        quietly("wineserver", "--persistent")
        try:
            quietly("wine", "wineboot")
            quietly("wine", "winecfg", "-v", "win10")
            yield
        finally:
            quietly("wineserver", "--kill")

    def launcher(self, program: str) -> list[str | Path]:
        return ["wine", self.prefix / ("python.exe" if program == "python" else f"Scripts/{program}.exe")]

    def compiler_flags(self) -> list[str]:
        return ["-target", "x86_64-windows-gnu", "-DMS_WIN64", f"-I{self.prefix}/include"]

    def linker_flags(self) -> list[str]:
        return [str(self.prefix / "libs/python3.lib")]


class Arm64(System):
    GLIBC = "/usr/aarch64-linux-gnu"
    needs: ClassVar = MICROMAMBA | {
        "qemu-aarch64": "Debian's qemu-user",
        f"{GLIBC}/lib/libc.so.6": "Debian's libc6-arm64-cross",
    }
    conda_platform = "linux-aarch64"
    conda_packages: ClassVar = ["libstdcxx"]
    wheel_platforms: ClassVar = ["linux_aarch64", "manylinux_2_28_aarch64", "manylinux2014_aarch64"]
    module_suffix = ".abi3.so"
    site_packages = f"lib/python{PYTHON}/site-packages"
    more_tests: ClassVar = []

    def adapt_prefix(self) -> None:
        """With a script as sys.executable, the tests can start other Pythons."""
        script = self.prefix / "bin/python"
        emulator = ["qemu-aarch64", "-cpu", "cortex-a72", "-L", self.GLIBC]  # that of a Raspberry Pi 4
        command = [*emulator, "-0", str(script), f"{script}{PYTHON}"]
        script.unlink()
        script.write_text(f'#!/bin/sh\nexec {shlex.join(command)} "$@"\n')
        script.chmod(0o755)

    def launcher(self, program: str) -> list[str | Path]:
        return [self.prefix / "bin" / program]

    def compiler_flags(self) -> list[str]:
        return ["-target", "aarch64-linux-gnu.2.17", f"-I{self.prefix}/include/python{PYTHON}"]


SYSTEMS: dict[str, type[System]] = {"windows": Windows, "arm64": Arm64}
