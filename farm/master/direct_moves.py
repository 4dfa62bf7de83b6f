"""Plans from any state that need no search: a stop, or one move to a target.

Each passes the gate like any other plan.
"""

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
from olocqs.trajectory.segment_options import with_options
from olocqs.trajectory.trajectory import Trajectory, from_arrays

# Fractions of the acceleration limits, and of the velocity limits, with which to try again when a
# motion takes too much torque.
_GENTLER = ((0.7, 1.0), (0.5, 1.0), (0.35, 0.8), (0.2, 0.6), (0.1, 0.4))


def stop_from(
    config: Config, state: Floats, role: Role = Role.STOP, tool_speed: float | None = None
) -> CheckedPlan | None:
    """The quickest valid stop found from `state`, `(3, dof)`; None if there is none."""
    table = limit_table(config.limits)
    for limits in _limits_to_try(config):
        trajectory = brake(limits, state)
        rest = _end_of(trajectory)
        problem = _problem(config, state, rest, rest, math.inf)
        if not verify.passes_kinematics(trajectory, problem):
            # Near the end of its range, a joint may have room to turn back but not to stop.
            rest = np.clip(rest, table[LOWER], table[UPPER])
            problem = _problem(config, state, rest, rest, math.inf)
            trajectory = _move(limits, problem)
        if tool_speed is not None:
            problem = with_options(problem, None, tool_speed, None)
        if verify.passes(trajectory, problem, config.robot):
            return CheckedPlan(role, trajectory, problem.waypoints, rest)
    return None


def move_from(config: Config, state: Floats, point: Point) -> CheckedPlan | None:
    """The quickest valid single move found from `state` to the point; None if there is none.

    Its overshoot is measured from where the arm could come to rest, which it cannot help reaching.
    """
    origin = state[0] if config.overshoot == math.inf else _end_of(brake(config.limits, state))
    problem = _problem(config, state, point.row, origin, config.overshoot)
    if point.tool_speed is not None:
        problem = with_options(problem, None, point.tool_speed, None)
    for limits in _limits_to_try(config):
        trajectory = _move(limits, problem)
        if verify.passes(trajectory, problem, config.robot):
            role = Role.MOVE if limits is config.limits else Role.INTERIM
            return CheckedPlan(role, trajectory, problem.waypoints, origin, (point,))
    return None


def _limits_to_try(config: Config) -> Iterator[Limits]:
    yield config.limits
    if config.dynamics is not None:
        yield from _gentler(config.limits)


@functools.lru_cache(maxsize=16)
def _gentler(limits: Limits) -> tuple[Limits, ...]:
    return tuple(
        limits.replace(acceleration=limits.acceleration * a_part, velocity=limits.velocity * v_part)
        for a_part, v_part in _GENTLER
    )


def _problem(
    config: Config, state: Floats, end: Floats, origin: Floats, overshoot: float
) -> Problem:
    boundary = np.zeros((5, len(end)))
    boundary[:END_VELOCITY], boundary[ORIGIN] = state[1:], origin
    return Problem(config.limits, np.array((state[0], end)), boundary, config.tolerance, overshoot)


def _move(limits: Limits, problem: Problem) -> Trajectory:
    margin = problem.overshoot + problem.tolerance
    arrays = single_move(limit_table(limits), problem.waypoints, problem.boundary, margin)
    return from_arrays(*arrays, limits.joint_names)


def _end_of(trajectory: Trajectory) -> Floats:
    position: Floats = state_at(trajectory, math.inf)[0]
    return position
