"""The `progmatch` command."""

import argparse
import os
import sys
from collections.abc import Sequence
from pathlib import Path

from .. import __version__, active_kernel
from .._errors import InputValueError
from . import UserError
from .demo import run_demo
from .detectors import DETECTORS
from .match import run_match

BAD_INPUT, INTERRUPTED, BROKEN_PIPE = 2, 130, 141  # as argparse and the shells number them


def positive(text: str) -> int:
    if not text.isdecimal() or not 0 < int(text) < 2**31:
        raise argparse.ArgumentTypeError(f"must be a whole number above 0, got {text!r}")
    return int(text)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="progmatch", description="Progressive feature matching for OpenCV.")
    parser.add_argument("--version", action="store_true", help="print the version and the active kernel")
    commands = parser.add_subparsers(dest="command")

    demo = commands.add_parser("demo", help="compare with the ratio test on a rendered facade")
    demo.add_argument("--output", type=Path, default="progmatch_demo.png", help="the picture (%(default)s)")

    match = commands.add_parser(
        "match",
        help="match two image files",
        epilog="Exit status: 0 with matches, 1 when the images do not overlap, 2 for bad input.",
    )
    match.add_argument("first", type=Path, metavar="A", help="the query image")
    match.add_argument("second", type=Path, metavar="B", help="the train image")
    match.add_argument("--detector", type=str.lower, choices=DETECTORS, default="sift", help="default: sift")
    match.add_argument("--features", type=positive, default=4000, metavar="N", help="most in an image (4000)")
    match.add_argument("--output", type=Path, metavar="PICTURE", help="draw the matches into this file")
    match.add_argument(
        "--json",
        nargs="?",
        const="-",
        metavar="FILE",
        help="write the points, confidences and homography to FILE, or to standard output",
    )
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    parser = _parser()
    args = parser.parse_args(argv)
    try:
        if args.version:
            print(f"progmatch_cv {__version__}, {active_kernel()} kernel")
            return 0
        if args.command == "demo":
            return run_demo(args.output)
        if args.command == "match":
            return run_match(args.first, args.second, args.detector, args.features, args.output, args.json)
    except (UserError, InputValueError) as error:
        print(f"progmatch: {error}", file=sys.stderr)
        return BAD_INPUT
    except KeyboardInterrupt:
        return INTERRUPTED
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or the last flush fails too
        return BROKEN_PIPE
    parser.error("choose a command: demo or match")
