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


def need(*programs):
    if platform.machine() != "x86_64" or not all(map(shutil.which, programs)):
        pytest.skip(f"needs x86-64 with {' and '.join(programs)}")


def build(compiler, name, folder, *flags):
    sources = [
        HERE / "compare_kernels.c",
        *(NATIVE / f"{stem}.c" for stem in ("top_k", "bit_planes", "kernel_portable", f"kernel_{name}")),
    ]
    common = ["-O2", "-ffp-contract=off", "-static", f"-DKERNEL=pm_{name}", f"-I{NATIVE}", f"-I{TEAM.parent}"]
    subprocess.run([compiler, *common, *flags, *sources, "-lm", "-o", folder / "compare"], check=True)
    return folder / "compare"


def test_neon_under_qemu(tmp_path):
    need("aarch64-linux-gnu-gcc", "qemu-aarch64")
    program = build("aarch64-linux-gnu-gcc", "neon", tmp_path, NATIVE / "dispatch.c", TEAM)
    assert subprocess.check_output(["qemu-aarch64", program], text=True) == "neon agrees in 20 of 20\n"


def test_vnni_under_simde(tmp_path):
    need("gcc")
    if not Path("/usr/include/simde").is_dir():
        pytest.skip("needs libsimde-dev")
    program = build("gcc", "avx512_vnni", tmp_path, f"-I{HERE}", "-Wno-psabi")
    assert subprocess.check_output([program], text=True) == "avx512-vnni agrees in 20 of 20\n"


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
