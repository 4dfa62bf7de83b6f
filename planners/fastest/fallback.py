"""The fallback, which needs no search: finish what is committed, then stop at every waypoint."""

import math

import numpy as np

from olocqs.dynamics.scaling import slowdown_factor
from olocqs.planners.fastest.prolonging import prolonged
from olocqs.planners.method import Request
from olocqs.planners.point_to_point.moves import move, moves_between
from olocqs.planners.straight_moves import straight_moves
from olocqs.trajectory.checker import peak_use
from olocqs.trajectory.edit import join, slowed, state_at
from olocqs.trajectory.limits import ACCELERATION, JERK, VELOCITY, limit_table
from olocqs.trajectory.problem import ORIGIN, sub_problem
from olocqs.trajectory.trajectory import Trajectory


def fallback_motion(request: Request) -> Trajectory:
    problem, committed = request.problem, request.committed
    parts = []
    if committed is not None:
        first, last = len(committed.waypoint_times) - 1, len(problem.waypoints) - 1
        if first == last:
            return committed
        rest = sub_problem(problem, first, last)
        boundary = np.zeros_like(problem.boundary)
        boundary[ORIGIN] = rest.waypoints[0]
        parts, problem = [committed], rest._replace(boundary=boundary)
    if problem.tube is not None or problem.tool_speed is not None:
        return join([*parts, straight_moves(problem, request.robot, request.torque_step)])
    moves = [
        one if np.count_nonzero(own[:ORIGIN]) else _move_within_torque(one, request)
        for one, own in moves_between(problem)
    ]
    if len(problem.waypoints) > 1 and (problem.min_total or problem.min_duration is not None):
        moves = prolonged(moves, problem)
    return join([*parts, *moves]) if len(parts) + len(moves) > 1 else moves[0]


def direct_move(request: Request) -> Trajectory:
    """From the first waypoint to the last, with those between left out."""
    problem = request.problem
    least = None if problem.min_duration is None else problem.min_duration.sum(keepdims=True)
    ends = problem._replace(waypoints=problem.waypoints[[0, -1]], min_duration=least)
    return fallback_motion(request._replace(problem=ends, committed=None))


def least_time(request: Request) -> float:
    """A lower bound on the duration of `fallback_motion`, far quicker to work out [s].

    From rest to rest, a step d takes at least d/V, 2√(d/A) and ∛(32d/J).
    """
    problem, committed = request.problem, request.committed
    first = 1 if committed is None else len(committed.waypoint_times) - 1
    table = limit_table(problem.limits)
    steps = np.abs(np.diff(problem.waypoints[first:-1], axis=0))
    times = np.maximum(2 * np.sqrt(steps / table[ACCELERATION]), np.cbrt(32 * steps / table[JERK]))
    return float(np.maximum(times, steps / table[VELOCITY]).max(axis=1).sum())


def _move_within_torque(fastest: Trajectory, request: Request) -> Trajectory:
    """For a move from rest to rest.

    Slowing it by K gives up speed too, though it is mostly acceleration that takes the torque. So
    a move at full speed, with 1/K² of the acceleration, is tried as well.
    """
    slower, limits = slowed_for_torque(fastest, request), request.problem.limits
    if slower is fastest:
        return fastest
    share = (
        peak_use(fastest, limits)[ACCELERATION].max() * (fastest.duration / slower.duration) ** 2
    )
    gentler = limits.replace(acceleration=share * limits.acceleration)
    other = move(gentler, state_at(fastest, 0.0), state_at(fastest, math.inf)[0])
    assert request.robot is not None
    factor = slowdown_factor(other, request.robot, limits, request.torque_step)
    return slowed(other, factor) if factor * other.duration < slower.duration else slower


def slowed_for_torque(motion: Trajectory, request: Request) -> Trajectory:
    """Slowed as far as torque needs. If no slowing helps, as it is, for the master to refuse."""
    limits, robot = request.problem.limits, request.robot
    if robot is None or limits.torque is None:
        return motion
    factor = slowdown_factor(motion, robot, limits, request.torque_step)
    return slowed(motion, factor) if 1 < factor < math.inf else motion
