"""The pairs that an unfinished command has written, in a file beside the database.

The database does not say who wrote a pair, so without this a stopped --overwrite would start again.
"""

import contextlib
import sqlite3
import zlib
from collections.abc import Iterator, Sequence
from pathlib import Path

from .. import UserError
from .catalogue import explained
from .database import Database
from .matching import Matches, Outcome
from .pairs import Pair

FORMAT_VERSION = 1
SUFFIX = ".progmatch"
_SETUP = f"""
    CREATE TABLE IF NOT EXISTS written (first, second, checksum, score, PRIMARY KEY (first, second))
        WITHOUT ROWID;
    PRAGMA user_version = {FORMAT_VERSION};
"""


class Journal:
    def __init__(self, connection: sqlite3.Connection, database: Database) -> None:
        self._connection, self._database = connection, database

    def _checksum(self, pair: Pair, matches: Matches) -> int:
        images = [self._database.images[image_id] for image_id in pair]
        label = "".join(f"{image.name} {image.num_features} " for image in images)
        return zlib.crc32(label.encode() + matches.astype("<u4").tobytes())

    def record(self, outcomes: Sequence[Outcome]) -> None:
        """Call it before the database is written. An entry counts only while the database agrees with it."""
        rows = [(*o.pair, self._checksum(o.pair, o.matches), o.score) for o in outcomes if o.is_new]
        with self._connection:
            self._connection.executemany("REPLACE INTO written VALUES (?, ?, ?, ?)", rows)

    def holds(self, pair: Pair) -> bool:
        query = "SELECT checksum FROM written WHERE first = ? AND second = ?"
        entry = self._connection.execute(query, pair).fetchone()
        matches = self._database.matches(pair) if entry else None
        return matches is not None and entry[0] == self._checksum(pair, matches)


@contextlib.contextmanager
def kept_journal(database: Database) -> Iterator[Journal]:
    """Removes the file when the work is done. Its lock keeps a second command off the database."""
    path = Path(f"{database.path.resolve()}{SUFFIX}")
    is_needed = True
    try:
        with contextlib.closing(sqlite3.connect(path, timeout=0)) as connection:
            connection.executescript(
                "PRAGMA locking_mode = EXCLUSIVE; PRAGMA synchronous = OFF; BEGIN EXCLUSIVE; COMMIT"
            )
            if connection.execute("PRAGMA user_version").fetchone()[0] > FORMAT_VERSION:
                raise UserError(f"{path} is from a newer progmatch_cv: finish with that one, or delete it")
            connection.executescript(_SETUP)
            try:
                yield Journal(connection, database)
                is_needed = False
            finally:
                is_needed = is_needed and bool(connection.execute("SELECT 1 FROM written").fetchone())
    except sqlite3.OperationalError as error:
        raise explained(database.path, error) from None
    except sqlite3.DatabaseError:
        raise UserError(f"{path}, the record of a stopped command, is damaged: delete it") from None
    finally:
        if not is_needed:
            path.unlink(missing_ok=True)
