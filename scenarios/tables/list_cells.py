"""Tables that hold all of a row's positions in one cell."""

from olocqs.scenarios.tables.cells import CUT_SHORT, Row, is_ellipsis
from olocqs.scenarios.tables.headings import is_extra, is_gripper, words
from olocqs.scenarios.tables.joint_columns import candidates
from olocqs.scenarios.tables.messages import check_size
from olocqs.scenarios.tables.selection import ADVICE
from olocqs.scenarios.tables.table import Table
from olocqs.scenarios.tables.values import list_items, read_column
from olocqs.scenarios.units import FULL_TURN
from olocqs.trajectory.errors import InputError

MOST_GRIPPER_VALUES = 2

_JOINT_WORDS = {"joint", "joints", "q", "qpos", "angles", "configuration", "waypoints"}
_POSE_WORDS = {
    "pose",
    "poses",
    "tcp",
    "ee",
    "eef",
    "tool",
    "cartesian",
    "xyz",
    "quat",
    "quaternion",
}


def list_column(table: Table, dof: int | None) -> int | None:
    """The column whose cells list the joints' positions; None if each has a column of its own."""
    lists = [index for index in range(table.width) if table.has_lists(index)]
    if table.headings:
        keys = {k: {*words(table.headings[k].name)} for k in lists}
        lists = [k for k in lists if not is_extra(table.headings[k]) and not keys[k] & _POSE_WORDS]
        lists = [k for k in lists if not is_gripper(table.label(k))]
        named = [k for k in lists if keys[k] & _JOINT_WORDS]
        single = [k for k in candidates(table) if not is_gripper(table.label(k))]
    else:
        named, single = [], [k for k in range(table.width) if table.has_numbers(k)][1:]
    lists = named or lists
    lengths = {k: len(list_items(table.column(k, table.rows[:1]).cells[0])) for k in lists}
    if not lists or len(single) >= (dof or (min(lengths.values()) if named else 2)):
        return None
    fitting = [k for k in lists if dof is None or 0 <= lengths[k] - dof <= MOST_GRIPPER_VALUES]
    if len(fitting or lists) > 1:
        labels = ", ".join(map(table.label, fitting or lists))
        raise InputError(
            f"several columns may list the joints' positions ({labels:.600}); {ADVICE}"
        )
    return (fitting or lists)[0]


def arm_items(items: Table, dof: int | None) -> list[int] | None:
    """The first `dof` columns of a spread list, if the rest can only be a gripper's."""
    if dof is None or not 0 < items.width - dof <= MOST_GRIPPER_VALUES:
        return None
    first = read_column(items.column(0))[0]
    if (
        len(first) > 2
        and first[0] >= 0
        and (first[1:] > first[:-1]).all()
        and first[-1] > FULL_TURN
    ):
        return None
    return list(range(dof))


def spread(table: Table, index: int) -> Table:
    """A table with no headings, whose columns are the items of one column's cells."""
    rows: list[Row] = []
    name, cells, lines = table.column(index)
    for cell, line in zip(cells, lines, strict=True):
        items = list_items(cell)
        if any(map(is_ellipsis, items)):
            raise InputError(f"line {line}, {name}: {CUT_SHORT}")
        if not items or (rows and len(items) != len(rows[0].cells)):
            model = f", but line {lines[0]} has {len(rows[0].cells)}" if rows else ""
            raise InputError(f"line {line}, {name}: there are {len(items)} values{model}")
        check_size(len(cells), len(items))
        rows.append(Row(line, items))
    return Table([], rows, len(rows[0].cells), table.title)
