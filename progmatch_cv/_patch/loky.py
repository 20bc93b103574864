"""Reaches joblib's workers. Its loky backend starts them with its own copy of multiprocessing's code."""

import sys
from collections.abc import Mapping
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

_SPAWN_MODULES = ("joblib.externals.loky.backend.spawn", "loky.backend.spawn")


def send_to_loky_workers(entries: Mapping[str, object]) -> None:
    """Each worker unpickles `entries` before its first task. This does not import loky, but waits for it."""
    sys.meta_path.insert(0, _Finder(entries))
    for name in _SPAWN_MODULES:
        if name in sys.modules:
            _extend(sys.modules[name], entries)


def _extend(spawn: ModuleType, entries: Mapping[str, object]) -> None:
    if prepare := getattr(spawn, "get_preparation_data", None):
        vars(spawn)["get_preparation_data"] = lambda *args, **keywords: {
            **prepare(*args, **keywords),
            **entries,
        }


class _Finder:
    """Lets the other finders find the module, and extends it once it has run."""

    def __init__(self, entries: Mapping[str, object]) -> None:
        self._entries = entries

    def find_spec(self, name: str, path: Any = None, target: ModuleType | None = None) -> ModuleSpec | None:
        if name not in _SPAWN_MODULES:
            return None
        others = (finder for finder in sys.meta_path if not isinstance(finder, _Finder))
        spec = next(filter(None, (finder.find_spec(name, path, target) for finder in others)), None)
        if spec is not None and spec.loader is not None:
            run = spec.loader.exec_module

            def run_and_extend(module: ModuleType) -> None:
                run(module)
                if module.__name__ == name:  # a zip file's modules share a loader
                    _extend(module, self._entries)

            spec.loader.exec_module = run_and_extend  # type: ignore[method-assign]
        return spec
