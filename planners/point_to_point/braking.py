"""The hardest braking of one joint: to reverse, to get back within its limits, or to stop."""

import math
from typing import NamedTuple

from olocqs.planners.point_to_point.s_curve import (
    AxisLimits,
    mirrored_limits,
    s_curve,
    write_phase,
)
from olocqs.trajectory.arrays import Floats
from olocqs.trajectory.compiled import inline, inner, plain
from olocqs.trajectory.pieces import AxisState, advanced, put_piece, velocity_at_zero_acceleration
from olocqs.trajectory.tolerances import ON_LIMIT_SLACK

STOP_ROWS = 6


class Brake(NamedTuple):
    """The acceleration goes at full jerk to `level` in `ramp` [s], then stays for `hold` [s]."""

    ramp: float
    hold: float
    level: float


NO_BRAKE = Brake(0.0, 0.0, 0.0)


@inline
def hardest_brake(velocity: float, acceleration: float, a_max: float, inv_jerk: float) -> Brake:
    """Brake downwards as hard as possible, until `velocity` falls through 0.

    On the ramp, the deceleration b at that moment has b² = a² + 2Jv.
    """
    left = velocity + (acceleration * acceleration - a_max * a_max) * inv_jerk / 2
    if left >= 0 or inv_jerk == 0:
        return Brake((acceleration + a_max) * inv_jerk, max(left, 0.0) / a_max, -a_max)
    level = math.sqrt(max(acceleration * acceleration + 2 * velocity / inv_jerk, 0.0))
    return Brake(max(acceleration + level, 0.0) * inv_jerk, 0.0, -level)


@inline
def mirrored_brake(brake: Brake) -> Brake:
    return Brake(brake.ramp, brake.hold, -brake.level)


@inline
def after_brake(state: AxisState, brake: Brake) -> AxisState:
    """The state at the end of a brake that begins in `state`."""
    position, velocity, acceleration = state
    ramp, hold, level = brake
    if ramp + hold == 0:
        return state
    position += ramp * (velocity + ramp * (2 * acceleration + level) / 6)
    velocity += ramp * (acceleration + level) / 2
    return advanced((position, velocity, level), 0.0, hold)


@inner
def write_brake(
    pieces: Floats, row: int, time: float, state: AxisState, brake: Brake, inv_jerk: float
) -> int:
    """Write the brake's pieces from `row` on, and return the next free row."""
    if brake.ramp > 0:
        row = put_piece(
            pieces, row, time, state, math.copysign(1 / inv_jerk, brake.level - state[2])
        )
        state = after_brake(state, Brake(brake.ramp, 0.0, brake.level))
    if brake.hold > 0:
        row = put_piece(pieces, row, time + brake.ramp, (state[0], state[1], brake.level), 0.0)
    return row


@inner
def brake_into_limits(velocity: float, acceleration: float, limits: AxisLimits) -> Brake:
    """The fastest way back to a state from which the limits can be kept; none if already there."""
    v_zero_a = velocity_at_zero_acceleration(velocity, acceleration, limits.inv_jerk)
    margin = ON_LIMIT_SLACK * max(limits.v_max, limits.minus_v_min)
    upper, lower = limits.v_max + margin, -limits.minus_v_min - margin
    if v_zero_a > upper or (velocity > upper and v_zero_a >= lower):
        return _from_overspeed(velocity, acceleration, limits)
    if v_zero_a < lower or velocity < lower:
        return mirrored_brake(_from_overspeed(-velocity, -acceleration, mirrored_limits(limits)))
    level = min(max(acceleration, -limits.minus_a_min), limits.a_max)
    if abs(acceleration - level) > ON_LIMIT_SLACK * abs(level):
        return Brake(abs(acceleration - level) * limits.inv_jerk, 0.0, level)
    return NO_BRAKE


@inner
def write_stop(pieces: Floats, start: AxisState, limits: AxisLimits) -> int:
    """Write the fastest stop from row 0 on. Returns the number of rows; the last is at rest."""
    brake = brake_into_limits(start[1], start[2], limits)
    row = write_brake(pieces, plain(0), 0.0, start, brake, limits.inv_jerk)
    state = after_brake(start, brake)
    phase = s_curve(-state[1], state[2], limits.a_max, limits.minus_a_min, limits.inv_jerk)
    return write_phase(pieces, row, brake.ramp + brake.hold, state, phase, 0.0, limits.inv_jerk)


@inline
def _from_overspeed(velocity: float, acceleration: float, limits: AxisLimits) -> Brake:
    """Brake until the speed is within its limit, or until any more would turn the joint round
    while the deceleration is released.
    """
    upper, _, _, a_max, inv_jerk = limits
    ramp = abs(acceleration + a_max) * inv_jerk
    at_full = velocity + ramp * (acceleration - a_max) / 2
    left = min(at_full - upper, at_full - a_max * a_max * inv_jerk / 2)
    if left >= 0 or acceleration < -a_max or inv_jerk == 0:
        return Brake(ramp, max(left, 0.0) / a_max, -a_max)
    top = velocity + acceleration * acceleration * inv_jerk / 2
    level = math.sqrt(max(min(2 * (top - upper), top), 0.0) / inv_jerk)
    return Brake(max(acceleration + level, 0.0) * inv_jerk, 0.0, -level)
