"""CPU quotas, read from folders that are laid out as /proc and /sys are."""

import math

import pytest

from progmatch_cv._engine.hardware import cores
from progmatch_cv._engine.hardware.quota import cpu_quota


def version1(group, quota):
    return {f"{group}/cpu.cfs_quota_us": f"{quota}\n", f"{group}/cpu.cfs_period_us": "100000\n"}


CASES = {
    "not Linux": (None, {}, math.inf),
    "no list of groups": (None, {"cpu.max": "150000 100000\n"}, 2),
    "a container": ("0::/\n", {"cpu.max": "150000 100000\n"}, 2),
    "no limit": ("0::/\n", {"cpu.max": "max 100000\n"}, math.inf),
    "less than a core": ("0::/\n", {"cpu.max": "1000 100000\n"}, 1),
    "its own group": ("0::/a/b\n", {"a/b/cpu.max": "300000 100000\n"}, 3),
    "a parent": ("0::/a/b/c\n", {"a/b/c/cpu.max": "max 100000\n", "a/cpu.max": "200000 100000\n"}, 2),
    "a tighter parent": ("0::/a/b\n", {"a/b/cpu.max": "800000 100000\n", "a/cpu.max": "100000 50000\n"}, 2),
    "a looser parent": ("0::/a/b\n", {"a/b/cpu.max": "100000 100000\n", "a/cpu.max": "400000 100000\n"}, 1),
    "a sibling": ("0::/a/b\n", {"a/c/cpu.max": "100000 100000\n"}, math.inf),
    "outside the namespace": ("0::/../a\n", {"../a/cpu.max": "100000 100000\n"}, math.inf),
    "version 1, a parent": ("2:cpu:/a/b\n0::/\n", version1("cpu/a/b", -1) | version1("cpu/a", 250000), 3),
    "version 1, joint mount": ("4:cpu,cpuacct:/a\n", version1("cpu,cpuacct/a", 200000), 2),
    "version 1, the host's name": ("4:cpu,cpuacct:/docker/1f\n", version1("cpu", 200000), 2),
    "version 1, another controller": ("3:cpuset:/a\n2:cpu:/\n", version1("cpu/a", 100000), math.inf),
    "nonsense": ("what\n\n0::/a\n", {"a/cpu.max": "1 2 3\n", "cpu.max": "100 0\n"}, math.inf),
}


@pytest.mark.parametrize(("listing", "files", "expected"), CASES.values(), ids=CASES)
def test_the_tightest_quota_above_the_process_holds(tmp_path, listing, files, expected):
    files = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in (files | ({"proc/self/cgroup": listing} if listing else {})).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_bytes(text.encode())
    assert cpu_quota(tmp_path) == expected


def test_the_quota_limits_the_threads(monkeypatch):
    monkeypatch.setattr(cores, "cpu_quota", lambda: 1)
    assert cores.available_cores() == 1
