"""Names the cause of an error of SQLite or of the system."""

import errno
import tempfile
from pathlib import Path

from .. import UserError

_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_GOES_ON = "the same command goes on from here"


def _reason(error: Exception) -> str:
    return getattr(error, "strerror", None) or str(error).rpartition("SQLite error: ")[2].strip()


def may_be_full(error: Exception) -> bool:
    """SQLite calls a quota or a limit on a file's size an I/O error."""
    return getattr(error, "errno", None) in _NO_ROOM or any(
        sign in str(error) for sign in ("is full", "disk I/O")
    )


def explained(path: Path, error: Exception) -> UserError:
    reason = _reason(error)
    if "locked" in reason:
        return UserError(f"{path} is locked by another program: close that, or wait for it to finish")
    if "not a database" in reason or "no such column" in reason:
        return UserError(f"{path} is not a COLMAP database: give the file that feature_extractor wrote")
    if "malformed" in reason:
        return UserError(f"{path} is damaged ({reason}): restore it, or extract the features again")
    cure = f". If the disk is full, make room: {_GOES_ON}" if may_be_full(error) else ""
    return UserError(f"cannot use {path} ({reason}){cure}")


def in_temporary_folder(error: Exception) -> UserError:
    return UserError(
        f"cannot write in the temporary folder {tempfile.tempdir or ''} ({_reason(error)}). "
        f"If the disk is full, make room, or set TMPDIR to another folder: {_GOES_ON}"
    )
