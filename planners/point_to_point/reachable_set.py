"""The interval of displacements that one joint can make between two states in a fixed time.

The motion of greatest displacement has jerk +J, 0, -J, 0, -J, 0, +J, and that of least displacement
is its mirror image. A convex combination of two valid motions is valid, so every displacement
between them is reachable too.

Where the change of velocity is more than the time allows, the two phases of a profile do not meet
in velocity. The displacement then carries on with a bounded slope, and the greatest falls below the
least.
"""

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
def max_displacement(conditions: BoundaryConditions, limits: AxisLimits) -> Profile:
    """The profile of greatest displacement.

    It cruises if the S-curves to and from the velocity limit fit in the time.
    """
    v_max, _, a_max, minus_a_min, inv_jerk = limits
    first = rising_curve(v_max - conditions.v0, conditions.a0, a_max, inv_jerk)
    last = rising_curve(v_max - conditions.v1, -conditions.a1, minus_a_min, inv_jerk)
    profile = with_cruise(conditions, first, last, v_max)
    return (
        profile if profile.cruise > 0 else _without_cruise(conditions, a_max, minus_a_min, inv_jerk)
    )


@inline
def min_displacement(conditions: BoundaryConditions, limits: AxisLimits) -> Profile:
    """The profile of least displacement."""
    return mirrored(max_displacement(mirrored_conditions(conditions), mirrored_limits(limits)))


@inline
def velocity_sensitivity(phase: AccelerationPhase) -> float:
    """∂displacement/∂v [s] at a phase's outer end, with a cruise: the time to mid-release."""
    return phase.ramp + phase.hold + phase.release / 2


@inline
def velocity_sensitivities(profile: Profile) -> tuple[float, float]:
    """∂displacement/∂v0 and ∂displacement/∂v1 [s] of a `max_displacement` profile.

    Each is the time from its own end to the middle of the nearest falling ramp.
    """
    first, last = profile.first, profile.last
    if profile.cruise > 0:
        return velocity_sensitivity(first), velocity_sensitivity(last)
    return first.ramp + first.hold + first.release, last.ramp + last.hold + last.release


@inline
def time_sensitivity(conditions: BoundaryConditions, profile: Profile) -> float:
    """∂displacement/∂T of a `max_displacement` profile."""
    last = profile.last
    return (
        conditions.v1
        + velocity_sensitivities(profile)[1] * last.peak
        - (conditions.a1 + last.peak) * last.ramp / 2
    )


@inline
def _without_cruise(
    conditions: BoundaryConditions, a_max: float, minus_a_min: float, inv_jerk: float
) -> Profile:
    """Acceleration rises, falls once and rises again; either limit may clip it.

    The middle of the fall, s0 from the start and s1 from the end, follows from the change of
    velocity: linearly when both limits clip or neither does, and by a square root when one does.
    """
    v0, a0, v1, a1, duration = conditions
    rise, last_rise, fall = (
        (a_max - a0) * inv_jerk,
        (a1 + minus_a_min) * inv_jerk,
        (a_max + minus_a_min) * inv_jerk,
    )
    s0 = (
        v1
        - v0
        + minus_a_min * duration
        + ((a_max - a0) * rise - (a1 + minus_a_min) * last_rise) / 2
    ) / (a_max + minus_a_min)
    high_hold, low_hold = s0 - rise - fall / 2, duration - s0 - last_rise - fall / 2
    if inv_jerk == 0 or (high_hold >= 0 and low_hold >= 0):
        first, last = (
            AccelerationPhase(rise, high_hold, fall / 2, a_max),
            AccelerationPhase(last_rise, low_hold, fall / 2, minus_a_min),
        )
        return joined(conditions, first, last, (a_max - minus_a_min) / 2)

    clips_high = low_hold < 0
    if high_hold + low_hold < 0:
        fall = max((duration - (a1 - a0) * inv_jerk) / 2, 1e-300)
        s1 = (duration * (a0 * inv_jerk + duration / 2) - (v1 - v0) * inv_jerk) / (2 * fall)
        s1 = min(max(s1, fall / 2), duration - fall / 2)
        rise, last_rise = duration - s1 - fall / 2, s1 - fall / 2
        peak, trough = a0 + rise / inv_jerk, a1 - last_rise / inv_jerk
        if peak <= a_max and trough >= -minus_a_min:
            first, last = (
                AccelerationPhase(rise, 0.0, fall / 2, peak),
                AccelerationPhase(last_rise, 0.0, fall / 2, -trough),
            )
            return joined(conditions, first, last, (peak + trough) / 2)
        clips_high = peak > a_max
    if clips_high:
        first, last, middle = _clipped_once(v1 - v0, a0, a1, duration, a_max, inv_jerk)
        return joined(conditions, first, last, middle)
    last, first, middle = _clipped_once(v0 - v1, -a1, -a0, duration, minus_a_min, inv_jerk)
    return joined(conditions, first, last, -middle)


@inline
def _clipped_once(
    gain: float, a0: float, a1: float, duration: float, a_max: float, inv_jerk: float
) -> tuple[AccelerationPhase, AccelerationPhase, float]:
    """The peak is held at A, and the fall f solves f² = J(AT - Δv) - (A - a0)²/2 + (A - a1)²/2."""
    square = (a_max * duration - gain) / inv_jerk + ((a_max - a1) ** 2 - (a_max - a0) ** 2) / 2
    drop = math.sqrt(max(square, (a_max - a1) ** 2))
    rise, fall, last_rise = (a_max - a0) * inv_jerk, drop * inv_jerk, (a1 - a_max + drop) * inv_jerk
    first = AccelerationPhase(rise, duration - rise - fall - last_rise, fall / 2, a_max)
    return first, AccelerationPhase(last_rise, 0.0, fall / 2, drop - a_max), a_max - drop / 2


@inline
def max_velocity_change(
    a0: float, a1: float, duration: float, a_max: float, inv_jerk: float
) -> float:
    """The most velocity that can be gained in `duration`, which is at least |a1 - a0|/J."""
    if inv_jerk == 0:
        return a_max * duration
    peak = min((a0 + a1 + duration / inv_jerk) / 2, a_max)
    return peak * duration - ((peak - a0) ** 2 + (peak - a1) ** 2) * inv_jerk / 2


@inline
def velocity_margin(conditions: BoundaryConditions, limits: AxisLimits) -> float:
    """How much more the velocity could change in the time; negative when it is too much."""
    v0, a0, v1, a1, duration = conditions
    a_max = max_velocity_change(a0, a1, duration, limits.a_max, limits.inv_jerk) - (v1 - v0)
    minus_a_min = max_velocity_change(-a0, -a1, duration, limits.minus_a_min, limits.inv_jerk) - (
        v0 - v1
    )
    return min(a_max, minus_a_min)


@inner
def is_reachable(distance: float, conditions: BoundaryConditions, limits: AxisLimits) -> bool:
    """Whether a valid motion covers exactly `distance`, given end states within the limits."""
    if (
        abs(conditions.a1 - conditions.a0) * limits.inv_jerk > conditions.duration
        or velocity_margin(conditions, limits) < 0
    ):
        return False
    return (
        min_displacement(conditions, limits).distance
        <= distance
        <= max_displacement(conditions, limits).distance
    )
