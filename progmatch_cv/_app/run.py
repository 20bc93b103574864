"""`progmatch run`: runs a script as `python` would, with OpenCV's matchers patched."""

import argparse
import atexit
import builtins
import contextlib
import io
import os
import pkgutil
import runpy
import sys
from collections.abc import Iterator, Sequence
from importlib.machinery import SourceFileLoader
from pathlib import Path
from types import ModuleType, TracebackType

from .._patch import hooks
from .._patch.workers import ProgramPatch
from . import Commands

NAME = "run"
USAGE = "progmatch run SCRIPT [ARG ...]\n       progmatch run -m MODULE [ARG ...]"
DESCRIPTION = (
    "Runs a Python program with no edit. Its BFMatcher and FlannBasedMatcher objects match progressively, "
    "and a report on standard error says how often."
)
CANNOT_OPEN = 2  # python's own status


def add_command(commands: Commands) -> None:
    """Only for `progmatch --help`. The words after `run` are the script's, so argparse never sees them."""
    commands.add_parser(NAME, help="run a Python script, unedited, with this matcher in place of OpenCV's")


def main(words: Sequence[str]) -> int:
    parser = argparse.ArgumentParser(f"progmatch {NAME}", USAGE, DESCRIPTION)
    target, *arguments = words or [""]
    if target in ("-h", "--help"):
        parser.print_help()
        return 0
    is_module = target.startswith("-m")
    if is_module:
        target, *arguments = [target[2:], *arguments] if target[2:] else arguments or [""]
    if not target or target.startswith("-"):
        parser.error("name a script, or -m and a module. Python's own flags go before -m progmatch_cv run")
    if is_module:
        _start(["-m", *arguments], os.getcwd())
        with _as_python_reports():
            _run_module(target, alter_argv=True)
        return 0
    return _run_path(target, arguments)


def _run_path(target: str, arguments: list[str]) -> int:
    # Only on Windows does python tidy the path.
    path = os.path.abspath(target) if os.name == "nt" else os.path.join(os.getcwd(), target)
    if pkgutil.get_importer(path) is not None:  # a folder or a zip file with a __main__.py
        _start([target, *arguments], path)
        if sys.path[0] != path:  # python adds this one even under -I or -P
            sys.path.insert(0, path)
        with _as_python_reports():
            _run_module("__main__", alter_argv=False)
        return 0
    try:
        source = Path(path).read_bytes()
    except OSError as error:
        print(f"progmatch: can't open file {path!r}: [Errno {error.errno}] {error.strerror}", file=sys.stderr)
        return CANNOT_OPEN
    main = _start([target, *arguments], os.path.dirname(os.path.realpath(path)))
    vars(main).update(__file__=path, __cached__=None, __loader__=SourceFileLoader("__main__", path))
    with _as_python_reports():
        code = pkgutil.read_code(io.BytesIO(source)) or compile(source, path, "exec", dont_inherit=True)
        exec(code, vars(main))
    return 0


def _run_module(name: str, alter_argv: bool) -> None:
    # What python itself calls. The public run_module takes __main__ away again before threads and atexit end.
    runpy._run_module_as_main(name, alter_argv)  # type: ignore[attr-defined]


def _start(argv: list[str], folder: str) -> ModuleType:
    """Makes the process look as if python had been started for this program, and patches cv2."""
    sys.argv = argv
    if not (sys.flags.isolated or getattr(sys.flags, "safe_path", False)):
        sys.path[:1] = [folder]
        _unload_namesakes(folder)
    main = sys.modules["__main__"] = ModuleType("__main__")
    vars(main).update(__builtins__=builtins)
    if sys.version_info < (3, 14):  # later ones make it on demand, unless it is there
        vars(main).update(__annotations__={})
    report = ProgramPatch()
    atexit.register(_print_report, report, os.getpid())  # after the script's threads, workers and own atexit
    report.start()
    return main


def _unload_namesakes(folder: str) -> None:
    """The script's own statistics.py must win over the module of that name that this command has imported."""
    for own in Path(folder).glob("*.py"):
        spec = getattr(sys.modules.get(own.stem), "__spec__", None)
        if spec is not None and spec.has_location and spec.origin != str(own):
            del sys.modules[own.stem]


def _print_report(report: ProgramPatch, process: int) -> None:
    if os.getpid() != process:
        return
    report.collect()
    if sys.__stderr__ is None:
        return
    with contextlib.suppress(OSError, ValueError, AttributeError):  # closed, by the reader or the script
        sys.stdout.flush()
    with contextlib.suppress(OSError, ValueError):
        print(f"progmatch: {report}", file=sys.__stderr__)


@contextlib.contextmanager
def _as_python_reports() -> Iterator[None]:
    """An exception goes on to the interpreter, which sets the status. Its traceback loses our frames."""
    try:
        yield
    except BaseException:
        script_hook = sys.excepthook

        def hook(kind: type[BaseException], error: BaseException, trace: TracebackType | None) -> None:
            trace = _scripts_part(trace)
            script_hook(kind, error.with_traceback(trace), trace)

        sys.excepthook = hook
        raise


def _scripts_part(trace: TracebackType | None) -> TracebackType | None:
    """The frames below this file's, less those of the patch."""
    kept: list[TracebackType] = []
    while trace is not None:
        module = trace.tb_frame.f_globals.get("__name__", "")
        if module == __name__:
            kept.clear()
        elif module != hooks.__name__:
            kept.append(trace)
        trace = trace.tb_next
    for entry in reversed(kept):
        trace = TracebackType(trace, entry.tb_frame, entry.tb_lasti, entry.tb_lineno)
    return trace
