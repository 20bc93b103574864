"""Finds the compiled package, which the source folder hides when Python starts in a checkout."""

import sys
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path

from . import _startup  # noqa: F401 (it must come before the slow imports)


def compiled_package() -> str:
    here = Path(__file__).parent
    for folder in (here, *(Path(entry, here.name) for entry in sys.path)):
        if any((folder / "_engine" / f"pipeline{suffix}").is_file() for suffix in EXTENSION_SUFFIXES):
            return str(folder.absolute())
    raise ImportError(
        f'progmatch_cv is not compiled for this Python. Run: python -m pip install "{here.parent}"'
    )
