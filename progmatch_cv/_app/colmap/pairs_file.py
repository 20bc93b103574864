"""COLMAP's list of pairs: two image names on each line, and perhaps further columns, which it ignores."""

import difflib
import os
import re
import unicodedata
from collections.abc import Iterator
from pathlib import Path

from ..._inputs.files import decode_text
from .. import UserError
from .pairs import ListedPairs

_MOST_WORDS = 64  # in two names. Trying every start of a long line that is no pair would take minutes


def read_pairs_file(path: Path, names: dict[int, str]) -> ListedPairs:
    if not os.path.exists(path):
        raise UserError(f"--pairs takes all, similar[:N], sequential[:N] or a file, and {path} is none")
    try:
        text = decode_text(path.read_bytes())
    except OSError as error:
        raise UserError(f"cannot read the pairs in {path}: {error.strerror}") from None
    # A name as it is stored wins over another that only looks the same.
    known = {_plain(name): image_id for image_id, name in names.items()}
    known |= {name: image_id for image_id, name in names.items()}
    pairs = ListedPairs(_listed(path, text, known))
    if not any(pairs):
        raise UserError(f"{path} lists no pairs: put the names of two images on each line")
    return pairs


def _plain(name: str) -> str:
    """macOS stores an accent apart from its letter, and Windows writes folders with a backslash."""
    return unicodedata.normalize("NFC", name).replace("\\", "/").removeprefix("./")


def _find(name: str, known: dict[str, int]) -> int | None:
    return known.get(name, known.get(_plain(name.strip('"'))))


def _listed(path: Path, text: str, known: dict[str, int]) -> Iterator[tuple[int, int]]:
    for number, match in enumerate(re.finditer(r"([^\r\n]*)(?:\r*\n|\r|$)", text), 1):
        line = match[1].lstrip("\ufeff").strip()  # joined files have a byte-order mark each
        if not line or line.startswith("#"):
            continue
        uncommented = re.sub(r"\s+#.*", "", line)
        readings = _readings(line, known) or _readings(uncommented, known) or _leading(line, known)
        if len(readings) != 1:
            fault = "it reads in two ways: quote the names" if readings else _fault(uncommented, known)
            raise UserError(f"{path}, line {number}: {fault}")
        yield readings[0]


def _splits(line: str) -> list[tuple[str, str]]:
    """A name may hold spaces, so any gap may be the one between the two."""
    return [(line[: gap.start()], line[gap.end() :]) for gap in re.finditer(r"\s+", line)]


def _readings(line: str, known: dict[str, int]) -> list[tuple[int, int]]:
    found = [(_find(first, known), _find(second, known)) for first, second in _splits(line)]
    return [(first, second) for first, second in found if first is not None and second is not None]


def _leading(line: str, known: dict[str, int]) -> list[tuple[int, int]]:
    """The readings of a line's start, where a score or other columns follow."""
    return [reading for start, _ in _splits(line)[:_MOST_WORDS] for reading in _readings(start, known)]


def _fault(line: str, known: dict[str, int]) -> str:
    if "\ufffd" in line:
        return "it is not UTF-8 text: save the file as UTF-8"
    splits = _splits(re.sub(r"(?<=\S)\s+[-+]?[\d.]+(e[-+]?\d+)?$", "", line)) or _splits(
        line
    )  # without a score
    half_known = [split for split in splits if any(_find(name, known) is not None for name in split)]
    if not half_known and len(splits) != 1:
        return f"expected the names of two images of the database with a space between, got {line[:200]!r}"
    unknown = next(name for name in (half_known or splits)[0] if _find(name, known) is None)
    similar = difflib.get_close_matches(unknown, known, n=1) or [next(iter(known))]
    return f"the database has no image {unknown[:200]!r}. Its names are like {similar[0]!r}"
