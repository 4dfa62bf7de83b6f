"""YAML and JSON files as plain data. Nothing in a file is run, and no alias is copied out."""

import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, NoReturn

import yaml

from olocqs.trajectory.errors import InputError
from olocqs.trajectory.files.json_text import MAX_NESTING, parse_json, whole_number
from olocqs.trajectory.files.text import FilePath, read_text

MAX_ROWS = 250_000  # of waypoints, and so of any list
MAX_ALIASED_VALUES = 1_000_000

_MOST_BRACKETS = 4 * MAX_ROWS  # a pose takes three; counting them spares parsing a huge file
_TOO_DEEP = f"this is nested deeper than the limit of {MAX_NESTING} levels"
_STANDARD_TAG = "tag:yaml.org,2002:"
_PLAIN_TAGS = {_STANDARD_TAG + name for name in ("str", "int", "float", "bool", "seq", "map")}
_NUMBER = re.compile(r"[-+]?(?:([0-9]+)|(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)")
_WORDS: dict[str, Any] = {
    **dict.fromkeys(("", "~", "null")),
    **dict.fromkeys(("true", "yes", "on"), True),
    **dict.fromkeys(("false", "no", "off"), False),
    **{word: float(word.replace(".", "")) for word in (".inf", "+.inf", "-.inf", ".nan")},
}


@dataclass(frozen=True)
class Tagged:
    """A YAML value under a tag that we do not interpret, such as `!degrees 90`."""

    tag: str
    value: Any

    def __repr__(self) -> str:
        return f"{self.tag} {self.value!r}"


def read_document(path: FilePath) -> Any:
    """The file's dicts (with str keys), lists, strs, numbers, bools, Nones and `Tagged` values.

    Numbers are read as YAML 1.2 has them: `1e-3` is one, `010` is ten, and `1:30` is text.
    """
    return parse_document(read_text(path), path)


def parse_document(text: str, path: FilePath) -> Any:
    """As `read_document`, for text already read from `path`."""
    (_, first), *more = parse_documents(text, path, most=2)
    if more:
        raise InputError(
            f"{path}, line {more[0][0]}: a second document begins here; keep one to a file"
        )
    return first


def parse_documents(text: str, path: FilePath, most: int | None = None) -> list[tuple[int, Any]]:
    """The documents that are not empty, each with its first line."""
    if text.count("[") + text.count("{") > _MOST_BRACKETS:
        raise InputError(f"{path} has more rows than the limit of {MAX_ROWS:,}")
    suffix = Path(path).suffix.lower()
    if suffix == ".json" or (suffix not in (".yaml", ".yml") and re.match(r'\s*\{\s*"', text)):
        return [(1, parse_json(text, path))]
    # Text pasted from a web page or a PDF has no-break spaces, and YAML would keep them in keys.
    events = yaml.parse(text.replace("\xa0", " "), getattr(yaml, "CSafeLoader", yaml.SafeLoader))
    try:
        found = list(itertools.islice(_Builder(events, path).documents(), most))
    except yaml.MarkedYAMLError as error:
        raise InputError(_syntax_message(error, text, path)) from None
    except yaml.YAMLError as error:
        raise InputError(f"{path}: not valid YAML ({str(error).splitlines()[0]})") from None
    if not found:
        raise InputError(f"{path} is empty, but for comments")
    return found


def _syntax_message(error: yaml.MarkedYAMLError, text: str, path: FilePath) -> str:
    line = error.problem_mark.line if error.problem_mark else 0
    reason = error.problem or ""
    if "nesting depth" in reason:  # newer parsers look ahead, and meet a limit of their own first
        return f"{path}, line {line + 1}: {_TOO_DEEP}"
    if re.match(r" *\t", "".join(text.split("\n")[line : line + 1])):
        reason = "it is indented with a tab; use spaces"
    elif error.context and error.context_mark and error.context_mark.line != line:
        reason = f"{reason}, {error.context} from line {error.context_mark.line + 1}"
    return f"{path}, line {line + 1}: not valid YAML ({reason})"


class _Anchored(NamedTuple):
    value: Any
    size: int
    height: int


class _Builder:
    """Builds data from the parser's events, so that each limit is met before memory is spent."""

    def __init__(self, events: Iterator[Any], path: FilePath) -> None:
        self._events = events
        self._path = path
        self._anchors: dict[str, _Anchored] = {}
        self._written = 0
        self._aliased = 0
        self._deepest = 0

    def documents(self) -> Iterator[tuple[int, Any]]:
        for event in self._events:
            if isinstance(event, yaml.DocumentStartEvent):
                value = self._value(next(self._events), 0)
                if value is not None:
                    yield (event.start_mark.line if event.start_mark else 0) + 1, value

    def _value(self, event: Any, depth: int) -> Any:
        if isinstance(event, yaml.AliasEvent):
            return self._alias(event, depth)
        if event.anchor is None:
            return self._tagged(event, depth)
        before, deepest = self._written + self._aliased, self._deepest
        self._deepest = depth
        value = self._tagged(event, depth)
        size = self._written + self._aliased - before
        self._anchors[event.anchor] = _Anchored(value, size, self._deepest - depth)
        self._deepest = max(self._deepest, deepest)
        return value

    def _tagged(self, event: Any, depth: int) -> Any:
        self._written += 1
        if isinstance(event, yaml.ScalarEvent):
            is_text = event.tag == _STANDARD_TAG + "str" or (event.style and event.tag is None)
            value = event.value if is_text else _scalar(event.value)
        else:
            self._reach(event, depth + 1)
            is_list = isinstance(event, yaml.SequenceStartEvent)
            value = self._list(depth + 1) if is_list else self._mapping(depth + 1)
        if event.tag is None or event.tag in _PLAIN_TAGS:
            return value
        return Tagged(event.tag.replace(_STANDARD_TAG, "!!"), value)

    def _alias(self, event: Any, depth: int) -> Any:
        if event.anchor not in self._anchors:
            self._refuse(event, f"*{event.anchor} refers to no finished anchor above it")
        anchored = self._anchors[event.anchor]
        self._reach(event, depth + anchored.height)
        self._aliased += anchored.size
        if self._aliased > MAX_ALIASED_VALUES:
            self._refuse(event, f"aliases repeat over the limit of {MAX_ALIASED_VALUES:,} values")
        return anchored.value

    def _list(self, depth: int) -> list[Any]:
        values: list[Any] = []
        while not isinstance(event := next(self._events), yaml.SequenceEndEvent):
            if len(values) == MAX_ROWS:
                self._refuse(event, f"this list is longer than the limit of {MAX_ROWS:,} rows")
            values.append(self._value(event, depth))
        return values

    def _mapping(self, depth: int) -> dict[str, Any]:
        mapping: dict[str, Any] = {}
        merged: dict[str, Any] = {}
        while not isinstance(event := next(self._events), yaml.MappingEndEvent):
            if not isinstance(event, yaml.ScalarEvent):
                self._refuse(event, "a key must be plain text")
            value = self._value(next(self._events), depth)
            if event.value == "<<":
                for source in value if isinstance(value, list) else [value]:
                    if not isinstance(source, dict):
                        self._refuse(event, "<< must be followed by mappings")
                    merged = source | merged
            elif event.value in mapping:
                self._refuse(event, f"the key {event.value!r:.60} is given twice")
            else:
                mapping[event.value] = value
        return merged | mapping

    def _reach(self, event: Any, depth: int) -> None:
        self._deepest = max(self._deepest, depth)
        if depth > MAX_NESTING:
            self._refuse(event, _TOO_DEEP)

    def _refuse(self, event: Any, reason: str) -> NoReturn:
        raise InputError(f"{self._path}, line {event.start_mark.line + 1}: {reason}")


def _scalar(text: str) -> Any:
    number = _NUMBER.fullmatch(text)
    if number is None:
        return _WORDS.get(text.lower(), text)
    return whole_number(text) if number[1] else float(text)
