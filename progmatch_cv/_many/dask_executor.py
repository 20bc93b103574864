"""If a job is cancelled while its result is on the way, Dask's future logs a traceback and never ends."""

import functools
import logging
import re
import traceback
import uuid
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any

_MODULE = "distributed.cfexecutor"  # of what Client.get_executor returns


def submitter(pool: Any, *call: Any) -> tuple[Callable[[], Future[Any]], bool]:
    """What submits the call, and whether to repeat that when in doubt. Dask knows a repeat by its key."""
    if type(pool).__module__ != _MODULE:
        return functools.partial(pool.submit, *call), False
    for name in ("tornado.application", "concurrent.futures"):
        logging.getLogger(name).addFilter(_is_worth_logging)
    return functools.partial(pool.submit, *call, key=f"progmatch-{uuid.uuid4().hex}"), True


def _is_worth_logging(record: logging.LogRecord) -> bool:
    _, error, trace = record.exc_info or (None, None, None)
    is_dasks = any(frame.f_globals.get("__name__") == _MODULE for frame, _ in traceback.walk_tb(trace))
    return not (is_dasks and re.search("Cancelled|Closed|InvalidState", type(error).__name__))
