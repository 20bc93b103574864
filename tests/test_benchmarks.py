"""The benchmarks run and report. No test looks at a time."""

import re
from pathlib import Path

import pytest

pytestmark = pytest.mark.same_on_every_opencv


def test_speed(python):
    report = python(Path("benchmarks/speed.py"), "--largest", "500").stdout
    for row in ("SIFT 150", "ORB 500", "500", "on a line", "ORB, portable"):
        assert re.search(rf"\| {row} \|.*\d \|", report)


def test_collection(python):
    parts = "--parts", "queries", "losses", "pairs"
    report = python(Path("benchmarks/collection.py"), "--images", "40", "--detectors", "orb", *parts).stdout
    for row in (r"ORB, FLANN \| \d+ of 16", r"ORB, with no edit \| \d+ of 16", r"ORB \| 24 \| \d+ of 276"):
        assert re.search(rf"\| {row} \|", report)
