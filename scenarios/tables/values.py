"""Cells into numbers, under either decimal mark."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from olocqs.scenarios.numbers import ANGLE_UNITS, parse_decimal
from olocqs.trajectory.arrays import Floats
from olocqs.trajectory.errors import InputError
from olocqs.trajectory.notes import note

# Radians or metres in each unit that a position may have.
SCALES = {"rad": 1.0, "deg": math.pi / 180, "m": 1.0, "cm": 1e-2, "mm": 1e-3}
UNIT_NAMES: dict[str, str] = {**ANGLE_UNITS, "m": "m", "cm": "cm", "mm": "mm"}

_WITH_UNIT = re.compile(rf"(.*\d)\s*({'|'.join(UNIT_NAMES)})", re.IGNORECASE)
_MAYBE_THOUSANDS = re.compile(r"[-+−]?[1-9]\d{0,2}[.,]\d{3}")
_MISWRITTEN = {
    re.compile(r"[-+−]?\d{1,3}([.,'\s]\d{3})+([.,]\d+)?"): "save it with no thousands separator",
    re.compile(r"\([\d.,]+\)|[\d.,]+-"): "write a negative one with a minus sign before it",
    re.compile(r"\[[-+\d.,e]+|[-+\d.,e]+\]"): "keep a list in one cell, within quotation marks",
    re.compile(
        r"=[-+(\d].*|[-+\d.* ]*(pi|π)[\d./ ]*", re.IGNORECASE
    ): "give its value, not a formula",
}
_NO_VALUE = re.compile(r"#.*[!?]|#?n/?a|null|none", re.IGNORECASE)
_WRAPPED = re.compile(
    r"(?:(?:np\.)?array\((?:'\w', *)?)?[(\[]+([^()\[\]]*)[)\]]+(?:,[^()]*\))?,?", re.I
)


class Column(NamedTuple):
    """Cells that must all be numbers, with the name and lines by which errors place them."""

    name: str
    cells: Sequence[str]
    lines: Sequence[int]


def is_number(cell: str) -> bool:
    return _parse(cell)[0] is not None


def is_numeral(cell: str) -> bool:
    """Meant as a number, so that its column is not taken for labels and skipped."""
    return is_number(cell) or any(pattern.fullmatch(cell) for pattern in _MISWRITTEN)


def is_value(cell: str) -> bool:
    """A numeral, a list of them, or what a program writes in place of one."""
    return is_numeral(cell) or bool(_NO_VALUE.fullmatch(cell)) or is_list(cell)


def is_list(cell: str) -> bool:
    """Whether it holds several numbers, or one in square brackets. 0,5 is one number."""
    items = list_items(cell)
    if len(items) < 2 - cell.endswith("]") or is_numeral(cell):
        return False
    return all(is_number(item) or item == "..." for item in items)


def list_items(cell: str) -> list[str]:
    """The items of a list as Python or NumPy prints it, or with only separators between them."""
    cell = re.sub(r"np\.float\d\d\(([^()]*)\)", r"\1", cell) if "np." in cell else cell
    wrapped = _WRAPPED.fullmatch(cell)
    inner = (wrapped[1] if wrapped else cell).strip(" ,")
    separator = next((one for one in ";," if one in inner), None)
    return [item.strip() for item in inner.split(separator)]


def read_column(column: Column) -> tuple[Floats, str | None]:
    """`(rows,)` finite numbers, and the unit that the cells themselves give, if any."""
    try:
        values = np.array([float(cell.replace(",", ".")) for cell in column.cells])
        if np.isfinite(values).all() and "_" not in "".join(column.cells):
            return values, None
    except ValueError:
        pass
    numbers, stated = [], None
    for cell, line in zip(column.cells, column.lines, strict=True):
        value, unit = _parse(cell)
        place = f"line {line}, {column.name}"
        if value is None or not math.isfinite(value):
            raise InputError(f"{place}: {_complaint(cell, value)}")
        if unit and stated and unit != stated:
            raise InputError(f"{place}: {cell!r:.40} is in {unit}, but rows above are in {stated}")
        numbers.append(value)
        stated = unit or stated
    return np.array(numbers), stated


def check_decimal_marks(columns: Sequence[Column]) -> None:
    """Refuse a number like 1,234 in a table with both marks, where it may mean a thousand."""
    if not any("," in "".join(column.cells) for column in columns):
        return
    cells = [(cell, line) for one in columns for cell, line in zip(*one[1:], strict=True)]
    marked = {mark: [found for found in cells if mark in found[0]] for mark in ".,"}
    rare, usual = sorted(marked.values(), key=len)
    doubtful = [found for found in rare if _MAYBE_THOUSANDS.fullmatch(found[0])]
    if doubtful:
        raise InputError(
            f"line {doubtful[0][1]}: {doubtful[0][0]!r} has another mark than {usual[0][0]!r:.40} "
            f"on line {usual[0][1]}; use one decimal mark, and no thousands separator"
        )
    if all(_MAYBE_THOUSANDS.fullmatch(cell) for cell, _ in marked[","]):
        cell, line = marked[","][0]
        note(f"the comma in {cell} (line {line}) is read as a decimal mark")


def _parse(cell: str) -> tuple[float | None, str | None]:
    with_unit = _WITH_UNIT.fullmatch(cell) if len(cell) < 80 else None
    text = with_unit[1] if with_unit else cell
    value = parse_decimal(re.sub(r",(?=\d)", ".", text) if "," in text else text)
    return value, UNIT_NAMES.get(with_unit[2].lower()) if with_unit else None


def _complaint(cell: str, value: float | None) -> str:
    if not cell:
        return "the cell is empty"
    if value is not None:
        return f"{cell!r:.40} is not a finite number"
    advice = (f"; {fix}" for pattern, fix in _MISWRITTEN.items() if pattern.fullmatch(cell))
    return f"{cell!r:.40} is not a number{next(advice, '')}"
