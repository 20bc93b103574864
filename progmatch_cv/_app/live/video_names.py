"""Names that OpenCV's video classes take for the file or the URL that is meant."""

import contextlib
import os
import re
import string
import tempfile
import urllib.parse
from collections.abc import Iterator
from pathlib import Path

from .. import UserError


@contextlib.contextmanager
def name_for_opencv(path: Path) -> Iterator[str]:
    """It is good until the block ends, and a file that is open by then stays open.

    OpenCV passes names on as UTF-8 and crashes on any other, so such a file is reached through a link.
    """
    # With a folder in front, FFmpeg does not take what precedes a colon for a protocol.
    if name := _in_utf8(os.path.join(os.curdir, path)):
        yield name
        return
    with contextlib.ExitStack() as stack:
        with contextlib.suppress(OSError):
            folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="progmatch-"))
            link = Path(folder, "video" + (path.suffix if path.suffix.isascii() else ""))
            link.symlink_to(path.absolute())
            name = _in_utf8(str(link))
        if not name:
            raise UserError(f"OpenCV cannot open {path}, as its name is not UTF-8: choose another name")
        yield name


def _in_utf8(name: str) -> str | None:
    try:
        return os.fsencode(name).decode()
    except UnicodeError:
        return None


def url_scheme(name: str) -> str | None:
    found = re.match(r"([A-Za-z][A-Za-z0-9+.-]+)://", name)  # one letter would be a drive
    return found[1] if found else None


def url_for_opencv(url: str) -> str:
    return url if url.isascii() else urllib.parse.quote(os.fsencode(url), safe=string.punctuation)


def without_secrets(name: str) -> str:
    """For messages. Cameras take their password before the host, in the path or in the query."""
    if scheme := url_scheme(name):
        return f"{scheme}://..."
    is_mistyped_url = re.search(r":.*[@=]", name) and not os.path.exists(name)
    return f"{name.partition(':')[0]}:..." if is_mistyped_url else name
