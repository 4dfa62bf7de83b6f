"""A table's own times, in seconds."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator, Sequence
from datetime import datetime
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from olocqs.scenarios.tables.headings import words
from olocqs.scenarios.tables.rounding import rounding_errors
from olocqs.scenarios.tables.values import read_column
from olocqs.trajectory.arrays import Floats
from olocqs.trajectory.errors import InputError

if TYPE_CHECKING:
    from olocqs.scenarios.tables.table import Table

NANOSECONDS = 10**9

_UNITS = {
    r"s|secs?|seconds?": 1.0,
    r"ms|msecs?|millis(econds?)?": 1e-3,
    r"[uμ]s|usecs?|micros(econds?)?": 1e-6,
    r"ns|nsecs?|nanos(ec(ond)?s?)?": 1e-9,
    r"min(utes?)?": 60.0,
}
_TIME = re.compile(r"(.* )?(time|(time)?stamp)s?( from start)?|ts?|zeit|temps|tiempo|elapsed|date|")
_EPOCH_UNITS = ((1e17, 1e-9), (1e14, 1e-6), (1e11, 1e-3))  # a date since 1970 shows its unit


class Clock(NamedTuple):
    """When each row was, or is to be, reached.

    Attributes:
        times: `(n,)` [s] from 0, never falling.
        origin: the first row's time as written [s].
        errors: `(n,)` how far rounding may have moved each time [s].
    """

    times: Floats
    origin: float
    errors: Floats


def clock_of_stamps(stamps: Sequence[int | None]) -> Clock | None:
    """From whole nanoseconds; None if one is missing, or if they do not go forward."""
    known = [stamp for stamp in stamps if stamp is not None]
    if not known or len(known) < len(stamps):
        return None
    times = np.array([(stamp - known[0]) / NANOSECONDS for stamp in known])
    errors = np.maximum(rounding_errors(times), 1 / NANOSECONDS)
    return _if_rising(Clock(times, known[0] / NANOSECONDS, errors))


def read_clock(table: Table, used: Collection[int]) -> Clock | None:
    """From the best column outside `used` that holds times; None if there is none."""
    for columns in _time_columns(table, used):
        try:
            values = sum(_read(table, index, unit) for index, unit in columns)
        except InputError, ValueError, OverflowError, OSError:
            continue
        seconds, errors = np.asarray(values)
        errors = errors if len(columns) == 1 else np.spacing(seconds) + 1 / NANOSECONDS
        if clock := _if_rising(Clock(seconds - seconds[0], float(seconds[0]), errors)):
            return clock
    return None


def _if_rising(clock: Clock) -> Clock | None:
    steps = np.diff(clock.times)
    is_sound = np.isfinite(clock.times).all() and (steps >= 0).all()
    return clock if is_sound and (steps.any() or not len(steps)) else None


def _time_columns(table: Table, used: Collection[int]) -> Iterator[list[tuple[int, float | None]]]:
    """Columns that add up to a time, each with the seconds in its unit if that is known."""
    if not table.headings:
        before = [k for k in range(min(used, default=0)) if table.has_numbers(k)]
        if len(before) == 1 and not _is_count(table.column(before[0]).cells):
            yield [(before[0], None)]
        return
    found: dict[str, list[tuple[int, float | None]]] = {}
    is_rostopic = any(heading.name.startswith("field.") for heading in table.headings)
    for index, heading in enumerate(table.headings):
        *stem, last = words(f"{heading.text} {heading.below}") or [""]
        unit = next((one for name, one in _UNITS.items() if re.fullmatch(name, last)), None)
        name = " ".join(stem if unit else [*stem, last]).removesuffix(" in")
        if index not in used and last and _TIME.fullmatch(name):
            found.setdefault(name, []).append((index, unit or (1e-9 if is_rostopic else None)))
    # A message's own stamp is nearer to the truth than the time at which it was received.
    for name in sorted(found, key=lambda name: ("from start" not in name, "header" not in name)):
        is_split = [unit for _, unit in found[name]] == [1.0, 1e-9] and all(
            cell.isdecimal() and len(cell) <= digits
            for (index, _), digits in zip(found[name], (10, 9), strict=True)
            for cell in table.column(index).cells
        )
        yield from [found[name]] if is_split else ([one] for one in found[name])


def _is_count(cells: Sequence[str]) -> bool:
    return any(list(cells) == [str(first + k) for k in range(len(cells))] for first in (0, 1))


def _read(table: Table, index: int, unit: float | None) -> Floats:
    """`(2, n)` times and their rounding errors [s]."""
    column = table.column(index)
    if ":" in column.cells[0]:
        days = (cell if "-" in cell[:5] else f"2000-01-01 {cell}" for cell in column.cells)
        values, unit = np.array([datetime.fromisoformat(day).timestamp() for day in days]), 1.0
    else:
        values = read_column(column)[0]
    unit = unit or next((one for least, one in _EPOCH_UNITS if values[0] > least), 1.0)
    return np.array([values * unit, rounding_errors(values) * unit])
