"""The flags. What needs pycolmap is imported only when the command runs."""

import argparse
import io
import signal
import sys
import tempfile
import threading
from pathlib import Path

from .. import Commands, UserError, is_out_of_memory
from .pairs import MOST_IMAGES_FOR_ALL, NEIGHBOURS, parse_choice

_INSTALL = 'In the folder of progmatch_cv, run: python -m pip install ".[colmap]"'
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
    from .catalogue import explained
    from .job import match_database

    if isinstance(sys.stdout, io.TextIOWrapper):  # a pipe on Windows cannot encode every image name
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        match_database(args.database, args.pairs, args.overwrite, args.dask)
    except KeyboardInterrupt:
        print("progmatch: stopped. The same command goes on from here.", file=sys.stderr)
        raise
    except BrokenPipeError:
        raise
    except OSError as error:
        raise explained(Path(error.filename or tempfile.gettempdir()), error) from None
    except (MemoryError, RuntimeError) as error:
        if not is_out_of_memory(error):
            raise
        raise UserError("out of memory: free some, and the same command goes on from here") from None
    return 0


def _import_pycolmap() -> None:
    try:
        import pycolmap
    except ImportError as error:
        raise UserError(f"this command needs pycolmap ({error}). {_INSTALL}") from None
    if int(pycolmap.__version__.split(".")[0]) < _OLDEST_PYCOLMAP:
        raise UserError(f"pycolmap {pycolmap.__version__} is too old. {_INSTALL}")
    pycolmap.logging.minloglevel = int(pycolmap.logging.Level.FATAL)  # its errors come as exceptions too
    # The import takes over SIGTERM, to print a stack trace as if the program had crashed.
    if threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGTERM, signal.getsignal(signal.SIGTERM) or signal.SIG_DFL)
