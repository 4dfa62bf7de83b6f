"""The bounds on each knot's state, (4) and (5) in docs/fastest.md, from the adjoining segments."""

import math
from typing import NamedTuple

from olocqs.planners.fastest.segments import is_idle, segment_limits
from olocqs.trajectory.arrays import Floats
from olocqs.trajectory.compiled import inline, inner

BOUND_FIELDS = 10


class VariableBounds(NamedTuple):
    """Bounds on one joint's (p, v, a) at one knot. Equal bounds fix a variable.

    Velocity keeps a margin for bringing the acceleration to zero, before and after the knot: v +
    k·a² ≤ v_high and v - k·a² ≥ v_low. k is 1/2J, which is slightly strict, but 0 for the sign of
    acceleration that leaves a monotone segment on its free side. `rising` is for a > 0.
    """

    p_low: float
    p_high: float
    v_low: float
    v_high: float
    a_low: float
    a_high: float
    k_high_rising: float
    k_high_falling: float
    k_low_rising: float
    k_low_falling: float


@inner
def write_variable_bounds(table: Floats, boxes: Floats, segments: Floats, states: Floats) -> None:
    """Fill `table`, `(knots, dof, BOUND_FIELDS)`; the two ends are fixed at their states."""
    for knot in range(len(boxes)):
        for joint in range(boxes.shape[1]):
            p, v, a = states[knot, joint, 0], states[knot, joint, 1], states[knot, joint, 2]
            bounds = VariableBounds(p, p, v, v, a, a, 0.0, 0.0, 0.0, 0.0)
            if 0 < knot < len(segments):
                bounds = _knot_bounds(boxes, segments, knot, joint, p)
            for field in range(BOUND_FIELDS):
                table[knot, joint, field] = bounds[field]


@inline
def bounds_at(table: Floats, knot: int, joint: int) -> VariableBounds:
    row = table[knot, joint]
    return VariableBounds(
        row[0], row[1], row[2], row[3], row[4], row[5], row[6], row[7], row[8], row[9]
    )


@inline
def clipped_rates(bounds: VariableBounds, v: float, a: float) -> tuple[float, float]:
    """(v, a), brought within (5). An acceleration that leaves no velocity is made 0."""
    a = min(max(a, bounds.a_low), bounds.a_high)
    k_low, k_high = release_coefficients(bounds, a)
    low, high = bounds.v_low + k_low * (a * a), bounds.v_high - k_high * (a * a)
    if not low <= high:
        a, low, high = 0.0, bounds.v_low, bounds.v_high
    return min(max(v, low), high), a


@inline
def release_coefficients(bounds: VariableBounds, acceleration: float) -> tuple[float, float]:
    """k for the lower and the upper velocity bound, at this acceleration."""
    if acceleration > 0:
        return bounds.k_low_rising, bounds.k_high_rising
    return bounds.k_low_falling, bounds.k_high_falling


@inline
def _knot_bounds(
    boxes: Floats, segments: Floats, knot: int, joint: int, position: float
) -> VariableBounds:
    before, after = segment_limits(segments, knot - 1, joint), segment_limits(segments, knot, joint)
    p_low, p_high = boxes[knot, joint, 0], boxes[knot, joint, 1]
    if is_idle(segments, knot - 1, joint) or is_idle(segments, knot, joint):
        p_low = p_high = position
    v_low, v_high = -min(before.minus_v_min, after.minus_v_min), min(before.v_max, after.v_max)
    half_inv_jerk = after.inv_jerk / 2
    if half_inv_jerk == 0:
        return VariableBounds(p_low, p_high, v_low, v_high, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
    # Rising acceleration is released upwards after the knot, and was gathered downwards before it.
    pinned = v_low == v_high
    high_rising, rise_after = _release(v_high, after.v_max, half_inv_jerk, pinned)
    low_rising, rise_before = _release(v_low, before.minus_v_min, half_inv_jerk, pinned)
    high_falling, fall_before = _release(v_high, before.v_max, half_inv_jerk, pinned)
    low_falling, fall_after = _release(v_low, after.minus_v_min, half_inv_jerk, pinned)
    a_low = -min(before.minus_a_min, after.minus_a_min, fall_before, fall_after)
    a_high = min(before.a_max, after.a_max, rise_after, rise_before)
    return VariableBounds(
        p_low, p_high, v_low, v_high, a_low, a_high,
        high_rising, high_falling, low_rising, low_falling,
    )  # fmt: skip


@inline
def _release(bound: float, speed: float, half_inv_jerk: float, pinned: bool) -> tuple[float, float]:
    """k for one velocity bound, and the bound on acceleration that stands in where it is 0."""
    if pinned or (bound == 0 and speed > 0):
        return 0.0, math.sqrt(speed / half_inv_jerk)
    return half_inv_jerk, math.inf
