"""The kernels that this CPU may lack, under emulation."""

import platform
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from conftest import ROOT

pytestmark = pytest.mark.same_on_every_opencv

NATIVE, HERE = ROOT / "progmatch_cv/_engine/search/native", ROOT / "tests/engine/native"
TEAM = ROOT / "progmatch_cv/_engine/hardware/native/team.c"
GEOMETRY, AS_MSVC = ROOT / "progmatch_cv/_engine/geometry/native", ROOT / ".ci/msvc_branches/cc"


def need(*programs):
    if platform.machine() != "x86_64" or not all(map(shutil.which, programs)):
        pytest.skip(f"needs x86-64 with {' and '.join(programs)}")


def build(compiler, name, folder, *flags):
    sources = [
        HERE / "compare_kernels.c",
        *(
            NATIVE / f"{stem}.c"
            for stem in ("top_k", "window_search", "bit_planes", "kernel_portable", f"kernel_{name}")
        ),
    ]
    common = ["-O2", "-ffp-contract=off", "-static", f"-DKERNEL=pm_{name}", f"-I{NATIVE}", f"-I{TEAM.parent}"]
    subprocess.run([compiler, *common, *flags, *sources, "-lm", "-o", folder / "compare"], check=True)
    return folder / "compare"


def test_neon_under_qemu(tmp_path):
    need("aarch64-linux-gnu-gcc", "qemu-aarch64")
    program = build("aarch64-linux-gnu-gcc", "neon", tmp_path, NATIVE / "dispatch.c", TEAM)
    assert subprocess.check_output(["qemu-aarch64", program], text=True) == "neon agrees in 24 of 24\n"


def test_vnni_under_simde(tmp_path):
    need("gcc")
    if not Path("/usr/include/simde").is_dir():
        pytest.skip("needs libsimde-dev")
    program = build("gcc", "avx512_vnni", tmp_path, f"-I{HERE}", "-Wno-psabi")
    assert subprocess.check_output([program], text=True) == "avx512-vnni agrees in 24 of 24\n"


def test_the_branches_that_msvc_takes(tmp_path):
    need("gcc", "qemu-x86_64")
    program = build(AS_MSVC, "avx2", tmp_path)
    assert subprocess.check_output(["qemu-x86_64", program], text=True) == "avx2 agrees in 24 of 24\n"


def print_lanes(folder, compiler, emulator, *flags):
    common = ["-O2", "-ffp-contract=off", "-static", f"-I{GEOMETRY}", f"-I{TEAM.parent}"]
    source, program = HERE / "print_lanes.c", folder / "print_lanes"
    subprocess.run([compiler, *common, *flags, source, "-lm", "-o", program], check=True)
    return subprocess.check_output([emulator, program], text=True).splitlines()


@pytest.mark.parametrize(
    "target",
    [
        ("gcc", "qemu-x86_64", "-DLANES=4"),
        ("gcc", "qemu-x86_64", "-DLANES=8", "-mavx2"),
        ("aarch64-linux-gnu-gcc", "qemu-aarch64", "-DLANES=4"),
    ],
    ids=["sse2", "avx2", "neon"],
)
def test_the_lanes_of_the_geometry_compute_as_plain_c_does(target, tmp_path):
    need("gcc", "qemu-x86_64", *target[:2])
    expected = print_lanes(tmp_path, "gcc", "qemu-x86_64", "-DLANES=4", "-DPLAIN")
    assert len(expected) > 20
    assert print_lanes(tmp_path, *target) == expected


@pytest.mark.parametrize(("cpu", "expected"), [("Nehalem", "portable"), ("Haswell", "avx2")])
def test_an_older_cpu_gets_a_kernel_that_it_runs(cpu, expected, tmp_path, monkeypatch):
    need("qemu-x86_64")
    for name in ("OPENBLAS_CORETYPE", "PROGMATCH_KERNEL"):  # chosen for the real CPU
        monkeypatch.delenv(name, raising=False)
    script = f"""
import sys; sys.path.append({str(ROOT / "tests")!r})
import progmatch_cv, scenery
scene = scenery.point_scene()
print(progmatch_cv.active_kernel(), scene.recall(scene.pairs()) > 0.95)
"""
    command = ["qemu-x86_64", "-cpu", cpu, sys.executable, "-c", script]
    assert subprocess.check_output(command, text=True, cwd=tmp_path).split() == [expected, "True"]
