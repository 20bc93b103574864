"""Compiles every hand-written C file for the platforms that CI cannot run. Needs the ziglang package."""

import os
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import ziglang

ZIG = Path(ziglang.__file__).parent
PACKAGE = Path(__file__).resolve().parent.parent / "progmatch_cv"
SOURCES = sorted(PACKAGE.rglob("*.c"))
INCLUDES = sorted({f"-I{header.parent}" for header in PACKAGE.rglob("*.h")})
# The kernel that a build for each CPU must hold, beside the portable one.
KERNELS = {"x86_64": b"avx512-vnni\0", "aarch64": b"neon\0", "x86": b"portable\0", "i686": b"portable\0"}
TARGETS = [
    *(f"{cpu}-windows-gnu" for cpu in ("x86_64", "aarch64", "x86")),
    *(f"{cpu}-windows-msvc" for cpu in ("x86_64", "aarch64", "i686")),
    *("x86_64-macos", "aarch64-macos", "x86_64-linux-musl", "aarch64-linux-gnu"),
]
# The last three refuse the GNU extensions that MSVC lacks.
FLAGS = ["-O1", "-Wall", "-Werror", "-Wno-missing-braces", "-Wvla", "-Wpointer-arith", "-Wgnu"]
# Microsoft's headers are not free to copy, so musl's declare the C library. They have no windows.h.
WITHOUT_MICROSOFT_HEADERS = [
    *("-ffreestanding", "-include", "stddef.h", "-D__DEFINED_size_t", "-D__DEFINED_wchar_t"),
    *(f"-isystem{ZIG}/lib/{path}" for path in ("include", "libc/include/x86_64-linux-musl")),
    *(f"-isystem{ZIG}/lib/libc/include/generic-musl", "-Wno-literal-range"),
]


def compile_for(target: str, folder: Path) -> bool:
    like_msvc = target.endswith("msvc")
    compiler = ["clang", *WITHOUT_MICROSOFT_HEADERS] if like_msvc else ["cc"]
    output, objects, problems = folder / f"{target}.o", b"", ""
    sources = [source for source in SOURCES if not (like_msvc and b'"threads.h"' in source.read_bytes())]
    for source in sources:
        command = [ZIG / "zig", *compiler, "-target", target, *FLAGS, *INCLUDES, "-c", source, "-o", output]
        done = subprocess.run(command, capture_output=True, text=True, check=False)
        if done.returncode:
            problems += done.stderr or f"the compiler failed on {source}\n"
        else:
            objects += output.read_bytes()
    if not problems and KERNELS[target.partition("-")[0]] not in objects:
        problems = "its vector kernel was left out"
    print(f"{target}: {problems or f'{len(sources)} files compiled'}")
    return not problems


def msvc_gets_its_kernel(cpu: str, switch: str) -> bool:
    """Clang also defines GCC's name for the CPU, which would hide a test that lacks Microsoft's."""
    (header,) = PACKAGE.rglob("kernel.h")
    target = ["-target", f"{cpu}-windows-msvc", f"-U__{cpu}__"]
    command = [ZIG / "zig", "clang", *WITHOUT_MICROSOFT_HEADERS, *target, *INCLUDES, "-E", "-dM", header]
    found = switch in subprocess.check_output(command, text=True).split()
    print(f"MSVC's macros for {cpu}: {switch} is {'on' if found else 'OFF'}")
    return found


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor(os.cpu_count()) as pool:
        passed = list(pool.map(lambda target: compile_for(target, Path(folder)), TARGETS))
    passed += [msvc_gets_its_kernel("x86_64", "PM_X86"), msvc_gets_its_kernel("aarch64", "PM_ARM")]
    sys.exit(0 if all(passed) else 1)


if __name__ == "__main__":
    main()
