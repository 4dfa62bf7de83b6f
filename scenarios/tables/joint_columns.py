"""Which columns of a table hold which joints."""

import re
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from olocqs.scenarios.tables.headings import (
    NOT_A_POSITION,
    Heading,
    is_extra,
    is_gripper,
    name_key,
    without_gripper,
    words,
)
from olocqs.scenarios.tables.pose_columns import pose_like
from olocqs.scenarios.tables.selection import ADVICE, in_number_order
from olocqs.scenarios.tables.table import Table
from olocqs.scenarios.tables.values import is_number, read_column
from olocqs.trajectory.arrays import Floats, default_joint_names
from olocqs.trajectory.errors import InputError
from olocqs.trajectory.notes import note

# What comes before the number in q1, J1, lbr_joint_0 or actual_q_0, but not in wrist_1_joint.
_JOINT_STEM = re.compile(r"(.* )?(q|j|a|joints?|axis|achse|theta|θ|pos|positions?|angle|)")
_LEAST_STAMP = 1e8  # seconds since 1970
_VERSIONS = {"target", "actual", "desired", "measured", "command", "commanded", "cmd", "reference"}


def named_columns(table: Table, joints: Sequence[str], all_needed: bool) -> dict[str, int]:
    """The column of each joint, in the joints' order; empty if the headings name none."""
    found = _by_name(table, joints) or _by_prefix(table, joints)
    missing = [joint for joint in joints if joint not in found]
    unclaimed = set(candidates(table)) - set(found.values()) - pose_like(table)
    if found and missing and (all_needed or (unclaimed and not all(map(is_gripper, missing)))):
        advice = (
            f". Rename them, or {ADVICE}"
            if unclaimed
            else ". To hold a joint still, give it the same value on each row"
        )
        raise InputError(
            f"no column is headed {', '.join(missing)}; {both_lists(table, joints)}{advice}"
        )
    if found and missing:
        note(f"left out of the plan, having no column: {', '.join(missing)}")
    arm = joints if all_needed else without_gripper(joints)
    return found or _by_prefix(table, arm) or _by_number(table, arm)


def both_lists(table: Table, joints: Sequence[str]) -> str:
    headings = ", ".join(map(table.label, range(table.width)))
    return f"the joints are {', '.join(joints)}, and the headings are {headings:.600}"


def own_columns(table: Table, dof: int | None) -> dict[str, int]:
    """The columns that look like joints, under their own headings: there are no other names."""
    possible = candidates(table)
    families = [columns for columns in _families(table).values() if dof in (None, len(columns))]
    posed = pose_like(table)
    beside_pose = [index for index in possible if index not in posed]
    if len(families) == 1 and len(families[0]) > (len(possible) > 1) and len(possible) != dof:
        chosen = families[0]
    elif len(possible) != dof and beside_pose and (len(posed) > 3 or len(beside_pose) == dof):
        chosen = beside_pose
    else:
        chosen = next((one for one in families if sorted(one) == possible), possible)
    if dof is not None and len(chosen) > dof:
        chosen = [k for k in chosen if not is_gripper(table.label(k))]
    labels = ", ".join(map(table.label, chosen))
    if not chosen or dof not in (None, len(chosen)):
        wanted = "" if dof is None else f", but the limits are for {dof}"
        count = "" if dof is None else "give a limit for each, or "
        raise InputError(
            f"{len(chosen)} columns look like joints ({labels:.600}){wanted}; {count}head the "
            f"joints' columns q1, q2 and so on, or {ADVICE}"
        )
    if dof is None and _are_versions(table, [one for one in families if {*one} <= {*chosen}]):
        raise InputError(f"several sets of columns look like joints ({labels:.600}); {ADVICE}")
    return _under_own_names(table, chosen)


def _are_versions(table: Table, families: list[list[int]]) -> bool:
    """Whether they are the wanted and measured values of one arm, and not two arms."""
    stems = [{*words(table.headings[columns[0]].name)} for columns in families]
    return len(stems) > 1 and any(stem & _VERSIONS for stem in stems)


def message_columns(table: Table, dof: int | None) -> dict[str, int]:
    """The joints of messages, when there is no robot or limits file to say which are wanted."""
    chosen = list(range(table.width))
    if dof not in (None, len(chosen)) or not _come_together(table, chosen):
        chosen = [k for k in chosen if not is_gripper(table.label(k))]
    if dof not in (None, len(chosen)) or not chosen or not _come_together(table, chosen):
        labels = ", ".join(map(table.label, range(table.width)))
        raise InputError(
            f"it is not clear which of {labels:.600} to plan; give --robot, or {ADVICE}"
        )
    return _under_own_names(table, in_number_order(table, chosen))


def _come_together(table: Table, columns: list[int]) -> bool:
    filled = {tuple(map(bool, table.column(index).cells)) for index in columns}
    return len(filled) == 1


def chosen_columns(
    table: Table, chosen: list[int], names: Sequence[str], dof: int | None
) -> dict[str, int]:
    """The user's choice: by name if the headings are the joints', or else in the order given."""
    if len(chosen) != (len(names) or dof or len(chosen)):
        labels = ", ".join(map(table.label, chosen))
        raise InputError(
            f"--columns gives {len(chosen)} columns ({labels:.600}) for {len(names) or dof} joints"
        )
    if not table.headings:
        return dict(zip(names or default_joint_names(len(chosen)), chosen, strict=True))
    if not names:
        return _under_own_names(table, chosen)
    others = [
        one if k in chosen else Heading("", "", NOT_A_POSITION)
        for k, one in enumerate(table.headings)
    ]
    narrowed = table._replace(headings=others)
    named = _by_name(narrowed, names)
    if len(named) == len(names):
        return named
    return _by_prefix(narrowed, names) or _noted(table, dict(zip(names, chosen, strict=True)))


def _under_own_names(table: Table, chosen: list[int]) -> dict[str, int]:
    if chosen != sorted(chosen):
        note(f"the joints are put in this order: {', '.join(map(table.label, chosen))}")
    names = [table.headings[index].name for index in chosen]
    for name in (name for k, name in enumerate(names) if name in names[:k]):
        raise InputError(f"two columns are headed {name!r:.60}")
    return dict(zip(names, chosen, strict=True))


def unheaded_columns(table: Table, dof: int | None, names: Sequence[str]) -> list[int]:
    """The columns of numbers, but for a time or a count before the joints."""
    numeric = [index for index in range(table.width) if table.has_numbers(index)]
    if not numeric:
        raise InputError(
            f"line {table.rows[0].line}: it is not clear which cells are the joints; {ADVICE}"
        )
    if dof in (None, len(numeric)):
        if _is_pose(table, numeric, 1e-4) and _turns(table, numeric[3:]):
            raise InputError(
                "the rows look like poses, a place and a unit quaternion; head the columns x, y, z "
                "and qx, qy, qz, qw in their order, or give --columns 1-7 if they are joints"
            )
        return numeric
    steps = _steps(table, numeric[0])
    if (
        len(numeric) - 1 == dof
        and len(steps)
        and steps.min() > 0
        and not _is_pose(table, numeric, 0.01)
    ):
        return numeric[1:]
    raise InputError(
        f"line {table.rows[0].line}: there are {len(numeric)} columns of numbers for {dof} joints"
        + (f" ({', '.join(names)})" if names else "")
        + (
            f"; add a line of headings that names the joints' columns, or {ADVICE}"
            if len(numeric) > (dof or 0)
            else "; each joint needs a column"
        )
    )


def refuse_clock(table: Table, columns: list[int], values: Floats, turn: float | None) -> None:
    """Refuse to plan time stamps or row numbers as a joint.

    Args:
        values: `(n, columns)` as written.
        turn: a full turn in their unit, if nothing but the table says how many joints there are.
    """
    for index in (columns[k] for k in np.flatnonzero(values.min(axis=0) > _LEAST_STAMP)):
        raise InputError(f"{table.label(index)} holds time stamps, and not a joint; {ADVICE}")
    first, steps = values[:, 0], np.diff(values[:, 0])
    if turn is None or len(columns) < 2 or len(steps) < 3 or first[0] < 0 or steps.min() <= 0:
        return
    is_even = steps[:-1].max() < 1.01 * steps[:-1].min()
    is_line = np.allclose(np.diff(values, 2, axis=0), 0)
    if first[-1] > turn or (len(steps) > 3 and (steps == 1).all() and not is_line):
        start = columns[0] + 1
        raise InputError(
            f"{table.label(columns[0])} rises like a time or a count; give --columns "
            f"{start + 1}-{columns[-1] + 1} if it is one, or --columns {start}-{columns[-1] + 1} "
            "if it is a joint"
        )
    if is_even:
        note(
            f"{table.label(columns[0])} rises evenly, but is planned as a joint; if it is a "
            "time, leave it out with --columns, or add a line of headings such as time,q1,q2"
        )


def _steps(table: Table, index: int) -> Floats:
    """The rises of a column that could be a clock: all numbers, and none of them negative."""
    column = table.column(index)
    if not all(map(is_number, column.cells)):
        return np.empty(0)
    values = read_column(column)[0]
    return np.diff(values) if values[0] >= 0 else np.empty(0)


def _is_pose(table: Table, numeric: list[int], tolerance: float) -> bool:
    if len(numeric) != 7:
        return False
    quaternions = np.array([read_column(table.column(index))[0] for index in numeric[3:]])
    return bool(np.allclose(np.linalg.norm(quaternions, axis=0), 1, atol=tolerance))


def _turns(table: Table, columns: list[int]) -> bool:
    return any(len({*table.column(index).cells}) > 2 for index in columns)


def candidates(table: Table) -> list[int]:
    headings = enumerate(table.headings)
    return [index for index, one in headings if not is_extra(one) and table.has_numbers(index)]


def _by_name(table: Table, joints: Sequence[str]) -> dict[str, int]:
    usable = {k: one for k, one in enumerate(table.headings) if one.unit != NOT_A_POSITION}
    found: dict[str, int] = {}
    for joint in joints:
        exact = [k for k, one in usable.items() if joint in (one.text, one.name)]
        free = {k: one.name for k, one in usable.items() if one.name not in joints}
        columns = exact or [k for k, name in free.items() if _same_name(name, joint)]
        if len(columns) > 1:
            raise InputError(f"columns {columns[0] + 1} and {columns[1] + 1} both name {joint}")
        if columns and columns[0] not in found.values():
            found[joint] = columns[0]
    return found


def _same_name(heading: str, joint: str) -> bool:
    return "".join(name_key(heading)) == "".join(name_key(joint))


def _by_prefix(table: Table, joints: Sequence[str]) -> dict[str, int]:
    """Where the headings and the joints' names all differ by one prefix, such as `left_`."""
    by_prefix: dict[tuple[bool, tuple[str, ...]], dict[str, int]] = defaultdict(dict)
    keys = {index: name_key(table.headings[index].name) for index in candidates(table)}
    for joint in joints:
        for index, key in keys.items():
            short, long = sorted((key, name_key(joint)), key=len)
            if short and long[-len(short) :] == short:
                by_prefix[long is key, long[: -len(short)]][joint] = index
    whole = [found for found in by_prefix.values() if len({*found.values()}) == len(joints)]
    if len(whole) > 1:
        raise _several_fit(table, joints)
    return _noted(table, whole[0]) if whole else {}


def _by_number(table: Table, joints: Sequence[str]) -> dict[str, int]:
    families = [columns for columns in _families(table).values() if len(columns) == len(joints)]
    if len(families) > 1:
        raise _several_fit(table, joints)
    return _noted(table, dict(zip(joints, families[0], strict=True))) if families else {}


def _several_fit(table: Table, joints: Sequence[str]) -> InputError:
    return InputError(
        f"several sets of columns fit the joints; {both_lists(table, joints)}; {ADVICE}"
    )


def _families(table: Table) -> dict[str, list[int]]:
    """Columns headed like q1, q2, q3, in the order of their numbers, by their common stem."""
    members = defaultdict(list)
    for index, heading in enumerate(table.headings):
        match = re.fullmatch(
            r"(.*?) ?(\d{1,3})( pos| position| angle)?", " ".join(words(heading.name))
        )
        if match and _JOINT_STEM.fullmatch(match[1]) and not is_extra(heading):
            members[match[1]].append((int(match[2]), index))
    families = {}
    for stem, found in members.items():
        numbers, columns = zip(*sorted(found), strict=True)
        if numbers[0] <= 1 and numbers == tuple(range(numbers[0], numbers[0] + len(numbers))):
            families[stem] = list(columns)
    # Beside q1, q2..., the columns a1, a2... are accelerations and not axes.
    return {stem: one for stem, one in families.items() if stem != "a" or len(families) == 1}


def _noted(table: Table, found: dict[str, int]) -> dict[str, int]:
    pairs = ", ".join(f"{table.label(index)} as {joint}" for joint, index in found.items())
    note(f"the headings are not the joints' names; taking {pairs}")
    return found
