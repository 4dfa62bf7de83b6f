"""One candidate of the search: fit a spline, scale and contract it, and time it (eqs. 39-42)."""

from __future__ import annotations

import math

import numpy as np

from olocqs.planners.olocqs1988.bridge import bridge_time, keeps_room, quickest_time
from olocqs.planners.olocqs1988.course import (
    AHEAD,
    BEHIND,
    CARRY_LENGTH,
    HERE,
    PAIR,
    POOL_COLUMNS,
    RATES,
    ROOM_AFTER,
    ROOM_BEFORE,
    TIME_IN,
    TIME_OUT,
    bridge_start,
    rates_of,
    room_of,
)
from olocqs.planners.olocqs1988.pairs import (
    FIRST,
    LAST,
    Pair,
    contracted,
    entry_state,
    exit_state,
    fit,
    pair_of,
    pair_use,
    scaled,
    via_knots,
)
from olocqs.planners.olocqs1988.splines import Spline
from olocqs.planners.point_to_point.s_curve import velocity_at_zero_acceleration
from olocqs.trajectory.arrays import Floats
from olocqs.trajectory.compiled import inner, kernel

# A pair at full performance may be too fast for its bridges, so these multiples of K are kept too.
SLOWINGS = (1.0, 1.2, 1.5, 2.0, 3.0, 5.0, 10.0, 25.0)

_PROFILE_ROWS = 7
_INSIDE_LIMITS = 1 + 1e-12


def evaluate(kind: int, course: tuple[float, ...], shift: float) -> Floats:
    """A farm task: the pool rows of one shift of the via-points, none if it breaks a bound."""
    return _evaluate(kind, np.array(course), shift)


def least_time(rows: Floats) -> float:
    """The time by which the search judges a candidate."""
    return min((row[TIME_IN] + row[TIME_OUT] for row in rows.tolist()), default=math.inf)


@inner
def candidate_spline(kind: int, course: Floats, shift: float, runs_on: bool) -> Spline:
    """The spline through the shifted via-points, with positions from the look-ahead point.

    But for the first, it starts at the slope of its first chord: a bridge replaces that interval.
    """
    here, speed = course[HERE], course[RATES]
    before, after = room_of(course, ROOM_BEFORE), room_of(course, ROOM_AFTER)
    if kind == LAST:
        after = before
    p2, p3, p4 = via_knots(kind, course[BEHIND] - here, course[AHEAD] - here, shift)
    p2 = min(max(p2, before.lower - here), before.upper - here)
    p4 = min(max(p4, after.lower - here), after.upper - here)
    position, velocity, acceleration = bridge_start(course)
    position -= here
    if kind != FIRST:
        velocity = math.copysign(speed, p2 - position) if p2 != position else 0.0
    return fit(kind, (position, velocity, acceleration), (p2, p3, p4), speed, runs_on)


@inner
def quickest_pair(kind: int, course: Floats, spline: Spline) -> Pair:
    """Contracted, then scaled by K = max(K₁, √K₂, ∛K₃) so that one limit is just met (eq. 18)."""
    pair = contracted(pair_of(spline), True, kind != LAST)
    use = pair_use(pair, (course[RATES], course[RATES + 1], course[RATES + 2]))
    factor = max(use[0], math.sqrt(use[1]), use[2] ** (1 / 3)) * _INSIDE_LIMITS
    p, v, a, jerk_before, jerk_after, before, after = scaled(pair, factor if factor > 0 else 1.0)
    return Pair(p + course[HERE], v, a, jerk_before, jerk_after, before, after)


@kernel
def stop_rows(courses: Floats) -> Floats:
    """For each joint, the pool row of a pair contracted to nothing: it rests on the point."""
    rows = np.zeros((len(courses), POOL_COLUMNS))
    for joint in range(len(courses)):
        course = courses[joint]
        rates, rest = rates_of(course), (course[HERE], 0.0, 0.0)
        bridge = bridge_time(bridge_start(course), rest, rates, 0.0)
        rows[joint, TIME_IN] = course[CARRY_LENGTH] + bridge
        rows[joint, TIME_OUT] = bridge_time(rest, (course[AHEAD], 0.0, 0.0), rates, 0.0)
        rows[joint, PAIR] = course[HERE]
    return rows


@kernel
def _evaluate(kind: int, course: Floats, shift: float) -> Floats:
    rows, scratch = np.empty((2 * len(SLOWINGS), POOL_COLUMNS)), np.empty((_PROFILE_ROWS, 5))
    count = 0
    for ending in range(1 if kind == LAST else 2):
        quickest = quickest_pair(kind, course, candidate_spline(kind, course, shift, ending == 1))
        for slowing in SLOWINGS:
            pair = scaled(quickest, slowing)
            time_in, time_out = _times(kind, course, pair, scratch)
            if time_in + time_out < math.inf:
                rows[count, TIME_IN], rows[count, TIME_OUT] = time_in, time_out
                for field in range(len(pair)):
                    rows[count, PAIR + field] = pair[field]
                count += 1
    return rows[:count]


@inner
def _times(kind: int, course: Floats, pair: Pair, scratch: Floats) -> tuple[float, float]:
    """The least times up to the look-ahead point, and from there to rest on the next."""
    rates, before = rates_of(course), room_of(course, ROOM_BEFORE)
    after = before if kind == LAST else room_of(course, ROOM_AFTER)
    entry, leaving = entry_state(pair), exit_state(pair)
    knot = (pair.position, pair.velocity, pair.acceleration)
    if not (
        abs(velocity_at_zero_acceleration(entry[1], -entry[2], rates.inv_jerk)) <= rates.v_max
        and abs(velocity_at_zero_acceleration(leaving[1], leaving[2], rates.inv_jerk))
        <= rates.v_max
        and keeps_room(entry, pair.jerk_before, pair.before, before)
        and keeps_room(knot, pair.jerk_after, pair.after, after)
    ):
        return math.inf, math.inf
    bridge = quickest_time(bridge_start(course), entry, rates, before, scratch)
    time_in = course[CARRY_LENGTH] + bridge + pair.before
    if kind == LAST:
        return time_in + pair.after, 0.0
    rest = (course[AHEAD], 0.0, 0.0)
    return time_in, pair.after + quickest_time(leaving, rest, rates, after, scratch)
