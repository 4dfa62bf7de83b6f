"""A table's waypoints, in SI units."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from olocqs.kinematics.pose import Pose, as_pose
from olocqs.scenarios.numbers import ANGLE_UNITS
from olocqs.scenarios.tables import joint_columns, list_cells, named_cells, pose_columns
from olocqs.scenarios.tables.cells import Row, split_rows
from olocqs.scenarios.tables.clock import Clock, clock_of_stamps, read_clock
from olocqs.scenarios.tables.headings import without_gripper
from olocqs.scenarios.tables.messages import rows_of_joints
from olocqs.scenarios.tables.selection import ADVICE, selected_columns, split_part
from olocqs.scenarios.tables.table import Table, parse_table
from olocqs.scenarios.tables.values import SCALES, check_decimal_marks, read_column
from olocqs.scenarios.units import FULL_TURN
from olocqs.scenarios.waypoints import check_count
from olocqs.trajectory.arrays import Floats, default_joint_names
from olocqs.trajectory.errors import InputError
from olocqs.trajectory.notes import note


class KnownJoints(NamedTuple):
    """What the robot or the limits say of the joints before the table is read.

    Attributes:
        names: empty, if only limits with no names are given.
        dof: None, if every limit is one number.
        prismatic: `(dof,)` with a robot, and None without one.
    """

    names: Sequence[str] = ()
    dof: int | None = None
    prismatic: NDArray[np.bool_] | None = None


class TablePath(NamedTuple):
    """What a table gives.

    Attributes:
        waypoints: `(n, dof)`, or a list if some are poses; the start may be one too.
        lines: where each is in the file.
        unit: of its angles, if the file or the user says.
        prismatic: `(dof,)`, true where a joint's unit is the metre.
        clock: the file's own times, if it has any.
        written: `(n, dof)` the joint rows in the file's own units.
    """

    names: tuple[str, ...]
    waypoints: Floats | list[Floats | Pose]
    lines: list[int]
    unit: str | None
    prismatic: NDArray[np.bool_]
    clock: Clock | None
    written: Floats

    @property
    def times(self) -> Floats | None:
        """`(n,)` the file's own times [s] from 0, never falling; None if it has none."""
        return None if self.clock is None else self.clock.times


class _Block(NamedTuple):
    """Columns as written: `(n, columns)` values, and each column's unit if it gives one."""

    labels: list[str]
    values: Floats
    units: list[str | None]


def read_path(
    text: str, known: KnownJoints, asked_unit: str | None, columns: str | None = None
) -> TablePath:
    """`columns` is the user's `--columns`."""
    rows, separator = split_rows(text)
    table = named_cells.echoed_messages(rows) or named_cells.with_message_names(
        parse_table(rows, separator, known.names, known.dof)
    )
    return path_of_table(table, known, asked_unit, columns)


def path_of_table(
    table: Table, known: KnownJoints, asked_unit: str | None, columns: str | None
) -> TablePath:
    named_cells.refuse_transposed(table, known.names)
    check_count(len(table.rows))
    selection, part = split_part(columns or "")
    chosen = None if columns is None else selected_columns(table, selection)
    names = known.names if known.prismatic is not None else without_gripper(known.names)
    dof = len(names) or known.dof
    if chosen is None:
        listed = list_cells.list_column(table, dof)
    else:
        listed = chosen[0] if len(chosen) == 1 and table.has_lists(chosen[0]) else None
    if listed is None:
        if part:
            raise InputError(f"--columns has {columns!r:.60}, but that is not one column of lists")
        return _path(table, known, asked_unit, chosen)
    if table.headings:
        asked_unit = _angle_unit([table.headings[listed].unit], asked_unit, "")
    named = named_cells.with_listed_names(table, listed)
    items = named or list_cells.spread(table, listed)
    chosen = selected_columns(items, part) if part else None
    if named:
        return _path(named, known, asked_unit, chosen)
    _note_ignored(table, {listed})
    if not chosen and (chosen := list_cells.arm_items(items, dof)):
        note(f"the values after the first {dof} in {table.label(listed)} are taken for a gripper's")
    path = _path(items, known, asked_unit, chosen)
    return path._replace(clock=read_clock(table, {listed}) or path.clock)


def _path(
    table: Table, known: KnownJoints, asked_unit: str | None, chosen: list[int] | None
) -> TablePath:
    joints, pose = _choose_columns(table, known, chosen)
    if table.stamps is not None:
        table = rows_of_joints(table, joints.values())
    posed = [bool(pose) and not _fills_any(row, joints) for row in table.rows]
    pose = pose if any(posed) else {}
    if chosen is None:
        _note_ignored(table, {*joints.values(), *pose.values()})
    rows = list(zip(table.rows, posed, strict=True))
    joint_block = _block(table, joints, [row for row, is_pose in rows if not is_pose])
    pose_block = _block(table, pose, [row for row, is_pose in rows if is_pose])
    unit = _angle_unit([*joint_block.units, *pose_block.units], asked_unit, table.title)
    prismatic = known.prismatic
    if prismatic is None:
        prismatic = np.array(
            [one in SCALES and one not in ANGLE_UNITS for one in joint_block.units]
        )
    points = _in_si(joint_block, ~prismatic if joints else [], unit)
    lines = [row.line for row in table.rows]
    if chosen is None and table.stamps is None and not pose:
        is_open = not (table.headings or known.names or known.dof)
        turn = FULL_TURN / SCALES[unit or "rad"] if is_open else None
        joint_columns.refuse_clock(table, list(joints.values()), joint_block.values, turn)
    used = {*joints.values(), *pose.values()}
    clock = read_clock(table, used) if table.stamps is None else clock_of_stamps(table.stamps)
    if not pose:
        return TablePath(tuple(joints), points, lines, unit, prismatic, clock, joint_block.values)
    poses = _poses(pose_block, unit, [row.line for row, is_pose in rows if is_pose])
    remaining = iter(points), iter(poses)
    mixed: list[Floats | Pose] = [next(remaining[is_pose]) for is_pose in posed]
    return TablePath(tuple(known.names), mixed, lines, unit, prismatic, clock, joint_block.values)


def _choose_columns(
    table: Table, known: KnownJoints, chosen: list[int] | None
) -> tuple[dict[str, int], dict[str, int]]:
    """The columns of the joints, and of a pose for rows that have no joint values."""
    has_robot = known.prismatic is not None
    if chosen is not None:
        names = known.names
        if not has_robot and len(names) != len(chosen):
            names = without_gripper(names)
        pose = pose_columns.pose_columns(table)
        if has_robot and {*pose.values()} == {*chosen}:
            return {}, pose
        return joint_columns.chosen_columns(table, chosen, names, known.dof), {}
    if table.stamps is not None and not known.names:
        return joint_columns.message_columns(table, known.dof), {}
    if not table.headings:
        names = known.names
        if not has_robot and len(names) != table.width:
            names = without_gripper(names)
        columns = joint_columns.unheaded_columns(table, len(names) or known.dof, names)
        if names and not has_robot:
            note(f"with no headings, the columns are taken to be {', '.join(names)}")
        return dict(zip(names or default_joint_names(len(columns)), columns, strict=True)), {}
    pose = pose_columns.pose_columns(table) if table.stamps is None else {}
    if known.names:
        joints = joint_columns.named_columns(table, known.names, all_needed=has_robot)
    else:
        joints = joint_columns.own_columns(table, known.dof)
    if not has_robot and pose and (not joints or pose.get("qw") in joints.values()):
        raise InputError("these columns give poses, which need a robot; give --robot URDF")
    if not joints and not pose:
        pose_columns.refuse_partial_pose(table)
        raise InputError(
            f"no heading names a joint; {joint_columns.both_lists(table, known.names)}. Rename "
            "the headings, or delete them if the columns are in the joints' order, or " + ADVICE
        )
    return joints, pose if has_robot and not {*pose.values()} & {*joints.values()} else {}


def _fills_any(row: Row, columns: dict[str, int]) -> bool:
    return any(index < len(row.cells) and row.cells[index] for index in columns.values())


def _note_ignored(table: Table, used: set[int]) -> None:
    ignored = [table.label(index) for index in range(table.width) if index not in used]
    if ignored:
        more = f" and {len(ignored) - 12} more" if len(ignored) > 12 else ""
        why = "" if table.headings else ", as a time, count or label"
        note(f"columns ignored{why}: {', '.join(ignored[:12])}{more}")


def _block(table: Table, indices: dict[str, int], rows: list[Row]) -> _Block:
    columns = [table.column(index, rows) for index in indices.values()]
    values, units = np.empty((len(rows), len(columns))), []
    for k, (column, index) in enumerate(zip(columns, indices.values(), strict=True)):
        values[:, k], in_cells = read_column(column)
        in_heading = table.headings[index].unit if table.headings else None
        if in_cells and in_heading and in_cells != in_heading:
            raise InputError(f"{column.name} is headed {in_heading}, but its cells say {in_cells}")
        units.append(in_cells or in_heading)
    check_decimal_marks(columns)
    return _Block([column.name for column in columns], values, units)


def _angle_unit(units: list[str | None], asked: str | None, title: str) -> str | None:
    """The unit of the columns that give none, and of the command line's limits."""
    stated = {unit for unit in units if unit in ANGLE_UNITS}
    if len(stated) != 1:
        if not asked and not stated and re.search(r"\bdeg(ree)?s?\b|°", title, re.IGNORECASE):
            note("the title speaks of degrees, but angles are read as radians without --units deg")
        return asked
    (unit,) = stated
    if asked and asked != unit:
        raise InputError(f"the file says that its angles are in {unit}, but --units is {asked}")
    if unit == "deg" and not asked:
        note("the file's angles are in degrees, so angles in options are read as degrees too")
    return unit


def _in_si(block: _Block, is_angle: Sequence[bool] | NDArray[np.bool_], unit: str | None) -> Floats:
    scales = []
    for label, stated, angular in zip(block.labels, block.units, is_angle, strict=True):
        if stated and (stated in ANGLE_UNITS) != angular:
            raise InputError(
                f"{label} is in {stated}, but is {'an angle' if angular else 'a length'}"
            )
        scales.append(SCALES[stated or (angular and unit) or "m"])
    return block.values * np.array(scales, dtype=np.float64)


def _poses(block: _Block, unit: str | None, lines: list[int]) -> list[Pose]:
    has_angles = len(block.labels) == 6
    values = _in_si(block, [False] * 3 + [has_angles] * (len(block.labels) - 3), unit)
    if has_angles and not unit and np.abs(values[:, 3:]).max() > FULL_TURN:
        raise InputError("roll, pitch and yaw look like degrees; give --units deg (or --units rad)")
    quaternions = pose_columns.quaternions_of(values[:, 3:]) if has_angles else values[:, 3:]
    return [
        as_pose({"xyz": xyz, "quat_xyzw": quaternion}, f"line {line}")
        for xyz, quaternion, line in zip(values[:, :3], quaternions, lines, strict=True)
    ]
