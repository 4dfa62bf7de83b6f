"""Checked changes of pace: the same path, played at another share of its speed."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from olocqs.dynamics.torque import keeps_torque
from olocqs.kinematics.robot import chain_of
from olocqs.planners.reactive.ramp import ramp_track
from olocqs.planners.reactive.retime import real_time, retimed
from olocqs.trajectory.arrays import Floats
from olocqs.trajectory.checker import is_valid, peak_use
from olocqs.trajectory.edit import state_at
from olocqs.trajectory.limits import ACCELERATION, JERK, VELOCITY, Limits, limit_table
from olocqs.trajectory.pieces import State
from olocqs.trajectory.problem import Problem
from olocqs.trajectory.trajectory import Trajectory, to_arrays

if TYPE_CHECKING:
    from olocqs.kinematics.robot import Robot

# Each attempt's steps in one stopping time, and its share of the room that the limits leave.
_ATTEMPTS = ((24, 0.98), (48, 0.8), (96, 0.4))
_NO_CHAIN = np.empty((0, 0))


def steady_track(time: float, rate: float) -> Floats:
    """The track of a clock that shows `time` and keeps its `rate`."""
    return np.array([[0.0, time, rate, 0.0, 0.0]])


def change_pace(
    trajectory: Trajectory, limits: Limits, robot: Robot | None, clock: State, goal: float
) -> Floats | None:
    """A track from `clock` to the rate `goal`, within all limits; None if none is found.

    `trajectory` ends at rest, so at the latest the rate changes there.
    """
    use = peak_use(trajectory, limits)
    if clock[0] >= trajectory.duration or not use.any():
        return steady_track(clock[0], goal)
    chain = _NO_CHAIN if robot is None or limits.torque is None else chain_of(robot)
    curve, stopping = to_arrays(trajectory)[:2], _stopping_time(limits, use)
    # A motion that begins outside its limits is still on its way back when it is slowed.
    speed, push, jerk = limit_table(limits)[: JERK + 1] * np.maximum(use, 1.0)
    allowed = Limits(velocity=speed, acceleration=push, jerk=jerk)
    for steps, share in _ATTEMPTS:
        track = ramp_track(*curve, limit_table(limits), chain, clock, goal, stopping / steps, share)
        if (
            len(track)
            and is_smooth_within(retimed(trajectory, track, track[-1, 0]), allowed)
            and holds_torque(trajectory, track, limits, robot)
        ):
            return track
    return None


def holds_torque(
    trajectory: Trajectory, track: Floats, limits: Limits, robot: Robot | None
) -> bool:
    """Slowing can break a torque limit: a swing may carry the arm through what it cannot hold."""
    if robot is None or limits.torque is None:
        return True
    ramps, (time, *clock, _) = retimed(trajectory, track, track[-1, 0]), track[-1].tolist()
    if not keeps_torque(ramps, robot, limits):
        return False
    if clock[1] in (0, 1):
        return True
    ends = real_time(track, trajectory.duration)
    return keeps_torque(retimed(trajectory, track[-1:], max(ends, time)), robot, limits)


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
