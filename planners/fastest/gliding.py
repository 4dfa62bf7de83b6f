"""A first guess that glides through the smooth stretches of a dense path.

From a stop at every point, the search gets stuck wherever a leg is much shorter than its
neighbours: the way from stopping there to passing through is too narrow. So each stretch without
a sharp corner is timed as one S-curve along its length, takes the states of the least-jerk spline
through its points, and is slowed until that spline keeps the limits.
"""

from __future__ import annotations

import math

import numpy as np

from olocqs.planners.fastest.course import leg_rates
from olocqs.planners.fastest.feasibility import rests_at
from olocqs.planners.moves.duration import rest_to_rest
from olocqs.planners.moves.profile import Half, half_distance, span
from olocqs.trajectory.arrays import Floats
from olocqs.trajectory.compiled import inline, inner, kernel, plain

_SMOOTH_COSINE = 0.8  # between successive legs
_CAUTION = 0.6  # the share of each limit that the S-curve takes
_STRETCH = 1.2
_WORTH_IT = 1.5  # times as long as stopping at every point
_BISECTIONS = 50
_SAMPLES = 4


@kernel
def glide(legs: Floats, states: Floats, durations: Floats) -> float:
    """Fill in the states and durations of smooth stretches between two states of rest.

    Legs whose duration is already known, not 0, are left alone. Returns the time that this saves
    over stopping at each of their points.
    """
    count, first, saved = len(legs), plain(0), 0.0
    lengths, sweep = np.empty(count), np.empty((count + 1, 5))
    for leg in range(count):
        lengths[leg] = math.sqrt(_dot(states, leg, leg))
    while first < count:
        last = first + 1
        while last < count and durations[first] == durations[last] == 0:
            if (
                not _dot(states, last - 1, last)
                > _SMOOTH_COSINE * lengths[last - 1] * lengths[last]
            ):
                break
            last += 1
        if last > first + 1 and rests_at(states, first) and rests_at(states, last):
            stretch = (legs[first:last], states[first : last + 1], durations[first:last])
            saved += _glide(*stretch, lengths[first:last], sweep)
        first = last
    return saved


@inline
def _dot(states: Floats, one: int, other: int) -> float:
    total = 0.0
    for joint in range(states.shape[1]):
        step = states[one + 1, joint, 0] - states[one, joint, 0]
        total += step * (states[other + 1, joint, 0] - states[other, joint, 0])
    return total


@inner
def _glide(
    legs: Floats, states: Floats, durations: Floats, lengths: Floats, sweep: Floats
) -> float:
    slowness = softness = lag = length = stopping = 0.0  # the first three are 1 / limit
    for leg in range(len(legs)):
        longest = 0.0
        for joint in range(legs.shape[1]):
            step = abs(states[leg + 1, joint, 0] - states[leg, joint, 0])
            if step:
                up, down, push, pull, own_lag = leg_rates(legs, leg, joint)
                speed, push, share = (
                    max(up, down),
                    min(push, pull),
                    step / (_CAUTION * lengths[leg]),
                )
                slowness, softness = max(slowness, share / speed), max(softness, share / push)
                lag = max(lag, share * own_lag)
                curve, cruise = rest_to_rest(step, speed, push, own_lag)
                longest = max(longest, 2 * span(curve) + cruise)
        length, stopping = length + lengths[leg], stopping + longest
    if lag == 0:  # with no jerk limit, no way is narrow
        return 0.0
    curve, cruise = rest_to_rest(length, 1 / slowness, 1 / softness, lag)
    total, covered, began = 2 * span(curve) + cruise, 0.0, 0.0
    for leg in range(len(legs)):
        covered += lengths[leg]
        time = _time_to(min(covered, max(length - covered, 0.0)), curve)
        time = time if 2 * covered < length else total - time
        durations[leg], began = time - began, time
    factor = 0.0
    for joint in range(legs.shape[1]):
        _least_jerk_spline(states, durations, joint, sweep)
        for leg in range(len(legs)):
            factor = max(factor, _slowdown(legs, states, durations[leg], leg, joint))
    factor *= _STRETCH
    glides = total * factor < _WORTH_IT * stopping
    for leg in range(len(legs)):
        durations[leg] = durations[leg] * factor if glides else 0.0
        for joint in range(legs.shape[1] if leg else 0):
            for order in range(1, 3):
                state = states[leg, joint]
                state[order] = state[order] / factor**order if glides else 0.0
    return stopping - total * factor if glides else 0.0


@inner
def _time_to(distance: float, curve: Half) -> float:
    """When a motion from rest, along `curve` and then at a steady speed, has covered `distance`."""
    ramp, hold, release, peak = curve
    beyond = distance - half_distance(0.0, 0.0, curve, 0.0)
    if beyond >= 0:
        return span(curve) + beyond / (peak * (ramp + hold))
    early, late = 0.0, span(curve)
    for _ in range(_BISECTIONS):
        time = (early + late) / 2
        rising, falling = min(time, ramp), max(time - ramp - hold, 0.0)
        part = Half(rising, time - rising - falling, falling, peak * rising / ramp)
        if half_distance(0.0, 0.0, part, part.peak * (1 - falling / release)) < distance:
            early = time
        else:
            late = time
    return early


@inner
def _least_jerk_spline(states: Floats, durations: Floats, joint: int, sweep: Floats) -> None:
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
        if knot > 1:
            on_v, on_a, row = (168 * p**3, 24 * p * p), (-24 * p * p, -3 * p), sweep[knot - 1]
            from_v, from_a = _solved(row, on_v), _solved(row, on_a)
            vv -= on_v[0] * from_v[0] + on_v[1] * from_v[1]
            va -= on_a[0] * from_v[0] + on_a[1] * from_v[1]
            aa -= on_a[0] * from_a[0] + on_a[1] * from_a[1]
            by_v -= from_v[0] * row[3] + from_v[1] * row[4]
            by_a -= from_a[0] * row[3] + from_a[1] * row[4]
        row = sweep[knot]
        row[0], row[1], row[2], row[3], row[4] = vv, va, aa, by_v, by_a
    v = a = 0.0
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


@inner
def _slowdown(legs: Floats, states: Floats, time: float, leg: int, joint: int) -> float:
    """About how much longer one leg's quintic must take to keep its limits."""
    start, end = states[leg, joint], states[leg + 1, joint]
    up, down, push, pull, lag = leg_rates(legs, leg, joint)
    lead = (end[0] - start[0]) / time - start[1] - start[2] * time / 2
    gain, change = end[1] - start[1] - start[2] * time, (end[2] - start[2]) * time
    c3, c4 = 10 * lead - 4 * gain + change / 2, 7 * gain - 15 * lead - change
    c5 = 6 * lead - 3 * gain + change / 2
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
