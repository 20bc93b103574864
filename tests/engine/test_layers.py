"""The engine's imports go one way, and none reaches cv2."""

import re
from pathlib import Path

import pytest

ENGINE = Path(__file__).parents[2] / "progmatch_cv" / "_engine"
MAY_IMPORT = {
    "hardware": set(),
    "geometry": {"hardware"},
    "search": {"hardware", "geometry"},
    "method": {"hardware", "geometry", "search"},
}


def imports(folder, pattern):
    sources = [path for suffix in ("py", "pyx", "pxd") for path in folder.glob(f"*.{suffix}")]
    assert sources
    return {name for path in sources for name in re.findall(pattern, path.read_text(), re.MULTILINE)}


@pytest.mark.parametrize(("part", "beside"), [("paper", set()), ("additions", {"paper"})])
def test_the_papers_method_stands_without_the_additions(part, beside):
    assert imports(ENGINE / "method" / part, r"^from \.\.(\w+)") <= beside | {"settings", "tuning"}
    assert imports(ENGINE / "method" / part, r"^from \.\.\.(\.*\w+)") <= MAY_IMPORT["method"]


@pytest.mark.parametrize("part", MAY_IMPORT)
def test_a_part_imports_only_those_below_it(part):
    assert imports(ENGINE / part, r"^from \.\.(\.*\w+)") <= MAY_IMPORT[part]


def test_the_engine_takes_nothing_from_the_rest_of_the_package():
    assert imports(ENGINE, r"^from \.\.(\w+)") == set()
    for folder in (path.parent for path in ENGINE.rglob("__init__.py")):
        assert not imports(folder, r"^\s*(?:from|import) (cv2)")
