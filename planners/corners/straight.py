"""Motion along one straight segment: a ramp up to a peak speed, a cruise, and a ramp down.

A ramp is the S-curve of `point_to_point.s_curve` up to the peak speed, where the acceleration is
0; a ramp down is one run backwards in time. Speeds and lengths are Euclidean, in joint space.
"""

import math
from typing import NamedTuple

from olocqs.planners.point_to_point.s_curve import (
    AccelerationPhase,
    phase_distance,
    phase_duration,
    rising_curve,
)
from olocqs.trajectory.arrays import Floats
from olocqs.trajectory.compiled import inline, inner
from olocqs.trajectory.pieces import velocity_at_zero_acceleration

_LENGTH_ROUNDING = 1e-11  # relative


class Ramp(NamedTuple):
    """The speed and acceleration at which a ramp begins, and its limits."""

    speed: float
    acceleration: float
    a_max: float
    inv_jerk: float  # 1 / jerk, so 0 with no jerk limit


@inline
def _phase(ramp: Ramp, peak: float) -> AccelerationPhase:
    return rising_curve(peak - ramp.speed, ramp.acceleration, ramp.a_max, ramp.inv_jerk)


@inner
def _length(ramp: Ramp, peak: float) -> float:
    """The distance in which the ramp reaches the speed `peak`."""
    return phase_distance(ramp.speed, ramp.acceleration, _phase(ramp, peak), 0.0)


@inner
def best_peak(up: Ramp, down: Ramp, length: float, speed_limit: float, halvings: int) -> float:
    """The highest peak speed whose ramps fit in `length`, bisected from below; -1 if none does."""
    low = max(
        velocity_at_zero_acceleration(up.speed, up.acceleration, up.inv_jerk),
        velocity_at_zero_acceleration(down.speed, down.acceleration, down.inv_jerk),
        0.0,
    )
    if _length(up, low) + _length(down, low) > length * (1 + _LENGTH_ROUNDING):
        return -1.0
    if length <= 0:
        return low
    by_acceleration = math.sqrt(low * low + 2 * up.a_max * length)
    by_jerk = low + (length * length / up.inv_jerk) ** (1 / 3) if up.inv_jerk else math.inf
    high = max(low, min(speed_limit, by_acceleration, by_jerk))
    if _length(up, high) + _length(down, high) <= length:
        return high
    for _ in range(halvings):
        middle = (low + high) / 2
        if _length(up, middle) + _length(down, middle) <= length:
            low = middle
        else:
            high = middle
    return low


@inner
def straight_times(up: Ramp, down: Ramp, length: float, peak: float) -> tuple[float, float]:
    """The time in both ramps, and the time spent cruising [s]."""
    ramping = phase_duration(_phase(up, peak)) + phase_duration(_phase(down, peak))
    left = length - _length(up, peak) - _length(down, peak)
    return ramping, left / peak if left > 1e-14 * length else 0.0


@inner
def ramp_limit(limits: Floats, spacing: float, offset: float, ramp: Ramp, peak: float) -> float:
    """The acceleration limit of a ramp that begins `offset` from a vertex.

    `limits[k]` holds within `k * spacing` of the vertex, and the last on the whole segment.
    """
    for sample in range(len(limits) - 1):
        trial = Ramp(ramp.speed, ramp.acceleration, limits[sample], ramp.inv_jerk)
        if offset + _length(trial, peak) <= sample * spacing:
            return float(limits[sample])
    return float(limits[-1])


@inner
def write_straight(up: Ramp, down: Ramp, length: float, peak: float, pieces: Floats) -> None:
    """Fill `(7, 3)` `pieces` with each one's duration, first acceleration and jerk."""
    first, last = _phase(up, peak), _phase(down, peak)
    cruise = straight_times(up, down, length, peak)[1]
    jerk = 1 / up.inv_jerk if up.inv_jerk else 0.0
    rows = (
        (max(first.ramp, 0.0), up.acceleration, jerk),
        (first.hold, first.peak, 0.0),
        (first.release, first.peak, -jerk),
        (cruise, 0.0, 0.0),
        (last.release, 0.0, -jerk),
        (last.hold, -last.peak, 0.0),
        (max(last.ramp, 0.0), -last.peak, jerk),
    )
    for row in range(len(rows)):
        pieces[row, 0], pieces[row, 1], pieces[row, 2] = rows[row]
