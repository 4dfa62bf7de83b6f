"""JSON with bounded nesting and no repeated keys."""

import itertools
import json
import re
from typing import Any

from olocqs.trajectory.errors import InputError
from olocqs.trajectory.files.text import FilePath

MAX_NESTING = 32

_STRING = r'"(?:[^"\\\n]|\\.)*+"?'
_COMMENT = re.compile(rf"({_STRING})|//[^\n]*|/\*(?s:.*?)(?:\*/|\Z)")
_TRAILING_COMMA = re.compile(rf"({_STRING})|,(?=\s*+[\]}}])")
_ALL_BUT_BRACKETS = re.compile(rf'{_STRING}|[^"\[\]{{}}]+')


def parse_json(text: str, path: FilePath) -> Any:
    """The data in `text`. Comments and trailing commas are allowed, as in editors' settings."""
    if "/" in text:
        text = _COMMENT.sub(_blank, text)
    brackets = _ALL_BUT_BRACKETS.sub("", text)
    depths = itertools.accumulate(1 if bracket in "[{" else -1 for bracket in brackets)
    if any(depth > MAX_NESTING for depth in depths):
        raise InputError(f"{path} is nested deeper than the limit of {MAX_NESTING} levels")
    if re.search(r",\s*+[\]}]", text):
        text = _TRAILING_COMMA.sub(_blank, text)
    try:
        return json.loads(text, object_pairs_hook=_without_repeats, parse_int=whole_number)
    except json.JSONDecodeError as error:
        place = f"{path}, line {error.lineno}, column {error.colno}"
        found = text[error.pos : error.pos + 20].partition("\n")[0]
        near = f"at {found!r}" if found else "here"
        reason = error.msg.removesuffix(" at")
        raise InputError(f"{place}: not valid JSON {near} ({reason})") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def whole_number(digits: str) -> int | float:
    """An int, or a float where there are so many digits that an int would not convert to one."""
    return int(digits) if len(digits) < 19 else float(digits)


def _blank(match: re.Match[str]) -> str:
    """A string as it is; anything else as spaces, so that lines and columns stay right."""
    return match[1] or re.sub(r"[^\n]", " ", match[0])


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    mapping: dict[str, Any] = {}
    for key, value in pairs:
        if key in mapping:
            raise InputError(f"the key {key!r:.60} is given twice")
        mapping[key] = value
    return mapping
