"""Builds the kernels. PROGMATCH_CHECKED=1 adds bounds checks, AddressSanitizer and UBSan."""

import os
import sys
import sysconfig
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

PACKAGE = Path("progmatch_cv")
NATIVE = [PACKAGE / "_engine" / part / "native" for part in ("hardware", "search", "geometry")]
CHECKED = os.environ.get("PROGMATCH_CHECKED") == "1"
# The C files of each folder are linked into one module.
C_SOURCES = {
    module: sorted(folder.glob("*.c"))
    for module, folder in zip(("team", "index", "neighbours"), NATIVE, strict=True)
}

# One wheel serves every later Python. Memoryviews joined the stable ABI in 3.11; free threading has none.
STABLE_ABI = (
    sys.implementation.name == "cpython"
    and sys.version_info >= (3, 11)
    and not sysconfig.get_config_var("Py_GIL_DISABLED")
)
abi = {"py_limited_api": True, "define_macros": [("Py_LIMITED_API", "0x030B0000")]} if STABLE_ABI else {}

if sys.platform == "win32":
    compile_flags, link_flags = ["/O2"], []
else:
    # Implicit FMA would make results differ between CPUs; errno, traps and wrapping block vectorising.
    compile_flags = ["-O3", "-g0", "-ffp-contract=off", "-fno-math-errno", "-fno-trapping-math", "-fno-wrapv"]
    link_flags = ["-pthread", "-lm"]
if CHECKED:
    sanitizers = ["-fsanitize=address,undefined,float-cast-overflow", "-fno-sanitize-recover=all"]
    compile_flags += ["-O1", "-g1", *sanitizers]
    link_flags += sanitizers

extensions = [
    Extension(
        ".".join(source.with_suffix("").parts),
        [path.as_posix() for path in (source, *C_SOURCES.get(source.stem, []))],
        depends=[header.as_posix() for header in sorted(PACKAGE.rglob("*.h"))],
        include_dirs=[folder.as_posix() for folder in NATIVE],
        extra_compile_args=compile_flags,
        extra_link_args=link_flags,
        **abi,
    )
    for source in sorted(PACKAGE.rglob("*.pyx"))
]
flavour = "build/checked" if CHECKED else "build/release"
# Cython's memoryview code is compiled once, not once for each module: half the build time.
SHARED = "progmatch_cv._engine._cyutility"
Path(flavour).mkdir(parents=True, exist_ok=True)
extensions.append(Extension(SHARED, [f"{flavour}/_cyutility.c"], **abi))


class BuildExtensions(build_ext):
    def run(self) -> None:
        super().run()
        # Python prefers a module built for its own version, so one left by an older build would hide ours.
        for extension in self.extensions if STABLE_ABI else ():
            for root in (self.build_lib, ".") if self.inplace else (self.build_lib,):
                Path(root, extension.name.replace(".", "/") + EXTENSION_SUFFIXES[0]).unlink(missing_ok=True)


setup(
    ext_modules=cythonize(
        extensions,
        build_dir=f"{flavour}/cython",
        shared_utility_qualified_name=SHARED,
        compiler_directives={
            "language_level": 3,
            "boundscheck": CHECKED,
            "initializedcheck": CHECKED,
            "wraparound": False,
            "cdivision": True,
            "auto_pickle": False,
        },
    ),
    cmdclass={"build_ext": BuildExtensions},
    options={
        "build": {"build_base": flavour},
        "build_ext": {"parallel": os.cpu_count()},
        "bdist_wheel": {"py_limited_api": "cp311"} if STABLE_ABI else {},
    },
)
