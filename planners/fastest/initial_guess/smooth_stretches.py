"""Smooth stretches of a dense path, and the least-jerk spline from which their guesses come."""

from __future__ import annotations

import math

from olocqs.planners.fastest.segments import segment_limits
from olocqs.trajectory.arrays import Floats
from olocqs.trajectory.compiled import inline, inner

_SMOOTH_COSINE = 0.8  # between successive legs
_SAMPLES = 4


@inline
def leg_length(states: Floats, leg: int) -> float:
    return math.sqrt(_dot(states, leg, leg))


@inner
def is_smooth_at(states: Floats, knot: int) -> bool:
    lengths = leg_length(states, knot - 1) * leg_length(states, knot)
    return _dot(states, knot - 1, knot) > _SMOOTH_COSINE * lengths


@inline
def _dot(states: Floats, one: int, other: int) -> float:
    total = 0.0
    for joint in range(states.shape[1]):
        step = states[one + 1, joint, 0] - states[one, joint, 0]
        total += step * (states[other + 1, joint, 0] - states[other, joint, 0])
    return total


@inner
def least_jerk_spline(states: Floats, durations: Floats, joint: int, sweep: Floats) -> None:
    """Set the inner knots' (v, a) to those of the quintic spline that minimises ∫ jerk².

    Each quintic's integral is a quadratic form in its end states, so the equations are block
    tridiagonal. A row of `sweep` is one knot's 2 × 2 matrix and right-hand side, after elimination.
    """
    count = len(durations)
    for knot in range(1, count):
        p, q = 1 / durations[knot - 1], 1 / durations[knot]
        behind = states[knot, joint, 0] - states[knot - 1, joint, 0]
        ahead = states[knot + 1, joint, 0] - states[knot, joint, 0]
        vv, va, aa = 192 * (p**3 + q**3), 36 * (q * q - p * p), 9 * (p + q)
        by_v, by_a = 360 * (behind * p**4 + ahead * q**4), 60 * (ahead * q**3 - behind * p**3)
        on_v, on_a = (168 * p**3, 24 * p * p), (-24 * p * p, -3 * p)
        if knot == 1:
            by_v -= on_v[0] * states[0, joint, 1] + on_v[1] * states[0, joint, 2]
            by_a -= on_a[0] * states[0, joint, 1] + on_a[1] * states[0, joint, 2]
        else:
            row = sweep[knot - 1]
            from_v, from_a = _solved(row, on_v), _solved(row, on_a)
            vv -= on_v[0] * from_v[0] + on_v[1] * from_v[1]
            va -= on_a[0] * from_v[0] + on_a[1] * from_v[1]
            aa -= on_a[0] * from_a[0] + on_a[1] * from_a[1]
            by_v -= from_v[0] * row[3] + from_v[1] * row[4]
            by_a -= from_a[0] * row[3] + from_a[1] * row[4]
        row = sweep[knot]
        row[0], row[1], row[2], row[3], row[4] = vv, va, aa, by_v, by_a
    v, a = states[count, joint, 1], states[count, joint, 2]
    for knot in range(count - 1, 0, -1):
        q, row = 1 / durations[knot], sweep[knot]
        right = (row[3] - (168 * q * v - 24 * a) * q * q, row[4] - (24 * q * v - 3 * a) * q)
        v, a = _solved(row, right)
        states[knot, joint, 1], states[knot, joint, 2] = v, a


@inline
def _solved(row: Floats, right: tuple[float, float]) -> tuple[float, float]:
    determinant = row[0] * row[2] - row[1] * row[1]
    return (
        (row[2] * right[0] - row[1] * right[1]) / determinant,
        (row[0] * right[1] - row[1] * right[0]) / determinant,
    )


@inline
def quintic_terms(lead: float, gain: float, change: float) -> tuple[float, float, float]:
    """The terms in u³ to u⁵ that add this position, velocity and acceleration at u = 1."""
    return (
        10 * lead - 4 * gain + change / 2,
        7 * gain - 15 * lead - change,
        6 * lead - 3 * gain + change / 2,
    )


@inner
def slowdown(legs: Floats, states: Floats, time: float, leg: int, joint: int) -> float:
    """About how much longer one leg's quintic must take to keep its limits."""
    start, end = states[leg, joint], states[leg + 1, joint]
    up, down, push, pull, lag = segment_limits(legs, leg, joint)
    lead = (end[0] - start[0]) / time - start[1] - start[2] * time / 2
    gain, change = end[1] - start[1] - start[2] * time, (end[2] - start[2]) * time
    c3, c4, c5 = quintic_terms(lead, gain, change)
    speed = acceleration = jerk = 0.0
    for sample in range(_SAMPLES + 1):
        u = sample / _SAMPLES
        speed = max(
            speed, abs(start[1] + u * (start[2] * time + u * (3 * c3 + u * (4 * c4 + 5 * u * c5))))
        )
        acceleration = max(
            acceleration, abs(start[2] + u * (6 * c3 + u * (12 * c4 + 20 * u * c5)) / time)
        )
        jerk = max(jerk, abs(6 * c3 + u * (24 * c4 + 60 * u * c5)) / time**2)
    if not math.isfinite(lead + gain + change):
        return math.inf
    by_speed = speed / max(up, down) if speed else 0.0
    return max(by_speed, math.sqrt(acceleration / min(push, pull)), float((jerk * lag) ** (1 / 3)))
