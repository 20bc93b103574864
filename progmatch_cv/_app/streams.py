"""Standard output and error for a command: no name and no lost reader ends it with a traceback."""

import contextlib
import errno
import os
import sys
from collections.abc import Iterator
from typing import Any, TextIO, cast

from . import UserError


class ReaderGone(Exception):
    """Standard output is a pipe that nobody reads any more."""


@contextlib.contextmanager
def guarded_streams() -> Iterator[None]:
    """A failure of standard output ends the command. One of standard error only loses the messages."""
    output, messages = sys.stdout, sys.stderr
    # Both are None under pythonw, and print then does nothing.
    sys.stdout = output and cast(TextIO, _Guard(output, is_essential=True))
    sys.stderr = messages and cast(TextIO, _Guard(messages, is_essential=False))
    try:
        yield
    finally:
        sys.stdout, sys.stderr = output, messages


class _Guard:
    def __init__(self, stream: TextIO, is_essential: bool) -> None:
        self._stream, self._is_essential = stream, is_essential

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        """It flushes, since a failure at exit could no longer set the status."""
        try:
            try:
                self._stream.write(text)
            except UnicodeEncodeError:  # redirected on Windows, a stream has a code page of 256 characters
                encoding = self._stream.encoding
                self._stream.write(text.encode(encoding, "backslashreplace").decode(encoding))
            self._stream.flush()
        except OSError as error:
            self._give_up(error)
        return len(text)

    def _give_up(self, error: OSError) -> None:
        with open(os.devnull, "wb") as nowhere:  # what is still in the buffer would fail again at exit
            os.dup2(nowhere.fileno(), self._stream.fileno())
        if not self._is_essential:
            return
        if isinstance(error, ConnectionError) or (os.name == "nt" and error.errno == errno.EINVAL):
            raise ReaderGone from None
        raise UserError(f"cannot write to standard output: {error.strerror}") from None
