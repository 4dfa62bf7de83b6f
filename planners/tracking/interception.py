"""From any state of the whole arm to a target that stands still or moves steadily.

A moving target is met as a standing one in its own frame, where the velocity limits differ
by direction.
"""

import math
from collections.abc import Iterator

import numpy as np

from olocqs.planners.point_to_point.moves import single_move
from olocqs.planners.point_to_point.s_curve import (
    AxisLimits,
    phase_duration,
    velocity_change,
)
from olocqs.planners.point_to_point.straight_line import (
    fill_limits,
    find_line,
    joint_limits,
    line_limits,
    write_line,
)
from olocqs.planners.tracking.alignment import Turn, state_of, write_turn
from olocqs.planners.tracking.speed_profile import APPROACH_ROWS, write_approach
from olocqs.trajectory.arrays import Floats, Floats1, Floats2, Ints
from olocqs.trajectory.compiled import brief_kernel, inner, plain
from olocqs.trajectory.extremes import derivative_ranges
from olocqs.trajectory.limits import LOWER, UPPER, VELOCITY, Limits, limit_table
from olocqs.trajectory.pieces import merge_at_rest
from olocqs.trajectory.problem import ORIGIN, START_ACCELERATION, START_VELOCITY
from olocqs.trajectory.tolerances import ON_LIMIT_SLACK
from olocqs.trajectory.trajectory import Trajectory, from_arrays

Arrays = tuple[Floats, Floats, Floats]

# How the joints move. `_STRAIGHT` gives way to `_TURNING` unless the arm is already on a line to
# the target, and either gives way to `_INDEPENDENT` when the target is too near to turn for.
_INDEPENDENT, _STRAIGHT, _TURNING = range(3)
# A target is too near to turn for when it takes less than this many stopping times to reach.
_STOPS_TO_TURN = 1.5
_TURN_ROWS = 4


def interceptions(
    limits: Limits, state: Floats, target: Floats, target_velocity: Floats, coordinated: bool
) -> Iterator[Trajectory]:
    """Unchecked moves from `state`, `(3, dof)`, that end on the target at its velocity, best first.

    The target is at `target + target_velocity·t`, both `(dof,)`, and moves below the velocity
    limits.
    """
    limit_array = limit_table(limits)
    if coordinated:
        arrays, style = _intercept(limit_array, state, target, target_velocity, _STRAIGHT)
        if style != _INDEPENDENT:
            yield _in_base_frame(arrays, target_velocity, limits)
        elif (
            together := _together(limit_array, state, target, target_velocity, arrays)
        ) is not None:
            yield _in_base_frame(together, target_velocity, limits)
    yield _in_base_frame(
        _intercept(limit_array, state, target, target_velocity, _INDEPENDENT)[0],
        target_velocity,
        limits,
    )


def carry_on(limits: Limits, position: Floats, velocity: Floats, time: float) -> Trajectory:
    """Keep `velocity`, and stop on the point that it would reach in `time`, or just past it."""
    limit_array, rest = limit_table(limits).copy(), np.zeros(limits.dof)
    limit_array[VELOCITY] *= np.abs(velocity / limit_array[VELOCITY]).max()
    state, end = np.array((position, velocity, rest)), position + velocity * time
    return from_arrays(*_intercept(limit_array, state, end, rest, _STRAIGHT)[0], limits.joint_names)


def _together(
    limit_array: Floats, state: Floats, target: Floats, target_velocity: Floats, independent: Arrays
) -> Arrays | None:
    """The single move in which all joints arrive at once, none overshooting more than it must."""
    bounded, boundary = limit_array.copy(), np.zeros((5, len(target)))
    bounded[VELOCITY] -= np.abs(target_velocity)
    bounded[LOWER], bounded[UPPER] = derivative_ranges(*independent[:2])[0]
    boundary[START_VELOCITY], boundary[START_ACCELERATION] = state[1] - target_velocity, state[2]
    boundary[ORIGIN] = state[0]
    if (np.abs(boundary[START_VELOCITY]) > bounded[VELOCITY] * (1 + ON_LIMIT_SLACK)).any():
        return None
    return single_move(bounded, np.array((state[0], target)), boundary, math.inf)


def _in_base_frame(arrays: Arrays, target_velocity: Floats, limits: Limits) -> Trajectory:
    """A move that was planned in the target's frame. It changes `arrays` in place."""
    breakpoints, coefficients, waypoint_times = arrays
    if target_velocity.any():
        coefficients[-1] += breakpoints[:-1, None] * target_velocity
        coefficients[-2] += target_velocity
    return from_arrays(breakpoints, coefficients, waypoint_times, limits.joint_names)


@brief_kernel
def _intercept(
    limit_array: Floats2, state: Floats2, target: Floats1, target_velocity: Floats1, style: int
) -> tuple[Arrays, int]:
    """The move in the target's frame, and the style that it has."""
    dof = len(target)
    limits, relative = np.empty((5, dof)), state.copy()
    fill_limits(limits, limit_array, target_velocity)
    for joint in range(dof):
        relative[1, joint] -= target_velocity[joint]
    joint_pieces = np.empty((dof + 1, _TURN_ROWS + APPROACH_ROWS, 5))  # the last is the line's own
    counts = np.zeros(dof, np.int64)
    turn = Turn(limits, relative, target, np.empty(dof), np.empty((dof, 4)))
    style = _write_interception(joint_pieces, counts, turn, style)
    return merge_at_rest(joint_pieces, counts), style


@inner
def _write_interception(joint_pieces: Floats, counts: Ints, turn: Turn, style: int) -> int:
    limits, state, target, direction, _ = turn
    line = joint_pieces[len(counts)]
    pivot = find_line(limits, state, target, direction) if style == _STRAIGHT else -1
    if pivot >= 0:
        start = (state[0, pivot] - target[pivot], state[1, pivot], state[2, pivot])
        rows = write_approach(line, plain(0), 0.0, start, 0.0, line_limits(limits, direction))
        write_line(joint_pieces, counts, line[:rows], target, direction)
        return _STRAIGHT
    longest = stopping = 0.0
    for joint in range(len(counts)):
        start, own = state_of(state, joint), joint_limits(limits, joint)
        counts[joint] = write_approach(
            joint_pieces[joint], plain(0), 0.0, start, target[joint], own
        )
        longest = max(longest, joint_pieces[joint, counts[joint] - 1, 0])
        stopping = max(stopping, phase_duration(velocity_change(start, 0.0, own)))
    if style == _INDEPENDENT or longest <= _STOPS_TO_TURN * stopping:
        return _INDEPENDENT
    turned, left = write_turn(joint_pieces, counts, turn, longest)
    if math.isnan(turned):
        return _INDEPENDENT
    _, _, a_max, _, inv_jerk = line_limits(limits, direction)
    rows = write_approach(
        line, plain(0), turned, (-left, 1.0, 0.0), 0.0, AxisLimits(1.0, 1.0, a_max, a_max, inv_jerk)
    )
    write_line(joint_pieces, counts, line[:rows], target, direction)
    return _TURNING
