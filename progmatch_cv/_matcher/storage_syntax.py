"""Finds the maps in the text of a FileStorage file: YAML, JSON or XML.

OpenCV's own parsers differ between versions, wrap large numbers, hide a repeated key, and crash on
deep nesting. Settings are a flat map, so this reads that much and steps over any other data.
"""

import re
from dataclasses import dataclass, field
from xml.parsers import expat

#: Each key with the text of its value, in the file's order; None for a value that is a list or a map.
Entries = list[tuple[str, str | None]]

MAX_NESTING = 100  # far more than any real file has
_LONGEST_VALUE = 1000  # characters; longer ones are other data, and need not be kept

_QUOTED = r"""(?:(?<!\\)"(?:[^"\\\n]|\\.)*"|'[^'\n]*')"""
_TOKEN = re.compile(
    rf"""
      (?P<comment> (?<!\S)\#.* | ^%.* | (?<![^\s,{{])//.* | (?<![^\s,{{])/\*[\s\S]*?(?:\*/|\Z) )
    | (?P<document> ^(?:---|\.\.\.)(?!\S) )
    | (?P<word> (?<![\w.-]) (?:{_QUOTED}|[^\W\d][\w .-]*) ) (?P<colon> \s*: )?
    | (?P<opening> [\[{{] )
    | (?P<closing> [\]}}] )
    """,
    re.VERBOSE | re.MULTILINE,
)


class BadSyntax(Exception):
    """Its text says what is wrong, to follow the name of the file."""


@dataclass
class _Level:
    #: Of the keys of an indented map; None between brackets or tags.
    column: int | None = None
    entries: Entries = field(default_factory=list)


class _Outline:
    """The maps that are open, and those at the top two levels, which is where settings can be."""

    def __init__(self) -> None:
        self.open: list[_Level] = []
        self.maps: list[Entries] = []

    def descend(self, column: int | None = None) -> None:
        if len(self.open) == MAX_NESTING:
            raise BadSyntax(f"is nested more than {MAX_NESTING} deep")
        if self.open and (entries := self.open[-1].entries):
            entries[-1] = entries[-1][0], None
        self.open.append(_Level(column))
        if len(self.open) <= 2:
            self.maps.append(self.open[-1].entries)

    def add_key(self, key: str) -> None:
        self.open[-1].entries.append((key, ""))

    def add_text(self, text: str) -> None:
        if self.open and (entries := self.open[-1].entries) and entries[-1][1] is not None:
            key, value = entries[-1]
            entries[-1] = key, f"{value}{text}".lstrip()[:_LONGEST_VALUE]

    def indent_to(self, column: int) -> None:
        while len(self.open) > 1 and column < (self.open[-1].column or 0):
            self.open.pop()
        if not self.open or column > (self.open[-1].column or 0):
            self.descend(column)

    @property
    def in_brackets(self) -> bool:
        return bool(self.open) and self.open[-1].column is None


def outer_maps(text: str) -> list[Entries]:
    """The root of each document, and its children."""
    if "\0" in text:
        raise BadSyntax("is not text in UTF-8, or in UTF-16 with a byte-order mark")
    outline = _Outline()
    (_read_xml if text.lstrip().startswith("<") else _read_yaml_or_json)(text, outline)
    return outline.maps


def _read_yaml_or_json(text: str, outline: _Outline) -> None:
    done = 0
    for token in _TOKEN.finditer(text):
        kind, start = token.lastgroup, token.start()
        if kind == "word":  # a value, in which brackets and colons mean nothing
            continue
        outline.add_text(text[done:start])
        done = token.end()
        if kind == "colon":
            if not outline.in_brackets:
                outline.indent_to(start - text.rfind("\n", 0, start) - 1)
            outline.add_key(token["word"].strip("\"' "))
        elif kind == "opening":
            outline.descend()
        elif kind == "closing" and outline.in_brackets:
            outline.open.pop()
        elif kind == "document" and not outline.in_brackets:
            outline.open.clear()
    outline.add_text(text[done:])
    if outline.in_brackets:
        raise BadSyntax("ends before its brackets are closed")


def _read_xml(text: str, outline: _Outline) -> None:
    # An element's level opens with its first child, since until then it may be a plain value.
    depth = 0

    def start(name: str, _attributes: object) -> None:
        nonlocal depth
        if depth > len(outline.open):
            outline.descend()
        if depth:
            outline.add_key(name)
        depth += 1

    def end(_name: str) -> None:
        nonlocal depth
        depth -= 1
        del outline.open[depth:]

    def refuse_entity(*_declaration: object) -> None:
        raise BadSyntax("declares an XML entity")

    parser = expat.ParserCreate()
    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler, parser.EntityDeclHandler = outline.add_text, refuse_entity
    try:
        parser.Parse(text.lstrip(), True)
    except expat.ExpatError as error:
        raise BadSyntax(f"is broken XML ({error})") from None
