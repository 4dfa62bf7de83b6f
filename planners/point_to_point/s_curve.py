"""The double-S profile of one joint between two states: up to seven pieces of constant jerk.

A profile is two acceleration phases with a cruise between them. The second phase is described
backwards from the end, where (v, a) becomes (v, -a), so that one set of formulas serves both. An
S-curve is a phase that ends with no acceleration.
"""

import math
from typing import NamedTuple

from olocqs.trajectory.arrays import Floats
from olocqs.trajectory.compiled import inline, inner
from olocqs.trajectory.limits import ACCELERATION, JERK, VELOCITY
from olocqs.trajectory.pieces import AxisState, advanced, put_piece, velocity_at_zero_acceleration


class AxisLimits(NamedTuple):
    """One axis's kinematic limits, which may differ by direction. All are magnitudes."""

    v_max: float
    minus_v_min: float
    a_max: float
    minus_a_min: float
    inv_jerk: float  # 1 / jerk, so 0 with no jerk limit


class BoundaryConditions(NamedTuple):
    """The velocities and accelerations at both ends of a motion, and its duration."""

    v0: float
    a0: float
    v1: float
    a1: float
    duration: float


class AccelerationPhase(NamedTuple):
    """Up to three pieces that change the velocity.

    Attributes:
        ramp: the time in which the acceleration goes from its first value to `peak` [s].
        hold: the time at `peak` [s].
        release: the time from `peak` to the profile's `middle`, which is 0 for an S-curve [s].
        peak: the acceleration, with its sign.
    """

    ramp: float
    hold: float
    release: float
    peak: float


class Profile(NamedTuple):
    """A double-S profile, and the displacement that it makes."""

    first: AccelerationPhase
    last: AccelerationPhase  # backwards in time
    cruise: float  # [s]
    velocity: float  # of the cruise
    middle: float  # the acceleration where the phases meet; 0 when there is a cruise
    distance: float


@inline
def axis_limits(limit_array: Floats, joint: int) -> AxisLimits:
    """One joint's limits, from the `(6, dof)` array of `limit_table`."""
    v_max, a_max = limit_array[VELOCITY, joint], limit_array[ACCELERATION, joint]
    return AxisLimits(v_max, v_max, a_max, a_max, 1 / limit_array[JERK, joint])


@inline
def mirrored_limits(limits: AxisLimits) -> AxisLimits:
    return AxisLimits(
        limits.minus_v_min, limits.v_max, limits.minus_a_min, limits.a_max, limits.inv_jerk
    )


@inline
def mirrored_conditions(conditions: BoundaryConditions) -> BoundaryConditions:
    return BoundaryConditions(
        -conditions.v0, -conditions.a0, -conditions.v1, -conditions.a1, conditions.duration
    )


@inline
def mirrored_phase(phase: AccelerationPhase) -> AccelerationPhase:
    return AccelerationPhase(phase.ramp, phase.hold, phase.release, -phase.peak)


@inline
def mirrored(profile: Profile) -> Profile:
    """The same motion with the axis reversed."""
    first, last = mirrored_phase(profile.first), mirrored_phase(profile.last)
    return Profile(
        first, last, profile.cruise, -profile.velocity, -profile.middle, -profile.distance
    )


@inline
def phase_duration(phase: AccelerationPhase) -> float:
    return phase.ramp + phase.hold + phase.release


@inline
def rising_curve(
    gain: float, acceleration: float, a_max: float, inv_jerk: float
) -> AccelerationPhase:
    """The fastest S-curve from `acceleration` that raises the velocity by `gain`.

    Below the acceleration limit, its peak x solves gain = (2x² - a²)/2J. From a = 0 it takes gain/A
    + A/J, or 2√(gain/J) if gain < A²/J, as in Red (2000).
    """
    surplus = gain - (a_max * a_max - acceleration * acceleration / 2) * inv_jerk
    if surplus >= 0 or inv_jerk == 0:
        return AccelerationPhase(
            (a_max - acceleration) * inv_jerk, max(surplus, 0.0) / a_max, a_max * inv_jerk, a_max
        )
    peak = math.sqrt(max(gain / inv_jerk + acceleration * acceleration / 2, 0.0))
    peak = max(peak, acceleration)
    return AccelerationPhase((peak - acceleration) * inv_jerk, 0.0, peak * inv_jerk, peak)


@inner
def s_curve(
    gain: float, acceleration: float, a_max: float, minus_a_min: float, inv_jerk: float
) -> AccelerationPhase:
    """`rising_curve`, in whichever direction the gain needs."""
    if gain >= velocity_at_zero_acceleration(0.0, acceleration, inv_jerk):
        return rising_curve(gain, acceleration, a_max, inv_jerk)
    return mirrored_phase(rising_curve(-gain, -acceleration, minus_a_min, inv_jerk))


@inner
def velocity_change(state: AxisState, velocity: float, limits: AxisLimits) -> AccelerationPhase:
    """The fastest S-curve to `velocity`. An acceleration beyond its limit first ramps back."""
    gain, acceleration = velocity - state[1], state[2]
    phase = s_curve(gain, acceleration, limits.a_max, limits.minus_a_min, limits.inv_jerk)
    a_max = limits.a_max if phase.peak > 0 else limits.minus_a_min
    if limits.inv_jerk == 0 or math.copysign(1.0, phase.peak) * acceleration <= a_max:
        return phase
    hold = abs(gain - velocity_at_zero_acceleration(0.0, acceleration, limits.inv_jerk)) / a_max
    ramp = (abs(acceleration) - a_max) * limits.inv_jerk
    return AccelerationPhase(ramp, hold, a_max * limits.inv_jerk, math.copysign(a_max, phase.peak))


@inline
def phase_distance(
    velocity: float, acceleration: float, phase: AccelerationPhase, middle: float
) -> float:
    """The displacement over a phase that begins in this state and ends at acceleration `middle`."""
    ramp, hold, release, peak = phase
    distance = ramp * (velocity + ramp * (2 * acceleration + peak) * (1 / 6))
    velocity += ramp * (acceleration + peak) / 2
    distance += hold * (velocity + hold * peak / 2)
    velocity += hold * peak
    return distance + release * (velocity + release * (2 * peak + middle) * (1 / 6))


@inner
def state_in_phase(
    start: AxisState, phase: AccelerationPhase, velocity: float, time: float
) -> AxisState:
    """The state `time` [s] into an S-curve to `velocity`, or into the cruise that follows it."""
    position, v, a = start
    for length, level in ((phase.ramp, phase.peak), (phase.hold, phase.peak), (phase.release, 0.0)):
        if length > 0:
            state = advanced((position, v, a), (level - a) / length, min(time, length))
            if time < length:
                return state
            position, v, time = state[0], state[1], time - length
        a = level
    return position + velocity * time, velocity, 0.0


@inline
def joined(
    conditions: BoundaryConditions, first: AccelerationPhase, last: AccelerationPhase, middle: float
) -> Profile:
    """The profile of two phases that meet at acceleration `middle`, with no cruise."""
    distance = phase_distance(conditions.v0, conditions.a0, first, middle)
    distance += phase_distance(conditions.v1, -conditions.a1, last, -middle)
    return Profile(first, last, 0.0, 0.0, middle, distance)


@inline
def with_cruise(
    conditions: BoundaryConditions,
    first: AccelerationPhase,
    last: AccelerationPhase,
    velocity: float,
) -> Profile:
    """The profile of two S-curves to `velocity`. Its cruise is negative if they do not fit."""
    cruise = conditions.duration - phase_duration(first) - phase_duration(last)
    return Profile(
        first,
        last,
        cruise,
        velocity,
        0.0,
        joined(conditions, first, last, 0.0).distance + cruise * velocity,
    )


@inner
def cruising(conditions: BoundaryConditions, limits: AxisLimits, velocity: float) -> Profile:
    """Reach `velocity` as soon as possible, and leave it as late as possible."""
    first = s_curve(
        velocity - conditions.v0, conditions.a0, limits.a_max, limits.minus_a_min, limits.inv_jerk
    )
    last = s_curve(
        velocity - conditions.v1, -conditions.a1, limits.minus_a_min, limits.a_max, limits.inv_jerk
    )
    return with_cruise(conditions, first, last, velocity)


@inner
def write_profile(
    pieces: Floats,
    row: int,
    time: float,
    start: AxisState,
    profile: Profile,
    a1: float,
    inv_jerk: float,
) -> int:
    """Write the profile's pieces from `row` on, and return the next free row."""
    first, last, middle = profile.first, profile.last, profile.middle
    lengths = (
        first.ramp, first.hold, first.release, profile.cruise, last.release, last.hold, last.ramp
    )  # fmt: skip
    levels = (start[2], first.peak, first.peak, middle, middle, -last.peak, -last.peak, a1)
    position, velocity, _ = start
    elapsed, previous_jerk, steepest = 0.0, math.nan, 1 / inv_jerk if inv_jerk else math.inf
    for piece in range(7):
        length = lengths[piece]
        if length > 0:
            jerk = min(max((levels[piece + 1] - levels[piece]) / length, -steepest), steepest)
            state = (position, profile.velocity if piece == 3 else velocity, levels[piece])
            continues = piece == 4 and middle != 0 and abs(jerk - previous_jerk) < 1e-13 * abs(jerk)
            if not continues:
                row = put_piece(pieces, row, time + elapsed, state, jerk)
            position, velocity, _ = advanced(state, jerk, length)
            elapsed, previous_jerk = elapsed + length, jerk
    return row


@inner
def write_phase(
    pieces: Floats,
    row: int,
    time: float,
    start: AxisState,
    phase: AccelerationPhase,
    velocity: float,
    inv_jerk: float,
) -> int:
    """Write an S-curve to `velocity`, then an endless cruise. Returns the next free row."""
    profile = Profile(phase, AccelerationPhase(0.0, 0.0, 0.0, 0.0), 0.0, 0.0, 0.0, 0.0)
    row = write_profile(pieces, row, time, start, profile, 0.0, inv_jerk)
    position = start[0] + phase_distance(start[1], start[2], phase, 0.0)
    return put_piece(pieces, row, time + phase_duration(phase), (position, velocity, 0.0), 0.0)
