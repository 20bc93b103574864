"""The `progmatch` command."""

import argparse
import sys
from collections.abc import Sequence

from .. import __version__, active_kernel
from .._opencv.errors import InputValueError
from . import UserError, colmap, demo, live, match, run
from .streams import ReaderGone, guarded_streams

COMMANDS = (demo, match, run, live, colmap)
BAD_INPUT, INTERRUPTED, BROKEN_PIPE = 2, 130, 141  # as argparse and the shells number them


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="progmatch", description="Progressive feature matching for OpenCV.")
    parser.add_argument("--version", action="store_true", help="print the version and the active kernel")
    commands = parser.add_subparsers(dest="command")
    for command in COMMANDS:
        command.add_command(commands)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    words = sys.argv[1:] if argv is None else list(argv)
    if words[:1] == [run.NAME]:  # its flags and its errors are the script's
        return run.main(words[1:])
    with guarded_streams():
        return _run_command(words)


def _run_command(words: list[str]) -> int:
    parser = _parser()
    try:
        args = parser.parse_args(words)
        if args.version:
            print(f"progmatch_cv {__version__}, {active_kernel()} kernel")
            return 0
        if args.command:
            return int(args.run(args))
    except (UserError, InputValueError) as error:
        print(f"progmatch: {error}", file=sys.stderr)
        return BAD_INPUT
    except KeyboardInterrupt:
        return INTERRUPTED
    except ReaderGone:
        return BROKEN_PIPE
    parser.error("choose a command: demo, match, run, live or colmap")
