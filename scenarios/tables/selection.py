"""The columns that the user names with `--columns`."""

import fnmatch
import re

from olocqs.scenarios.tables.headings import words
from olocqs.scenarios.tables.table import Table
from olocqs.trajectory.errors import InputError

ADVICE = "choose them with --columns (names, a pattern such as 'q_*', or numbers such as 2-7)"

_RANGE = re.compile(r"(\d{1,9})(?:\s*[-–]\s*(\d{1,9}))?")


def selected_columns(table: Table, selection: str) -> list[int]:
    """Indices, in the order given, for names, patterns and numbers from 1 between commas."""
    chosen = [index for item in selection.split(",") for index in _matching(table, item.strip())]
    for index in (index for k, index in enumerate(chosen) if index in chosen[:k]):
        raise InputError(f"--columns gives {table.label(index)} twice")
    return chosen


def split_part(selection: str) -> tuple[str, str]:
    """`qpos:1-6` into the column, and the items to take from each of its lists."""
    parts = re.fullmatch(r"(.+):([-\d, ]+)", selection)
    return (parts[1], parts[2]) if parts else (selection, "")


def _matching(table: Table, item: str) -> list[int]:
    if numbers := _RANGE.fullmatch(item):
        first, last = int(numbers[1]), int(numbers[2] or numbers[1])
        if not 1 <= first <= last <= table.width:
            raise InputError(f"--columns has {item}, but the columns run from 1 to {table.width}")
        return list(range(first - 1, last))
    names = [(one.text.casefold(), one.name.casefold()) for one in table.headings]
    found = [k for k, own in enumerate(names) if item.casefold() in own] or [
        k
        for k, own in enumerate(names)
        if any(fnmatch.fnmatchcase(name, item.casefold()) for name in own)
    ]
    if not found or not item:
        headings = ", ".join(one.text for one in table.headings)
        there = f"the headings are {headings:.600}" if headings else "there are no headings"
        raise InputError(f"--columns has {item!r:.60}, which matches no column; {there}")
    return in_number_order(table, found)


def in_number_order(table: Table, columns: list[int]) -> list[int]:
    """Sorted, if their headings differ only in a number."""
    keys = {k: words(table.headings[k].name) for k in columns}
    if len({tuple(word for word in key if not word.isdecimal()) for key in keys.values()}) > 1:
        return columns
    return sorted(columns, key=lambda k: [int(word) for word in keys[k] if word.isdecimal()])
