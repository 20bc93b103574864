"""Reads text as editors save it, and writes a file whole or not at all."""

import errno
import os
import shutil
import uuid
from pathlib import Path


def decode_text(content: bytes) -> str:
    """UTF-8, or UTF-16 where a byte-order mark says so."""
    return content.decode("utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig", "replace")


def cause_of(error: Exception, path: Path) -> str:
    """Why a file could not be read or written. Windows says "Permission denied" of a folder."""
    if os.path.isdir(path):
        return os.strerror(errno.EISDIR)
    return getattr(error, "strerror", None) or str(error)


def write_whole(path: Path, content: bytes) -> None:
    if path.exists() and not path.is_file():  # a pipe or a device cannot be replaced
        path.write_bytes(content)
        return
    path = path.resolve()
    draft = path.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        draft.write_bytes(content)
        if path.exists():
            shutil.copymode(path, draft)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
