"""Closing a segment: time compensation, the bridges, and dynamic scaling (eqs. 47-51)."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from olocqs.dynamics.scaling import slowdown_factor
from olocqs.planners.olocqs1988.candidates import stop_rows
from olocqs.planners.olocqs1988.compensation import Arrival, compensate, shared_times
from olocqs.planners.olocqs1988.joint_problem import (
    AHEAD,
    BEHIND,
    BOUNDS_AFTER,
    BOUNDS_BEFORE,
    HERE,
    TIME_IN,
    TIME_OUT,
)
from olocqs.planners.olocqs1988.pairs import LAST
from olocqs.trajectory.arrays import Floats, as_floats
from olocqs.trajectory.limits import Limits
from olocqs.trajectory.trajectory import Trajectory

if TYPE_CHECKING:
    from olocqs.kinematics.robot import Robot

# Scaling a segment that begins in motion changes its shape, so K* has to be found again.
_MAX_SCALINGS = 8
_LEAST_SCALING = 1.03
# The power of K by which each column of a pool grows (eqs. 19-28).
_POWERS = np.array([1, 1, 0, -1, -2, -3, -3, 1, 1])


class ArmConstraints(NamedTuple):
    """The constraints that all the joints share.

    Attributes:
        robot: None unless there are torque limits.
        shortest_segment, torque_step: as in `Request` [s].
    """

    limits: Limits
    robot: Robot | None
    shortest_segment: float
    torque_step: float

    def slowdown(self, motion: Trajectory) -> float:
        """K* (eq. 51), at least 1, from inverse dynamics at the ICU's rate (eq. 65)."""
        if self.robot is None:
            return 1.0
        return slowdown_factor(motion, self.robot, self.limits, self.torque_step)


class Segment(NamedTuple):
    """The motion up to a look-ahead point, and a way on from there that ends at rest.

    Attributes:
        onward: to rest on the next point; None after the last.
    """

    inward: Arrival
    onward: Trajectory | None


def close(
    kind: int, joint_problems: Floats, found: Sequence[Floats], arm: ArmConstraints
) -> list[Segment]:
    """A farm task: a list of the segment made of each joint's candidates; empty if there is none.

    Args:
        joint_problems: `(dof, PROBLEM_COLUMNS)`.
        found: each joint's `(candidates, POOL_COLUMNS)` pool.
    """
    joint_problems = as_floats(joint_problems, "joint problems")
    pools = [np.vstack(rows) for rows in zip(found, stop_rows(joint_problems), strict=True)]
    time_in, time_out = shared_times(pools)
    pools = [_by_preference(pool, time_out) if kind != LAST else pool for pool in pools]
    factors = np.ones(2)  # K* before and after the point; the pairs lie on both sides
    for _ in range(_MAX_SCALINGS):
        slower = [pool * factors.mean() ** _POWERS for pool in pools]
        for pool, original in zip(slower, pools, strict=True):
            pool[:, TIME_IN] = original[:, TIME_IN] * factors[0]
        segment = _bridged(kind, joint_problems, slower, factors * (time_in, time_out), arm)
        if segment is None:
            break
        parts = (segment.inward.motion, segment.onward)
        needed = np.array([arm.slowdown(part) if part else 1.0 for part in parts])
        if needed.max() == 1:
            return [segment]
        if needed.max() == math.inf:
            break
        factors *= np.where(needed > 1, np.maximum(needed, _LEAST_SCALING), 1.0)
    return []


def _by_preference(pool: Floats, time_out: float) -> Floats:
    """The pool, sorted first by how far each time out exceeds `time_out`, then by total time."""
    late = np.maximum(pool[:, TIME_OUT], time_out)
    return pool[np.lexsort((pool[:, TIME_IN] + pool[:, TIME_OUT], late))]


def _bridged(
    kind: int, joint_problems: Floats, pools: Sequence[Floats], times: Floats, arm: ArmConstraints
) -> Segment | None:
    names, shortest = arm.limits.joint_names, arm.shortest_segment
    inward = compensate(kind, joint_problems, pools, max(times[0], shortest), names)
    if inward is None or kind == LAST:
        return inward and Segment(inward, None)
    onward = joint_problems.copy()
    onward[:, :BEHIND] = inward.carry
    onward[:, HERE] = joint_problems[:, AHEAD]
    onward[:, BOUNDS_BEFORE:BOUNDS_AFTER] = joint_problems[:, BOUNDS_AFTER : BOUNDS_AFTER + 2]
    stops = stop_rows(onward)
    duration = max(float(stops[:, TIME_IN].max()), times[1], shortest)
    stop = compensate(LAST, onward, list(stops[:, None]), duration, names)
    return stop and Segment(inward, stop.motion)
