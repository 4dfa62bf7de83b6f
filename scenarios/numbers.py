"""Numbers and unit names as people type them."""

import math
import re
from collections.abc import Iterable
from typing import Any, Literal

from olocqs.trajectory.errors import InputError

AngleUnit = Literal["rad", "deg"]

ANGLE_UNITS: dict[str, AngleUnit] = {
    **dict.fromkeys(("rad", "rads", "radian", "radians"), "rad"),
    **dict.fromkeys(("deg", "degs", "degree", "degrees", "°", "º"), "deg"),
}

_DECIMAL = re.compile(
    r"[-+]?(?:(?:\d+(?:\.\d*)?|\.\d+)(?:e[-+]?\d+)?|inf|infinity|nan)", re.IGNORECASE
)
_TO_ASCII = str.maketrans("−–‐‑－＋．", "-----+.")  # typeset and full-width signs


def parse_decimal(text: str) -> float | None:
    """The number that `text` spells with a decimal point, or None if it spells none."""
    text = text.strip() if text.isascii() else text.strip().translate(_TO_ASCII)
    return float(text) if _DECIMAL.fullmatch(text) else None


def number(value: Any) -> float:
    """A document's value as a number. It may be in quotes; true and false are not numbers."""
    parsed: Any = parse_decimal(value) if isinstance(value, str) else value
    if type(parsed) in (float, int) and not math.isnan(parsed):
        return float(parsed)
    if value is None:
        raise InputError("the number is missing")
    raise InputError(f"{value!r:.40} is not a number{_advice(value)}")


def numbers(values: Iterable[Any], each: str) -> list[float]:
    """Each value as a number; an error calls the first one `each` 1."""
    found: list[float] = []
    try:
        for value in values:
            found.append(number(value))
    except InputError as error:
        raise InputError(f"{each} {len(found) + 1}: {error}") from None
    return found


def unit_name(value: Any) -> AngleUnit:
    unit = ANGLE_UNITS.get(value.strip().lower()) if isinstance(value, str) else None
    if unit is None:
        found = "nothing" if value is None else f"{value!r:.40}"
        raise InputError(f"the unit of angles must be rad or deg, not {found}")
    return unit


def _advice(value: Any) -> str:
    if hasattr(value, "tag"):
        return "; scenarios take no tags (for degrees, give `units: deg`)"
    if isinstance(value, str) and re.fullmatch(r"\s*[-+]?\d+,\d+\s*", value):
        return "; write a decimal point, and put lists in [brackets]"
    return ""
