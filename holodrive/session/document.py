"""YAML text to plain data, with the line of each key.

Every scalar but null stays text, and the key that receives it decides what it means. That
avoids YAML 1.1's guesses, by which `no` is false, `010` is 8, `12:30` is 750 and `1e3` is text.
"""

import re
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from holodrive import limits
from holodrive.errors import InputError
from holodrive.files.text import read_text
from holodrive.session.origins import Origin, join_key

LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
NULLS = ("", "~", "null")
MOST_VALUES = 20_000  # The fullest session has under 1,000, and the fullest profile fewer.
DEEPEST_KEY = 4  # source.layers.0.input
# A line's indent and key. Text pasted from a web page has no-break spaces there.
LAYOUT = re.compile(r"^[- \xa0]*+(\w++:[ \xa0]+)?", re.MULTILINE)
TOO_DEEP = f"Nesting passes the limit of {limits.SESSION_DEPTH} levels."
QUOTING = "If a value holds ': ', '#' or a backslash, put it in single quotes."


class Document(NamedTuple):
    data: Any
    origins: dict[str, Origin]


def load_document(path: Path) -> Document:
    return parse_document(read_text(path, limits.SESSION_BYTES), str(path))


def parse_document(text: str, name: str) -> Document:
    """The one YAML document in `text`. Errors and origins call it `name`."""
    text = LAYOUT.sub(lambda found: found[0].replace("\N{NO-BREAK SPACE}", " "), text)
    try:
        return _Builder(text, name).document()
    except yaml.MarkedYAMLError as error:
        raise _syntax_error(error, text, name) from None
    except (yaml.YAMLError, UnicodeError):
        raise InputError(f"{name} holds a control character. Save it as plain text.") from None


def _syntax_error(error: yaml.MarkedYAMLError, text: str, name: str) -> InputError:
    problem, lines = error.problem or "", text.split("\n")
    # An unclosed quote or bracket is noticed far below the line that opened it.
    unclosed = any(word in (error.context or "") for word in ("flow", "quoted", "simple key"))
    mark = error.context_mark if unclosed else error.problem_mark
    line = min(mark.line if mark else 0, len(lines) - 1)
    if "nesting" in problem:  # Some versions of the parser look ahead and notice first.
        return InputError(f"{name}, line {line + 1}: {TOO_DEEP}")
    if "escape" in problem or "hexdec" in problem:
        remedy = "Put a path with backslashes in single quotes, or use forward slashes."
    elif lines[line].lstrip(" ").startswith("\t"):
        remedy = "Indent with spaces, not tabs."
    else:
        remedy = f"Check the indentation, brackets and the space after each colon. {QUOTING}"
    return InputError(f"{name}, line {line + 1}: This is not valid YAML ({problem}). {remedy}")


class _Anchor(NamedTuple):
    value: Any
    size: int
    height: int


class _Builder:
    """Builds data from parser events, so that a limit stops the work as soon as it is passed."""

    def __init__(self, text: str, name: str) -> None:
        self.name = name
        self.events = yaml.parse(text, LOADER)
        self.origins = {"": Origin(name)}
        self.anchors: dict[str, _Anchor] = {}
        self.count = 0
        self.size = 0
        self.deepest = 0

    def document(self) -> Document:
        data = None
        for event in self.events:
            if isinstance(event, yaml.NodeEvent):
                value = self.node(event, ())
                if data is not None and value is not None:
                    raise self.error(event, "A second document starts here. Remove the '---'.")
                data = data if value is None else value
        return Document(data, self.origins)

    def node(self, event: Any, path: tuple[str, ...]) -> Any:
        if isinstance(event, yaml.AliasEvent):
            return self.alias(event, len(path))
        if event.tag and not event.tag.endswith(
            (":str", ":int", ":float", ":bool", ":map", ":seq")
        ):
            raise self.error(event, "Tags, which start with '!', are not supported. Remove it.")
        size, deepest, self.deepest = self.size, self.deepest, 0
        self.grow(event, max(1, len(getattr(event, "value", ""))), len(path))
        value: Any
        if isinstance(event, yaml.ScalarEvent):
            value = None if not event.style and event.value.lower() in NULLS else event.value
        elif isinstance(event, yaml.SequenceStartEvent):
            value = self.sequence(path)
        else:
            value = self.mapping(path, event.flow_style)
        if event.anchor:
            self.anchors[event.anchor] = _Anchor(value, self.size - size, self.deepest - len(path))
        self.deepest = max(self.deepest, deepest)
        return value

    def alias(self, event: Any, depth: int) -> Any:
        if event.anchor not in self.anchors:
            raise self.error(event, f"'*{event.anchor[:40]}' names no earlier, complete anchor.")
        anchor = self.anchors[event.anchor]
        self.grow(event, anchor.size, depth + anchor.height)
        return anchor.value

    def sequence(self, path: tuple[str, ...]) -> list[Any]:
        items: list[Any] = []
        while not isinstance(event := next(self.events), yaml.SequenceEndEvent):
            items.append(self.node(event, self.enter(event, path, str(len(items)))))
        return items

    def mapping(self, path: tuple[str, ...], braces: bool) -> dict[str, Any]:
        data: dict[str, Any] = {}
        lines: dict[str, int] = {}
        while not isinstance(event := next(self.events), yaml.MappingEndEvent):
            if not isinstance(event, yaml.ScalarEvent):
                raise self.error(event, "A key must be a word or a number.")
            self.node(event, path)
            key, shown = event.value, join_key(*path, event.value)
            if key in lines:
                first = f"This key is already on line {lines[key]}"
                raise self.error(event, f"{shown}: {first}. Keep one of the two.")
            lines[key] = _line(event)
            start = next(self.events)
            if braces and getattr(start, "value", None) == "":
                # Left alone, {4: 0,5} would pass as {4: 0, 5: null}.
                remedy = "Put a space after each colon, and write decimals with a point."
                raise self.error(event, f"{shown}: This key has no value. {remedy}")
            data[key] = self.node(start, self.enter(event, path, key))
        if isinstance(data.get("<<"), dict):
            return data.pop("<<") | data
        return data

    def enter(self, event: Any, path: tuple[str, ...], key: str) -> tuple[str, ...]:
        if len(path) < DEEPEST_KEY:
            self.origins[join_key(*path, key)] = Origin(f"{self.name}, line {_line(event)}")
        return (*path, key)

    def grow(self, event: Any, size: int, depth: int) -> None:
        self.count += 1
        self.size += size
        self.deepest = max(self.deepest, depth)
        if self.size > limits.SESSION_BYTES:
            limit = f"the limit of {limits.SESSION_BYTES:,} bytes"
            raise self.error(event, f"With its aliases expanded, this is larger than {limit}.")
        if self.count > MOST_VALUES:
            raise self.error(event, f"This passes the limit of {MOST_VALUES:,} keys and values.")
        if depth > limits.SESSION_DEPTH:
            raise self.error(event, TOO_DEEP)

    def error(self, event: Any, message: str) -> InputError:
        return InputError(f"{self.name}, line {_line(event)}: {message}")


def _line(event: Any) -> int:
    return int(event.start_mark.line) + 1
