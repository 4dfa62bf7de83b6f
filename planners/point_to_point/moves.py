"""Single moves of the whole arm: to a target, to a stop, and stopping at each waypoint."""

import math
from collections.abc import Iterator

import numpy as np

from olocqs.planners.point_to_point.brake_pretrajectory import (
    PRETRAJECTORY_ROWS,
    write_pretrajectory,
)
from olocqs.planners.point_to_point.braking import STOP_ROWS, write_stop
from olocqs.planners.point_to_point.fixed_time import (
    MAX_ROWS,
    SCRATCH_ROWS,
    FixedTimeProblem,
    write_fixed_time,
)
from olocqs.planners.point_to_point.minimum_time import first_feasible, rest_to_rest
from olocqs.planners.point_to_point.s_curve import (
    AccelerationPhase,
    BoundaryConditions,
    Profile,
    axis_limits,
    phase_duration,
    write_profile,
)
from olocqs.planners.point_to_point.straight_line import (
    UNLIMITED,
    as_axis_limits,
    fill_limits,
    find_line,
    joint_limits,
    line_limits,
    with_joint,
    write_line,
)
from olocqs.trajectory.arrays import Floats, Floats2, Ints
from olocqs.trajectory.compiled import brief_kernel, inner, kernel, plain
from olocqs.trajectory.edit import join
from olocqs.trajectory.limits import ACCELERATION, JERK, LOWER, UPPER, VELOCITY, Limits, limit_table
from olocqs.trajectory.pieces import keep_apart, merge_at_rest, merge_pieces, put_piece
from olocqs.trajectory.problem import (
    END_ACCELERATION,
    END_VELOCITY,
    ORIGIN,
    START_ACCELERATION,
    START_VELOCITY,
    Problem,
)
from olocqs.trajectory.trajectory import Trajectory, from_arrays

_PIECE_ROWS = PRETRAJECTORY_ROWS + MAX_ROWS + SCRATCH_ROWS
_SAME_TIME = 1 + 1e-12
_MAX_SWEEPS = 100
# A move that breaks its position bounds at its least duration is tried this much longer each time.
_STRETCH, _MAX_STRETCHES = 1.02, 100


def move(
    limits: Limits,
    state: Floats,
    target: Floats,
    end_velocity: Floats | None = None,
    end_acceleration: Floats | None = None,
) -> Trajectory:
    """The fastest move from `state`, `(3, dof)`, to `target`, `(dof,)`. It is not checked.

    It keeps the position limits if it can, and takes no account of torque.
    """
    boundary = np.zeros((5, len(target)))
    boundary[START_VELOCITY], boundary[START_ACCELERATION] = state[1], state[2]
    if end_velocity is not None:
        boundary[END_VELOCITY] = end_velocity
    if end_acceleration is not None:
        boundary[END_ACCELERATION] = end_acceleration
    ends = np.array((state[0], target))
    arrays = single_move(limit_table(limits), ends, boundary, math.inf)
    return from_arrays(*arrays, limits.joint_names)


def brake(limits: Limits, state: Floats, straight: bool = False) -> Trajectory:
    """The fastest stop from `state`, `(3, dof)`. Its waypoints are its two ends.

    Each joint stops as soon as it can. With `straight`, an arm that moves along a line stays on it.
    """
    return from_arrays(*_brake(limit_table(limits), np.array(state), straight), limits.joint_names)


def time_to_stop(limit_array: Floats, a_max: Floats) -> float:
    """About the longest that any joint takes to stop from full speed, braking at `a_max` [s]."""
    return float((limit_array[VELOCITY] / a_max + a_max / limit_array[JERK]).max())


def time_to_brake(state: Floats, limit_array: Floats) -> float:
    """About the longest that any joint takes to stop from a `(3, dof)` state [s]."""
    (v, a), a_max, j_max = np.abs(state[1:]), limit_array[ACCELERATION], limit_array[JERK]
    return float((np.maximum(v / a_max, 2 * np.sqrt(v / j_max)) + a / j_max).max())


def stop_at_each(problem: Problem) -> Trajectory:
    """The fastest motion that rests at every intermediate waypoint, torque aside."""
    moves = [move for move, _ in moves_between(problem)]
    return moves[0] if len(moves) == 1 else join(moves)


def moves_between(problem: Problem) -> Iterator[tuple[Trajectory, Floats]]:
    """The moves of `stop_at_each`, each with its own boundary."""
    limits, waypoints, boundary = problem.limits, problem.waypoints, problem.boundary
    limit_array, last = limit_table(limits), len(waypoints) - 1
    allowance = problem.overshoot + problem.tolerance
    if last == 0:
        breakpoints, coefficients, _ = single_move(
            limit_array, waypoints[[0, 0]], boundary, allowance
        )
        yield from_arrays(breakpoints, coefficients, np.zeros(1), limits.joint_names), boundary
    for row in range(last):
        own = boundary.copy()
        if row > 0:
            own[START_VELOCITY] = own[START_ACCELERATION] = 0.0
            own[ORIGIN] = waypoints[row]
        if row + 1 < last:
            own[END_VELOCITY] = own[END_ACCELERATION] = 0.0
        arrays = single_move(limit_array, waypoints[row : row + 2], own, allowance)
        yield from_arrays(*arrays, limits.joint_names), own


@kernel
def single_move(
    limit_array: Floats2, ends: Floats2, boundary: Floats2, allowance: float
) -> tuple[Floats, Floats, Floats]:
    """The breakpoints, coefficients and waypoint times of the fastest move. It is not checked.

    Args:
        limit_array: `(6, dof)`, from `limit_table`.
        ends: `(2, dof)` start and target.
        boundary: `(5, dof)`, as in `Problem`.
        allowance: how far a joint may leave the span from its origin to its target [rad or m].
    """
    dof = limit_array.shape[1]
    joint_pieces, counts = np.empty((dof, _PIECE_ROWS, 5)), np.empty(dof, np.int64)
    starts, end_state = np.empty((dof, 5)), np.empty((3, dof))
    duration = write_move(joint_pieces, counts, starts, limit_array, ends, boundary, allowance)
    for joint in range(dof):
        end_state[0, joint] = ends[1, joint]
        end_state[1, joint] = boundary[END_VELOCITY, joint]
        end_state[2, joint] = boundary[END_ACCELERATION, joint]
    keep_apart(joint_pieces, counts, duration)
    breakpoints, coefficients = merge_pieces(joint_pieces, counts, duration, end_state)
    waypoint_times = np.zeros(2)
    waypoint_times[1] = duration
    return breakpoints, coefficients, waypoint_times


@inner
def write_move(
    joint_pieces: Floats,
    counts: Ints,
    starts: Floats,
    limit_array: Floats,
    ends: Floats,
    boundary: Floats,
    allowance: float,
) -> float:
    """Fill each joint's pieces and their count, and return the duration [s].

    `starts`, `(dof, 5)`, is scratch: for each joint, the time, state and number of pieces at the
    end of its brake pre-trajectory.
    """
    at_rest = True
    for joint in range(len(counts)):
        start = (
            ends[0, joint], boundary[START_VELOCITY, joint], boundary[START_ACCELERATION, joint]
        )  # fmt: skip
        lower, upper, limits = (
            limit_array[LOWER, joint],
            limit_array[UPPER, joint],
            axis_limits(limit_array, joint),
        )
        rows, delay, state = write_pretrajectory(
            joint_pieces[joint], start, ends[1, joint], lower, upper, limits
        )
        put_piece(starts, joint, delay, state, float(rows))
        for row in range(ORIGIN):
            at_rest &= boundary[row, joint] == 0 and rows == 0
    duration = _synchronised_duration(0.0, starts, limit_array, ends, boundary)
    straight = (
        _write_rest_to_rest(joint_pieces, counts, limit_array, ends, duration) if at_rest else 0.0
    )
    if straight > 0:
        return straight
    least = duration
    for _ in range(_MAX_STRETCHES):
        if _write_joints(
            joint_pieces, counts, starts, limit_array, ends, boundary, allowance, duration
        ):
            return duration
        duration = _synchronised_duration(duration * _STRETCH, starts, limit_array, ends, boundary)
    _write_joints(joint_pieces, counts, starts, limit_array, ends, boundary, allowance, least)
    return least


@inner
def _synchronised_duration(
    time: float, starts: Floats, limit_array: Floats, ends: Floats, boundary: Floats
) -> float:
    """The least duration from `time` on that is feasible for every joint."""
    dof, feasible, joint = len(starts), 0, 0
    for _ in range(_MAX_SWEEPS * dof):
        delay, position = starts[joint, 0], starts[joint, 1]
        v1, a1 = boundary[END_VELOCITY, joint], boundary[END_ACCELERATION, joint]
        conditions = BoundaryConditions(
            starts[joint, 2], starts[joint, 3], v1, a1, max(time - delay, 0.0)
        )
        scale = max(abs(position), abs(ends[1, joint]))
        needed = first_feasible(
            ends[1, joint] - position, conditions, axis_limits(limit_array, joint), scale
        )
        feasible += 1
        if needed > conditions.duration or delay > time:
            time = max(delay + needed, time)
            feasible = feasible if _never_blocked(boundary) else 1
        if feasible == dof:
            break
        joint = (joint + 1) % dof
    return time


@inner
def _never_blocked(boundary: Floats) -> bool:
    """Joints that end at rest can wait there, so every longer time suits them too."""
    for joint in range(boundary.shape[1]):
        if boundary[END_VELOCITY, joint] != 0 or boundary[END_ACCELERATION, joint] != 0:
            return False
    return True


@inner
def _write_joints(
    joint_pieces: Floats,
    counts: Ints,
    starts: Floats,
    limit_array: Floats,
    ends: Floats,
    boundary: Floats,
    allowance: float,
    duration: float,
) -> bool:
    """Write each joint's motion of this duration; return whether all keep their bounds."""
    kept = True
    for joint in range(len(counts)):
        delay, start = starts[joint, 0], (starts[joint, 1], starts[joint, 2], starts[joint, 3])
        end = (ends[1, joint], boundary[END_VELOCITY, joint], boundary[END_ACCELERATION, joint])
        visited = (boundary[ORIGIN, joint], end[0])
        lower = min(max(limit_array[LOWER, joint], min(visited) - allowance), start[0], end[0])
        upper = max(min(limit_array[UPPER, joint], max(visited) + allowance), start[0], end[0])
        problem = FixedTimeProblem(start, end, delay, duration - delay, lower, upper)
        pieces, limits = joint_pieces[joint], axis_limits(limit_array, joint)
        counts[joint], inside = write_fixed_time(pieces, int(starts[joint, 4]), problem, limits)
        kept &= inside
    return kept


@inner
def _write_rest_to_rest(
    joint_pieces: Floats, counts: Ints, limit_array: Floats, ends: Floats, duration: float
) -> float:
    """Go from rest to rest in a straight line, and return how long that takes.

    Writes nothing, and returns 0, if it is longer than `duration`.
    """
    if duration == 0:
        return 0.0
    line = UNLIMITED
    for joint in range(len(counts)):
        line = with_joint(line, axis_limits(limit_array, joint), ends[1, joint] - ends[0, joint])
    limits = as_axis_limits(line)
    phase, cruise = rest_to_rest(1.0, limits.v_max, limits.a_max, limits.inv_jerk)
    if not 2 * phase_duration(phase) + cruise <= duration * _SAME_TIME:
        return 0.0
    for joint in range(len(counts)):
        distance = ends[1, joint] - ends[0, joint]
        own = AccelerationPhase(phase.ramp, phase.hold, phase.release, phase.peak * distance)
        profile, start = (
            Profile(own, own, cruise, own.peak * (own.ramp + own.hold), 0.0, distance),
            (ends[0, joint], 0.0, 0.0),
        )
        inv_jerk_of_joint = axis_limits(limit_array, joint).inv_jerk
        counts[joint] = write_profile(
            joint_pieces[joint], plain(0), 0.0, start, profile, 0.0, inv_jerk_of_joint
        )
    return 2 * phase_duration(phase) + cruise


@brief_kernel
def _brake(limit_array: Floats2, state: Floats2, straight: bool) -> tuple[Floats, Floats, Floats]:
    dof = limit_array.shape[1]
    joint_pieces, counts = np.empty((dof + 1, STOP_ROWS, 5)), np.zeros(dof, np.int64)
    limits, direction = np.empty((5, dof)), np.empty(dof)
    fill_limits(limits, limit_array, np.zeros(dof))
    pivot = find_line(limits, state, state[0], direction) if straight else -1
    if pivot >= 0:
        line, start = joint_pieces[dof], (0.0, state[1, pivot], state[2, pivot])
        rows = write_stop(line, start, line_limits(limits, direction))
        write_line(joint_pieces, counts, line[:rows], state[0], direction)
    else:
        for joint in range(dof):
            start = (state[0, joint], state[1, joint], state[2, joint])
            counts[joint] = write_stop(joint_pieces[joint], start, joint_limits(limits, joint))
    return merge_at_rest(joint_pieces, counts)
