"""Motion along one straight segment: a ramp up to a peak speed, a cruise, and a ramp down.

A ramp is an S-curve to its peak, where the acceleration is 0; a ramp down is one run backwards.
The jerk limit may be infinite.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from olocqs.trajectory.arrays import Floats
from olocqs.trajectory.compiled import inner

_LENGTH_ROUNDING = 1e-11  # relative


class Ramp(NamedTuple):
    """The speed and acceleration at which a ramp begins, and its limits."""

    speed: float
    acceleration: float
    acceleration_limit: float
    jerk_limit: float


@inner
def least_peak(ramp: Ramp) -> float:
    """The speed once the acceleration is brought straight to 0: v + a|a|/2J."""
    return ramp.speed + ramp.acceleration * abs(ramp.acceleration) / (2 * ramp.jerk_limit)


@inner
def ramp_shape(ramp: Ramp, peak: float) -> tuple[float, float, float]:
    """The base speed, top acceleration and duration of the whole S-curve that a ramp is part of.

    That curve has acceleration 0 at the base speed v - a²/2J, a time a/J before the ramp begins.
    To gain Δ it reaches the acceleration min(A, √(JΔ)) and takes Δ/top + top/J.
    """
    base = ramp.speed - ramp.acceleration**2 / (2 * ramp.jerk_limit)
    gain = peak - base
    if gain <= 0:
        return base, 0.0, 0.0
    top = min(ramp.acceleration_limit, math.sqrt(ramp.jerk_limit * gain))
    return base, top, gain / top + top / ramp.jerk_limit


@inner
def ramp_extent(ramp: Ramp, peak: float) -> tuple[float, float]:
    """The time and the distance that it takes to reach `peak`."""
    base, _, whole = ramp_shape(ramp, peak)
    lead = ramp.acceleration / ramp.jerk_limit
    return whole - lead, whole * (base + peak) / 2 - lead * (base + ramp.acceleration * lead / 6)


@inner
def best_peak(up: Ramp, down: Ramp, length: float, speed_limit: float, halvings: int) -> float:
    """The highest peak whose ramps fit in `length`, by bisection from below; -1 if none does."""
    low = max(least_peak(up), least_peak(down), 0.0)
    if ramp_extent(up, low)[1] + ramp_extent(down, low)[1] > length * (1 + _LENGTH_ROUNDING):
        return -1.0
    if length <= 0:
        return low
    by_acceleration = math.sqrt(low * low + 2 * up.acceleration_limit * length)
    by_jerk = low + (up.jerk_limit * length * length) ** (1 / 3)
    high = max(low, min(speed_limit, by_acceleration, by_jerk))
    if ramp_extent(up, high)[1] + ramp_extent(down, high)[1] <= length:
        return high
    for _ in range(halvings):
        middle = (low + high) / 2
        if ramp_extent(up, middle)[1] + ramp_extent(down, middle)[1] <= length:
            low = middle
        else:
            high = middle
    return low


@inner
def straight_times(up: Ramp, down: Ramp, length: float, peak: float) -> tuple[float, float]:
    """The time in both ramps, and the time spent cruising."""
    up_time, up_length = ramp_extent(up, peak)
    down_time, down_length = ramp_extent(down, peak)
    left = length - up_length - down_length
    return up_time + down_time, left / peak if left > 1e-14 * length else 0.0


@inner
def ramp_limit(limits: Floats, spacing: float, offset: float, ramp: Ramp, peak: float) -> float:
    """The acceleration limit of a ramp that begins `offset` from a vertex.

    `limits[k]` holds within `k * spacing` of the vertex, and the last on the whole segment.
    """
    for sample in range(len(limits) - 1):
        trial = Ramp(ramp.speed, ramp.acceleration, limits[sample], ramp.jerk_limit)
        if offset + ramp_extent(trial, peak)[1] <= sample * spacing:
            return float(limits[sample])
    return float(limits[-1])


@inner
def write_straight(up: Ramp, down: Ramp, length: float, peak: float, pieces: Floats) -> None:
    """Fill `(7, 3)` `pieces` with each one's duration, first acceleration and jerk."""
    pieces[3, 0] = straight_times(up, down, length, peak)[1]
    jerk = up.jerk_limit if math.isfinite(up.jerk_limit) else 0.0
    for sign, ramp in ((1, up), (-1, down)):
        _, top, whole = ramp_shape(ramp, peak)
        outer, level, inmost = 3 - 3 * sign, 3 - 2 * sign, 3 - sign
        pieces[outer, 0] = max((top - ramp.acceleration) / ramp.jerk_limit, 0.0)
        pieces[level, 0] = max(whole - 2 * top / ramp.jerk_limit, 0.0)
        pieces[inmost, 0] = top / ramp.jerk_limit
        pieces[outer, 1] = ramp.acceleration if sign > 0 else -top
        pieces[level, 1] = sign * top
        pieces[inmost, 1] = top if sign > 0 else 0.0
        pieces[outer, 2] = jerk
        pieces[inmost, 2] = -jerk
