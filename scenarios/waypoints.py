"""The rows under a scenario's `waypoints` key."""

from typing import Any

import numpy as np

from olocqs.kinematics.pose import Pose
from olocqs.scenarios.documents import MAX_ROWS
from olocqs.scenarios.keys import Context
from olocqs.scenarios.numbers import numbers
from olocqs.scenarios.schema import PoseSection, validated
from olocqs.trajectory.arrays import Floats, joint_row
from olocqs.trajectory.errors import InputError


def check_count(count: int) -> None:
    if not count:
        raise InputError("there are no waypoints; give at least the start")
    if count > MAX_ROWS:
        raise InputError(f"there are more waypoints than the limit of {MAX_ROWS:,}")


def read_waypoints(rows: list[Any], context: Context) -> Floats | list[Floats | Pose]:
    """`(n, dof)` in SI units, or a list of rows if any of them is a pose."""
    dof = context.limits.dof
    if all(type(row) is list and len(row) == dof and _all_plain(row) for row in rows):
        points: Floats = np.array(rows, dtype=np.float64) * context.units.joints
        if np.isfinite(points).all():
            return points
    if isinstance(rows[0], dict):
        raise InputError("waypoint row 0 is the start, so it must be a list of joint positions")
    read = [read_waypoint(row, context, f"waypoint row {k}") for k, row in enumerate(rows)]
    return read if any(isinstance(row, Pose) for row in read) else np.array(read)


def read_waypoint(row: Any, context: Context, what: str) -> Floats | Pose:
    """A pose, or `(dof,)` finite joint positions in SI units."""
    if isinstance(row, dict):
        pose = validated(PoseSection, row, what)
        try:
            return Pose(pose.xyz, pose.quat_xyzw)
        except InputError as error:
            raise InputError(f"{what}: {error}") from None
    if not isinstance(row, list) and context.limits.dof > 1:
        found = "empty" if row is None else f"{row!r:.60}"
        raise InputError(f"{what} is {found}; it must be a list such as [0, 0.5], or a pose")
    values = numbers(row if isinstance(row, list) else [row], f"{what}, joint")
    return joint_row(values, context.limits.joint_names, what) * context.units.joints


def _all_plain(row: list[Any]) -> bool:
    return set(map(type, row)) <= {float, int}
