"""The flags. What needs pycolmap is imported only when the command runs."""

import argparse
import contextlib
import io
import signal
import sys
import threading
from collections.abc import Iterator
from pathlib import Path

from ..._startup import exit_on_ctrl_c, raise_on_ctrl_c
from .. import Commands, UserError, is_out_of_memory
from .errors import explained
from .pairs import MOST_IMAGES_FOR_ALL, NEIGHBOURS, parse_choice

_INSTALL = 'In the folder of progmatch_cv, run: python -m pip install ".[colmap]"'
_STOPPED = "progmatch: stopped. The same command goes on from here."
_OLDEST_PYCOLMAP = 4  # earlier ones do not say what kind of descriptors a database holds


def add_command(commands: Commands) -> None:
    colmap = commands.add_parser(
        "colmap",
        help="match the images of a COLMAP database",
        epilog="Run it after colmap feature_extractor and before colmap mapper. "
        "If it is stopped, the same command goes on from there.",
    )
    colmap.add_argument("database", type=Path, metavar="DATABASE", help="COLMAP's database, with features")
    colmap.add_argument(
        "--pairs",
        type=parse_choice,
        metavar="all|similar[:N]|sequential[:N]|FILE",
        help=f"every pair; each image with the N most similar ({NEIGHBOURS['similar']}), or with the next N "
        f"by name ({NEIGHBOURS['sequential']}); or a file with two image names on each line. "
        f"Default: all up to {MOST_IMAGES_FOR_ALL} images, and similar above",
    )
    colmap.add_argument("--overwrite", action="store_true", help="replace the pairs that are already there")
    colmap.add_argument("--dask", metavar="ADDRESS", help="match on the Dask cluster with this scheduler")
    colmap.set_defaults(run=_run)


def _run(args: argparse.Namespace) -> int:
    _import_pycolmap()
    from .job import match_database

    if isinstance(sys.stdout, io.TextIOWrapper):  # a pipe on Windows cannot encode every image name
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with _cleaning_up_when_terminated():
            match_database(args.database, args.pairs, args.overwrite, args.dask)
    except KeyboardInterrupt:
        print(_STOPPED, file=sys.stderr)
        raise
    except BrokenPipeError:
        raise
    except OSError as error:
        raise explained(Path(error.filename or args.database), error) from None
    except (MemoryError, RuntimeError) as error:
        if not is_out_of_memory(error):
            raise
        raise UserError("out of memory: free some, and the same command goes on from here") from None
    return 0


@contextlib.contextmanager
def _cleaning_up_when_terminated() -> Iterator[None]:
    """SIGTERM and SIGHUP unwind the command as Ctrl-C does, and then end the process as they would have."""
    received: list[int] = []

    def unwind(number: int, _: object) -> None:
        received.append(number)
        if len(received) == 1:  # a second must not cut the cleaning short
            raise SystemExit(128 + number)

    is_main = threading.current_thread() is threading.main_thread()
    numbers = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if is_main and hasattr(signal, name)]
    numbers = [number for number in numbers if signal.getsignal(number) == signal.SIG_DFL]
    try:
        for number in numbers:
            signal.signal(number, unwind)
        yield
    finally:
        for number in numbers:
            signal.signal(number, signal.SIG_DFL)
        if received:
            print(_STOPPED, file=sys.stderr)
            signal.raise_signal(received[0])


def _import_pycolmap() -> None:
    exit_on_ctrl_c()
    try:
        from .library import imported_pycolmap

        pycolmap = imported_pycolmap()
    except ImportError as error:
        raise UserError(f"this command needs pycolmap ({error}). {_INSTALL}") from None
    finally:
        raise_on_ctrl_c()
    if int(pycolmap.__version__.split(".")[0]) < _OLDEST_PYCOLMAP:
        raise UserError(f"pycolmap {pycolmap.__version__} is too old. {_INSTALL}")
    pycolmap.logging.minloglevel = int(pycolmap.logging.Level.FATAL)  # its errors come as exceptions too
