"""Follows a target live, beside the ratio test.

Drag a box around the target, or press F to take the whole frame. The keys are listed in the window.
With --no-window and no --reference, the first frame is the target.
"""

import argparse
import contextlib
import itertools
import signal
import sys
import time
from pathlib import Path

from live.feed import Feed
from live.recorder import Recorder
from live.session import Session
from live.source import open_source
from live.window import Window

from progmatch_cv._app import UserError, positive
from progmatch_cv._app.cli import BAD_INPUT
from progmatch_cv._app.detectors import DETECTORS, Detector
from progmatch_cv._app.image_files import read_image


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--source", default="0", help="a camera number or a video file (default: 0)")
    parser.add_argument("--reference", type=Path, metavar="IMAGE", help="a picture of the target")
    parser.add_argument("--detector", type=str.lower, choices=DETECTORS, default="orb", help="default: orb")
    parser.add_argument("--features", type=positive, default=1000, metavar="N", help="most in a frame (1000)")
    parser.add_argument("--output", type=Path, metavar="VIDEO", help="record the view as .mp4 or .avi")
    parser.add_argument("--no-window", action="store_true", help="run without a display")
    parser.add_argument("--no-ratio-test", action="store_true", help="leave it out, on a slow computer")
    parser.add_argument("--max-frames", type=positive, metavar="N", help="stop after this many")
    return parser.parse_args()


def run(args: argparse.Namespace) -> None:
    if args.output and args.output.resolve() == Path(args.source).resolve():
        raise UserError("--output would overwrite --source: choose another name")
    session = Session(Detector(args.detector, args.features), compare=not args.no_ratio_test)
    if args.reference:
        session.choose_target(read_image(args.reference))
        if not session.tracker:
            raise UserError(f"{args.reference} has too little texture to follow: choose another --reference")
    # Ctrl-C only asks the loop to end, so that the video is closed and stays playable.
    for request in (signal.SIGINT, signal.SIGTERM):
        signal.signal(request, lambda *_: session.stop())
    with contextlib.ExitStack() as stack:
        source = stack.enter_context(contextlib.closing(open_source(args.source)))
        window = None if args.no_window else stack.enter_context(contextlib.closing(Window(session)))
        recorder = args.output and stack.enter_context(contextlib.closing(Recorder(args.output, source.fps)))
        feed = stack.enter_context(contextlib.closing(Feed(source, session.detector)))
        stack.callback(lambda: print(session.summary()))
        for _ in itertools.islice(itertools.count(), args.max_frames):
            started = time.perf_counter()
            frame = feed.next_frame(session.detector) if session.is_running else None
            if frame is None:
                if session.is_running and not session.frames:
                    raise UserError(f"cannot read {args.source} as a video: it has no frame that decodes")
                break
            if not window and not session.tracker:
                session.choose_target(frame.image)
            session.process(frame)
            if recorder:
                recorder.write(session.picture())
            session.seconds += time.perf_counter() - started
            if window:
                window.show(until=started + (0 if source.is_live else 1 / source.fps))


if __name__ == "__main__":
    try:
        run(parse_arguments())
    except UserError as error:
        print(f"webcam.py: {error}", file=sys.stderr)
        sys.exit(BAD_INPUT)
