"""The least time in which one joint can go from one state to another.

With a moving target the feasible times have gaps: a joint that cannot linger has to turn back and
come again. So the question is always "the first feasible time from here on".
"""

from __future__ import annotations

import math

from olocqs.planners.point_to_point.reachable_set import (
    greatest_gain,
    max_displacement,
    time_sensitivity,
)
from olocqs.planners.point_to_point.s_curve import (
    AccelerationPhase,
    AxisLimits,
    BoundaryConditions,
    mirrored_conditions,
    mirrored_limits,
    phase_duration,
    rising_curve,
    with_cruise,
)
from olocqs.trajectory.compiled import inline, inner

# Misses this small, relative to the positions and velocities involved, are rounding.
_POSITION_ROUNDING = 1e-13
_VELOCITY_ROUNDING = 1e-13
_TIME_ROUNDING = 2e-15
_SCAN_STEPS = 16
_MAX_STEPS = 100


@inner
def rest_to_rest(
    distance: float, speed: float, push: float, inv_jerk: float
) -> tuple[AccelerationPhase, float]:
    """The S-curve that starts (and, reversed, ends) the fastest move, and its cruise time."""
    curve = rising_curve(speed, 0.0, push, inv_jerk)
    cruise = distance / speed - phase_duration(curve)
    if cruise >= 0:
        return curve, cruise
    ramp = push * inv_jerk
    if distance >= 2 * push * ramp * ramp:
        hold = math.sqrt(ramp * ramp / 4 + distance / push) - 1.5 * ramp
        return AccelerationPhase(ramp, max(hold, 0.0), ramp, push), 0.0
    ramp = (distance * inv_jerk / 2) ** (1 / 3)
    return AccelerationPhase(ramp, 0.0, ramp, ramp / inv_jerk), 0.0


@inner
def first_feasible(
    distance: float, leg: BoundaryConditions, rates: AxisLimits, scale: float
) -> float:
    """The least duration, from `leg.duration` on, in which the joint covers `distance`.

    `scale` is the size of the positions whose difference `distance` is.
    """
    v0, a0, v1, a1, time = leg
    if v0 == a0 == v1 == a1 == 0 and rates.a_max == rates.minus_a_min:
        speed = rates.v_max if distance >= 0 else rates.minus_v_min
        curve, cruise = rest_to_rest(abs(distance), speed, rates.a_max, rates.inv_jerk)
        return max(time, 2 * phase_duration(curve) + cruise)
    time = max(time, abs(a1 - a0) * rates.inv_jerk)
    mirror_leg, mirror_rates = mirrored_conditions(leg), mirrored_limits(rates)
    slack = _POSITION_ROUNDING * max(scale, abs(distance))
    for _ in range(_MAX_STEPS):
        before = time
        time, closes = _first_gain(time, leg, rates)
        time, closes_too = _first_gain(time, mirror_leg, mirror_rates)
        if time == before:
            closes = min(closes, closes_too)
            time = _first_far_enough(distance, slack, time, closes, leg, rates)
            if time == before:
                time = _first_far_enough(-distance, slack, time, closes, mirror_leg, mirror_rates)
            if time == before:
                break
    return time


@inner
def _first_gain(time: float, leg: BoundaryConditions, rates: AxisLimits) -> tuple[float, float]:
    """The first time from `time` on that allows the gain in velocity, and when that next ceases.

    With peak acceleration x, the greatest gain is (2x² - a0² - a1²)/2J. It falls with time while
    x is negative, so it can be enough at first, then too little, then enough again.
    """
    v0, a0, v1, a1, _ = leg
    push, inv_jerk = rates.a_max, rates.inv_jerk
    slack = _VELOCITY_ROUNDING * (abs(v0) + abs(v1) + (a0 * a0 + a1 * a1) * inv_jerk)
    if inv_jerk == 0:
        return (time if push * time >= v1 - v0 - slack else (v1 - v0) / push), math.inf
    square = (v1 - v0) / inv_jerk + (a0 * a0 + a1 * a1) / 2
    if square <= 0:
        return time, math.inf
    peak = math.sqrt(square)
    if peak <= push:
        opens = (2 * peak - a0 - a1) * inv_jerk
    else:
        opens = (v1 - v0 + ((push - a0) ** 2 + (push - a1) ** 2) * inv_jerk / 2) / push
    falling = time < -(a0 + a1) * inv_jerk
    if greatest_gain(a0, a1, time, push, inv_jerk) < v1 - v0 - slack:
        return max(opens, time), math.inf
    return time, (max((-2 * peak - a0 - a1) * inv_jerk, time) if falling else math.inf)


@inline
def _shortfall(
    distance: float, time: float, leg: BoundaryConditions, rates: AxisLimits
) -> tuple[float, float]:
    """How far the farthest motion falls short of `distance`, and how fast time closes the gap."""
    timed = BoundaryConditions(leg.v0, leg.a0, leg.v1, leg.a1, time)
    profile = max_displacement(timed, rates)
    return distance - profile.distance, time_sensitivity(timed, profile)


@inner
def _first_far_enough(
    distance: float,
    slack: float,
    time: float,
    closes: float,
    leg: BoundaryConditions,
    rates: AxisLimits,
) -> float:
    """The first time from `time` on at which the farthest motion covers `distance`.

    If there is none before the window of velocity `closes`, a time just past that.
    """
    short, gain = _shortfall(distance, time, leg, rates)
    if short <= slack + _TIME_ROUNDING * time * (abs(leg.v0) + abs(leg.v1)):
        return time
    if closes < math.inf:
        return _scan(distance, time, gain, closes, leg, rates)
    speed = rates.v_max
    first = rising_curve(speed - leg.v0, leg.a0, rates.a_max, rates.inv_jerk)
    last = rising_curve(speed - leg.v1, -leg.a1, rates.minus_a_min, rates.inv_jerk)
    cruise_begins = phase_duration(first) + phase_duration(last)
    at_speed = with_cruise(
        BoundaryConditions(leg.v0, leg.a0, leg.v1, leg.a1, cruise_begins), first, last, speed
    )
    if at_speed.distance <= distance or cruise_begins <= time:
        return max(cruise_begins + (distance - at_speed.distance) / speed, time)
    guess = time + short / gain if gain > 0 else cruise_begins
    return _root(distance, time, cruise_begins, min(guess, cruise_begins), leg, rates)


@inner
def _scan(
    distance: float,
    time: float,
    gain: float,
    closes: float,
    leg: BoundaryConditions,
    rates: AxisLimits,
) -> float:
    """Within a window that closes again, reach can rise and fall: look for every summit."""
    opens = time
    for step in range(1, _SCAN_STEPS + 1):
        later = opens + (closes - opens) * step / _SCAN_STEPS
        short, later_gain = _shortfall(distance, later, leg, rates)
        if short <= 0:
            return _root(distance, time, later, later, leg, rates)
        if gain > 0 > later_gain:
            before, after = time, later
            for _ in range(_MAX_STEPS // 2):
                middle = (before + after) / 2
                short, slope = _shortfall(distance, middle, leg, rates)
                if short <= 0:
                    return _root(distance, time, middle, middle, leg, rates)
                before, after = (middle, after) if slope > 0 else (before, middle)
        time, gain = later, later_gain
    return max(-(leg.a0 + leg.a1) * rates.inv_jerk, (leg.a0 + leg.a1) * rates.inv_jerk, closes)


@inner
def _root(
    distance: float,
    early: float,
    late: float,
    time: float,
    leg: BoundaryConditions,
    rates: AxisLimits,
) -> float:
    """Newton's method, kept between a time that falls short and one that does not."""
    for _ in range(_MAX_STEPS):
        short, gain = _shortfall(distance, time, leg, rates)
        early, late = (time, late) if short > 0 else (early, time)
        following = time + short / gain if gain > 0 else math.inf
        if abs(following - time) <= 4e-16 * time or late - early <= 4e-16 * time:
            return time
        time = following if early < following < late else (early + late) / 2
    return late
