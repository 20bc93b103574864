"""Keeps slow results on disk, under a digest of all that they depend on."""

import dataclasses
import hashlib
import io
import zipfile
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import cv2
import numpy as np

from progmatch_cv._inputs.files import write_whole

# Raise it when a detector's or a peer's settings change, or what an entry holds.
FORMAT_VERSION = 1


def digest(value: Any) -> str:
    """Of arrays, dataclasses, tuples and plain values, nested in any way."""
    if dataclasses.is_dataclass(value):
        value = (type(value).__name__, *(getattr(value, field.name) for field in dataclasses.fields(value)))
    if isinstance(value, np.ndarray):
        content = f"{value.dtype}{value.shape}".encode() + value.tobytes()
    else:
        content = repr([digest(part) for part in value] if isinstance(value, tuple) else value).encode()
    return hashlib.sha1(content, usedforsecurity=False).hexdigest()


class Cache:
    def __init__(self, folder: Path) -> None:
        self._folder = folder / f"v{FORMAT_VERSION}-opencv-{cv2.__version__}"
        self._folder.mkdir(parents=True, exist_ok=True)

    def get(self, key: tuple[Any, ...], compute: Callable[[], Mapping[str, Any]]) -> dict[str, np.ndarray]:
        path = self._folder / f"{digest(key)}.npz"
        try:
            with np.load(io.BytesIO(path.read_bytes())) as stored:
                return dict(stored)
        except (OSError, ValueError, EOFError, zipfile.BadZipFile):  # absent or damaged
            pass
        arrays = {name: np.asarray(value) for name, value in compute().items()}
        content = io.BytesIO()
        np.savez(content, **arrays)
        write_whole(path, content.getvalue())
        return arrays
