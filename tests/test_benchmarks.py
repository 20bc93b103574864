"""The benchmarks run and report. No test looks at a time."""

import re
from pathlib import Path

import pytest

pytestmark = pytest.mark.same_on_every_opencv


def test_speed(python):
    report = python(Path("benchmarks/speed.py"), "--largest", "500").stdout
    for row in ("SIFT 150", "ORB 500", "500", "on a line", "ORB, portable"):
        assert re.search(rf"\| {row} \|.*\d \|", report)
