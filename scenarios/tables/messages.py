"""Positions that come with their joints' names, as ROS sends them, laid out as a table."""

from collections.abc import Collection, Iterable, Sequence
from typing import NamedTuple

from olocqs.scenarios.tables.cells import CUT_SHORT, MAX_COLUMNS, Row, is_ellipsis
from olocqs.scenarios.tables.headings import Heading
from olocqs.scenarios.tables.table import Table
from olocqs.scenarios.waypoints import check_count
from olocqs.trajectory.errors import InputError
from olocqs.trajectory.notes import note

MAX_CELLS = 10_000_000


class Sample(NamedTuple):
    """One `JointState`, or one point of a `JointTrajectory`.

    Attributes:
        line: where it is in the file, or its number in a file that has no lines.
        stamp: its time [ns], if it has one.
    """

    line: int
    names: Sequence[str]
    positions: Sequence[str]
    stamp: int | None


class Points(NamedTuple):
    """A message's samples. Those of a trajectory are stamped from its own `start` [ns]."""

    samples: list[Sample]
    start: int = 0


def table_of_messages(messages: Iterable[Points]) -> Table:
    """A column for each name and a row for each sample, empty where it leaves a joint out."""
    columns: dict[str, tuple[int, str]] = {}
    rows: list[Row] = []
    stamps = []
    for sample in _joined(messages):
        if not sample.positions:
            continue
        _check(sample)
        places = [
            columns.setdefault(one.casefold(), (len(columns), one))[0] for one in sample.names
        ]
        check_count(len(rows) + 1)
        check_size(len(rows) + 1, len(columns))
        cells = [""] * len(columns)
        for place, position in zip(places, sample.positions, strict=True):
            cells[place] = position or "nothing"
        stamps.append(sample.stamp)
        rows.append(Row(sample.line, cells))
    if not rows:
        raise InputError("there are no waypoints: no message has joint positions")
    headings = [Heading(name, name, None) for _, name in columns.values()]
    return Table(headings, rows, len(columns), "", stamps)


def check_size(rows: int, columns: int) -> None:
    if columns > MAX_COLUMNS:
        raise InputError(f"there are over the limit of {MAX_COLUMNS:,} columns")
    if rows * columns > MAX_CELLS:
        raise InputError(f"there are over the limit of {MAX_CELLS:,} values")


def rows_of_joints(table: Table, columns: Collection[int]) -> Table:
    """Only the messages that have these joints. Those of another publisher stay where they were."""
    latest = [""] * table.width
    rows, stamps = [], []
    groups: dict[int, tuple[list[int], int]] = {}
    for row, stamp in zip(table.rows, table.stamps or (), strict=True):
        given = [k for k in columns if k < len(row.cells) and row.cells[k]]
        for k in given:
            latest[k] = row.cells[k]
            usual, line = groups.setdefault(k, (given, row.line))
            if usual != given:
                odd = table.label(min({*usual} ^ {*given}))
                raise InputError(
                    f"line {row.line}: this message and that of line {line} both have "
                    f"{table.label(k)}, but only one has {odd}"
                )
        if given and all(latest[k] for k in columns):
            rows.append(row._replace(cells=latest.copy()))
            stamps.append(stamp)
    if any(len(given) < len(columns) for given, _ in groups.values()):
        note("the joints come in separate messages, so each is held until its next one")
    return table._replace(rows=rows, stamps=stamps)


def _joined(messages: Iterable[Points]) -> Iterable[Sample]:
    """`ros2 topic pub` repeats its message, so a trajectory that comes again is skipped."""
    last: dict[tuple[str, ...], object] = {}
    count = 0
    for samples, start in messages:
        if len(samples) > 1:
            names, content = tuple(samples[0].names), [sample[2:] for sample in samples]
            if last.get(names) == content:
                continue
            count += names in last
            last[names] = content
        for sample in samples:
            yield sample if sample.stamp is None else sample._replace(stamp=sample.stamp + start)
    if count:
        note(f"{count + 1} trajectories are joined, end to end")


def _check(sample: Sample) -> None:
    line, names, positions, _ = sample
    if is_ellipsis(positions[-1]) or any(map(is_ellipsis, names[-1:])):
        raise InputError(f"line {line}: {CUT_SHORT}")
    if len(names) != len(positions):
        raise InputError(
            f"line {line}: there are {len(positions)} positions for {len(names)} names"
        )
    if len({*map(str.casefold, names)}) < len(names) or not all(names):
        raise InputError(f"line {line}: a joint's name is empty, or is given twice")
