"""Velocity control: reach a velocity in the least time, hold it, and stop on a position limit."""

import math
from collections.abc import Iterator

import numpy as np

from olocqs.planners.point_to_point.s_curve import (
    AccelerationPhase,
    AxisLimits,
    phase_distance,
    phase_duration,
    velocity_change,
    write_phase,
)
from olocqs.planners.point_to_point.straight_line import (
    fill_limits,
    joint_limits,
    line_limits,
    write_line,
)
from olocqs.planners.tracking.alignment import state_of
from olocqs.planners.tracking.speed_profile import APPROACH_ROWS, stopping_point, write_approach
from olocqs.trajectory.arrays import Floats, Floats1, Floats2, Ints
from olocqs.trajectory.compiled import brief_kernel, inline, inner, plain
from olocqs.trajectory.limits import LOWER, UPPER, VELOCITY, Limits, limit_table
from olocqs.trajectory.pieces import AxisState, merge_at_rest, velocity_at_zero_acceleration
from olocqs.trajectory.tolerances import INPUT_SLACK, ON_LIMIT_SLACK, PLANNING_SLACK
from olocqs.trajectory.trajectory import Trajectory, from_arrays

# The joints change velocity and stop together; or keep to the line that they are on; or change on
# their own, and stop when the first meets its limit; or each goes on to its own limit.
_SYNCHRONISED, _ON_LINE, _COMMON_END, _INDEPENDENT = range(4)
_CHANGE_ROWS = 4


def jogs(
    limits: Limits, state: Floats, velocity: Floats, coordinated: bool, horizon: float
) -> Iterator[Trajectory]:
    """Unchecked motions from `state`, `(3, dof)`, at `velocity`, `(dof,)`, best first.

    Each ends at rest, on a position limit or after about `horizon` [s]. A velocity over its limit
    is scaled down: as a whole if `coordinated`, and otherwise joint by joint.
    """
    limit_array = limit_table(limits)
    use = np.abs(velocity) / limit_array[VELOCITY]
    velocity = velocity * (use > INPUT_SLACK) / np.maximum(use.max() if coordinated else use, 1.0)
    for style in (_SYNCHRONISED, _ON_LINE, _COMMON_END) if coordinated else (_INDEPENDENT,):
        arrays, found = _jog(limit_array, state, velocity, horizon, style)
        if found:
            yield from_arrays(*arrays, limits.joint_names)


@brief_kernel
def _jog(
    limit_array: Floats2, state: Floats2, velocity: Floats1, horizon: float, style: int
) -> tuple[tuple[Floats, Floats, Floats], bool]:
    """The motion in this style, and whether there is one."""
    dof = len(velocity)
    limits, ends, counts = np.empty((5, dof)), np.empty(dof), np.zeros(dof, np.int64)
    fill_limits(limits, limit_array, np.zeros(dof))
    joint_pieces = np.zeros((dof + 1, _CHANGE_ROWS + APPROACH_ROWS, 5))  # the last is the line's
    found = True
    if style == _SYNCHRONISED:
        start = (0.0, 1.0, 0.0)
        time = _write_change(joint_pieces, counts, limits, state, velocity, ends)
    elif style == _ON_LINE:
        start, found = _state_on_line(limits, state, velocity, ends)
        time = 0.0
    else:
        _write_each(joint_pieces, counts, limit_array, limits, state, velocity, horizon, style)
        return merge_at_rest(joint_pieces, counts), True
    if found and velocity.any():
        length = _move_to_limit(limit_array, ends, velocity, horizon)
        _, _, a_max, _, inv_jerk = line_limits(limits, velocity)
        along, start = AxisLimits(1.0, 1.0, a_max, a_max, inv_jerk), (-length, start[1], start[2])
        found = stopping_point(start, along) <= INPUT_SLACK and length > 0
        if found:
            rows = write_approach(joint_pieces[dof], plain(0), time, start, 0.0, along)
            write_line(joint_pieces, counts, joint_pieces[dof, :rows], ends, velocity)
    if not (found and _in_range(limit_array, ends)):
        return (np.zeros(0), np.zeros((0, 0, 0)), np.zeros(0)), False
    return merge_at_rest(joint_pieces, counts), True


@inner
def _write_change(
    joint_pieces: Floats,
    counts: Ints,
    limits: Floats,
    state: Floats,
    velocity: Floats,
    ends: Floats,
) -> float:
    """Write each joint's change of velocity, all as long as the slowest, and return that time [s].

    `ends`, `(dof,)`, gets the positions at that time.
    """
    slowest, first = AccelerationPhase(0.0, 0.0, 0.0, 0.0), 0.0
    for joint in range(len(counts)):
        start = state_of(state, joint)
        phase = velocity_change(start, velocity[joint], joint_limits(limits, joint))
        if phase_duration(phase) > phase_duration(slowest):
            slowest, first = phase, start[2]
    time = phase_duration(slowest)
    for joint in range(len(counts)):
        start, own, phase = state_of(state, joint), joint_limits(limits, joint), slowest
        if time > 0:
            phase = _synchronised(start, velocity[joint], own, slowest, first)
        counts[joint] = write_phase(
            joint_pieces[joint], plain(0), 0.0, start, phase, velocity[joint], own.inv_jerk
        )
        joint_pieces[joint, counts[joint] - 1, 0] = time  # free of the sum's rounding
        ends[joint] = start[0] + phase_distance(start[1], start[2], phase, 0.0)
    return time


@inner
def _synchronised(
    start: AxisState, velocity: float, limits: AxisLimits, slowest: AccelerationPhase, first: float
) -> AccelerationPhase:
    """An S-curve to `velocity` that is as long as `slowest`, which begins at acceleration `first`.

    It is a multiple of `slowest` if it can be, so that a direction is kept. Otherwise it has full
    jerk J, and its peak x solves gain = xT - x²/J + ax/J - a²/2J, or below the first acceleration
    a, gain = x(T - a/J) + a²/2J.
    """
    ramp, hold, release, peak = slowest
    gain, a, inv_jerk, most = velocity - start[1], start[2], limits.inv_jerk, 1 + PLANNING_SLACK
    x = (gain - a * ramp / 2) / (ramp / 2 + hold + release / 2)
    if (
        (inv_jerk == 0 or abs(a - first * x / peak) <= ON_LIMIT_SLACK * limits.a_max)
        and abs(x) <= limits.a_max * most
        and abs(x - a) * inv_jerk <= ramp * most
        and abs(x) * inv_jerk <= release * most
        and (inv_jerk > 0 or ramp + release == 0)
    ):
        return AccelerationPhase(ramp, hold, release, x)
    sign = 1.0 if gain >= velocity_at_zero_acceleration(0.0, a, inv_jerk) else -1.0
    gain, a, time = sign * gain, sign * a, ramp + hold + release
    b, c = time + a * inv_jerk, gain + a * a * inv_jerk / 2
    x = 2 * c / (b + math.sqrt(max(b * b - 4 * c * inv_jerk, 0.0))) if c > 0 else 0.0
    if x < a and time > a * inv_jerk:
        x = (gain - a * a * inv_jerk / 2) / (time - a * inv_jerk)
    ramp, release = abs(x - a) * inv_jerk, abs(x) * inv_jerk
    return AccelerationPhase(ramp, max(time - ramp - release, 0.0), release, sign * x)


@inner
def _state_on_line(
    limits: Floats, state: Floats, velocity: Floats, ends: Floats
) -> tuple[AxisState, bool]:
    """The state as that of s, for joints at s·`velocity` from `ends`; and whether they are so."""
    pivot = plain(0)
    for joint in range(len(ends)):
        ends[joint] = state[0, joint]
        pivot = joint if abs(velocity[joint]) > abs(velocity[pivot]) else pivot
    speed, rate = state[1, pivot] / velocity[pivot], state[2, pivot] / velocity[pivot]
    on_line = velocity[pivot] != 0
    for joint in range(len(ends)):
        own = joint_limits(limits, joint)
        on_line &= abs(state[1, joint] - speed * velocity[joint]) <= PLANNING_SLACK * own.v_max
        across = abs(state[2, joint] - rate * velocity[joint])
        on_line &= across <= PLANNING_SLACK * own.a_max or own.inv_jerk == 0
    return (0.0, speed, rate), bool(on_line)


@inner
def _move_to_limit(limit_array: Floats, ends: Floats, velocity: Floats, horizon: float) -> float:
    """Move `ends` on at `velocity` to the first position limit, and return the time taken [s]."""
    time = horizon
    for joint in range(len(ends)):
        time = min(time, _time_to_limit(limit_array, joint, ends[joint], velocity[joint]))
    for joint in range(len(ends)):
        if 0 < _time_to_limit(limit_array, joint, ends[joint], velocity[joint]) <= time:
            ends[joint] = limit_array[UPPER if velocity[joint] > 0 else LOWER, joint]
        else:
            ends[joint] += velocity[joint] * time
    return time


@inner
def _write_each(
    joint_pieces: Floats,
    counts: Ints,
    limit_array: Floats,
    limits: Floats,
    state: Floats,
    velocity: Floats,
    horizon: float,
    style: int,
) -> None:
    """Write each joint's own motion. One that would rest out of its range goes back to it."""
    for joint in range(len(counts) if style == _COMMON_END else 0):
        stop = stopping_point(state_of(state, joint), joint_limits(limits, joint))
        horizon = min(horizon, _time_to_limit(limit_array, joint, stop, velocity[joint]))
    for joint in range(len(counts)):
        start, own = state_of(state, joint), joint_limits(limits, joint)
        stop, speed = stopping_point(start, own), abs(velocity[joint])
        end = _clipped(limit_array, joint, stop + velocity[joint] * horizon)
        if (end - stop) * velocity[joint] <= 0 and end != stop:
            speed = own.v_max
        own = AxisLimits(speed, speed, own.a_max, own.minus_a_min, own.inv_jerk)
        counts[joint] = write_approach(joint_pieces[joint], plain(0), 0.0, start, end, own)


@inline
def _time_to_limit(limit_array: Floats, joint: int, position: float, velocity: float) -> float:
    if velocity == 0:
        return math.inf
    bound = limit_array[UPPER if velocity > 0 else LOWER, joint]
    return float(max((bound - position) / velocity, 0.0))


@inline
def _clipped(limit_array: Floats, joint: int, position: float) -> float:
    return float(min(max(position, limit_array[LOWER, joint]), limit_array[UPPER, joint]))


@inner
def _in_range(limit_array: Floats, row: Floats) -> bool:
    inside = True
    for joint in range(len(row)):
        inside &= abs(_clipped(limit_array, joint, row[joint]) - row[joint]) <= INPUT_SLACK
    return inside
