"""A matcher's settings in cv2.FileStorage: a flat map of the constructor's arguments and a version."""

import gzip
import os
import re
import zlib
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from .._inputs.files import cause_of, decode_text, write_whole
from .._opencv import cv2
from .._opencv.errors import InputTypeError, InputValueError
from .settings import Settings, checked_settings
from .storage_syntax import BadSyntax, Entries, outer_maps

FORMAT_VERSION = 2
_ABSENT_FROM_VERSION_1 = {"exhaustive": False}
VERSION_KEY = "progmatch_format_version"
NONE = "none"  # FileStorage has no null
_LARGEST_FILE = 1 << 26  # settings take under a kilobyte, but may share a file with other data
_GZIP_MAGIC = b"\x1f\x8b"
# As OpenCV, YAML, JSON and Python spell them.
_WORDS = (
    dict.fromkeys((NONE, "null", "~", ""))
    | dict.fromkeys(("true", "yes", "on"), True)
    | dict.fromkeys(("false", "no", "off"), False)
)


def write_node(settings: Settings, storage: cv2.FileStorage, name: object) -> None:
    """With no name, writes into the map that is open."""
    if name is not None and not isinstance(name, str):
        raise InputTypeError(f"name must be a string, got {name!r}")
    if name and name.encode(errors="replace").decode() != name:  # cv2 crashes on what UTF-8 cannot hold
        raise InputValueError(f"name must be made of letters, digits and underscores, got {name!r}")
    if not storage.isOpened():
        raise InputValueError("fs is not open. Open it with cv2.FileStorage(path, cv2.FILE_STORAGE_WRITE).")
    try:
        if name:
            storage.startWriteStruct(name, cv2.FILE_NODE_MAP)
        for key, value in {VERSION_KEY: FORMAT_VERSION, **settings.as_keywords()}.items():
            storage.write(key, NONE if value is None else int(value) if isinstance(value, bool) else value)
        if name:
            storage.endWriteStruct()
    except cv2.error as error:
        raise InputValueError(
            f"cannot write {name!r} to fs ({error.err}). Open fs with cv2.FILE_STORAGE_WRITE, "
            "and use a name of letters, digits and underscores."
        ) from None


def write_file(settings: Settings, file_name: object) -> None:
    path = _checked_path(file_name, "cv2.FileStorage")
    suffix = Path(path.name.lower().removesuffix(".gz")).suffix
    syntax = suffix if suffix in (".xml", ".json") else ".yml"
    storage = cv2.FileStorage(syntax, cv2.FILE_STORAGE_WRITE | cv2.FILE_STORAGE_MEMORY)
    write_node(settings, storage, None)
    content = _with_old_header(storage.releaseAndGetString()).encode()
    try:
        write_whole(path, gzip.compress(content) if path.suffix.lower() == ".gz" else content)
    except OSError as error:
        cause = cause_of(error, path)
        raise InputValueError(
            f"fileName {str(path)!r} cannot be written: {cause}. Choose a file in a writable folder."
        ) from None


def _with_old_header(text: str) -> str:
    """OpenCV 5 writes a YAML header that OpenCV 4 refuses. Both read this one."""
    return re.sub(r"^%YAML 1\.2", "%YAML:1.0", text)


def read_file(file_name: object) -> Settings:
    path = _checked_path(file_name, "cv2.FileNode")
    source = f"fileName {str(path)!r}"
    try:
        with path.open("rb") as file:
            is_packed = file.peek().startswith(_GZIP_MAGIC)
            content = (gzip.open(file) if is_packed else file).read(_LARGEST_FILE + 1)  # noqa: SIM115
        if len(content) > _LARGEST_FILE:
            raise InputValueError(
                f"{source} is larger than {_LARGEST_FILE >> 20} MB. "
                "If it holds settings, open it with cv2.FileStorage and pass their node."
            )
        maps = outer_maps("\n".join(decode_text(content).splitlines()))
    except (OSError, EOFError, zlib.error) as error:
        cause = cause_of(error, path)
        raise InputValueError(f"{source} cannot be read: {cause}. Check the path and the file.") from None
    except BadSyntax as error:
        raise InputValueError(f"{source} {error}. Pass a FileStorage file made by write().") from None
    return _only_settings([entries for entries in maps if VERSION_KEY in dict(entries)], source)


def read_node(node: cv2.FileNode, source: str) -> Settings:
    """Reads the map that holds the settings, or a map with exactly one such child."""
    nodes = [node, *(node.getNode(key) for key in _keys(node))]
    holders = [each for each in nodes if VERSION_KEY in _keys(each)]
    for keys in map(_keys, holders):
        # A node gives only the first value of a repeated key, so the others cannot be compared.
        if repeated := [key for key, count in Counter(keys).items() if count > 1]:
            raise InputValueError(f"{source} gives {repeated[0]} more than once. Keep one.")
    maps = [[(key, _text(holder.getNode(key))) for key in _keys(holder)] for holder in holders]
    return _only_settings(maps, source)


def _keys(node: cv2.FileNode) -> Sequence[str]:
    return node.keys() if node.isMap() else ()


def _text(node: cv2.FileNode) -> str | None:
    if node.isInt() or node.isReal():
        return repr(node.real())
    return None if node.isMap() or node.isSeq() else node.string()


def _only_settings(found: list[Entries], source: str) -> Settings:
    if len(found) != 1:
        raise InputValueError(
            f"{source} holds {len(found) or 'no'} ProgressiveMatcher settings (a map with {VERSION_KEY}). "
            "Pass a file made by write(fileName), or fs.getNode(name) after write(fs, name)."
        )
    _check_version(dict(found[0])[VERSION_KEY], source)
    values: dict[str, Any] = {}
    for key, text in found[0]:
        if text is None:
            raise InputValueError(
                f"{source} has a list or a map under {key}. Give it one value, and indent all keys alike."
            )
        value = _value(text)
        if key in values and values[key] != value:
            raise InputValueError(f"{source} gives {key} twice, as {values[key]!r} and {value!r}. Keep one.")
        values[key] = value
    if values.pop(VERSION_KEY) == 1:
        values = _ABSENT_FROM_VERSION_1 | values
    missing = [key for key in checked_settings(None, False).as_keywords() if key not in values]
    if missing:
        raise InputValueError(f"{source} is incomplete: it lacks {', '.join(missing)}. Write it again.")
    try:
        return checked_settings(**values)
    except (InputTypeError, InputValueError) as error:
        raise InputValueError(f"{source} has a bad setting: {error}") from None


def _check_version(text: str | None, source: str) -> None:
    version = None if text is None else _value(text)
    if not isinstance(version, int):
        raise InputValueError(f"{source} has {version!r} as its {VERSION_KEY}. Make it a whole number.")
    if not 1 <= version <= FORMAT_VERSION:
        raise InputValueError(
            f"{source} has format version {version}, and this release reads versions 1 to {FORMAT_VERSION}. "
            "Upgrade progmatch_cv, or write the file again."
        )


def _value(text: str) -> bool | int | float | str | None:
    """No setting is free text, so quotes change nothing. The unclear stays text, for the check to name."""
    text = text.strip().removesuffix(",").strip().strip("\"'").strip()
    if text.lower() in _WORDS:
        return _WORDS[text.lower()]
    if re.fullmatch(r"0x[0-9a-fA-F]{1,16}", text):
        return int(text, 16)
    if re.fullmatch(r"[-+]?0+[1-9]\d+", text):  # octal to OpenCV and YAML 1.1, decimal to others
        return text
    try:
        number = float(text)
    except ValueError:
        return text
    return int(number) if number.is_integer() else number


def _checked_path(value: object, alternative: str) -> Path:
    if not isinstance(value, str | os.PathLike):
        raise InputTypeError(f"fileName must be a path or a {alternative}, got {type(value).__name__}")
    if "\0" in os.fsdecode(value):
        raise InputValueError(f"fileName {value!r} has a null character. Remove it.")
    return Path(os.fsdecode(value))
