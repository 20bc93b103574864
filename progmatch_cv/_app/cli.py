"""The `progmatch` command."""

import argparse
import os
import sys
from collections.abc import Sequence

from .. import __version__, active_kernel
from .._errors import InputValueError
from . import UserError, demo, live, match, run

COMMANDS = (demo, match, run, live)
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
    parser = _parser()
    args = parser.parse_args(words)
    try:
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
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or the last flush fails too
        return BROKEN_PIPE
    parser.error("choose a command: demo, match, run or live")
