"""The pairs that an unfinished command has written, in a file beside the database.

The database does not say who wrote a pair, so without this a stopped --overwrite would start again, and
the pruning at the end could not tell our pairs from the user's.
"""

import contextlib
import sqlite3
from collections.abc import Iterator, Sequence
from pathlib import Path

from .. import UserError
from .database import Database, Standing
from .errors import explained
from .matching import Outcome
from .pairs import Pair

# Version 1 lacks the column `inputs`, which is NULL in its entries.
FORMAT_VERSION = 2
SUFFIX = ".progmatch"
_SETUP = f"""
    BEGIN;
    CREATE TABLE IF NOT EXISTS written (first, second, checksum, score, PRIMARY KEY (first, second))
        WITHOUT ROWID;
    ALTER TABLE written ADD COLUMN inputs;
    PRAGMA user_version = {FORMAT_VERSION};
    COMMIT;
"""


class Journal:
    def __init__(self, connection: sqlite3.Connection, database: Database) -> None:
        self._connection, self._database = connection, database

    def write(self, outcomes: Sequence[Outcome]) -> None:
        """Entries go first, so that none is missing. One counts only while the database agrees with it."""
        with self._database.writing(outcomes), self._connection:
            rows = [
                (
                    *each.pair,
                    self._database.checksum(each.pair),
                    each.score if each.is_verified else None,
                    self._database.checksum_of_inputs(each.pair),
                )
                for each in outcomes
                if each.is_new
            ]
            self._connection.executemany("REPLACE INTO written VALUES (?, ?, ?, ?, ?)", rows)

    def holds(self, pair: Pair) -> bool:
        query = "SELECT checksum FROM written WHERE first = ? AND second = ?"
        entry = self._connection.execute(query, pair).fetchone()
        return entry is not None and entry[0] == self._database.checksum(pair)

    def is_up_to_date(self, pair: Pair) -> bool:
        """Whether it holds the pair, from the cameras and features that the database has now."""
        if not self.holds(pair):
            return False
        query = "SELECT inputs FROM written WHERE first = ? AND second = ?"
        (inputs,) = self._connection.execute(query, pair).fetchone()
        if inputs is None:  # the cameras are not known, but a pair with too few matches never met them
            return self._database.standing(pair) is Standing.UNMATCHED
        return bool(inputs == self._database.checksum_of_inputs(pair))

    def verified_pairs(self) -> Iterator[tuple[Pair, float]]:
        """With their scores, highest first."""
        query = "SELECT first, second, score FROM written WHERE score NOT NULL ORDER BY score DESC"
        for first, second, score in self._connection.execute(query):
            if {first, second} <= self._database.images.keys() and self.holds((first, second)):
                yield (first, second), score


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
            (version,) = connection.execute("PRAGMA user_version").fetchone()
            if version > FORMAT_VERSION:
                raise UserError(f"{path} is from a newer progmatch_cv: finish with that one, or delete it")
            if version < FORMAT_VERSION:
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
