"""One axis: change to a set speed as fast as possible, and stop exactly on a target.

Red (2000) steps towards the set speed for as long as a stop still fits. Here the last moment at
which it fits is solved for, since the stopping point never falls back as that moment advances.
With the speed limit as the set speed, this is the axis's minimum-time move.
"""

from __future__ import annotations

import math

import numpy as np

from olocqs.planners.point_to_point.s_curve import (
    AccelerationPhase,
    AxisLimits,
    phase_distance,
    phase_duration,
    s_curve,
    velocity_at_zero_acceleration,
)
from olocqs.trajectory.arrays import Floats
from olocqs.trajectory.compiled import brief_kernel, inline, inner, plain
from olocqs.trajectory.pieces import AxisState, advanced, put_piece

APPROACH_ROWS = 8

# A stop this near to the target, relative to the positions involved, is on it.
_POSITION_ROUNDING = 1e-12
_BISECTIONS = 56


@inner
def speed_change(state: AxisState, velocity: float, rates: AxisLimits) -> AccelerationPhase:
    """The fastest S-curve to `velocity`. An acceleration beyond its limit first ramps back."""
    gain, acceleration = velocity - state[1], state[2]
    curve = s_curve(gain, acceleration, rates.a_max, rates.minus_a_min, rates.inv_jerk)
    push = rates.a_max if curve.peak > 0 else rates.minus_a_min
    if rates.inv_jerk == 0 or math.copysign(1.0, curve.peak) * acceleration <= push:
        return curve
    hold = abs(gain - velocity_at_zero_acceleration(0.0, acceleration, rates.inv_jerk)) / push
    ramp = (abs(acceleration) - push) * rates.inv_jerk
    return AccelerationPhase(ramp, hold, push * rates.inv_jerk, math.copysign(push, curve.peak))


@inner
def stopping_point(state: AxisState, rates: AxisLimits) -> float:
    return state[0] + phase_distance(state[1], state[2], speed_change(state, 0.0, rates), 0.0)


@inline
def _phase(
    state: AxisState, curve: AccelerationPhase, phase: int
) -> tuple[AxisState, float, float]:
    """The first state, jerk and length of the curve's ramp (0), hold (1) or release (2)."""
    levels = (state[2], curve.peak, curve.peak, 0.0)
    length = (curve.ramp, curve.hold, curve.release)[phase]
    jerk = (levels[phase + 1] - levels[phase]) / length if length > 0 else 0.0
    return (state[0], state[1], levels[phase]), jerk, length


@inner
def state_in_change(
    state: AxisState, curve: AccelerationPhase, velocity: float, time: float
) -> AxisState:
    """The state `time` into an S-curve to `velocity`, or into the cruise that follows it."""
    for phase in range(3):
        state, jerk, length = _phase(state, curve, phase)
        if time < length:
            return advanced(state, jerk, time)
        state, time = advanced(state, jerk, length), time - length
    return state[0] + velocity * time, velocity, 0.0


@inner
def write_change(
    track: Floats,
    row: int,
    time: float,
    state: AxisState,
    curve: AccelerationPhase,
    velocity: float,
    lag: float,
) -> int:
    """Write an S-curve and the cruise after it from `row` on, and return the next free row."""
    steepest = 1 / lag if lag else math.inf
    for phase in range(3):
        state, jerk, length = _phase(state, curve, phase)
        if length > 0:
            row = put_piece(track, row, time, state, min(max(jerk, -steepest), steepest))
            state, time = advanced(state, jerk, length), time + length
    return put_piece(track, row, time, (state[0], velocity, 0.0), 0.0)


@inner
def write_approach(
    track: Floats, row: int, time: float, state: AxisState, target: float, rates: AxisLimits
) -> int:
    """Write the motion from `row` on, and return the next free row; the last one is at rest.

    An axis whose speed towards the target is 0 stops where it can.
    """
    stop = stopping_point(state, rates)
    velocity = rates.v_max if target > stop else -rates.minus_v_min
    scale = max(abs(state[0]), abs(target), abs(stop))
    arrives = abs(target - stop) <= _POSITION_ROUNDING * scale
    if velocity != 0 and not arrives:
        curve, first = speed_change(state, velocity, rates), row
        switch = _time_to_brake(state, curve, velocity, target, rates)
        row = write_change(track, row, time, state, curve, velocity, rates.inv_jerk)
        time, state = time + switch, state_in_change(state, curve, velocity, switch)
        while row > first and track[row - 1, 0] >= time:
            row -= 1
    row = write_change(
        track, row, time, state, speed_change(state, 0.0, rates), 0.0, rates.inv_jerk
    )
    if velocity != 0 or arrives:
        track[row - 1, 1] = target
    return row


@inner
def _time_to_brake(
    state: AxisState, curve: AccelerationPhase, velocity: float, target: float, rates: AxisLimits
) -> float:
    early, late = 0.0, phase_duration(curve)
    cruising = state_in_change(state, curve, velocity, late)
    cruise = (target - stopping_point(cruising, rates)) / velocity
    if cruise >= 0:
        return late + cruise
    for _ in range(_BISECTIONS):
        middle = (early + late) / 2
        stop = stopping_point(state_in_change(state, curve, velocity, middle), rates)
        early, late = (middle, late) if (target - stop) * velocity > 0 else (early, middle)
    return early


@brief_kernel
def approach(state: AxisState, target: float, rates: AxisLimits) -> Floats:
    """`write_approach` as a track of its own."""
    track = np.empty((APPROACH_ROWS, 5))
    return track[: write_approach(track, plain(0), 0.0, state, target, rates)]
