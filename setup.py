"""Builds the kernels. PROGMATCH_CHECKED=1 adds bounds checks, AddressSanitizer and UBSan."""

import os
import sys
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

PACKAGE = Path("progmatch_cv")
NATIVE = PACKAGE / "_engine" / "native"
CHECKED = os.environ.get("PROGMATCH_CHECKED") == "1"
C_SOURCES = {
    "team": [NATIVE / "team.c"],
    "search": [NATIVE / "top_k.c", NATIVE / "dispatch.c", *sorted(NATIVE.glob("kernel_*.c"))],
}

if sys.platform == "win32":
    compile_flags, link_flags = ["/O2"], []
else:
    # Implicit FMA would make results differ between CPUs; errno and traps block vectorising.
    compile_flags = ["-O3", "-g0", "-ffp-contract=off", "-fno-math-errno", "-fno-trapping-math"]
    link_flags = ["-pthread"]
if CHECKED:
    sanitizers = ["-fsanitize=address,undefined,float-cast-overflow", "-fno-sanitize-recover=all"]
    compile_flags += ["-O1", "-g1", "-fno-wrapv", *sanitizers]
    link_flags += sanitizers

extensions = [
    Extension(
        ".".join(source.with_suffix("").parts),
        [path.as_posix() for path in (source, *C_SOURCES.get(source.stem, []))],
        depends=[header.as_posix() for header in sorted(NATIVE.glob("*.h"))],
        include_dirs=[NATIVE.as_posix()],
        extra_compile_args=compile_flags,
        extra_link_args=link_flags,
    )
    for source in sorted(PACKAGE.rglob("*.pyx"))
]
flavour = "build/checked" if CHECKED else "build/release"
# Cython's memoryview code is compiled once, not once for each module: half the build time.
SHARED = "progmatch_cv._engine._cyutility"
Path(flavour).mkdir(parents=True, exist_ok=True)
extensions.append(Extension(SHARED, [f"{flavour}/_cyutility.c"]))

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
    options={"build": {"build_base": flavour}, "build_ext": {"parallel": os.cpu_count()}},
)
