"""The shape of one joint's motion between two states: up to seven pieces of constant jerk.

A profile is two halves with a cruise between them. The second half is described backwards from
the end, where (velocity, acceleration) becomes (velocity, -acceleration), so that one set of
formulas serves both.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from olocqs.trajectory.arrays import Floats
from olocqs.trajectory.compiled import inline, inner
from olocqs.trajectory.limits import ACCELERATION, JERK, VELOCITY
from olocqs.trajectory.pieces import State, advanced, put_piece


class Rates(NamedTuple):
    """One joint's limits, which may differ by direction. All are magnitudes."""

    speed_up: float
    speed_down: float
    push_up: float  # acceleration
    push_down: float
    lag: float  # 1 / jerk, so 0 with no jerk limit


class Leg(NamedTuple):
    """The velocities and accelerations at both ends of a motion, and its duration."""

    v0: float
    a0: float
    v1: float
    a1: float
    duration: float


class Half(NamedTuple):
    """Acceleration ramps to `peak`, holds it, then ramps to the profile's `middle` [s]."""

    ramp: float
    hold: float
    release: float
    peak: float


class Profile(NamedTuple):
    first: Half
    last: Half  # backwards in time
    cruise: float  # [s]
    velocity: float  # of the cruise
    middle: float  # the acceleration where the halves meet; 0 when there is a cruise
    distance: float


@inline
def joint_rates(table: Floats, joint: int) -> Rates:
    speed, push = table[VELOCITY, joint], table[ACCELERATION, joint]
    return Rates(speed, speed, push, push, 1 / table[JERK, joint])


@inline
def mirrored_rates(rates: Rates) -> Rates:
    return Rates(rates.speed_down, rates.speed_up, rates.push_down, rates.push_up, rates.lag)


@inline
def mirrored_leg(leg: Leg) -> Leg:
    return Leg(-leg.v0, -leg.a0, -leg.v1, -leg.a1, leg.duration)


@inline
def mirrored_half(half: Half) -> Half:
    return Half(half.ramp, half.hold, half.release, -half.peak)


@inline
def mirrored(profile: Profile) -> Profile:
    first, last = mirrored_half(profile.first), mirrored_half(profile.last)
    return Profile(
        first, last, profile.cruise, -profile.velocity, -profile.middle, -profile.distance
    )


@inline
def span(half: Half) -> float:
    return half.ramp + half.hold + half.release


@inline
def coasting_velocity(velocity: float, acceleration: float, lag: float) -> float:
    """The velocity once the acceleration has been ramped straight to 0: v + a|a|/2J."""
    return velocity + acceleration * abs(acceleration) * lag / 2


@inline
def rising_curve(gain: float, acceleration: float, push: float, lag: float) -> Half:
    """The fastest S-curve that gains this much velocity and ends with no acceleration.

    Unclipped, its peak x solves gain = (2x² - a²)/2J.
    """
    surplus = gain - (push * push - acceleration * acceleration / 2) * lag
    if surplus >= 0 or lag == 0:
        return Half((push - acceleration) * lag, max(surplus, 0.0) / push, push * lag, push)
    peak = math.sqrt(max(gain / lag + acceleration * acceleration / 2, 0.0))
    peak = max(peak, acceleration)
    return Half((peak - acceleration) * lag, 0.0, peak * lag, peak)


@inner
def s_curve(gain: float, acceleration: float, up: float, down: float, lag: float) -> Half:
    """`rising_curve`, in whichever direction the gain needs."""
    if gain >= coasting_velocity(0.0, acceleration, lag):
        return rising_curve(gain, acceleration, up, lag)
    return mirrored_half(rising_curve(-gain, -acceleration, down, lag))


@inline
def half_distance(velocity: float, acceleration: float, half: Half, middle: float) -> float:
    ramp, hold, release, peak = half
    distance = ramp * (velocity + ramp * (2 * acceleration + peak) * (1 / 6))
    velocity += ramp * (acceleration + peak) / 2
    distance += hold * (velocity + hold * peak / 2)
    velocity += hold * peak
    return distance + release * (velocity + release * (2 * peak + middle) * (1 / 6))


@inline
def joined(leg: Leg, first: Half, last: Half, middle: float) -> Profile:
    """Two halves that meet with no cruise."""
    distance = half_distance(leg.v0, leg.a0, first, middle)
    distance += half_distance(leg.v1, -leg.a1, last, -middle)
    return Profile(first, last, 0.0, 0.0, middle, distance)


@inline
def with_cruise(leg: Leg, first: Half, last: Half, velocity: float) -> Profile:
    """Two halves that each reach `velocity`. The cruise is negative if they do not fit."""
    cruise = leg.duration - span(first) - span(last)
    return Profile(
        first,
        last,
        cruise,
        velocity,
        0.0,
        joined(leg, first, last, 0.0).distance + cruise * velocity,
    )


@inner
def cruising(leg: Leg, rates: Rates, velocity: float) -> Profile:
    """Reach `velocity` as soon as possible, and leave it as late as possible."""
    first = s_curve(velocity - leg.v0, leg.a0, rates.push_up, rates.push_down, rates.lag)
    last = s_curve(velocity - leg.v1, -leg.a1, rates.push_down, rates.push_up, rates.lag)
    return with_cruise(leg, first, last, velocity)


@inner
def write_profile(
    track: Floats, row: int, time: float, start: State, profile: Profile, a1: float, lag: float
) -> int:
    """Write the profile's pieces from `row` on, and return the next free row."""
    first, last, middle = profile.first, profile.last, profile.middle
    lengths = (
        first.ramp, first.hold, first.release, profile.cruise, last.release, last.hold, last.ramp
    )  # fmt: skip
    levels = (start[2], first.peak, first.peak, middle, middle, -last.peak, -last.peak, a1)
    position, velocity, _ = start
    elapsed, previous_jerk, steepest = 0.0, math.nan, 1 / lag if lag else math.inf
    for piece in range(7):
        length = lengths[piece]
        if length > 0:
            jerk = min(max((levels[piece + 1] - levels[piece]) / length, -steepest), steepest)
            state = (position, profile.velocity if piece == 3 else velocity, levels[piece])
            continues = piece == 4 and middle != 0 and abs(jerk - previous_jerk) < 1e-13 * abs(jerk)
            if not continues:
                row = put_piece(track, row, time + elapsed, state, jerk)
            position, velocity, _ = advanced(state, jerk, length)
            elapsed, previous_jerk = elapsed + length, jerk
    return row
