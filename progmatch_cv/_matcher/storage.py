"""A matcher's settings in cv2.FileStorage: a flat map of the constructor's arguments and a version."""

import gzip
import itertools
import os
import re
import zlib
from pathlib import Path
from typing import Any
from xml.parsers import expat

from .._errors import InputTypeError, InputValueError
from .._files import decode_text, write_whole
from .._opencv import cv2
from .settings import Settings, checked_settings

FORMAT_VERSION = 1
VERSION_KEY = "progmatch_format_version"
NONE = "none"  # FileStorage has no null
_LARGEST_FILE = 1 << 26  # settings take under a kilobyte, but may share a file with other data
_MAX_NESTING = 100  # OpenCV's parsers recurse, and overflow the stack at some thousands


def write_node(settings: Settings, storage: cv2.FileStorage, name: object) -> None:
    """With no name, writes into the map that is open."""
    if name is not None and not isinstance(name, str):
        raise InputTypeError(f"name must be a string, got {name!r}")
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
        raise InputValueError(
            f"fileName {str(path)!r} cannot be written: {error.strerror}. Choose a file in a writable folder."
        ) from None


def read_file(file_name: object) -> Settings:
    path = _checked_path(file_name, "cv2.FileNode")
    source = f"fileName {str(path)!r}"
    try:
        with gzip.open(path) if path.suffix.lower() == ".gz" else path.open("rb") as file:
            content = file.read(_LARGEST_FILE)
        text = "\n".join(decode_text(content).strip().splitlines()) + "\n"
        _check_syntax(text)
        storage = cv2.FileStorage(_with_old_header(text), cv2.FILE_STORAGE_READ | cv2.FILE_STORAGE_MEMORY)
    except OSError as error:
        raise InputValueError(
            f"{source} cannot be read: {error.strerror or error}. Check the path."
        ) from None
    except (cv2.error, SystemError, ValueError, EOFError, zlib.error, expat.ExpatError):
        raise InputValueError(f"{source} is not a FileStorage file. Pass one made by write().") from None
    return read_node(storage.root(), source)


def _with_old_header(text: str) -> str:
    """OpenCV 5 writes a YAML header that OpenCV 4 refuses. Both read this one."""
    return re.sub(r"^%YAML 1\.2", "%YAML:1.0", text)


def _check_syntax(text: str) -> None:
    """Refuses what crashes OpenCV's parsers: deep nesting, and in OpenCV 4 some broken XML."""
    depths = itertools.accumulate(1 if bracket in "[{" else -1 for bracket in re.findall(r"[][{}]", text))
    if "\0" in text or max(depths, default=0) > _MAX_NESTING:
        raise ValueError
    if text.startswith("<"):
        expat.ParserCreate().Parse(text, True)


def read_node(node: cv2.FileNode, source: str) -> Settings:
    """Reads the map that holds the settings, or a map with exactly one such child."""
    children = [node.getNode(key) for key in node.keys()] if node.isMap() else []  # noqa: SIM118
    found = [node] if _has_version(node) else [child for child in children if _has_version(child)]
    if len(found) != 1:
        raise InputValueError(
            f"{source} holds {len(found) or 'no'} ProgressiveMatcher settings. "
            "Pass a file made by write(fileName), or fs.getNode(name) after write(fs, name)."
        )
    values = {key: _value(found[0].getNode(key)) for key in found[0].keys()}  # noqa: SIM118
    version = values.pop(VERSION_KEY)
    if version != FORMAT_VERSION:
        raise InputValueError(
            f"{source} has format version {version!r}, and this release reads version {FORMAT_VERSION}. "
            "Upgrade progmatch_cv, or write the file again."
        )
    missing = [key for key in checked_settings(None, False).as_keywords() if key not in values]
    if missing:
        raise InputValueError(f"{source} is incomplete: it lacks {', '.join(missing)}. Write it again.")
    try:
        return checked_settings(**values)
    except (InputTypeError, InputValueError) as error:
        raise InputValueError(f"{source} has a bad setting: {error}") from None


def _has_version(node: cv2.FileNode) -> bool:
    return node.isMap() and not node.getNode(VERSION_KEY).empty()


def _value(node: cv2.FileNode) -> Any:
    if node.isString():
        return {NONE: None, "true": True, "false": False}.get(node.string().lower(), node.string())
    if not (node.isInt() or node.isReal()):
        return []  # no option takes it, so the check names the key
    return int(node.real()) if node.real().is_integer() else node.real()


def _checked_path(value: object, alternative: str) -> Path:
    if not isinstance(value, str | os.PathLike):
        raise InputTypeError(f"fileName must be a path or a {alternative}, got {type(value).__name__}")
    if "\0" in os.fsdecode(value):
        raise InputValueError(f"fileName {value!r} has a null character. Remove it.")
    return Path(os.fsdecode(value))
