"""One pass over the timing search's constraints, which builds Newton's equations on the way.

Each constraint c ≥ 0 has a slack s > 0, which c may differ from until the search converges, and a
multiplier z > 0. With gradient g and barrier μ, it adds (z/s)ggᵀ - z∇²c to the matrix and
g(μ - z(c - s))/s to the right-hand side.

Every constraint belongs to one cell, a joint on a leg, whose variables are
(p0, v0, a0, T, a1, v1, p1). In that order each constraint uses a run of neighbours. With T fixed
the problem is convex; the curvature that involves T is kept in a row of its own, `BEND`, so that
the solver can leave it out.

The true variable is 1/T, and reach is compared as a mean velocity: on a dense path the binding
constraint, v ≈ distance/T, is then linear. Derivatives are still written per unit of T.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from olocqs.planners.fastest import course
from olocqs.planners.fastest.freedom import Freedom, curls, freedom_at
from olocqs.planners.fastest.slopes import approach, reach_curvature, reach_gradient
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
RIGHT = BEND = 7  # a cell's last column and last row
MOST_PER_CELL = 16

# A slack starts at no less than this share of its constraint's natural size.
_REACH_INSIDE, _GAIN_INSIDE = 0.03, 0.1


class System(NamedTuple):
    """The constraints at one iterate, in the order in which the pass meets them."""

    cells: Floats  # (legs, dof, 8, 8), upper triangles
    gradients: Floats  # (constraints, 8)
    values: Floats
    slacks: Floats  # 0 until the first pass
    multipliers: Floats
    soft: NDArray[np.bool_]  # an iterate may break it, so its slack is no more than a guide
    barriers: Floats  # (legs,)
    ends: Ints  # (legs, dof): the index after each cell's last constraint


@inner
def assemble(
    system: System, legs: Floats, freedoms: Floats, states: Floats, durations: Floats
) -> bool:
    """Fill `system` for this iterate. Returns whether the iterate is feasible."""
    index = 0
    for number in range(len(legs)):
        barrier = system.barriers[number]
        for joint in range(legs.shape[1]):
            cell, first = system.cells[number, joint], index
            for row in range(8):
                for column in range(8):
                    cell[row, column] = 0.0
            before = freedom_at(freedoms, number, joint)
            after = freedom_at(freedoms, number + 1, joint)
            start, end, own = states[number, joint], states[number + 1, joint], legs[number, joint]
            leg = BoundaryConditions(
                start[1], start[2], end[1], end[2], durations[number] - own[course.DELAY]
            )
            rates = course.leg_rates(legs, number, joint)
            if not course.is_idle(legs, number, joint):
                for side in range(2):
                    sign = 1.0 - 2 * side
                    seen = (
                        (mirrored_conditions(leg), mirrored_limits(rates)) if side else (leg, rates)
                    )
                    _add_reach(system, cell, index, barrier, sign, end[0] - start[0], *seen)
                    _add_gain(system, cell, index + 1, barrier, sign, *seen)
                    index += 2
                    if rates.inv_jerk:
                        spare = leg.duration - sign * (leg.a1 - leg.a0) * rates.inv_jerk
                        gradient = (sign * rates.inv_jerk, 1.0, -sign * rates.inv_jerk)
                        _add(system, cell, index, barrier, spare, 0.0, A0, gradient)
                        index += 1
            index = _add_knot(system, cell, index, barrier, end, after)
            if min(rates.v_max, rates.minus_v_min) > 0:
                index = _add_walls(system, cell, index, barrier, own, start, end, before, after)
            system.ends[number, joint] = index
            pull = 0.0
            for constraint in range(first, index):
                pull += system.multipliers[constraint] * system.gradients[constraint, DURATION]
            cell[BEND, DURATION] -= 2 * pull / durations[number]  # the variable is 1/T
    feasible = True
    for constraint in range(index):
        feasible &= system.values[constraint] >= 0
    return feasible


@inline
def _add(
    system: System,
    cell: Floats,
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
    weight, pull = multiplier * inverse, (barrier - multiplier * (value - slack)) * inverse
    for variable in range(8):
        system.gradients[index, variable] = 0.0
    for row in range(len(gradient)):
        system.gradients[index, first + row] = gradient[row]
        cell[first + row, RIGHT] += pull * gradient[row]
        for column in range(row, len(gradient)):
            cell[first + row, first + column] += weight * gradient[row] * gradient[column]
    return float(multiplier)


@inline
def _add_reach(
    system: System,
    cell: Floats,
    index: int,
    barrier: float,
    sign: float,
    distance: float,
    leg: BoundaryConditions,
    rates: AxisLimits,
) -> None:
    """(farthest - distance)/T ≥ 0, for a leg that is mirrored if `sign` is -1."""
    time, rate = leg.duration, 1 / leg.duration
    profile = max_displacement(leg, rates)
    value = (profile.distance - sign * distance) * rate
    v0, a0, duration, a1, v1 = reach_gradient(leg, profile)
    scale, duration = sign * rate, (duration - value) * rate
    gradient = (scale, v0 * scale, a0 * scale, duration, a1 * scale, v1 * scale, -scale)
    speed, push = max(rates.v_max, rates.minus_v_min), max(rates.a_max, rates.minus_a_min)
    size = min(speed, time * push / 4, time * time / (32 * rates.inv_jerk))
    weight = rate * _add(system, cell, index, barrier, value, _REACH_INSIDE * size, P0, gradient)

    by_v0, by_a0, by_duration, by_a1, by_v1 = reach_curvature(leg, profile, rates)
    cell[V0, V0] -= weight * by_v0[0]
    cell[V0, A0] -= weight * by_v0[1]
    cell[V0, A1] -= weight * by_v0[3]
    cell[V0, V1] -= weight * by_v0[4]
    cell[A0, A0] -= weight * by_a0[1]
    cell[A0, A1] -= weight * by_a0[3]
    cell[A0, V1] -= weight * by_a0[4]
    cell[A1, A1] -= weight * by_a1[3]
    cell[A1, V1] -= weight * by_a1[4]
    cell[V1, V1] -= weight * by_v1[4]
    cell[BEND, P0] += weight * scale
    cell[BEND, V0] += weight * (gradient[V0] - sign * by_v0[2])
    cell[BEND, A0] += weight * (gradient[A0] - sign * by_a0[2])
    cell[BEND, DURATION] += weight * (2 * duration - by_duration)
    cell[BEND, A1] += weight * (gradient[A1] - sign * by_a1[2])
    cell[BEND, V1] += weight * (gradient[V1] - sign * by_v1[2])
    cell[BEND, P1] -= weight * scale


@inline
def _add_gain(
    system: System,
    cell: Floats,
    index: int,
    barrier: float,
    sign: float,
    leg: BoundaryConditions,
    rates: AxisLimits,
) -> None:
    """The time allows the gain in velocity. Reach implies this, but is far more curved."""
    time, lag, push = leg.duration, rates.inv_jerk, rates.a_max
    peak = min((leg.a0 + leg.a1 + time / lag) / 2, push)
    rise, fall = (peak - leg.a0) * lag, (peak - leg.a1) * lag
    value = peak * time - ((peak - leg.a0) * rise + (peak - leg.a1) * fall) / 2 - leg.v1 + leg.v0
    gradient = (sign, sign * rise, peak, sign * fall, -sign)
    least = _GAIN_INSIDE * time * min(max(push, rates.minus_a_min), time / (4 * lag))
    multiplier = _add(system, cell, index, barrier, value, least, V0, gradient)
    own = multiplier * lag
    if peak < push:
        own /= 2
        cell[A0, A1] -= own
        cell[BEND, A0] -= sign * multiplier / 2
        cell[BEND, A1] -= sign * multiplier / 2
        cell[BEND, DURATION] -= multiplier / (2 * lag)
    cell[A0, A0] += own
    cell[A1, A1] += own


@inline
def _add_knot(
    system: System, cell: Floats, index: int, barrier: float, state: Floats, freedom: Freedom
) -> int:
    """The bounds on the state at the leg's end."""
    position, velocity, acceleration = state[0], state[1], state[2]
    if freedom.p_low < freedom.p_high:
        _add(system, cell, index, barrier, position - freedom.p_low, 0.0, P1, (1.0,))
        _add(system, cell, index + 1, barrier, freedom.p_high - position, 0.0, P1, (-1.0,))
        index += 2
    if freedom.a_low < freedom.a_high:
        _add(system, cell, index, barrier, acceleration - freedom.a_low, 0.0, A1, (1.0,))
        _add(system, cell, index + 1, barrier, freedom.a_high - acceleration, 0.0, A1, (-1.0,))
        index += 2
    if freedom.v_low < freedom.v_high:
        low, high = curls(freedom, acceleration)
        for sign, bound, curl in ((1.0, freedom.v_low, low), (-1.0, freedom.v_high, high)):
            value = sign * (velocity - bound) - curl * acceleration * acceleration
            gradient = (-2 * curl * acceleration, sign)
            multiplier = _add(system, cell, index, barrier, value, 0.0, A1, gradient)
            cell[A1, A1] += 2 * curl * multiplier
            index += 1
    return index


@inline
def _add_walls(
    system: System,
    cell: Floats,
    index: int,
    barrier: float,
    own: Floats,
    start: Floats,
    end: Floats,
    before: Freedom,
    after: Freedom,
) -> int:
    """Each end's state can turn before its walls: forwards from the start, back from the end."""
    for field in range(course.AHEAD_LOW, course.BEHIND_HIGH + 1):
        if math.isinf(own[field]):
            continue
        ahead = field <= course.AHEAD_HIGH
        state, freedom = (start, before) if ahead else (end, after)
        if freedom.v_low == freedom.v_high and freedom.a_low == freedom.a_high:
            continue
        high = field == (course.AHEAD_HIGH if ahead else course.BEHIND_HIGH)
        sign, push = (1.0, own[course.PUSH_DOWN]) if high else (-1.0, own[course.PUSH_UP])
        towards = sign if ahead else -sign
        clearance = max(sign * (own[field] - state[0]), 1e-30)
        most = approach(sign * state[2], clearance, push, own[course.LAG])
        value = most.velocity - towards * state[1]
        by_p, by_v, by_a = -sign * most.by_clearance, -towards, sign * most.by_acceleration
        least = _REACH_INSIDE * clearance * most.by_clearance
        if ahead:
            multiplier = _add(system, cell, index, barrier, value, least, P0, (by_p, by_v, by_a))
            cell[P0, P0] -= multiplier * most.cc
            cell[P0, A0] += multiplier * most.ac
            cell[A0, A0] -= multiplier * most.aa
        else:
            multiplier = _add(system, cell, index, barrier, value, least, A1, (by_a, by_v, by_p))
            cell[P1, P1] -= multiplier * most.cc
            cell[A1, P1] += multiplier * most.ac
            cell[A1, A1] -= multiplier * most.aa
        index += 1
    return index
