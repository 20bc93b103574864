"""The flags, and the loop over frames."""

import argparse
import contextlib
import itertools
import json
import signal
import sys
import time
from collections.abc import Iterator
from pathlib import Path

from .. import Commands, UserError, positive
from ..detectors import DETECTORS, Detector
from ..image_files import check_writable, read_image, write_file
from .feed import Feed
from .recorder import Recorder
from .session import Session
from .source import open_source
from .window import Window

JSON_FORMAT_VERSION = 1
STANDARD_OUTPUT = Path("-")


def add_command(commands: Commands) -> None:
    live = commands.add_parser(
        "live",
        help="follow a flat target in a camera or a video, beside the ratio test",
        description="Drag a box around a flat target, or press F to take the whole frame. The keys are "
        "listed in the window. With --no-window and no --reference, the first frame is the target.",
    )
    live.add_argument("--source", default="0", help="a camera number or a video file (default: 0)")
    live.add_argument("--reference", type=Path, metavar="IMAGE", help="a picture of the target")
    live.add_argument("--detector", type=str.lower, choices=DETECTORS, default="orb", help="default: orb")
    live.add_argument("--features", type=positive, default=1000, metavar="N", help="most in a frame (1000)")
    live.add_argument("--output", type=Path, metavar="VIDEO", help="record the view as .mp4 or .avi")
    live.add_argument(
        "--json",
        nargs="?",
        type=Path,
        const=STANDARD_OUTPUT,
        metavar="FILE",
        help="write each frame's outline to FILE, or to standard output",
    )
    live.add_argument("--no-window", action="store_true", help="run without a display")
    live.add_argument("--no-ratio-test", action="store_true", help="leave it out, on a slow computer")
    live.add_argument("--max-frames", type=positive, metavar="N", help="stop after this many")
    live.set_defaults(run=run_live)


def run_live(args: argparse.Namespace) -> int:
    _check_outputs(args)
    session = Session(Detector(args.detector, args.features), compare=not args.no_ratio_test)
    if args.reference and not session.choose_target(read_image(args.reference)):
        raise UserError(
            f"{args.reference} has too little texture to follow: choose another --reference, "
            "or more --features"
        )
    with _stopping_on_signals(session):
        try:
            with contextlib.redirect_stdout(sys.stderr if args.json == STANDARD_OUTPUT else sys.stdout):
                _follow(args, session)
        finally:  # a camera that is unplugged does not take the outlines with it
            if args.json and session.outlines:
                _write_outlines(args.json, session)
    return 0


def _check_outputs(args: argparse.Namespace) -> None:
    taken = {"--source": Path(args.source), "--reference": args.reference}
    for flag, path in (("--output", args.output), ("--json", args.json)):
        if path is None or path == STANDARD_OUTPUT:
            continue
        check_writable(path, is_picture=False)
        for other_flag, other in taken.items():
            if other and _are_one_file(path, other):
                raise UserError(f"{flag} would overwrite {other_flag}: choose another name")
        taken[flag] = path


def _are_one_file(first: Path, second: Path) -> bool:
    try:
        return first.samefile(second)
    except OSError:
        return first.resolve() == second.resolve()


@contextlib.contextmanager
def _stopping_on_signals(session: Session) -> Iterator[None]:
    """Ctrl-C only asks the loop to end, so that the video is closed and stays playable."""
    with contextlib.ExitStack() as stack:
        for request in (signal.SIGINT, signal.SIGTERM):
            stack.callback(signal.signal, request, signal.signal(request, lambda *_: session.stop()))
        yield


def _follow(args: argparse.Namespace, session: Session) -> None:
    with contextlib.ExitStack() as stack:
        source = stack.enter_context(contextlib.closing(open_source(args.source)))
        window = None if args.no_window else stack.enter_context(contextlib.closing(Window(session)))
        recorder = args.output and stack.enter_context(contextlib.closing(Recorder(args.output, source.fps)))
        feed = stack.enter_context(contextlib.closing(Feed(source, session.looks_at)))
        stack.callback(lambda: session.outlines and print(session.summary()))
        for _ in itertools.islice(itertools.count(), args.max_frames):
            started = time.perf_counter()
            frame = feed.next_frame() if session.is_running else None
            if frame is None:
                if session.is_running and not session.outlines:
                    raise UserError(f"cannot read {args.source} as a video: it has no frame that decodes")
                break
            if not window and not session.target:
                session.choose_target(frame.image)
            session.process(frame)
            if recorder:
                recorder.write(session.picture())
            session.seconds += time.perf_counter() - started
            if window:
                window.show(until=started + (0 if source.is_live else 1 / source.fps))


def _write_outlines(path: Path, session: Session) -> None:
    outlines = [None if outline is None else outline.round(2).tolist() for outline in session.outlines]
    text = json.dumps({"format_version": JSON_FORMAT_VERSION, "outlines": outlines})
    if path == STANDARD_OUTPUT:
        print(text, flush=True)
    else:
        write_file(path, f"{text}\n".encode())
