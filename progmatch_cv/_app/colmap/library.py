"""Imports pycolmap without its side effect. The package has imported cv2 by now, which must come first."""

import ctypes
import importlib
import signal
from typing import Any

_get_handler = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.c_int)(("PyOS_getsig", ctypes.pythonapi))
_set_handler = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.c_int, ctypes.c_void_p)(
    ("PyOS_setsig", ctypes.pythonapi)
)


def imported_pycolmap() -> Any:
    """The import takes over SIGTERM, to print a stack trace as if the program had crashed.

    A Dask worker imports it on any thread, where only Python's C interface can put the handler back.
    """
    handler = _get_handler(signal.SIGTERM)
    try:
        return importlib.import_module("pycolmap")
    finally:
        _set_handler(signal.SIGTERM, handler)
