"""The CPU quota that Linux's control groups put on this process, as a container or systemd sets it."""

import functools
import math
import os
from collections.abc import Iterator
from pathlib import Path, PurePosixPath


@functools.cache
def cpu_quota(root: Path = Path("/")) -> float:
    """In whole cores; infinite if there is none. A group is also bound by each group above it."""
    return min(map(_quota_of, _groups(root)))


def _groups(root: Path) -> Iterator[Path]:
    # A container sees its own group at the top, whatever it is called in the list.
    version2, version1 = root / "sys/fs/cgroup", root / "sys/fs/cgroup/cpu"
    yield from (version2, version1)
    try:
        listing = os.fsdecode((root / "proc/self/cgroup").read_bytes())
    except OSError:
        return
    for line in listing.split("\n"):
        controllers, _, name = line.partition(":")[2].partition(":")
        group = PurePosixPath(name.lstrip("/"))
        if ".." in group.parts:  # outside what this container can see
            continue
        if not controllers:
            tops = [version2]
        elif "cpu" in controllers.split(","):
            tops = [version1, version2 / controllers]
        else:
            continue
        yield from (top / ancestor for top in tops for ancestor in (group, *group.parents))


def _quota_of(group: Path) -> float:
    for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
        try:
            quota, period = (int(word) for name in names for word in (group / name).read_text().split())
        except (OSError, ValueError):  # no such group, or "max"
            continue
        if quota > 0 and period > 0:
            return math.ceil(quota / period)
    return math.inf
