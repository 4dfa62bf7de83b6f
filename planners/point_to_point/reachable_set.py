"""How far one joint can go between two states in exactly a given time.

The farthest motion has jerk +J, 0, -J, 0, -J, 0, +J, and the nearest is its mirror image. A convex
mix of two valid motions is valid, so every displacement between them can be reached too.

Where the change of velocity is more than the time allows, the two halves of a profile do not meet
in velocity. The displacement then carries on with a bounded slope, and the farthest falls below
the nearest.
"""

from __future__ import annotations

import math

from olocqs.planners.point_to_point.s_curve import (
    AccelerationPhase,
    AxisLimits,
    BoundaryConditions,
    Profile,
    joined,
    mirrored,
    mirrored_conditions,
    mirrored_limits,
    rising_curve,
    with_cruise,
)
from olocqs.trajectory.compiled import inline, inner


@inner
def max_displacement(leg: BoundaryConditions, rates: AxisLimits) -> Profile:
    """It cruises if the S-curves to and from the speed limit fit in the time."""
    speed, _, up, down, inv_jerk = rates
    first = rising_curve(speed - leg.v0, leg.a0, up, inv_jerk)
    last = rising_curve(speed - leg.v1, -leg.a1, down, inv_jerk)
    profile = with_cruise(leg, first, last, speed)
    return profile if profile.cruise > 0 else _without_cruise(leg, up, down, inv_jerk)


@inline
def min_displacement(leg: BoundaryConditions, rates: AxisLimits) -> Profile:
    return mirrored(max_displacement(mirrored_conditions(leg), mirrored_limits(rates)))


@inline
def velocity_sensitivity(half: AccelerationPhase) -> float:
    """The time to the middle of the falling ramp, in a profile that cruises."""
    return half.ramp + half.hold + half.release / 2


@inline
def velocity_sensitivities(profile: Profile) -> tuple[float, float]:
    """d(distance)/dv0 and d(distance)/dv1 of a farthest profile.

    Each is the time from its own end to the middle of the nearest falling ramp.
    """
    first, last = profile.first, profile.last
    if profile.cruise > 0:
        return velocity_sensitivity(first), velocity_sensitivity(last)
    return first.ramp + first.hold + first.release, last.ramp + last.hold + last.release


@inline
def time_sensitivity(leg: BoundaryConditions, profile: Profile) -> float:
    """d(distance)/dT of a farthest profile."""
    last = profile.last
    return (
        leg.v1
        + velocity_sensitivities(profile)[1] * last.peak
        - (leg.a1 + last.peak) * last.ramp / 2
    )


@inline
def _without_cruise(leg: BoundaryConditions, up: float, down: float, inv_jerk: float) -> Profile:
    """Acceleration rises, falls once and rises again; either limit may clip it.

    The middle of the fall, s0 from the start and s1 from the end, follows from the change of
    velocity: linearly when both limits clip or neither does, and by a square root when one does.
    """
    v0, a0, v1, a1, duration = leg
    rise, recovery, fall = (up - a0) * inv_jerk, (a1 + down) * inv_jerk, (up + down) * inv_jerk
    s0 = (v1 - v0 + down * duration + ((up - a0) * rise - (a1 + down) * recovery) / 2) / (up + down)
    high_hold, low_hold = s0 - rise - fall / 2, duration - s0 - recovery - fall / 2
    if inv_jerk == 0 or (high_hold >= 0 and low_hold >= 0):
        first, last = (
            AccelerationPhase(rise, high_hold, fall / 2, up),
            AccelerationPhase(recovery, low_hold, fall / 2, down),
        )
        return joined(leg, first, last, (up - down) / 2)

    clips_high = low_hold < 0
    if high_hold + low_hold < 0:
        fall = max((duration - (a1 - a0) * inv_jerk) / 2, 1e-300)
        s1 = (duration * (a0 * inv_jerk + duration / 2) - (v1 - v0) * inv_jerk) / (2 * fall)
        s1 = min(max(s1, fall / 2), duration - fall / 2)
        rise, recovery = duration - s1 - fall / 2, s1 - fall / 2
        peak, trough = a0 + rise / inv_jerk, a1 - recovery / inv_jerk
        if peak <= up and trough >= -down:
            first, last = (
                AccelerationPhase(rise, 0.0, fall / 2, peak),
                AccelerationPhase(recovery, 0.0, fall / 2, -trough),
            )
            return joined(leg, first, last, (peak + trough) / 2)
        clips_high = peak > up
    if clips_high:
        first, last, middle = _clipped_once(v1 - v0, a0, a1, duration, up, inv_jerk)
        return joined(leg, first, last, middle)
    last, first, middle = _clipped_once(v0 - v1, -a1, -a0, duration, down, inv_jerk)
    return joined(leg, first, last, -middle)


@inline
def _clipped_once(
    gain: float, a0: float, a1: float, duration: float, push: float, inv_jerk: float
) -> tuple[AccelerationPhase, AccelerationPhase, float]:
    """The peak is held at A, and the fall f solves f² = J(AT - Δv) - (A - a0)²/2 + (A - a1)²/2."""
    square = (push * duration - gain) / inv_jerk + ((push - a1) ** 2 - (push - a0) ** 2) / 2
    drop = math.sqrt(max(square, (push - a1) ** 2))
    rise, fall, recovery = (push - a0) * inv_jerk, drop * inv_jerk, (a1 - push + drop) * inv_jerk
    first = AccelerationPhase(rise, duration - rise - fall - recovery, fall / 2, push)
    return first, AccelerationPhase(recovery, 0.0, fall / 2, drop - push), push - drop / 2


@inline
def greatest_gain(a0: float, a1: float, duration: float, push: float, inv_jerk: float) -> float:
    """The most velocity that can be gained in `duration`, which is at least |a1 - a0|/J."""
    if inv_jerk == 0:
        return push * duration
    peak = min((a0 + a1 + duration / inv_jerk) / 2, push)
    return peak * duration - ((peak - a0) ** 2 + (peak - a1) ** 2) * inv_jerk / 2


@inline
def velocity_margin(leg: BoundaryConditions, rates: AxisLimits) -> float:
    """How much more the velocity could change in the time; negative when it is too much."""
    v0, a0, v1, a1, duration = leg
    up = greatest_gain(a0, a1, duration, rates.a_max, rates.inv_jerk) - (v1 - v0)
    down = greatest_gain(-a0, -a1, duration, rates.minus_a_min, rates.inv_jerk) - (v0 - v1)
    return min(up, down)


@inner
def is_reachable(distance: float, leg: BoundaryConditions, rates: AxisLimits) -> bool:
    """Whether a valid motion covers exactly `distance`, given end states within the limits."""
    if abs(leg.a1 - leg.a0) * rates.inv_jerk > leg.duration or velocity_margin(leg, rates) < 0:
        return False
    return (
        min_displacement(leg, rates).distance <= distance <= max_displacement(leg, rates).distance
    )
