"""Accepting a user's waypoint on line, or refusing it before it can touch the motion."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from olocqs.dynamics.torque import check_holding
from olocqs.farm.config import Config
from olocqs.farm.ik_branches import PoseSearch
from olocqs.farm.playback.committed_motion import Point
from olocqs.kinematics.pose import as_pose, is_pose
from olocqs.trajectory.arrays import Floats
from olocqs.trajectory.limits import LOWER, UPPER, Limits, limit_table
from olocqs.trajectory.problem import ORIGIN, Problem, waypoint_row


def accept(setup: Config, value: Any, number: int, before: Floats, deviation: Any) -> Point:
    """The point for a waypoint that follows the joint row `before`, or an `InputError`."""
    what = f"waypoint row {number}"
    room = setup.method.point_deviation(deviation, setup.deviation, number)
    if (target := setup.method.target(value, setup.options, what)) is not None:
        return Point(number, before, room, target=target)
    row, pose = _plain_row(value, setup.limits), None
    if row is None and is_pose(value):
        pose = as_pose(value, what)
        row = pose_search(setup, before[None], [pose], number).rows()[0]
    elif row is None:
        row = waypoint_row(value, setup.limits, what)
    if setup.robot is not None:
        check_holding(row, setup.robot, setup.limits, number)
    return Point(number, row, room, pose)


def pose_search(setup: Config, before: Floats, rows: Sequence[Any], number: int) -> PoseSearch:
    """The choice of IK branches for `rows`, from rest on the first of the joint rows `before`."""
    boundary = np.zeros((5, before.shape[1]))
    boundary[ORIGIN] = before[0]
    problem = Problem(setup.limits, before, boundary, setup.tolerance, setup.overshoot)
    return PoseSearch(problem, rows, setup.robot, setup.method, number, setup.options)


def _plain_row(value: Any, limits: Limits) -> Floats | None:
    """The usual case, quickly: a vector of floats that are all in range. None for any other."""
    table = limit_table(limits)
    if (
        type(value) is not np.ndarray
        or value.dtype != table.dtype
        or value.shape != table.shape[1:]
    ):
        return None
    row: Floats = value.copy()
    for low, position, high in zip(
        table[LOWER].tolist(), row.tolist(), table[UPPER].tolist(), strict=True
    ):
        if not (low <= position <= high and math.isfinite(position)):
            return None
    return row
