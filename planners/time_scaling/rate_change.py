"""Checked time scaling: the same path, played at another fraction of its speed."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from olocqs.dynamics.torque import keeps_torque
from olocqs.kinematics.robot import model_of
from olocqs.planners.time_scaling.ramp import ramp_time_law
from olocqs.planners.time_scaling.scaled_motion import time_scaled
from olocqs.trajectory.arrays import Floats
from olocqs.trajectory.checker import is_valid, peak_use
from olocqs.trajectory.edit import slowed, state_at, tail
from olocqs.trajectory.limits import ACCELERATION, JERK, VELOCITY, Limits, limit_table
from olocqs.trajectory.pieces import AxisState
from olocqs.trajectory.problem import Problem
from olocqs.trajectory.trajectory import Trajectory, to_arrays

if TYPE_CHECKING:
    from olocqs.kinematics.robot import Robot

# How many stopping times each attempt waits, its steps in one stopping time, and the fraction of
# the headroom under the limits that it uses.
_ATTEMPTS = (
    (0.0, 24, 0.98),
    (0.0, 48, 0.8),
    (0.0, 96, 0.4),
    *((wait, 48, 0.8) for wait in (0.1, 0.3, 1.0, 3.0, math.inf)),
)
_QUASI_STATIC_RATE = 1e-6  # a rate under which gravity is all that counts
_NO_MODEL = np.empty((0, 0))


def constant_rate(time: float, rate: float) -> Floats:
    """The `(1, 5)` time law that begins at s = `time` and keeps its `rate`."""
    return np.array([[0.0, time, rate, 0.0, 0.0]])


def change_rate(
    trajectory: Trajectory, limits: Limits, robot: Robot | None, clock: AxisState, goal: float
) -> Floats | None:
    """An `(n, 5)` time law from `clock` to the rate `goal`, within all limits; None on failure.

    `clock` is (s, r, ṙ), where s is the time in `trajectory` and r = ds/dt. At rest the rate may
    jump, so at the latest it changes at the end of `trajectory`.
    """
    _, velocity, acceleration = state_at(trajectory, clock[0])
    if not (velocity.any() or acceleration[limit_table(limits)[JERK] < math.inf].any()):
        holds = holds_rate(tail(trajectory, clock[0]), goal, limits, robot)
        return constant_rate(clock[0], goal) if holds else None
    use = peak_use(trajectory, limits)
    model = _NO_MODEL if robot is None or limits.torque is None else model_of(robot)
    curve, stopping = to_arrays(trajectory)[:2], _stopping_time(limits, use)
    # A motion may be beyond limits that were just lowered: a ramp may make that no worse.
    beyond = np.maximum(use * max(clock[1], goal) ** np.array([[1], [2], [3]]), 1.0)
    speed, a_max, jerk = limit_table(limits)[: JERK + 1] * beyond
    allowed = Limits(velocity=speed, acceleration=a_max, jerk=jerk)
    for wait, steps, headroom_use in _ATTEMPTS:
        if wait and (clock[1] == 0 or clock[2] != 0):
            break
        begins = min(clock[0] + wait * stopping, trajectory.duration)
        reading, step = (begins, clock[1], clock[2]), stopping / steps
        time_law = ramp_time_law(
            *curve, limit_table(limits), model, reading, goal, step, headroom_use
        )
        if not len(time_law):
            continue
        if wait:
            time_law[:, 0] += (begins - clock[0]) / clock[1]
            time_law = np.vstack((constant_rate(*clock[:2]), time_law))
        ramps, rest = (
            time_scaled(trajectory, time_law, time_law[-1, 0]),
            tail(trajectory, time_law[-1, 1]),
        )
        if (
            is_smooth_within(ramps, allowed)
            and (robot is None or keeps_torque(ramps, robot, limits))
            and holds_rate(rest, goal, limits, robot)
        ):
            return time_law
    return None


def holds_rate(trajectory: Trajectory, rate: float, limits: Limits, robot: Robot | None) -> bool:
    """Whether the motion keeps its torque limits at a constant `rate`.

    Slowing can break one: a swing may carry the arm through a pose that it cannot hold.
    """
    if robot is None or limits.torque is None or rate in (0, 1):
        return True
    return keeps_torque(slowed(trajectory, 1 / max(rate, _QUASI_STATIC_RATE)), robot, limits)


def is_smooth_within(motion: Trajectory, limits: Limits) -> bool:
    """Whether it is continuous and keeps the limits, between whatever states it has at its ends."""
    first, last = state_at(motion, 0.0), state_at(motion, motion.duration)
    boundary = np.vstack((first[1:], last[1:], first[:1]))
    return is_valid(motion, Problem(limits, np.array((first[0], last[0])), boundary))


def rate_within(trajectory: Trajectory, limits: Limits) -> float:
    """The greatest rate, up to 1, at which it keeps the velocity, acceleration and jerk limits."""
    use = peak_use(trajectory, limits).max(axis=1)
    return float(1 / max(1.0, use[0], math.sqrt(use[1]), math.cbrt(use[2])))


def _stopping_time(limits: Limits, use: Floats) -> float:
    """About the longest that a joint takes to stop from its peak speed [s]."""
    limit_array = limit_table(limits)
    speed, a_max, jerk = (
        use[0] * limit_array[VELOCITY],
        limit_array[ACCELERATION],
        limit_array[JERK],
    )
    return float(np.max(speed / a_max + np.minimum(a_max / jerk, np.sqrt(speed / jerk))))
