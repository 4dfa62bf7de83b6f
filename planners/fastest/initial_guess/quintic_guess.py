"""A first guess for a smooth stretch that the arm enters or leaves in motion.

On line, the committed motion stops at its last point, and from a stop amid close points the search
seldom finds its way to passing through. So the whole stretch is timed afresh, as one quintic along
its length between the states at its two ends.
"""

from __future__ import annotations

import math

import numpy as np

from olocqs.planners.fastest.initial_guess.smooth_stretches import (
    is_smooth_at,
    least_jerk_spline,
    leg_length,
    quintic_terms,
    slowdown,
)
from olocqs.planners.fastest.segments import INV_JERK, segment_limits
from olocqs.trajectory.arrays import Floats, Floats1, Floats3
from olocqs.trajectory.compiled import inline, inner, kernel, plain

_SCAN_RATIO, _MAX_SCAN_STEPS = 1.12, 80
_GENTLE = 0.9  # the `slowdown` at which the scan for a duration ends
_UNJUDGED_LEGS = 2  # next to a given state, which may be right on a limit
_SAMPLES = 32
_BISECTIONS = 50

Quintic = tuple[float, float, float, float, float]  # the terms in u to u⁵


@kernel
def guess_quintic(legs: Floats3, states: Floats3, durations: Floats1, knot: int) -> bool:
    """Fill in the states and durations of the smooth stretch through `knot`, or from it if it is
    an end of the course. False, with nothing changed, if there is none that can be timed.
    """
    count = len(legs)
    first, last = max(knot - 1, 0), min(knot + 1, count)
    if legs[0, 0, INV_JERK] == 0 or (0 < knot < count and not is_smooth_at(states, knot)):
        return False  # with no jerk limit, no way is narrow
    while first > 0 and is_smooth_at(states, first):
        first -= 1
    while last < count and is_smooth_at(states, last):
        last += 1
    if last - first < 2:
        return False
    own, trial = legs[first:last], states[first : last + 1].copy()
    times, sweep = np.empty(last - first), np.empty((last - first + 1, 5))
    time = _best_duration(own, trial, times, sweep)
    if time:
        _fit(own, states[first : last + 1], durations[first:last], sweep, time)
    return time > 0


@inner
def _best_duration(legs: Floats, states: Floats, times: Floats, sweep: Floats) -> float:
    """The least that is gentle, or else the gentlest; 0 if the quintic always turns back."""
    time, best, least = 0.0, 0.0, math.inf
    for leg in range(len(legs)):
        longest = 0.0
        for joint in range(legs.shape[1]):
            step = abs(states[leg + 1, joint, 0] - states[leg, joint, 0])
            if step:
                up, down, _, _, _ = segment_limits(legs, leg, joint)
                longest = max(longest, step / max(up, down))
        time += longest
    for _ in range(_MAX_SCAN_STEPS):
        factor = _fit(legs, states, times, sweep, time)
        if factor < least:
            best, least = time, factor
        if factor < _GENTLE or (best and factor == math.inf):
            break
        time *= _SCAN_RATIO
    return best


@inner
def _fit(legs: Floats, states: Floats, times: Floats, sweep: Floats, duration: float) -> float:
    """Time the stretch. Returns how much longer it should take; infinite if it would turn back."""
    count, length = len(legs), 0.0
    for leg in range(count):
        length += leg_length(states, leg)
    quintic = _quintic(length, _along(states, plain(0)), _along(states, count), duration)
    for sample in range(_SAMPLES):
        if not _value(quintic, (sample + 1) / _SAMPLES) > _value(quintic, sample / _SAMPLES):
            return math.inf
    covered = began = factor = 0.0
    for leg in range(count):
        covered += leg_length(states, leg)
        share = _share_at(quintic, covered, began) if leg < count - 1 else 1.0
        times[leg], began = (share - began) * duration, share
    unjudged = min(_UNJUDGED_LEGS, count - 1)
    for joint in range(legs.shape[1]):
        least_jerk_spline(states, times, joint, sweep)
        for leg in range(unjudged, count):
            factor = max(factor, slowdown(legs, states, times[leg], leg, joint))
    return factor


@inner
def _along(states: Floats, knot: int) -> tuple[float, float]:
    """The speed at a knot, and its rate of change."""
    square = product = 0.0
    for joint in range(states.shape[1]):
        square += states[knot, joint, 1] ** 2
        product += states[knot, joint, 1] * states[knot, joint, 2]
    return math.sqrt(square), product / math.sqrt(square) if square else 0.0


@inline
def _quintic(
    length: float, start: tuple[float, float], end: tuple[float, float], duration: float
) -> Quintic:
    v0, a0 = start[0] * duration, start[1] * duration**2
    lead, gain = length - v0 - a0 / 2, end[0] * duration - v0 - a0
    c3, c4, c5 = quintic_terms(lead, gain, end[1] * duration**2 - a0)
    return v0, a0 / 2, c3, c4, c5


@inline
def _value(quintic: Quintic, u: float) -> float:
    c1, c2, c3, c4, c5 = quintic
    return u * (c1 + u * (c2 + u * (c3 + u * (c4 + u * c5))))


@inner
def _share_at(quintic: Quintic, distance: float, early: float) -> float:
    late = 1.0
    for _ in range(_BISECTIONS):
        middle = (early + late) / 2
        early, late = (middle, late) if _value(quintic, middle) < distance else (early, middle)
    return late
