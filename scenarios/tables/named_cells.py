"""Tables that name their joints in their cells, and not in their headings: ROS messages as CSV."""

import itertools
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence

from olocqs.scenarios.tables.cells import CUT_SHORT, Row, is_ellipsis
from olocqs.scenarios.tables.clock import NANOSECONDS, read_clock
from olocqs.scenarios.tables.headings import name_key, words
from olocqs.scenarios.tables.messages import Points, Sample, table_of_messages
from olocqs.scenarios.tables.table import Table
from olocqs.scenarios.tables.values import is_number, is_value, list_items
from olocqs.trajectory.errors import InputError

_NUMBERED = re.compile(r"(.*?)(?:joint_)?(name|position)s?\W?(\d+)\W?", re.IGNORECASE)
_POINT = re.compile(r".*points\W?(\d+)\W+(?:positions\W?(\d+)\W?|time_from_start)", re.IGNORECASE)
_NAMES = re.compile(r"(.*[\W_])?names?", re.IGNORECASE)
_STAMP_CELLS = 3  # sec, nanosec and frame_id


def echoed_messages(rows: list[Row]) -> Table | None:
    """What `ros2 topic echo --csv` prints: a stamp, a frame, names and numbers, unheaded."""
    rows = [row for row in rows if not row.is_comment]
    first = next((k for k, row in enumerate(rows[:20]) if _echoed_names(row)), None)
    if first is None or any(len(row.cells) >= len(rows[first].cells) for row in rows[:first]):
        return None
    if not any(len(_echoed_names(row)) > 1 or row.cells[2:3] == [""] for row in rows[first:][:20]):
        return None
    try:
        _echoed(rows[first])
    except InputError:
        if not any(map(is_ellipsis, rows[first].cells)) and rows[first].cells[2]:
            return None
    return table_of_messages(_echoed(row) for row in rows[first:] if is_number(row.cells[0]))


def _echoed_names(row: Row) -> list[str]:
    stamp, frame = row.cells[:2], "".join(row.cells[2:3])
    if not all(cell.isdecimal() and len(cell) < 11 for cell in stamp) or is_number(frame):
        return []
    rest = row.cells[_STAMP_CELLS:]
    return list(itertools.takewhile(lambda cell: cell and not is_value(cell), rest))


def _echoed(row: Row) -> Points:
    if any(map(is_ellipsis, row.cells)):
        raise InputError(f"line {row.line}: {CUT_SHORT}")
    names = _echoed_names(row)
    values, count = row.cells[_STAMP_CELLS + len(names) :], len(names)
    if names and values:
        stamp = int(row.cells[0]) * NANOSECONDS + int(row.cells[1])
        ends = [_after_arrays(values, 0, count, arrays) for arrays in (1, 2, 3)]
        if points := _echoed_points(row.line, names, values):
            return Points(points, stamp)
        if len(values) in ends:
            return Points([Sample(row.line, names, values[:count] if values[0] else [], stamp)])
    raise InputError(f"line {row.line}: this is not a whole JointState or JointTrajectory")


def _echoed_points(line: int, names: list[str], values: list[str]) -> list[Sample]:
    """Each point has four arrays and a time. A `RobotTrajectory` ends with one more stamp."""
    samples, at = [], 0
    while len(values) - at not in (0, 2, 3):
        end = _after_arrays(values, at, len(names), 4)
        time = values[end : end + 2]
        if len(time) < 2 or not all(cell.isdecimal() and len(cell) < 11 for cell in time):
            return []
        stamp = int(time[0]) * NANOSECONDS + int(time[1])
        samples.append(Sample(line, names, values[at : at + len(names)], stamp))
        at = end + 2
    return samples if all(map(str.isdecimal, values[at : at + 2])) else []


def _after_arrays(values: list[str], at: int, length: int, arrays: int) -> int:
    """An empty array takes up one empty cell."""
    for _ in range(arrays):
        at += length if any(values[at : at + 1]) else 1
    return at


def with_message_names(table: Table) -> Table:
    """Head each position with the name beside it, if the table has such columns.

    `rostopic echo -p` writes `field.name0` and `field.position0`, in the publisher's order. That is
    often alphabetical, and so not the chain's.
    """
    numbered: dict[tuple[str, str], dict[int, int]] = defaultdict(dict)
    for index, heading in enumerate(table.headings):
        if parts := _NUMBERED.fullmatch(heading.name):
            numbered[parts[1].lower(), parts[2].lower()][int(parts[3])] = index
    for (stem, kind), names in numbered.items():
        positions = numbered.get((stem, "position"), {})
        if kind != "name" or table.has_numbers(min(names.values())):
            continue
        if any(_POINT.fullmatch(heading.name) for heading in table.headings):
            return table_of_messages(_trajectories(table, names))
        if positions:
            pairs = ((_cells(row, names), _cells(row, positions)) for row in table.rows)
            return _states(table, (_aligned(*pair, len(names)) for pair in pairs))
    return _with_a_row_for_each_joint(table)


def _with_a_row_for_each_joint(table: Table) -> Table:
    """`time,name,position`, where a message ends when one of its names comes again."""
    keys = ["".join(words(heading.name)) for heading in table.headings]
    named = [k for k, key in enumerate(keys) if key in ("name", "joint", "jointname")]
    placed = [k for k, key in enumerate(keys) if re.fullmatch("(joint)?(pos|position|angle)", key)]
    if len(named) != 1 or len(placed) != 1 or table.has_lists(placed[0]):
        return table
    names, clock = table.column(named[0]).cells, read_clock(table, ())
    at_once = 2 * len({*names}) <= len(names) if clock is None else not clock.times[1:2].any()
    if is_number(names[0]) or (keys[named[0]] == "name" and not at_once):
        return table  # the names are those of one joint's waypoints
    firsts: list[int] = []
    messages: list[dict[str, str]] = []
    pairs = zip(names, table.column(placed[0]).cells, strict=True)
    for row, (name, position) in enumerate(pairs):
        if not messages or name in messages[-1]:
            firsts.append(row)
            messages.append({})
        messages[-1][name] = position
    starts = table._replace(rows=[table.rows[row] for row in firsts])
    states = _states(starts, ((list(one), list(one.values())) for one in messages))
    unit = table.headings[placed[0]].unit
    return states._replace(headings=[one._replace(unit=unit) for one in states.headings])


def _aligned(names: list[str], positions: list[str], headed: int) -> tuple[list[str], list[str]]:
    """rostopic heads the columns for its first message, so a shorter one's numbers slip left."""
    count = next((k for k, name in enumerate(names) if not name or is_value(name)), len(names))
    slipped = names[count:] + [""] * (headed - len(names)) + positions
    unheaded = [cell for cell in positions[:1] if count == headed and cell and not is_value(cell)]
    return names[:count] + unheaded, (slipped if any(names[count:]) else positions)[:count]


def with_listed_names(table: Table, positions: int) -> Table | None:
    """The messages of a table that has the joints' names in one cell, beside their positions."""
    for index, heading in enumerate(table.headings):
        if _NAMES.fullmatch(heading.name):
            names = [re.findall(r"[^\s,;'\"\[\]()]+", one) for one in table.column(index).cells]
            values = list(map(list_items, table.column(positions).cells))
            if len(names[0]) == len(values[0]) or table.column(index).cells[0].startswith("["):
                return _states(table, zip(names, values, strict=True))
    return None


def _states(table: Table, pairs: Iterator[tuple[list[str], list[str]]]) -> Table:
    clock = read_clock(table, ())
    times = [None] * len(table.rows) if clock is None else clock.times.tolist()
    return table_of_messages(
        Points([Sample(row.line, *pair, None if time is None else round(time * NANOSECONDS))])
        for row, pair, time in zip(table.rows, pairs, times, strict=True)
    )


def _trajectories(table: Table, names: dict[int, int]) -> Iterator[Points]:
    positions: dict[int, dict[int, int]] = defaultdict(dict)
    times: dict[int, dict[int, int]] = defaultdict(dict)
    for index, heading in enumerate(table.headings):
        if parts := _POINT.fullmatch(heading.name):
            (positions if parts[2] else times)[int(parts[1])][int(parts[2] or 0)] = index
    for row in table.rows:
        samples = []
        for point in sorted(positions):
            time = "".join(_cells(row, times[point]))
            stamp = int(time) if time.isdecimal() and len(time) < 20 else None
            cells = _cells(row, positions[point])
            samples.append(Sample(row.line, _cells(row, names), cells, stamp))
        yield Points(samples)


def _cells(row: Row, columns: dict[int, int]) -> list[str]:
    return [row.cells[index] for _, index in sorted(columns.items()) if index < len(row.cells)]


def refuse_transposed(table: Table, joints: Sequence[str]) -> None:
    """With a row for each joint, the waypoints would be taken for joints."""
    if len(table.rows) == len(joints) > 1 and not table.has_numbers(0):
        labels = {name_key(cell) for cell in table.column(0).cells}
        if labels == set(map(name_key, joints)):
            raise InputError(
                "the rows are named as the joints; transpose the table, so that each row is a "
                "waypoint"
            )
