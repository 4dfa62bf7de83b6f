"""Checked changes of pace: the same path, played at another share of its speed."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from olocqs.dynamics.torque import keeps_torque
from olocqs.kinematics.robot import model_of
from olocqs.planners.time_scaling.ramp import ramp_track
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

# How many stopping times each attempt waits, its steps in one, and its share of the room that the
# limits leave.
_ATTEMPTS = (
    (0.0, 24, 0.98),
    (0.0, 48, 0.8),
    (0.0, 96, 0.4),
    *((wait, 48, 0.8) for wait in (0.1, 0.3, 1.0, 3.0, math.inf)),
)
_CRAWL = 1e-6  # a rate under which gravity is all that counts
_NO_CHAIN = np.empty((0, 0))


def constant_rate(time: float, rate: float) -> Floats:
    """The track of a clock that shows `time` and keeps its `rate`."""
    return np.array([[0.0, time, rate, 0.0, 0.0]])


def change_rate(
    trajectory: Trajectory, limits: Limits, robot: Robot | None, clock: AxisState, goal: float
) -> Floats | None:
    """A track from `clock` to the rate `goal`, within all limits; None if none is found.

    At rest the rate may jump, so at the latest it changes at the end of `trajectory`.
    """
    _, velocity, acceleration = state_at(trajectory, clock[0])
    if not (velocity.any() or acceleration[limit_table(limits)[JERK] < math.inf].any()):
        holds = holds_rate(tail(trajectory, clock[0]), goal, limits, robot)
        return constant_rate(clock[0], goal) if holds else None
    use = peak_use(trajectory, limits)
    chain = _NO_CHAIN if robot is None or limits.torque is None else model_of(robot)
    curve, stopping = to_arrays(trajectory)[:2], _stopping_time(limits, use)
    # A motion may be beyond limits that were just lowered: a ramp may make that no worse.
    beyond = np.maximum(use * max(clock[1], goal) ** np.array([[1], [2], [3]]), 1.0)
    speed, push, jerk = limit_table(limits)[: JERK + 1] * beyond
    allowed = Limits(velocity=speed, acceleration=push, jerk=jerk)
    for wait, steps, share in _ATTEMPTS:
        if wait and (clock[1] == 0 or clock[2] != 0):
            break
        begins = min(clock[0] + wait * stopping, trajectory.duration)
        reading, step = (begins, clock[1], clock[2]), stopping / steps
        track = ramp_track(*curve, limit_table(limits), chain, reading, goal, step, share)
        if not len(track):
            continue
        if wait:
            track[:, 0] += (begins - clock[0]) / clock[1]
            track = np.vstack((constant_rate(*clock[:2]), track))
        ramps, rest = time_scaled(trajectory, track, track[-1, 0]), tail(trajectory, track[-1, 1])
        if (
            is_smooth_within(ramps, allowed)
            and (robot is None or keeps_torque(ramps, robot, limits))
            and holds_rate(rest, goal, limits, robot)
        ):
            return track
    return None


def holds_rate(trajectory: Trajectory, rate: float, limits: Limits, robot: Robot | None) -> bool:
    """Slowing can break a torque limit: a swing may carry the arm through what it cannot hold."""
    if robot is None or limits.torque is None or rate in (0, 1):
        return True
    return keeps_torque(slowed(trajectory, 1 / max(rate, _CRAWL)), robot, limits)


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
    table = limit_table(limits)
    speed, push, jerk = use[0] * table[VELOCITY], table[ACCELERATION], table[JERK]
    return float(np.max(speed / push + np.minimum(push / jerk, np.sqrt(speed / jerk))))
