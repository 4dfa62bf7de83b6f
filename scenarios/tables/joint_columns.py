"""Which columns of a table hold which joints."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from olocqs.scenarios.tables.headings import (
    NOT_A_POSITION,
    is_extra,
    is_gripper,
    name_key,
    without_gripper,
    words,
)
from olocqs.scenarios.tables.pose_columns import pose_like
from olocqs.scenarios.tables.table import Table
from olocqs.scenarios.tables.values import is_number, read_column
from olocqs.trajectory.arrays import Floats
from olocqs.trajectory.errors import InputError
from olocqs.trajectory.notes import note

# What comes before the number in q1, J1, lbr_joint_0 or actual_q_0, but not in wrist_1_joint.
_JOINT_STEM = re.compile(r"(.* )?(q|j|a|joints?|axis|achse|theta|θ|pos|positions?|angle|)")


def named_columns(table: Table, joints: Sequence[str], all_needed: bool) -> dict[str, int]:
    """The column of each joint, in the joints' order; empty if the headings name none."""
    found = _by_name(table, joints) or _by_prefix(table, joints)
    missing = [joint for joint in joints if joint not in found]
    unclaimed = set(_candidates(table)) - set(found.values()) - pose_like(table)
    if found and missing and (all_needed or (unclaimed and not all(map(is_gripper, missing)))):
        advice = "" if unclaimed else ". To hold a joint still, give it the same value on each row"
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
    candidates = _candidates(table)
    families = [columns for columns in _families(table).values() if dof in (None, len(columns))]
    posed = pose_like(table)
    beside_pose = [index for index in candidates if index not in posed]
    if len(families) == 1 and len(families[0]) > (len(candidates) > 1) and len(candidates) != dof:
        chosen = families[0]
    elif len(candidates) != dof and beside_pose and (len(posed) > 3 or len(beside_pose) == dof):
        chosen = beside_pose
    else:
        chosen = next((one for one in families if sorted(one) == candidates), candidates)
    if dof is not None and len(chosen) > dof:
        chosen = [k for k in chosen if not is_gripper(table.label(k))]
    labels = ", ".join(map(table.label, chosen))
    if not chosen or dof not in (None, len(chosen)):
        wanted = "" if dof is None else f", but the limits are for {dof}"
        count = "" if dof is None else "give a limit for each, or "
        raise InputError(
            f"{len(chosen)} columns look like joints ({labels:.600}){wanted}; {count}head the "
            "joints' columns q1, q2 and so on"
        )
    if chosen != sorted(chosen):
        note(f"the joints are put in the order of their numbers: {labels}")
    names = [table.headings[index].name for index in chosen]
    for name in (name for k, name in enumerate(names) if name in names[:k]):
        raise InputError(f"two columns are headed {name!r:.60}")
    return dict(zip(names, chosen, strict=True))


def unheaded_columns(table: Table, dof: int | None, names: Sequence[str]) -> list[int]:
    """The columns of numbers, but for a time or a count before the joints."""
    numeric = [index for index in range(table.width) if table.has_numbers(index)]
    if dof == len(numeric):
        return numeric
    steps = _steps(table, numeric[0])
    if dof is None:
        if len(numeric) > 1 and len(steps) > 2 and 0 < steps.max() < 1.01 * steps.min():
            note(
                f"{table.label(numeric[0])} rises evenly, but is planned as a joint; if it is a "
                "time, add a line of headings such as time,q1,q2"
            )
        return numeric
    if len(numeric) == dof + 1 and len(steps) and steps.min() > 0 and not _is_pose(table, numeric):
        return numeric[1:]
    raise InputError(
        f"line {table.rows[0].line}: there are {len(numeric)} columns of numbers for {dof} joints"
        + (f" ({', '.join(names)})" if names else "")
        + (
            "; add a line of headings that names the joints' columns"
            if len(numeric) > dof
            else "; each joint needs a column"
        )
    )


def _steps(table: Table, index: int) -> Floats:
    """The rises of a column that could be a clock: all numbers, and none of them negative."""
    column = table.column(index)
    if not all(map(is_number, column.cells)):
        return np.empty(0)
    values = read_column(column)[0]
    return np.diff(values) if values[0] >= 0 else np.empty(0)


def _is_pose(table: Table, numeric: list[int]) -> bool:
    if len(numeric) != 7:
        return False
    quaternions = np.array([read_column(table.column(index))[0] for index in numeric[3:]])
    return bool(np.allclose(np.linalg.norm(quaternions, axis=0), 1, atol=0.01))


def _candidates(table: Table) -> list[int]:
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
    keys = {index: name_key(table.headings[index].name) for index in _candidates(table)}
    for joint in joints:
        for index, key in keys.items():
            short, long = sorted((key, name_key(joint)), key=len)
            if short and long[-len(short) :] == short:
                by_prefix[long is key, long[: -len(short)]][joint] = index
    whole = [found for found in by_prefix.values() if len({*found.values()}) == len(joints)]
    if len(whole) > 1:
        raise InputError(f"several sets of columns fit the joints; {both_lists(table, joints)}")
    return _noted(table, whole[0]) if whole else {}


def _by_number(table: Table, joints: Sequence[str]) -> dict[str, int]:
    families = [columns for columns in _families(table).values() if len(columns) == len(joints)]
    if len(families) > 1:
        raise InputError(f"several sets of columns fit the joints; {both_lists(table, joints)}")
    return _noted(table, dict(zip(joints, families[0], strict=True))) if families else {}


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
