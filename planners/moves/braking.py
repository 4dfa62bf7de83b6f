"""The hardest braking of one joint: to turn before a bound, or to get back within its limits."""

from __future__ import annotations

import math
from typing import NamedTuple

from olocqs.planners.moves.profile import Rates, coasting_velocity, mirrored_rates
from olocqs.trajectory.arrays import Floats
from olocqs.trajectory.compiled import inline, inner
from olocqs.trajectory.pieces import State, advanced, put_piece

# A state this little beyond a limit, relative to it, is on the limit but for rounding.
_LIMIT_ROUNDING = 1e-9


class Brake(NamedTuple):
    """Acceleration ramps at full jerk to `level`, then holds it [s]."""

    ramp: float
    hold: float
    level: float


NO_BRAKE = Brake(0.0, 0.0, 0.0)


@inline
def shed(velocity: float, acceleration: float, push: float, lag: float) -> Brake:
    """Brake downwards as hard as possible, until `velocity` falls through 0.

    On the ramp, the deceleration b at that moment has b² = a² + 2Jv.
    """
    left = velocity + (acceleration * acceleration - push * push) * lag / 2
    if left >= 0 or lag == 0:
        return Brake((acceleration + push) * lag, max(left, 0.0) / push, -push)
    level = math.sqrt(max(acceleration * acceleration + 2 * velocity / lag, 0.0))
    return Brake(max(acceleration + level, 0.0) * lag, 0.0, -level)


@inline
def mirrored_brake(brake: Brake) -> Brake:
    return Brake(brake.ramp, brake.hold, -brake.level)


@inline
def after_brake(state: State, brake: Brake) -> State:
    position, velocity, acceleration = state
    ramp, hold, level = brake
    if ramp + hold == 0:
        return state
    position += ramp * (velocity + ramp * (2 * acceleration + level) / 6)
    velocity += ramp * (acceleration + level) / 2
    return advanced((position, velocity, level), 0.0, hold)


@inner
def write_brake(
    track: Floats, row: int, time: float, state: State, brake: Brake, lag: float
) -> int:
    """Write the brake's pieces from `row` on, and return the next free row."""
    if brake.ramp > 0:
        row = put_piece(track, row, time, state, math.copysign(1 / lag, brake.level - state[2]))
        state = after_brake(state, Brake(brake.ramp, 0.0, brake.level))
    if brake.hold > 0:
        row = put_piece(track, row, time + brake.ramp, (state[0], state[1], brake.level), 0.0)
    return row


@inner
def recovery(velocity: float, acceleration: float, rates: Rates) -> Brake:
    """The fastest way back to a state from which the limits can be kept; none if already there."""
    coasting = coasting_velocity(velocity, acceleration, rates.lag)
    margin = _LIMIT_ROUNDING * max(rates.speed_up, rates.speed_down)
    upper, lower = rates.speed_up + margin, -rates.speed_down - margin
    if coasting > upper or (velocity > upper and coasting >= lower):
        return _from_overspeed(velocity, acceleration, rates)
    if coasting < lower or velocity < lower:
        return mirrored_brake(_from_overspeed(-velocity, -acceleration, mirrored_rates(rates)))
    level = min(max(acceleration, -rates.push_down), rates.push_up)
    if abs(acceleration - level) > _LIMIT_ROUNDING * abs(level):
        return Brake(abs(acceleration - level) * rates.lag, 0.0, level)
    return NO_BRAKE


@inline
def _from_overspeed(velocity: float, acceleration: float, rates: Rates) -> Brake:
    """Brake until the speed is within its limit, or until any more would turn the joint round
    while the deceleration is released.
    """
    upper, _, _, push, lag = rates
    ramp = abs(acceleration + push) * lag
    at_full = velocity + ramp * (acceleration - push) / 2
    left = min(at_full - upper, at_full - push * push * lag / 2)
    if left >= 0 or acceleration < -push or lag == 0:
        return Brake(ramp, max(left, 0.0) / push, -push)
    top = velocity + acceleration * acceleration * lag / 2
    level = math.sqrt(max(min(2 * (top - upper), top), 0.0) / lag)
    return Brake(max(acceleration + level, 0.0) * lag, 0.0, -level)
