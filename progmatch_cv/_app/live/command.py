"""The flags, and the loop over frames."""

import argparse
import contextlib
import signal
import sys
import time
from collections.abc import Iterator
from pathlib import Path

from .. import Commands, UserError, positive
from ..detectors import DETECTORS, Detector
from ..image_files import check_writable, native_messages_hidden, read_image, write_file
from .feed import Feed
from .recorder import Recorder
from .report import Report
from .session import Session
from .source import open_source
from .video_names import without_secrets
from .window import Window

SECONDS_BETWEEN_LOOKS = 0.1  # at Ctrl-C and the window, while a frame is late
STANDARD_OUTPUT = Path("-")


def add_command(commands: Commands) -> None:
    live = commands.add_parser(
        "live",
        help="follow a flat target in a camera or a video, beside the ratio test",
        description="Drag a box around a flat target, or press F to take the whole frame. The keys are "
        "listed in the window. With --no-window and no --reference, the first frame with texture "
        "is the target.",
    )
    live.add_argument(
        "--source",
        default="0",
        help="a camera number (default: 0), a video file, a URL, or numbered images such as f%%03d.png",
    )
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
    recorder, report = Recorder(args.output) if args.output else None, Report(args.max_frames)
    session = Session(Detector(args.detector, args.features), compare=not args.no_ratio_test)
    if args.reference and not session.choose_target(read_image(args.reference)):
        raise UserError(
            f"{args.reference} has too little texture to follow: choose another --reference, "
            "or more --features"
        )
    # A camera that is unplugged, or a disk that is full, does not take the outlines with it.
    with _stopping_on_signals(session), contextlib.ExitStack() as at_the_end:
        at_the_end.callback(_write_outlines, args.json, report, recorder)
        at_the_end.callback(_print_summary, args, session, report, recorder)
        with native_messages_hidden():  # which can also show a URL's password
            _follow(args, session, report, recorder)
    if recorder and recorder.fault:
        raise UserError(
            f"cannot write {recorder.path} whole: {recorder.fault}. Make room, or choose another disk"
        )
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


def _follow(args: argparse.Namespace, session: Session, report: Report, recorder: Recorder | None) -> None:
    with contextlib.ExitStack() as stack:
        source = stack.enter_context(contextlib.closing(open_source(args.source)))
        window = None if args.no_window else stack.enter_context(contextlib.closing(Window(session)))
        if recorder:
            stack.callback(recorder.close)
        feed = stack.enter_context(contextlib.closing(Feed(source, session.looks_at)))
        report.stated_length = source.stated_length
        while session.is_running and not report.is_full:
            started = time.perf_counter()
            if not _await_frame(feed, session, window):
                break
            if not (arrived := feed.next_frame()):
                report.is_complete = True
                break
            frame, place = arrived
            if not window and not session.target:
                session.choose_target(frame.image)
            report.add(place, session.process(frame))
            if recorder:
                recorder.write(session.picture(), source.fps)
            session.seconds += time.perf_counter() - started
            if window:
                window.show(until=started + (0 if source.is_live else 1 / source.fps))
    if report.is_complete and not report:
        name = without_secrets(args.source)
        raise UserError(f"cannot read {name} as a video: it has no frame that decodes")


def _await_frame(feed: Feed, session: Session, window: Window | None) -> bool:
    """Returns False if the user quits first."""
    while session.is_running and not feed.is_ready_within(SECONDS_BETWEEN_LOOKS):
        if window and session.frame:
            window.show(until=0)
    return session.is_running


def _print_summary(
    args: argparse.Namespace, session: Session, report: Report, recorder: Recorder | None
) -> None:
    if report:
        saved = [recorder.path] if recorder and recorder.num_frames and not recorder.fault else []
        lines = [session.summary(), *report.losses(), *(f"Saved {path}" for path in session.saved + saved)]
        print("\n".join(lines), file=sys.stderr if args.json == STANDARD_OUTPUT else sys.stdout)


def _write_outlines(path: Path | None, report: Report, recorder: Recorder | None) -> None:
    if path is None or not report:
        return
    if path == STANDARD_OUTPUT:
        print(report.as_json(), flush=True)
        return
    content = f"{report.as_json()}\n".encode()
    try:
        write_file(path, content)
    except UserError:
        if not (recorder and recorder.fault):
            raise
        recorder.make_room(len(content))  # the video has filled the disk
        write_file(path, content)
