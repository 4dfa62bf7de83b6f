"""Numbers and flags as ROS parameter files spell them. Nothing is evaluated as code."""

import math
import re
from typing import NamedTuple

from olocqs.scenarios.documents import Tagged
from olocqs.scenarios.numbers import parse_decimal
from olocqs.trajectory.errors import InputError

_CALL = re.compile(r"(deg|rad)\((.*)\)")
_MULTIPLE_OF_PI = re.compile(r"([-+]?)(?:(\d+\.?\d*)\*)?pi(?:/([1-9]\d*\.?\d*))?")
_TAGS = {"!degrees": "deg", "!radians": "rad"}
_FLAGS = {"true": True, "yes": True, "on": True, "1": True}
_FLAGS |= {"false": False, "no": False, "off": False, "0": False}


class Value(NamedTuple):
    """A limit as written. If it came with a unit of its own, it is now in SI.

    Attributes:
        flag: for `min_position` and `max_position`, their `has_position_limits`; None if missing.
    """

    number: float
    in_si: bool = False
    flag: bool | None = True


def read_value(written: object, where: str) -> Value:
    """A number, a multiple of pi, or one of these in `!degrees`, `!radians`, `deg()` or `rad()`."""
    unit, bare = None, written
    if isinstance(written, Tagged):
        tag, bare = written.tag, written.value
        if tag not in _TAGS:
            raise InputError(f"{where}: the tag {tag} is not known; only !degrees and !radians are")
        unit = _TAGS[tag]
    text = str(bare).strip() if isinstance(bare, int | float | str) else ""
    if unit is None and (call := _CALL.fullmatch(text)):
        unit, text = call.groups()
    number = _number(text)
    if math.isnan(number):
        hint = "; write the decimal mark as a point" if re.fullmatch(r"-?\d+,\d+", text) else ""
        hint = "; expand the file's substitutions first" if "$" in text else hint
        raise InputError(f"{where}: {bare!r:.60} is not a number{hint}")
    return Value(math.radians(number) if unit == "deg" else number, unit is not None)


def _number(text: str) -> float:
    if multiple := _MULTIPLE_OF_PI.fullmatch(text.replace(" ", "")):
        sign, times, over = multiple.groups()
        return float(sign + (times or "1")) * math.pi / float(over or 1)
    number = parse_decimal(text)
    return math.nan if number is None else number


def read_flag(written: object, where: str) -> bool:
    flag = _FLAGS.get(str(written).strip().lower()) if isinstance(written, int | str) else None
    if flag is None:
        raise InputError(f"{where}: {written!r:.60} must be true or false")
    return flag
