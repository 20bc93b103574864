"""Ctrl-C during the command's imports. Compiled modules would turn it into a traceback or an ImportError."""

import contextlib
import os
import signal
import sys

_INTERRUPTED = 130  # as the shells number it


def _exit(*_: object) -> None:
    os._exit(_INTERRUPTED)


def exit_on_ctrl_c() -> None:
    """Only while there is nothing to clean up. A handler of the user's stays."""
    _replace(signal.default_int_handler, _exit)


def raise_on_ctrl_c() -> None:
    _replace(_exit, signal.default_int_handler)


def _replace(old: object, new: "signal._HANDLER") -> None:
    if signal.getsignal(signal.SIGINT) is old:
        with contextlib.suppress(ValueError):  # not the main thread, which alone sees Ctrl-C
            signal.signal(signal.SIGINT, new)


def _is_the_command() -> bool:
    """Python imports the package, and with it NumPy and OpenCV, before it runs any line of the command."""
    if sys.argv[:1] == ["-m"]:  # until the module is found
        return sys.orig_argv[-len(sys.argv) :][:1] == [__package__]
    return bool(sys.argv) and os.path.basename(sys.argv[0]) in ("progmatch", "progmatch.exe")


if _is_the_command():
    exit_on_ctrl_c()  # until __main__.py has its imports
