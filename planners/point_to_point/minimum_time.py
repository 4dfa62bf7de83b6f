"""The least time in which one joint can go from one state to another.

If the joint ends in motion, the feasible durations have gaps: one that cannot slow down enough has
to turn back and come again. So each function finds the first feasible duration from a given one on.
"""

import math

from olocqs.planners.point_to_point.reachable_set import (
    max_displacement,
    max_velocity_change,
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

# Misses this small, relative to the positions and velocities involved, are rounding. A written
# profile must miss its end by far less, or a restart from one of its states could not finish it.
_POSITION_ROUNDING = 1e-11
_VELOCITY_ROUNDING = 1e-13
_TIME_ROUNDING = 2e-15
_SCAN_STEPS = 16
_MAX_STEPS = 100


@inner
def rest_to_rest(
    distance: float, v_max: float, a_max: float, inv_jerk: float
) -> tuple[AccelerationPhase, float]:
    """The S-curve that starts (and, reversed, ends) the fastest move, and its cruise time."""
    phase = rising_curve(v_max, 0.0, a_max, inv_jerk)
    cruise = distance / v_max - phase_duration(phase)
    if cruise >= 0:
        return phase, cruise
    ramp = a_max * inv_jerk
    if distance >= 2 * a_max * ramp * ramp:
        hold = math.sqrt(ramp * ramp / 4 + distance / a_max) - 1.5 * ramp
        return AccelerationPhase(ramp, max(hold, 0.0), ramp, a_max), 0.0
    ramp = (distance * inv_jerk / 2) ** (1 / 3)
    return AccelerationPhase(ramp, 0.0, ramp, ramp / inv_jerk), 0.0


@inner
def first_feasible(
    distance: float, conditions: BoundaryConditions, limits: AxisLimits, scale: float
) -> float:
    """The least duration, from `leg.duration` on, in which the joint covers `distance`.

    `scale` is the size of the positions whose difference `distance` is.
    """
    v0, a0, v1, a1, time = conditions
    if v0 == a0 == v1 == a1 == 0 and limits.a_max == limits.minus_a_min:
        v_max = limits.v_max if distance >= 0 else limits.minus_v_min
        phase, cruise = rest_to_rest(abs(distance), v_max, limits.a_max, limits.inv_jerk)
        return max(time, 2 * phase_duration(phase) + cruise)
    time = max(time, abs(a1 - a0) * limits.inv_jerk)
    opposite, opposite_limits = mirrored_conditions(conditions), mirrored_limits(limits)
    slack = _POSITION_ROUNDING * max(scale, abs(distance))
    for _ in range(_MAX_STEPS):
        before = time
        time, closes = _first_gain(time, conditions, limits)
        time, closes_too = _first_gain(time, opposite, opposite_limits)
        if time == before:
            closes = min(closes, closes_too)
            time = _first_far_enough(distance, slack, time, closes, conditions, limits)
            if time == before:
                time = _first_far_enough(-distance, slack, time, closes, opposite, opposite_limits)
            if time == before:
                break
    return time


@inner
def _first_gain(
    time: float, conditions: BoundaryConditions, limits: AxisLimits
) -> tuple[float, float]:
    """The first time from `time` on that allows the gain in velocity, and when that next ceases.

    With peak acceleration x, the greatest gain is (2x² - a0² - a1²)/2J. It falls with time while
    x is negative, so it can be enough at first, then too little, then enough again.
    """
    v0, a0, v1, a1, _ = conditions
    a_max, inv_jerk = limits.a_max, limits.inv_jerk
    slack = _VELOCITY_ROUNDING * (abs(v0) + abs(v1) + (a0 * a0 + a1 * a1) * inv_jerk)
    if inv_jerk == 0:
        return (time if a_max * time >= v1 - v0 - slack else (v1 - v0) / a_max), math.inf
    square = (v1 - v0) / inv_jerk + (a0 * a0 + a1 * a1) / 2
    if square <= 0:
        return time, math.inf
    peak = math.sqrt(square)
    if peak <= a_max:
        opens = (2 * peak - a0 - a1) * inv_jerk
    else:
        opens = (v1 - v0 + ((a_max - a0) ** 2 + (a_max - a1) ** 2) * inv_jerk / 2) / a_max
    falling = time < -(a0 + a1) * inv_jerk
    if max_velocity_change(a0, a1, time, a_max, inv_jerk) < v1 - v0 - slack:
        return max(opens, time), math.inf
    return time, (max((-2 * peak - a0 - a1) * inv_jerk, time) if falling else math.inf)


@inline
def _shortfall(
    distance: float, time: float, conditions: BoundaryConditions, limits: AxisLimits
) -> tuple[float, float]:
    """`distance` less the greatest displacement in `time`, and that displacement's ∂/∂T."""
    timed = BoundaryConditions(conditions.v0, conditions.a0, conditions.v1, conditions.a1, time)
    profile = max_displacement(timed, limits)
    return distance - profile.distance, time_sensitivity(timed, profile)


@inner
def _first_far_enough(
    distance: float,
    slack: float,
    time: float,
    closes: float,
    conditions: BoundaryConditions,
    limits: AxisLimits,
) -> float:
    """The first time from `time` on at which the greatest displacement is at least `distance`.

    If there is none before `closes`, when the change of velocity ceases to be feasible, it returns
    a time just past that.
    """
    short, slope = _shortfall(distance, time, conditions, limits)
    if short <= slack + _TIME_ROUNDING * time * (abs(conditions.v0) + abs(conditions.v1)):
        return time
    if closes < math.inf:
        return _scan(distance, time, slope, closes, conditions, limits)
    v_max = limits.v_max
    first = rising_curve(v_max - conditions.v0, conditions.a0, limits.a_max, limits.inv_jerk)
    last = rising_curve(v_max - conditions.v1, -conditions.a1, limits.minus_a_min, limits.inv_jerk)
    cruise_begins = phase_duration(first) + phase_duration(last)
    at_speed = with_cruise(
        BoundaryConditions(
            conditions.v0, conditions.a0, conditions.v1, conditions.a1, cruise_begins
        ),
        first,
        last,
        v_max,
    )
    if at_speed.distance <= distance or cruise_begins <= time:
        return max(cruise_begins + (distance - at_speed.distance) / v_max, time)
    guess = time + short / slope if slope > 0 else cruise_begins
    return _root(distance, time, cruise_begins, min(guess, cruise_begins), conditions, limits)


@inner
def _scan(
    distance: float,
    time: float,
    slope: float,
    closes: float,
    conditions: BoundaryConditions,
    limits: AxisLimits,
) -> float:
    """Search up to `closes`, where the greatest displacement may have several maxima in time."""
    opens = time
    for step in range(1, _SCAN_STEPS + 1):
        later = opens + (closes - opens) * step / _SCAN_STEPS
        short, later_slope = _shortfall(distance, later, conditions, limits)
        if short <= 0:
            return _root(distance, time, later, later, conditions, limits)
        if slope > 0 > later_slope:
            before, after = time, later
            for _ in range(_MAX_STEPS // 2):
                middle = (before + after) / 2
                short, middle_slope = _shortfall(distance, middle, conditions, limits)
                if short <= 0:
                    return _root(distance, time, middle, middle, conditions, limits)
                before, after = (middle, after) if middle_slope > 0 else (before, middle)
        time, slope = later, later_slope
    return max(
        -(conditions.a0 + conditions.a1) * limits.inv_jerk,
        (conditions.a0 + conditions.a1) * limits.inv_jerk,
        closes,
    )


@inner
def _root(
    distance: float,
    early: float,
    late: float,
    time: float,
    conditions: BoundaryConditions,
    limits: AxisLimits,
) -> float:
    """Newton's method, kept between a time that falls short and one that does not."""
    for _ in range(_MAX_STEPS):
        short, slope = _shortfall(distance, time, conditions, limits)
        early, late = (time, late) if short > 0 else (early, time)
        following = time + short / slope if slope > 0 else math.inf
        if abs(following - time) <= 4e-16 * time or late - early <= 4e-16 * time:
            return time
        time = following if early < following < late else (early + late) / 2
    return late
