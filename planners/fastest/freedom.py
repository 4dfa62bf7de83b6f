"""What each joint's state may be at each intermediate knot, given the legs on either side."""

from __future__ import annotations

import math
from typing import NamedTuple

from olocqs.planners.fastest.course import is_idle, leg_rates
from olocqs.trajectory.arrays import Floats
from olocqs.trajectory.compiled import inline, inner

FREEDOM_FIELDS = 10


class Freedom(NamedTuple):
    """Bounds on one knot's state. Equal bounds fix it.

    Velocity keeps a margin for releasing the acceleration, before and after the knot:
    v + curl·a² ≤ v_high and v - curl·a² ≥ v_low. The curl is 1/2J, which is slightly strict,
    but 0 for the sign of acceleration that leaves a one-way leg on its free side.
    """

    p_low: float
    p_high: float
    v_low: float
    v_high: float
    a_low: float
    a_high: float
    curl_high_rising: float
    curl_high_falling: float
    curl_low_rising: float
    curl_low_falling: float


@inner
def write_freedom(table: Floats, gates: Floats, legs: Floats, states: Floats) -> None:
    """Fill `table`, `(knots, dof, FREEDOM_FIELDS)`; the two ends are fixed at their states."""
    for knot in range(len(gates)):
        for joint in range(gates.shape[1]):
            p, v, a = states[knot, joint, 0], states[knot, joint, 1], states[knot, joint, 2]
            freedom = Freedom(p, p, v, v, a, a, 0.0, 0.0, 0.0, 0.0)
            if 0 < knot < len(legs):
                freedom = _freedom(gates, legs, knot, joint, p)
            for field in range(FREEDOM_FIELDS):
                table[knot, joint, field] = freedom[field]


@inline
def freedom_at(table: Floats, knot: int, joint: int) -> Freedom:
    row = table[knot, joint]
    return Freedom(row[0], row[1], row[2], row[3], row[4], row[5], row[6], row[7], row[8], row[9])


@inline
def velocity_bounds(freedom: Freedom, acceleration: float) -> tuple[float, float]:
    low, high = curls(freedom, acceleration)
    square = acceleration * acceleration
    return freedom.v_low + low * square, freedom.v_high - high * square


@inline
def curls(freedom: Freedom, acceleration: float) -> tuple[float, float]:
    if acceleration > 0:
        return freedom.curl_low_rising, freedom.curl_high_rising
    return freedom.curl_low_falling, freedom.curl_high_falling


@inline
def _freedom(gates: Floats, legs: Floats, knot: int, joint: int, position: float) -> Freedom:
    before, after = leg_rates(legs, knot - 1, joint), leg_rates(legs, knot, joint)
    p_low, p_high = gates[knot, joint, 0], gates[knot, joint, 1]
    if is_idle(legs, knot - 1, joint) or is_idle(legs, knot, joint):
        p_low = p_high = position
    v_low, v_high = -min(before.minus_v_min, after.minus_v_min), min(before.v_max, after.v_max)
    curl = after.inv_jerk / 2
    if curl == 0:
        return Freedom(p_low, p_high, v_low, v_high, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
    # Rising acceleration is released upwards after the knot, and was gathered downwards before it.
    pinned = v_low == v_high
    high_rising, rise_after = _release(v_high, after.v_max, curl, pinned)
    low_rising, rise_before = _release(v_low, before.minus_v_min, curl, pinned)
    high_falling, fall_before = _release(v_high, before.v_max, curl, pinned)
    low_falling, fall_after = _release(v_low, after.minus_v_min, curl, pinned)
    a_low = -min(before.minus_a_min, after.minus_a_min, fall_before, fall_after)
    a_high = min(before.a_max, after.a_max, rise_after, rise_before)
    return Freedom(
        p_low, p_high, v_low, v_high, a_low, a_high,
        high_rising, high_falling, low_rising, low_falling,
    )  # fmt: skip


@inline
def _release(bound: float, speed: float, curl: float, pinned: bool) -> tuple[float, float]:
    """The curl against a velocity bound, and the bound on acceleration that may stand in for it."""
    if pinned or (bound == 0 and speed > 0):
        return 0.0, math.sqrt(speed / curl)
    return curl, math.inf
