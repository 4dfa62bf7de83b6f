"""A first guess that glides through the smooth stretches of a dense path.

From a stop at every point, the search gets stuck wherever a leg is much shorter than its
neighbours: the way from stopping there to passing through is too narrow. So each stretch without
a sharp corner is timed as one S-curve along its length, takes the states of the least-jerk spline
through its points, and is slowed until that spline keeps the limits.
"""

from __future__ import annotations

import numpy as np

from olocqs.planners.fastest.initial_guess.smooth_stretches import (
    is_smooth_at,
    least_jerk_spline,
    leg_length,
    slowdown,
)
from olocqs.planners.fastest.segments import segment_limits
from olocqs.planners.fastest.solver.feasibility import rests_at
from olocqs.planners.point_to_point.minimum_time import rest_to_rest
from olocqs.planners.point_to_point.s_curve import AccelerationPhase, phase_distance, phase_duration
from olocqs.trajectory.arrays import Floats, Floats1, Floats3
from olocqs.trajectory.compiled import inner, kernel, plain

_CAUTION = 0.6  # the share of each limit that the S-curve takes
_STRETCH = 1.2
_WORTH_IT = 1.5  # times as long as stopping at every point
_BISECTIONS = 50


@kernel
def guess_s_curves(legs: Floats3, states: Floats3, durations: Floats1) -> float:
    """Fill in the states and durations of smooth stretches between two states of rest.

    Legs whose duration is already known, not 0, are left alone. Returns the time that this saves
    over stopping at each of their points.
    """
    count, first, saved = len(legs), plain(0), 0.0
    lengths, sweep = np.empty(count), np.empty((count + 1, 5))
    for leg in range(count):
        lengths[leg] = leg_length(states, leg)
    while first < count:
        last = first + 1
        while last < count and durations[first] == durations[last] == 0:
            if not is_smooth_at(states, last):
                break
            last += 1
        if last > first + 1 and rests_at(states, first) and rests_at(states, last):
            stretch = (legs[first:last], states[first : last + 1], durations[first:last])
            saved += _glide(*stretch, lengths[first:last], sweep)
        first = last
    return saved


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
                up, down, push, pull, own_lag = segment_limits(legs, leg, joint)
                speed, push, share = (
                    max(up, down),
                    min(push, pull),
                    step / (_CAUTION * lengths[leg]),
                )
                slowness, softness = max(slowness, share / speed), max(softness, share / push)
                lag = max(lag, share * own_lag)
                curve, cruise = rest_to_rest(step, speed, push, own_lag)
                longest = max(longest, 2 * phase_duration(curve) + cruise)
        length, stopping = length + lengths[leg], stopping + longest
    if lag == 0:  # with no jerk limit, no way is narrow
        return 0.0
    curve, cruise = rest_to_rest(length, 1 / slowness, 1 / softness, lag)
    total, covered, began = 2 * phase_duration(curve) + cruise, 0.0, 0.0
    for leg in range(len(legs)):
        covered += lengths[leg]
        time = _time_to(min(covered, max(length - covered, 0.0)), curve)
        time = time if 2 * covered < length else total - time
        durations[leg], began = time - began, time
    factor = 0.0
    for joint in range(legs.shape[1]):
        least_jerk_spline(states, durations, joint, sweep)
        for leg in range(len(legs)):
            factor = max(factor, slowdown(legs, states, durations[leg], leg, joint))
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
def _time_to(distance: float, curve: AccelerationPhase) -> float:
    """When a motion from rest, along `curve` and then at a steady speed, has covered `distance`."""
    ramp, hold, release, peak = curve
    beyond = distance - phase_distance(0.0, 0.0, curve, 0.0)
    if beyond >= 0:
        return phase_duration(curve) + beyond / (peak * (ramp + hold))
    early, late = 0.0, phase_duration(curve)
    for _ in range(_BISECTIONS):
        time = (early + late) / 2
        rising, falling = min(time, ramp), max(time - ramp - hold, 0.0)
        part = AccelerationPhase(rising, time - rising - falling, falling, peak * rising / ramp)
        if phase_distance(0.0, 0.0, part, part.peak * (1 - falling / release)) < distance:
            early = time
        else:
            late = time
    return early
