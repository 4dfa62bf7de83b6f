"""Leaving the committed motion at once: a stop, or one move to a new target.

These need no search, so they are made in the caller's thread. Each is checked like any plan.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator

import numpy as np

from olocqs.farm.config import Config
from olocqs.farm.playback.committed_motion import CheckedPlan, Point, Role
from olocqs.planners import verify
from olocqs.planners.point_to_point.moves import brake, single_move
from olocqs.trajectory.arrays import Floats
from olocqs.trajectory.edit import state_at
from olocqs.trajectory.limits import LOWER, UPPER, Limits, limit_table
from olocqs.trajectory.problem import END_VELOCITY, ORIGIN, Problem
from olocqs.trajectory.trajectory import Trajectory, from_arrays

# Shares of the acceleration limits, and of the velocity limits, with which to try again when a
# motion takes too much torque.
_GENTLER = ((0.7, 1.0), (0.5, 1.0), (0.35, 0.8), (0.2, 0.6), (0.1, 0.4))


def stop_from(setup: Config, state: Floats, role: Role = Role.STOP) -> CheckedPlan | None:
    """The quickest valid stop found from `state`, `(3, dof)`; None if there is none."""
    table = limit_table(setup.limits)
    for limits in _limits_to_try(setup):
        trajectory = brake(limits, state)
        rest = _end_of(trajectory)
        problem = _problem(setup, state, rest, rest, math.inf)
        if not verify.passes_kinematics(trajectory, problem):
            # Near the end of its range, a joint may have room to turn back but not to stop.
            rest = np.clip(rest, table[LOWER], table[UPPER])
            problem = _problem(setup, state, rest, rest, math.inf)
            trajectory = _move(limits, problem)
        if verify.passes(trajectory, problem, setup.dynamics):
            return CheckedPlan(role, trajectory, problem.waypoints, rest)
    return None


def move_from(setup: Config, state: Floats, point: Point) -> CheckedPlan | None:
    """The quickest valid single move found from `state` to the point; None if there is none.

    Its overshoot is measured from where the arm could come to rest, which it cannot help reaching.
    """
    origin = state[0] if setup.overshoot == math.inf else _end_of(brake(setup.limits, state))
    problem = _problem(setup, state, point.row, origin, setup.overshoot)
    for limits in _limits_to_try(setup):
        trajectory = _move(limits, problem)
        if verify.passes(trajectory, problem, setup.dynamics):
            role = Role.MOVE if limits is setup.limits else Role.STOPGAP
            return CheckedPlan(role, trajectory, problem.waypoints, origin, (point,))
    return None


def _limits_to_try(setup: Config) -> Iterator[Limits]:
    yield setup.limits
    if setup.dynamics is not None:
        yield from _gentler(setup.limits)


@functools.lru_cache(maxsize=16)
def _gentler(limits: Limits) -> tuple[Limits, ...]:
    return tuple(
        limits.replace(acceleration=limits.acceleration * push, velocity=limits.velocity * speed)
        for push, speed in _GENTLER
    )


def _problem(setup: Config, state: Floats, end: Floats, origin: Floats, room: float) -> Problem:
    boundary = np.zeros((5, len(end)))
    boundary[:END_VELOCITY], boundary[ORIGIN] = state[1:], origin
    return Problem(setup.limits, np.array((state[0], end)), boundary, setup.tolerance, room)


def _move(limits: Limits, problem: Problem) -> Trajectory:
    room = problem.overshoot + problem.tolerance
    arrays = single_move(limit_table(limits), problem.waypoints, problem.boundary, room)
    return from_arrays(*arrays, limits.joint_names)


def _end_of(trajectory: Trajectory) -> Floats:
    position: Floats = state_at(trajectory, math.inf)[0]
    return position
