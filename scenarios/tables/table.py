"""The parts of a table: titles, headings, a row of units, and the data."""

import itertools
import re
from collections.abc import Sequence
from typing import NamedTuple

from olocqs.scenarios.tables.cells import CUT_SHORT, MAX_TITLE_ROWS, SPACES, Row, is_ellipsis
from olocqs.scenarios.tables.headings import Heading, name_key, parse_heading, unit_in
from olocqs.scenarios.tables.values import Column, is_list, is_number, is_numeral, is_value
from olocqs.trajectory.errors import InputError
from olocqs.trajectory.notes import note

_SUMMARY = re.compile(r"(grand |sub)?totals?:?|sum:?|average:?|mean:?|summe|gesamt", re.IGNORECASE)


class Table(NamedTuple):
    """Rows of data, still as text.

    Attributes:
        headings: one for each column; empty when the file has none.
        title: the text above them.
        stamps: for a table made of messages, each row's time [ns]. Every column is then a joint.
    """

    headings: list[Heading]
    rows: list[Row]
    width: int
    title: str
    stamps: Sequence[int | None] | None = None

    def label(self, index: int) -> str:
        """A column as messages name it."""
        text = self.headings[index].text if self.headings else ""
        return f"{text:.60}" or f"column {index + 1}"

    def column(self, index: int, rows: Sequence[Row] | None = None) -> Column:
        rows = self.rows if rows is None else rows
        cells = [row.cells[index] if index < len(row.cells) else "" for row in rows]
        name = f"column {index + 1}" + (f" ({self.label(index)})" if self.headings else "")
        return Column(name, cells, [row.line for row in rows])

    def has_numbers(self, index: int) -> bool:
        return any(index < len(row.cells) and is_numeral(row.cells[index]) for row in self.rows)

    def has_lists(self, index: int) -> bool:
        cells = self.column(index, self.rows[:20]).cells
        return sum(map(is_list, cells)) > sum(map(is_numeral, cells))


def parse_table(rows: list[Row], separator: str, joints: Sequence[str], dof: int | None) -> Table:
    """`joints` and `dof`, where they are known, settle what the text alone leaves open."""
    if separator == "," and _is_one_column(rows, dof):
        rows = [row._replace(cells=[",".join(row.cells)]) for row in rows]
    top = rows[: 2 * MAX_TITLE_ROWS]
    counts = [0 if row.is_comment else _count_numbers(row) for row in top]
    if not any(counts):
        raise InputError("there are no waypoints: no row of numbers was found")
    fullest = counts.index(max(counts))
    sample = rows[fullest]
    header = _header(rows[:fullest], sample, separator, joints)
    if header is None and _numbers_head_columns(rows[fullest:], rows[:fullest]):
        header = next(k for k, row in enumerate(rows) if _counts_columns(row))
    if header is None:
        first = next(k for k, row in enumerate(rows) if _is_data(row, sample))
        titles, body, headings = rows[:first], rows[first:], []
    else:
        titles, body = rows[:header], rows[header + 1 :]
        units = body.pop(0).cells if _is_text(body[0]) and not body[0].is_comment else []
        pairs = itertools.zip_longest(rows[header].cells, units, fillvalue="")
        headings = [parse_heading(name, unit) for name, unit in pairs]
        body = [row for row in body if row.cells != rows[header].cells]
    for row in body:
        may_be_label = row.is_comment or (headings and len(row.cells) > 1)
        if not may_be_label and any(map(is_ellipsis, row.cells)):
            raise InputError(f"line {row.line}: {CUT_SHORT}")
    data = [row for row in body if not row.is_comment and not _is_aside(row, sample)]
    _note_skipped([row for row in titles if not row.is_comment], "above the table")
    kept = {row.line for row in data}
    _note_skipped([r for r in body if r.line not in kept and not r.is_comment], "not a waypoint")
    width = _width(data, headings)
    title = " ".join(cell for row in titles for cell in row.cells)
    return Table(headings, data, width, title)


def _count_numbers(row: Row) -> int:
    return sum(is_number(cell) or is_list(cell) for cell in row.cells)


def _is_one_column(rows: list[Row], dof: int | None) -> bool:
    """Under one heading, 0,5 may be a half or two whole numbers."""
    if len(rows) < 2 or len(rows[0].cells) > 1 or rows[0].is_comment or not _is_text(rows[0]):
        return False
    if not all(
        re.fullmatch(r"[-+]?\d+(,\d+)?([eE][-+]?\d+)?", ",".join(row.cells)) for row in rows[1:]
    ):
        return False
    if dof is None:
        raise InputError(
            f"line {rows[1].line}: {','.join(rows[1].cells)} may be one number or two; write "
            "decimal points, or give each column a heading"
        )
    return dof == 1


def _is_text(row: Row) -> bool:
    return not any(map(is_value, row.cells))


def _is_data(row: Row, sample: Row) -> bool:
    """Damaged rows count too: they must be refused, not skipped as titles."""
    values = sum(map(is_value, row.cells))
    like_sample = values > 0 and len(row.cells) == len(sample.cells)
    mostly_values = is_value(row.cells[0]) or 2 * values > len(row.cells)
    return not row.is_comment and (like_sample or mostly_values or _is_misplit(row))


def _is_misplit(row: Row) -> bool:
    """Numbers under another separator than the rest of the file's."""
    parts = re.split(r"[\s,;|]+", " ".join(row.cells).strip("[]() "))
    return len(parts) > 1 and all(map(is_number, parts))


def _header(above: list[Row], sample: Row, separator: str, joints: Sequence[str]) -> int | None:
    """The row that names most joints, or else the lowest that has a name for most columns."""
    keys = {name_key(joint) for joint in joints}
    width = len(sample.cells)
    may_be_split = separator == "," and "." not in "".join(sample.cells)

    def matches(index: int) -> int:
        return len(keys & {name_key(parse_heading(cell).name) for cell in above[index].cells})

    def fits(row: Row) -> bool:
        if row.is_comment or separator == SPACES:
            return len(row.cells) == width
        named = sum(map(bool, row.cells))
        return 2 * named > width or (named > 1 and may_be_split)

    texts = [k for k, row in enumerate(above) if _is_text(row) and not _is_units(above, k)]
    fitting = [k for k in texts if fits(above[k]) or matches(k) > 1]
    return max(fitting, key=lambda k: (matches(k), not above[k].is_comment, k), default=None)


def _is_units(rows: list[Row], index: int) -> bool:
    cells = [cell for cell in rows[index].cells if cell.strip("-")]
    known = sum(bool(unit_in(cell)) or cell[0] in "([" for cell in cells)
    return index > 0 and len(rows[index - 1].cells) >= len(cells) and 2 * known >= len(cells)


def _counts_columns(row: Row) -> bool:
    cells = row.cells if row.cells[0] else row.cells[1:]
    return any(cells == [str(first + k) for k in range(len(cells))] for first in (0, 1))


def _numbers_head_columns(rows: list[Row], above: list[Row]) -> bool:
    """pandas heads columns 0, 1, 2..., after an empty cell if it writes its index too."""
    first, *rest = [*above[-1:], *rows[:2]] if above and not above[-1].cells[0] else rows[:2]
    if not rest or not _counts_columns(first):
        return False
    if not first.cells[0]:
        return bool(rest[0].cells[0])
    if len(first.cells) > 2 and all(re.search(r"[.,]", cell) for cell in rest[0].cells):
        raise InputError(
            f"line {first.line}: {', '.join(first.cells[:3])}... may be column numbers or a "
            f"waypoint; delete the line, or write {first.cells[0]}.0 if it is a waypoint"
        )
    return False


def _is_aside(row: Row, sample: Row) -> bool:
    """A sum below the table, or a remark on a line of its own."""
    if not row.cells[0][-1:].isdigit() and _SUMMARY.fullmatch(row.cells[0]):
        return True
    is_lone = len(row.cells) == 1 < len(sample.cells)
    return is_lone and not is_value(row.cells[0]) and not re.search(r"\d\W+\d", row.cells[0])


def _note_skipped(rows: list[Row], why: str) -> None:
    if rows:
        first = f"line {rows[0].line} ({' '.join(rows[0].cells)!r:.50})"
        more = f" and {len(rows) - 1} more" if len(rows) > 1 else ""
        note(f"ignored as {why}: {first}{more}")


def _width(rows: list[Row], headings: list[Heading]) -> int:
    """A number beyond the last column shows that a row has slipped or a comma has split a cell."""
    if not rows:
        raise InputError("there are no waypoints: no row of numbers was found")
    width = len(headings) or _last_number(rows[0])
    for row in rows:
        if any(map(is_number, row.cells[width:])):
            model = (
                f"there are {width} headings" if headings else f"line {rows[0].line} has {width}"
            )
            raise InputError(
                f"line {row.line}: there are {_last_number(row)} values, but {model} (with "
                "decimal commas, separate the columns with semicolons)"
            )
    return width


def _last_number(row: Row) -> int:
    return max(
        (k + 1 for k, cell in enumerate(row.cells) if is_value(cell)), default=len(row.cells)
    )
