"""From any state of the whole arm to a target that stands still or moves steadily.

A moving target is met as a standing one in its own frame, where the speed limits are lopsided.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from olocqs.planners.point_to_point.moves import single_move
from olocqs.planners.point_to_point.s_curve import AxisLimits, phase_duration
from olocqs.planners.point_to_point.straight_line import find_line, line_rates, rates_of, write_line
from olocqs.planners.tracking.alignment import Turn, state_of, write_turn
from olocqs.planners.tracking.speed_profile import APPROACH_ROWS, speed_change, write_approach
from olocqs.trajectory.arrays import Floats, Ints
from olocqs.trajectory.compiled import brief_kernel, inner, plain
from olocqs.trajectory.extremes import derivative_ranges
from olocqs.trajectory.limits import ACCELERATION, JERK, LOWER, UPPER, VELOCITY, Limits, limit_table
from olocqs.trajectory.pieces import merge_tracks
from olocqs.trajectory.problem import ORIGIN, START_ACCELERATION, START_VELOCITY
from olocqs.trajectory.trajectory import Trajectory, from_arrays

Arrays = tuple[Floats, Floats, Floats]

# How the joints move. `_STRAIGHT` gives way to `_TURNING` unless the arm is already on a line to
# the target, and either gives way to `_INDEPENDENT` when the target is too near to turn for.
_INDEPENDENT, _STRAIGHT, _TURNING = range(3)
# A target is too near to turn for when it takes less than this many stopping times to reach.
_ROOM_TO_TURN = 1.5
_TURN_ROWS = 4


def interceptions(
    limits: Limits, state: Floats, target: Floats, drift: Floats, coordinated: bool
) -> Iterator[Trajectory]:
    """Unchecked moves from `state`, `(3, dof)`, that end on the target at its velocity, best first.

    The target is at `target + drift·t`, and `drift` is below the speed limits.
    """
    table = limit_table(limits)
    if coordinated:
        arrays, style = _pursue(table, state, target, drift, _STRAIGHT, True)
        if style != _INDEPENDENT:
            yield _drifting(arrays, drift, limits)
        elif (together := _together(table, state, target, drift, arrays)) is not None:
            yield _drifting(together, drift, limits)
    yield _drifting(_pursue(table, state, target, drift, _INDEPENDENT, True)[0], drift, limits)


def halt(limits: Limits, state: Floats, straight: bool) -> Trajectory:
    """The fastest stop; with `straight`, along its line if the arm is on one."""
    style, rest = _STRAIGHT if straight else _INDEPENDENT, np.zeros(limits.dof)
    arrays, _ = _pursue(limit_table(limits), state, state[0], rest, style, False)
    return from_arrays(*arrays, limits.joint_names)


def carry_on(limits: Limits, position: Floats, velocity: Floats, time: float) -> Trajectory:
    """Keep `velocity`, and stop on the point that it would reach in `time`, or just past it."""
    table, rest = limit_table(limits).copy(), np.zeros(limits.dof)
    table[VELOCITY] *= np.abs(velocity / table[VELOCITY]).max()
    state, end = np.array((position, velocity, rest)), position + velocity * time
    return from_arrays(*_pursue(table, state, end, rest, _STRAIGHT, True)[0], limits.joint_names)


def _together(
    table: Floats, state: Floats, target: Floats, drift: Floats, independent: Arrays
) -> Arrays | None:
    """The single move in which all joints arrive at once, none overshooting more than it must."""
    boxed, boundary = table.copy(), np.zeros((5, len(target)))
    boxed[VELOCITY] -= np.abs(drift)
    boxed[LOWER], boxed[UPPER] = derivative_ranges(*independent[:2])[0]
    boundary[START_VELOCITY], boundary[START_ACCELERATION] = state[1] - drift, state[2]
    boundary[ORIGIN] = state[0]
    if (np.abs(boundary[START_VELOCITY]) > boxed[VELOCITY] * (1 + 1e-9)).any():
        return None
    return single_move(boxed, np.array((state[0], target)), boundary, math.inf)


def _drifting(arrays: Arrays, drift: Floats, limits: Limits) -> Trajectory:
    breakpoints, coefficients, passes = arrays
    if drift.any():
        coefficients[-1] += breakpoints[:-1, None] * drift
        coefficients[-2] += drift
    return from_arrays(breakpoints, coefficients, passes, limits.joint_names)


@brief_kernel
def _pursue(
    table: Floats, state: Floats, target: Floats, drift: Floats, style: int, goes: bool
) -> tuple[Arrays, int]:
    """The move in the target's frame, and the style that it has. Unless it `goes`, a stop."""
    dof = len(target)
    rates, relative, finish = np.empty((5, dof)), state.copy(), np.zeros((3, dof))
    for joint in range(dof):
        speed, push = table[VELOCITY, joint], table[ACCELERATION, joint]
        rates[0, joint], rates[1, joint] = speed - drift[joint], speed + drift[joint]
        rates[2, joint], rates[3, joint], rates[4, joint] = push, push, 1 / table[JERK, joint]
        relative[1, joint] -= drift[joint]
    # The last track is the line's own.
    tracks, counts = np.empty((dof + 1, _TURN_ROWS + APPROACH_ROWS, 5)), np.zeros(dof, np.int64)
    turn = Turn(rates, relative, target, np.empty(dof), np.empty((dof, 4)))
    style = _write_pursuit(tracks, counts, turn, style, goes)
    passes = np.zeros(2)
    for joint in range(dof):
        last = tracks[joint, counts[joint] - 1]
        passes[1], finish[0, joint] = max(passes[1], last[0]), last[1]
    breakpoints, coefficients = merge_tracks(tracks, counts, passes[1], finish)
    return (breakpoints, coefficients, passes), style


@inner
def _write_pursuit(tracks: Floats, counts: Ints, turn: Turn, style: int, goes: bool) -> int:
    rates, state, target, direction, _ = turn
    line = tracks[len(counts)]
    pivot = find_line(rates, state, target, direction) if style == _STRAIGHT else -1
    if pivot >= 0:
        start = (state[0, pivot] - target[pivot], state[1, pivot], state[2, pivot])
        rows = write_approach(
            line, plain(0), 0.0, start, 0.0, _capped(line_rates(rates, direction), goes)
        )
        write_line(tracks, counts, line[:rows], target, direction)
        return _STRAIGHT
    longest = stopping = 0.0
    for joint in range(len(counts)):
        start, own = state_of(state, joint), _capped(rates_of(rates, joint), goes)
        counts[joint] = write_approach(tracks[joint], plain(0), 0.0, start, target[joint], own)
        longest = max(longest, tracks[joint, counts[joint] - 1, 0])
        stopping = max(stopping, phase_duration(speed_change(start, 0.0, own)))
    if style == _INDEPENDENT or longest <= _ROOM_TO_TURN * stopping:
        return _INDEPENDENT
    turned, left = write_turn(tracks, counts, turn, longest)
    if math.isnan(turned):
        return _INDEPENDENT
    _, _, push, _, lag = line_rates(rates, direction)
    rows = write_approach(
        line, plain(0), turned, (-left, 1.0, 0.0), 0.0, AxisLimits(1.0, 1.0, push, push, lag)
    )
    write_line(tracks, counts, line[:rows], target, direction)
    return _TURNING


@inner
def _capped(rates: AxisLimits, goes: bool) -> AxisLimits:
    return rates if goes else AxisLimits(0.0, 0.0, rates.a_max, rates.minus_a_min, rates.inv_jerk)
