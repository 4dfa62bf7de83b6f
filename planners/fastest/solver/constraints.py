"""Constraints (1) to (6) of docs/fastest.md, and the Newton equations that they add up to.

Each constraint c ≥ 0 has a slack s > 0, which c may differ from until the solver converges, and a
multiplier z > 0. With gradient g and barrier parameter μ, it adds (z/s)ggᵀ - z∇²c to the matrix and
g(μ - z(c - s))/s to the right-hand side.

Every constraint belongs to one KKT block, a joint on a segment, whose variables are (p0, v0, a0, T,
a1, v1, p1). In that order each constraint uses a run of neighbours. With T fixed the problem is
convex; the Hessian terms in T are kept in a row of their own, `TIME_HESSIAN`, so that the solver
can leave them out.

The true variable is 1/T, and displacement is compared as a mean velocity: on a dense path the
binding constraint, v ≈ distance/T, is then linear. Derivatives are still written per unit of T.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from olocqs.planners.fastest.segments import (
    A_MAX,
    END_BRAKE_MAX,
    INV_JERK,
    MINUS_A_MIN,
    PRETRAJECTORY_TIME,
    START_BRAKE_MAX,
    START_BRAKE_MIN,
    is_idle,
    segment_limits,
)
from olocqs.planners.fastest.solver.derivatives import (
    braking_velocity,
    displacement_gradient,
    displacement_hessian,
)
from olocqs.planners.fastest.solver.variable_bounds import (
    VariableBounds,
    bounds_at,
    release_coefficients,
)
from olocqs.planners.point_to_point.reachable_set import max_displacement
from olocqs.planners.point_to_point.s_curve import (
    AxisLimits,
    BoundaryConditions,
    mirrored_conditions,
    mirrored_limits,
)
from olocqs.trajectory.arrays import Floats, Ints
from olocqs.trajectory.compiled import inline, inner

P0, V0, A0, DURATION, A1, V1, P1 = range(7)
RHS = TIME_HESSIAN = 7  # a block's last column and last row
MAX_CONSTRAINTS_PER_BLOCK = 16

# A slack starts at no less than this share of its constraint's natural size.
_DISPLACEMENT_SLACK, _VELOCITY_CHANGE_SLACK = 0.03, 0.1


class System(NamedTuple):
    """The constraints at one iterate, in the order in which the pass meets them."""

    blocks: Floats  # (segments, dof, 8, 8), upper triangles
    gradients: Floats  # (constraints, 8)
    values: Floats
    slacks: Floats  # 0 until the first pass
    multipliers: Floats
    soft: NDArray[np.bool_]  # an iterate may break it, so its slack is no more than a guide
    barriers: Floats  # (segments,)
    ends: Ints  # (segments, dof): the index after each block's last constraint


@inner
def assemble(
    system: System, segments: Floats, variable_bounds: Floats, states: Floats, durations: Floats
) -> bool:
    """Fill `system` for this iterate. Returns whether the iterate is feasible."""
    index = 0
    for segment in range(len(segments)):
        barrier = system.barriers[segment]
        for joint in range(segments.shape[1]):
            block, first = system.blocks[segment, joint], index
            for row in range(8):
                for column in range(8):
                    block[row, column] = 0.0
            before = bounds_at(variable_bounds, segment, joint)
            after = bounds_at(variable_bounds, segment + 1, joint)
            start, end, own = (
                states[segment, joint],
                states[segment + 1, joint],
                segments[segment, joint],
            )
            ends = BoundaryConditions(
                start[1], start[2], end[1], end[2], durations[segment] - own[PRETRAJECTORY_TIME]
            )
            limits = segment_limits(segments, segment, joint)
            if not is_idle(segments, segment, joint):
                for side in range(2):
                    sign = 1.0 - 2 * side
                    seen = (
                        (mirrored_conditions(ends), mirrored_limits(limits))
                        if side
                        else (ends, limits)
                    )
                    _add_displacement(system, block, index, barrier, sign, end[0] - start[0], *seen)
                    _add_velocity_change(system, block, index + 1, barrier, sign, *seen)
                    index += 2
                    if limits.inv_jerk:
                        # Constraint (3).
                        spare = ends.duration - sign * (ends.a1 - ends.a0) * limits.inv_jerk
                        gradient = (sign * limits.inv_jerk, 1.0, -sign * limits.inv_jerk)
                        _add(system, block, index, barrier, spare, 0.0, A0, gradient)
                        index += 1
            index = _add_knot(system, block, index, barrier, end, after)
            if min(limits.v_max, limits.minus_v_min) > 0:
                index = _add_braking(system, block, index, barrier, own, start, end, before, after)
            system.ends[segment, joint] = index
            force = 0.0
            for constraint in range(first, index):
                force += system.multipliers[constraint] * system.gradients[constraint, DURATION]
            block[TIME_HESSIAN, DURATION] -= 2 * force / durations[segment]  # the variable is 1/T
    feasible = True
    for constraint in range(index):
        feasible &= system.values[constraint] >= 0
    return feasible


@inline
def _add(
    system: System,
    block: Floats,
    index: int,
    barrier: float,
    value: float,
    least_slack: float,
    first: int,
    gradient: tuple[float, ...],
) -> float:
    """Add all but the curvature of a constraint on variables `first` on; return its multiplier."""
    slack = system.slacks[index]
    if slack == 0:
        slack = max(value, least_slack)
        system.multipliers[index] = barrier / slack
    slack = max(slack, value)
    multiplier, inverse = system.multipliers[index], 1 / slack
    system.values[index], system.slacks[index], system.soft[index] = value, slack, least_slack > 0
    weight, force = multiplier * inverse, (barrier - multiplier * (value - slack)) * inverse
    for variable in range(8):
        system.gradients[index, variable] = 0.0
    for row in range(len(gradient)):
        system.gradients[index, first + row] = gradient[row]
        block[first + row, RHS] += force * gradient[row]
        for column in range(row, len(gradient)):
            block[first + row, first + column] += weight * gradient[row] * gradient[column]
    return float(multiplier)


@inline
def _add_displacement(
    system: System,
    block: Floats,
    index: int,
    barrier: float,
    sign: float,
    distance: float,
    ends: BoundaryConditions,
    limits: AxisLimits,
) -> None:
    """Constraint (1), as (D⁺ - distance)/T ≥ 0. With `sign` -1, all is mirrored to give D⁻."""
    time, rate = ends.duration, 1 / ends.duration
    profile = max_displacement(ends, limits)
    value = (profile.distance - sign * distance) * rate
    v0, a0, duration, a1, v1 = displacement_gradient(ends, profile)
    scale, duration = sign * rate, (duration - value) * rate
    gradient = (scale, v0 * scale, a0 * scale, duration, a1 * scale, v1 * scale, -scale)
    speed, a_max = max(limits.v_max, limits.minus_v_min), max(limits.a_max, limits.minus_a_min)
    size = min(speed, time * a_max / 4, time * time / (32 * limits.inv_jerk))
    weight = rate * _add(
        system, block, index, barrier, value, _DISPLACEMENT_SLACK * size, P0, gradient
    )

    by_v0, by_a0, by_duration, by_a1, by_v1 = displacement_hessian(ends, profile, limits)
    block[V0, V0] -= weight * by_v0[0]
    block[V0, A0] -= weight * by_v0[1]
    block[V0, A1] -= weight * by_v0[3]
    block[V0, V1] -= weight * by_v0[4]
    block[A0, A0] -= weight * by_a0[1]
    block[A0, A1] -= weight * by_a0[3]
    block[A0, V1] -= weight * by_a0[4]
    block[A1, A1] -= weight * by_a1[3]
    block[A1, V1] -= weight * by_a1[4]
    block[V1, V1] -= weight * by_v1[4]
    block[TIME_HESSIAN, P0] += weight * scale
    block[TIME_HESSIAN, V0] += weight * (gradient[V0] - sign * by_v0[2])
    block[TIME_HESSIAN, A0] += weight * (gradient[A0] - sign * by_a0[2])
    block[TIME_HESSIAN, DURATION] += weight * (2 * duration - by_duration)
    block[TIME_HESSIAN, A1] += weight * (gradient[A1] - sign * by_a1[2])
    block[TIME_HESSIAN, V1] += weight * (gradient[V1] - sign * by_v1[2])
    block[TIME_HESSIAN, P1] -= weight * scale


@inline
def _add_velocity_change(
    system: System,
    block: Floats,
    index: int,
    barrier: float,
    sign: float,
    ends: BoundaryConditions,
    limits: AxisLimits,
) -> None:
    """Constraint (2): T allows the change in velocity. (1) implies it, but is far more curved."""
    time, inv_jerk, a_max = ends.duration, limits.inv_jerk, limits.a_max
    peak = min((ends.a0 + ends.a1 + time / inv_jerk) / 2, a_max)
    rise, fall = (peak - ends.a0) * inv_jerk, (peak - ends.a1) * inv_jerk
    value = (
        peak * time - ((peak - ends.a0) * rise + (peak - ends.a1) * fall) / 2 - ends.v1 + ends.v0
    )
    gradient = (sign, sign * rise, peak, sign * fall, -sign)
    least = (
        _VELOCITY_CHANGE_SLACK * time * min(max(a_max, limits.minus_a_min), time / (4 * inv_jerk))
    )
    multiplier = _add(system, block, index, barrier, value, least, V0, gradient)
    own = multiplier * inv_jerk
    if peak < a_max:
        own /= 2
        block[A0, A1] -= own
        block[TIME_HESSIAN, A0] -= sign * multiplier / 2
        block[TIME_HESSIAN, A1] -= sign * multiplier / 2
        block[TIME_HESSIAN, DURATION] -= multiplier / (2 * inv_jerk)
    block[A0, A0] += own
    block[A1, A1] += own


@inline
def _add_knot(
    system: System, block: Floats, index: int, barrier: float, state: Floats, bounds: VariableBounds
) -> int:
    """Constraints (4) and (5), on the state at the segment's end. Returns the next index."""
    position, velocity, acceleration = state[0], state[1], state[2]
    if bounds.p_low < bounds.p_high:
        _add(system, block, index, barrier, position - bounds.p_low, 0.0, P1, (1.0,))
        _add(system, block, index + 1, barrier, bounds.p_high - position, 0.0, P1, (-1.0,))
        index += 2
    if bounds.a_low < bounds.a_high:
        _add(system, block, index, barrier, acceleration - bounds.a_low, 0.0, A1, (1.0,))
        _add(system, block, index + 1, barrier, bounds.a_high - acceleration, 0.0, A1, (-1.0,))
        index += 2
    if bounds.v_low < bounds.v_high:
        low, high = release_coefficients(bounds, acceleration)
        for sign, bound, half_inv_jerk in ((1.0, bounds.v_low, low), (-1.0, bounds.v_high, high)):
            value = sign * (velocity - bound) - half_inv_jerk * acceleration * acceleration
            gradient = (-2 * half_inv_jerk * acceleration, sign)
            multiplier = _add(system, block, index, barrier, value, 0.0, A1, gradient)
            block[A1, A1] += 2 * half_inv_jerk * multiplier
            index += 1
    return index


@inline
def _add_braking(
    system: System,
    block: Floats,
    index: int,
    barrier: float,
    own: Floats,
    start: Floats,
    end: Floats,
    before: VariableBounds,
    after: VariableBounds,
) -> int:
    """Constraint (6), forwards from the start and backwards from the end; returns next index."""
    for field in range(START_BRAKE_MIN, END_BRAKE_MAX + 1):
        if math.isinf(own[field]):
            continue
        ahead = field <= START_BRAKE_MAX
        state, bounds = (start, before) if ahead else (end, after)
        if bounds.v_low == bounds.v_high and bounds.a_low == bounds.a_high:
            continue
        high = field == (START_BRAKE_MAX if ahead else END_BRAKE_MAX)
        sign, a_max = (1.0, own[MINUS_A_MIN]) if high else (-1.0, own[A_MAX])
        towards = sign if ahead else -sign
        clearance = max(sign * (own[field] - state[0]), 1e-30)
        most = braking_velocity(sign * state[2], clearance, a_max, own[INV_JERK])
        value = most.velocity - towards * state[1]
        by_p, by_v, by_a = -sign * most.by_clearance, -towards, sign * most.by_acceleration
        least = _DISPLACEMENT_SLACK * clearance * most.by_clearance
        if ahead:
            multiplier = _add(system, block, index, barrier, value, least, P0, (by_p, by_v, by_a))
            block[P0, P0] -= multiplier * most.cc
            block[P0, A0] += multiplier * most.ac
            block[A0, A0] -= multiplier * most.aa
        else:
            multiplier = _add(system, block, index, barrier, value, least, A1, (by_a, by_v, by_p))
            block[P1, P1] -= multiplier * most.cc
            block[A1, P1] += multiplier * most.ac
            block[A1, A1] -= multiplier * most.aa
        index += 1
    return index
