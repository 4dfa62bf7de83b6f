"""First and second derivatives of D⁺ and W, in constraints (1) and (6) of docs/fastest.md.

s0 and s1 are ∂D⁺/∂v0 and ∂D⁺/∂v1 [s]. t1 and t3 are the profile's first and last jerk ramps [s].
"""

import math
from typing import NamedTuple

from olocqs.planners.point_to_point.reachable_set import time_sensitivity, velocity_sensitivities
from olocqs.planners.point_to_point.s_curve import (
    AccelerationPhase,
    AxisLimits,
    BoundaryConditions,
    Profile,
)
from olocqs.trajectory.compiled import inline, inner

# Derivatives with respect to (v0, a0, T, a1, v1), in that order.
Five = tuple[float, float, float, float, float]

_LEAST_SHARE = 1e-9  # of the acceleration limit, in a divisor
_NEWTON_STEPS = 5


class Hessian(NamedTuple):
    """The rows of the Hessian of D⁺; symmetry gives the rest of row T."""

    v0: Five
    a0: Five
    duration: float
    a1: Five
    v1: Five


@inline
def displacement_gradient(ends: BoundaryConditions, profile: Profile) -> Five:
    """∇D⁺ = (s0, t1(s0 - t1/2), ∂D⁺/∂T, -t3(s1 - t3/2), s1), for a `max_displacement` profile."""
    s0, s1 = velocity_sensitivities(profile)
    t1, t3 = profile.first.ramp, profile.last.ramp
    return s0, t1 * (s0 - t1 / 2), time_sensitivity(ends, profile), -t3 * (s1 - t3 / 2), s1


@inline
def _sum(p: float, x: Five, q: float, y: Five) -> Five:
    return (
        p * x[0] + q * y[0],
        p * x[1] + q * y[1],
        p * x[2] + q * y[2],
        p * x[3] + q * y[3],
        p * x[4] + q * y[4],
    )


@inline
def displacement_hessian(ends: BoundaryConditions, profile: Profile, limits: AxisLimits) -> Hessian:
    """∇²D⁺, by the chain rule through s0, t1, s1 and t3."""
    if profile.cruise > 0:
        sv, sa, tv, ta = _s_curve_derivatives(profile.first, ends.a0, limits.a_max, limits.inv_jerk)
        ds0, dt1 = (sv, sa, 0.0, 0.0, 0.0), (tv, ta, 0.0, 0.0, 0.0)
        sv, sa, tv, ta = _s_curve_derivatives(
            profile.last, -ends.a1, limits.minus_a_min, limits.inv_jerk
        )
        ds1, dt3 = (0.0, 0.0, 0.0, -sa, sv), (0.0, 0.0, 0.0, -ta, tv)
    else:
        ds0, dt1, dt3 = _no_cruise_derivatives(ends, profile, limits)
        ds1 = (-ds0[0], -ds0[1], 1 - ds0[2], -ds0[3], -ds0[4])
    s0, s1 = velocity_sensitivities(profile)
    t1, t3 = profile.first.ramp, profile.last.ramp
    in_time = profile.last.peak * ds1[2] + (dt3[2] * (s1 - t3) / limits.inv_jerk if dt3[2] else 0.0)
    return Hessian(ds0, _sum(s0 - t1, dt1, t1, ds0), in_time, _sum(t3 - s1, dt3, -t3, ds1), ds1)


@inline
def _s_curve_derivatives(
    phase: AccelerationPhase, acceleration: float, a_max: float, inv_jerk: float
) -> tuple[float, float, float, float]:
    """(∂s/∂v, ∂s/∂a, ∂t/∂v, ∂t/∂a) for one end's s and t, in a profile that cruises."""
    if phase.peak == a_max:
        return -1 / a_max, -phase.ramp / a_max, 0.0, -inv_jerk
    inverse = 1 / max(phase.peak, _LEAST_SHARE * a_max)
    share = acceleration * inverse
    return (
        -0.75 * inverse,
        inv_jerk * (0.75 * share - 1),
        -0.5 * inverse,
        inv_jerk * (0.5 * share - 1),
    )


@inline
def _no_cruise_derivatives(
    ends: BoundaryConditions, profile: Profile, limits: AxisLimits
) -> tuple[Five, Five, Five]:
    """The derivatives of s0, t1 and t3 in a profile with no cruise."""
    _, _, a_max, minus_a_min, inv_jerk = limits
    first, last = profile.first, profile.last
    time: Five = (0.0, 0.0, 1.0, 0.0, 0.0)
    dt1: Five = (0.0, -inv_jerk, 0.0, 0.0, 0.0)
    dt3: Five = (0.0, 0.0, 0.0, inv_jerk, 0.0)
    inverse = 1 / max(first.peak + last.peak, _LEAST_SHARE * a_max)
    if first.peak == a_max and last.peak == minus_a_min:
        return _sum(inverse, (-1.0, -first.ramp, minus_a_min, -last.ramp, 1.0), 0.0, time), dt1, dt3
    if first.peak == a_max:
        half_fall = _sum(
            inverse / 4, (1.0, first.ramp, a_max, (ends.a1 - a_max) * inv_jerk, -1.0), 0.0, time
        )
        dt3 = _sum(1.0, dt3, 2.0, half_fall)
        return _sum(1.0, time, -1.0, _sum(1.0, dt3, 1.0, half_fall)), dt1, dt3
    if last.peak == minus_a_min:
        opening = (ends.a0 + minus_a_min) * inv_jerk
        half_fall = _sum(inverse / 4, (-1.0, opening, minus_a_min, -last.ramp, 1.0), 0.0, time)
        dt1 = _sum(1.0, dt1, 2.0, half_fall)
        return _sum(1.0, dt1, 1.0, half_fall), dt1, dt3
    half_fall = (0.0, inv_jerk / 4, 0.25, -inv_jerk / 4, 0.0)
    lost = (1.0, ends.duration, ends.a0 + ends.duration / inv_jerk, 0.0, -1.0)
    ds1 = _sum(
        inverse / 2, lost, -2 * velocity_sensitivities(profile)[1] * inverse / inv_jerk, half_fall
    )
    ds0 = _sum(1.0, time, -1.0, ds1)
    return ds0, _sum(1.0, ds0, -1.0, half_fall), _sum(1.0, ds1, -1.0, half_fall)


class BrakingVelocity(NamedTuple):
    """W(a, c), which is concave, with its first and second derivatives by a and clearance c."""

    velocity: float
    by_acceleration: float
    by_clearance: float
    aa: float
    ac: float
    cc: float


@inner
def braking_velocity(
    acceleration: float, clearance: float, a_max: float, inv_jerk: float
) -> BrakingVelocity:
    """W: the greatest velocity from which a joint can still turn within `clearance`.

    The hardest braking ramps the acceleration down to -`a_max`, holds it, and turns at time t. If
    it is still ramping then, Jt³/3 - at²/2 = clearance; otherwise t solves a quadratic.
    """
    ramp = max(acceleration + a_max, 0.0) * inv_jerk
    on_ramp = ramp * ramp * (2 * a_max - acceleration) / 6
    if clearance >= on_ramp:
        time = math.sqrt(ramp * ramp + 2 * (clearance - on_ramp) / a_max)
        level, velocity = a_max, a_max * time - ramp * (acceleration + a_max) / 2
    else:
        time = min(
            (3 * clearance * inv_jerk) ** (1 / 3) + max(1.5 * acceleration * inv_jerk, 0.0), ramp
        )
        if acceleration < 0:
            time = min(time, math.sqrt(-2 * clearance / acceleration))
        for _ in range(_NEWTON_STEPS):
            excess = time * time * (time / 3 - acceleration * inv_jerk / 2) - clearance * inv_jerk
            time -= excess / (time * (time - acceleration * inv_jerk))
        ramp, level = time, time / inv_jerk - acceleration
        velocity = time * (level - acceleration) / 2
    by_clearance = 1 / time
    tilt, weight = ramp * ramp * by_clearance / 2, by_clearance / level
    return BrakingVelocity(
        velocity,
        tilt - ramp,
        by_clearance,
        -weight * tilt * tilt - inv_jerk * (time - ramp) * by_clearance,
        -weight * tilt * by_clearance,
        -weight * by_clearance * by_clearance,
    )
