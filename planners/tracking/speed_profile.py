"""One axis: change to a set speed as fast as possible, and stop exactly on a target.

Red (2000) steps towards the set speed for as long as a stop still fits. Here the last moment at
which it fits is solved for, since the stopping point never falls back as that moment advances.
With the speed limit as the set speed, this is the axis's minimum-time move.

A change in mid-curve carries the acceleration on, where Red has cases that first bring it to 0. In
Red's eq. 12, a_s should read a_m.
"""

import numpy as np

from olocqs.planners.point_to_point.s_curve import (
    AccelerationPhase,
    AxisLimits,
    phase_distance,
    phase_duration,
    state_in_phase,
    velocity_change,
    write_phase,
)
from olocqs.trajectory.arrays import Floats
from olocqs.trajectory.compiled import brief_kernel, inner, plain
from olocqs.trajectory.pieces import AxisState

APPROACH_ROWS = 8

# A stop this near to the target, relative to the positions involved, is on it.
_POSITION_ROUNDING = 1e-12
_BISECTIONS = 56


@inner
def stopping_point(state: AxisState, limits: AxisLimits) -> float:
    """The position at which the fastest stop from `state` ends."""
    return state[0] + phase_distance(state[1], state[2], velocity_change(state, 0.0, limits), 0.0)


@inner
def write_approach(
    pieces: Floats, row: int, time: float, state: AxisState, target: float, limits: AxisLimits
) -> int:
    """Write the motion from `row` on, and return the next free row; the last one is at rest.

    An axis whose speed towards the target is 0 stops where it can.
    """
    stop = stopping_point(state, limits)
    velocity = limits.v_max if target > stop else -limits.minus_v_min
    scale = max(abs(state[0]), abs(target), abs(stop))
    arrives = abs(target - stop) <= _POSITION_ROUNDING * scale
    if velocity != 0 and not arrives:
        phase, first = velocity_change(state, velocity, limits), row
        switch = _time_to_brake(state, phase, velocity, target, limits)
        row = write_phase(pieces, row, time, state, phase, velocity, limits.inv_jerk)
        time, state = time + switch, state_in_phase(state, phase, velocity, switch)
        while row > first and pieces[row - 1, 0] >= time:
            row -= 1
    row = write_phase(
        pieces, row, time, state, velocity_change(state, 0.0, limits), 0.0, limits.inv_jerk
    )
    if velocity != 0 or arrives:
        pieces[row - 1, 1] = target
    return row


@inner
def _time_to_brake(
    state: AxisState, phase: AccelerationPhase, velocity: float, target: float, limits: AxisLimits
) -> float:
    """The time [s] into the S-curve or its cruise from which the fastest stop ends on `target`."""
    early, late = 0.0, phase_duration(phase)
    cruising = state_in_phase(state, phase, velocity, late)
    cruise = (target - stopping_point(cruising, limits)) / velocity
    if cruise >= 0:
        return late + cruise
    for _ in range(_BISECTIONS):
        middle = (early + late) / 2
        stop = stopping_point(state_in_phase(state, phase, velocity, middle), limits)
        early, late = (middle, late) if (target - stop) * velocity > 0 else (early, middle)
    return early


@brief_kernel
def approach(state: AxisState, target: float, limits: AxisLimits) -> Floats:
    """The `(n, 5)` pieces of `write_approach`, from time 0."""
    pieces = np.empty((APPROACH_ROWS, 5))
    return pieces[: write_approach(pieces, plain(0), 0.0, state, target, limits)]
