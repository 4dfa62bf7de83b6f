"""The motion that keeps any tube, tool speed and least duration: straight from rest to rest."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from olocqs.dynamics.scaling import slowdown_factor
from olocqs.dynamics.tool_speed import cruising_tool_use
from olocqs.planners.point_to_point.moves import brake, single_move
from olocqs.planners.point_to_point.straight_line import limits_along
from olocqs.trajectory.arrays import Floats
from olocqs.trajectory.checker import is_valid
from olocqs.trajectory.edit import join, slowed, standing, state_at
from olocqs.trajectory.limits import JERK, LOWER, UPPER, Limits, limit_table
from olocqs.trajectory.problem import END_VELOCITY, ORIGIN, Problem
from olocqs.trajectory.segment_distance import distances
from olocqs.trajectory.trajectory import Trajectory, from_arrays, to_arrays

if TYPE_CHECKING:
    from olocqs.kinematics.robot import Robot


def straight_moves(problem: Problem, robot: Robot | None, torque_step: float = 0.0) -> Trajectory:
    """Rest at every intermediate waypoint, and go straight between them. It is not checked.

    A moving start first brakes, and a moving end has a run-up; those may leave the tube.
    """
    limits, rows, boundary = problem.limits, problem.waypoints.copy(), problem.boundary
    count, names = len(rows) - 1, problem.limits.joint_names
    before = _braking(problem, np.vstack((rows[0], boundary[:END_VELOCITY])), 0)
    backwards = np.vstack((rows[-1], boundary[END_VELOCITY:ORIGIN] * [[-1.0], [1.0]]))
    after = _reversed(_braking(problem, backwards, count - 1))
    rows[0], rows[-1] = state_at(before, math.inf)[0], state_at(after, 0.0)[0]
    speeds = np.full(count, math.inf) if problem.tool_speed is None else problem.tool_speed
    moves = [straight_move(limits, robot, rows[k : k + 2], speeds[k]) for k in range(count)]
    if robot is not None and limits.torque is not None:
        factors = [slowdown_factor(move, robot, limits, torque_step) for move in moves]
        moves = [slowed(m, k) if k < math.inf else m for m, k in zip(moves, factors, strict=True)]
    times, fixed = np.array([move.duration for move in moves]), np.zeros(count)
    fixed[0] += before.duration
    fixed[-1] += after.duration
    if problem.min_duration is not None:
        times = np.maximum(times, problem.min_duration - fixed)
    if (spare := problem.min_total - fixed.sum() - times.sum()) > 0:
        times += spare * (times / times.sum() if times.any() else 1 / count)
    moves = [_lasting(move, time) for move, time in zip(moves, times.tolist(), strict=True)]
    breakpoints, coefficients, passes = to_arrays(join([before, *moves, after]))
    return from_arrays(breakpoints, coefficients, np.delete(passes, [1, -2]), names)


def straight_move(
    limits: Limits,
    robot: Robot | None,
    ends: Floats,
    tool_speed: float,
    rates: Floats | None = None,
) -> Trajectory:
    """The S-curve along the line between `(2, dof)` `ends`, to rest, torque aside.

    It starts at rest, or with the `(2, dof)` velocity and acceleration `rates` along the line. It
    cruises no faster than `tool_speed` [m/s] allows anywhere on the line.
    """
    step, table = ends[1] - ends[0], limit_table(limits)
    line, length = table[:, :1].copy(), float(np.abs(step).max())
    line[LOWER], line[UPPER], boundary = -math.inf, math.inf, np.zeros((5, 1))
    if length > 0:
        step /= length
        if rates is not None:
            boundary[:END_VELOCITY, 0] = rates @ step / (step @ step)
        line[: JERK + 1] = limits_along(table, step[None])
    if length > 0 and robot is not None and tool_speed < math.inf:
        line[0] /= max(
            cruising_tool_use(robot, ends, line[0] / length, np.array([tool_speed]))[0], 1.0
        )
    times, along, passes = single_move(line, np.array([[0.0], [length]]), boundary, math.inf)
    coefficients = along * step
    coefficients[-1] += ends[0]
    coefficients[-1, -1] = ends[1]
    return from_arrays(times, coefficients, passes, limits.joint_names)


def _braking(problem: Problem, state: Floats, segment: int) -> Trajectory:
    """A stop along the line of motion; the shortest one, if that breaks a limit or the tube."""
    limits = problem.limits
    stop = brake(limits, state, straight=True)
    if not stop.duration:
        return stop
    ends = np.array((state[0], state_at(stop, math.inf)[0]))
    fits = is_valid(stop, Problem(limits, ends, np.vstack((state[1:], 0 * ends, state[0]))))
    if fits and problem.tube is not None:
        points = np.vstack((problem.boundary[ORIGIN], problem.waypoints[1:]))
        fits = distances(ends[1:], points, np.array([segment]))[0] <= problem.tube[segment]
    return stop if fits else brake(limits, state)


def _lasting(move: Trajectory, time: float) -> Trajectory:
    """The move, slowed to take `time` [s]."""
    if time <= move.duration:
        return move
    if move.duration > 0:
        return slowed(move, time / move.duration)
    breakpoints, coefficients, _ = to_arrays(standing(move(0.0), move.joint_names, time))
    return from_arrays(breakpoints, coefficients, breakpoints, move.joint_names)


def _reversed(motion: Trajectory) -> Trajectory:
    """A motion of cubic pieces, backwards in time. Its waypoints are its two ends."""
    breakpoints, (c3, c2, c1, c0), _ = to_arrays(motion)
    h = np.diff(breakpoints)[:, None]
    terms = -c3, 3 * c3 * h + c2, -(3 * c3 * h + 2 * c2) * h - c1, ((c3 * h + c2) * h + c1) * h + c0
    times = breakpoints[-1] - np.append(breakpoints[::-1], 0.0)
    arrival = np.array((0 * c3[:1], c2[:1], -c1[:1], c0[:1]))
    coefficients = np.concatenate((np.array(terms)[:, ::-1], arrival), axis=1)
    return from_arrays(
        times, np.ascontiguousarray(coefficients), times[[0, -1]], motion.joint_names
    )
