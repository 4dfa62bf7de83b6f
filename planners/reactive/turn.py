"""Turning a moving arm until it heads straight at a target.

Each joint changes to the cruise velocity at which it would meet the target at one common time.
Once the last joint is there, the velocity points at the target, and the rest is a straight line.
The earliest common time that leaves room to stop gives the fastest such motion.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from olocqs.planners.moves.profile import Half, Rates, coasting_velocity, half_distance, span
from olocqs.planners.moves.reach import lever
from olocqs.planners.reactive.approach import speed_change, stopping_point, write_change
from olocqs.planners.reactive.lines import line_rates, rates_of
from olocqs.trajectory.arrays import Floats, Ints
from olocqs.trajectory.compiled import inline, inner
from olocqs.trajectory.pieces import State

_POSITION_ROUNDING = 1e-14
_NEWTON_STEPS = 20
_DOUBLINGS = 20
_BISECTIONS = 24


class Turn(NamedTuple):
    """What a turn starts from, and the arrays that hold its result."""

    rates: Floats
    state: Floats  # (3, dof)
    target: Floats
    velocity: Floats  # (dof,) once it is over
    curves: Floats  # (dof, 4): each joint's `Half`


@inline
def state_of(state: Floats, joint: int) -> State:
    return state[0, joint], state[1, joint], state[2, joint]


@inline
def _curve_of(turn: Turn, joint: int) -> Half:
    row = turn.curves[joint]
    return Half(row[0], row[1], row[2], row[3])


@inline
def _keep(turn: Turn, joint: int, velocity: float, curve: Half) -> None:
    row = turn.curves[joint]
    row[0], row[1], row[2], row[3] = curve
    turn.velocity[joint] = velocity


@inner
def write_turn(tracks: Floats, counts: Ints, turn: Turn, guess: float) -> tuple[float, float]:
    """Start each track with the turn. Returns when it ends, and the time left at that velocity.

    `guess` is about the duration of the whole move. Both results are NaN if no turn is found.
    """
    early, late = 0.0, guess
    for _ in range(_DOUBLINGS):
        if not math.isnan(_turn_for(turn, late)):
            break
        early, late = late, 2 * late
    for _ in range(_BISECTIONS):
        middle = (early + late) / 2
        early, late = (middle, late) if math.isnan(_turn_for(turn, middle)) else (early, middle)
    ends = _turn_for(turn, late)
    for joint in range(0 if math.isnan(ends) else len(counts)):
        state, curve = state_of(turn.state, joint), _curve_of(turn, joint)
        lag = rates_of(turn.rates, joint).lag
        counts[joint] = 0
        counts[joint] = write_change(
            tracks[joint], counts[joint], 0.0, state, curve, turn.velocity[joint], lag
        )
    return ends, late - ends


@inner
def _turn_for(turn: Turn, meeting: float) -> float:
    """Fill in the turn that would meet the target at this time. Returns its duration, or NaN."""
    slowest = Half(0.0, 0.0, 0.0, 0.0)
    for joint in range(len(turn.target)):
        if not _aim(turn, joint, meeting):
            return math.nan
        if span(_curve_of(turn, joint)) > span(slowest):
            slowest = _curve_of(turn, joint)
    for joint in range(len(turn.target)):
        if span(_curve_of(turn, joint)) < span(slowest):
            _soften(turn, joint, meeting, slowest)
    braking = stopping_point((0.0, 1.0, 0.0), line_rates(turn.rates, turn.velocity))
    return span(slowest) if span(slowest) + braking <= meeting else math.nan


@inner
def _aim(turn: Turn, joint: int, meeting: float) -> bool:
    """Find the joint's cruise velocity by Newton's method; false if none is within its limits.

    The distance covered rises most steeply at the coasting velocity, so the search begins there.
    """
    state, rates = state_of(turn.state, joint), rates_of(turn.rates, joint)
    distance = turn.target[joint] - state[0]
    velocity = coasting_velocity(state[1], state[2], rates.lag)
    slack = _POSITION_ROUNDING * (abs(distance) + meeting * (abs(state[1]) + abs(velocity)))
    for _ in range(_NEWTON_STEPS):
        curve = speed_change(state, velocity, rates)
        covered = half_distance(state[1], state[2], curve, 0.0) + velocity * (meeting - span(curve))
        if abs(distance - covered) <= slack:
            _keep(turn, joint, velocity, curve)
            return -rates.speed_down <= velocity <= rates.speed_up
        if lever(curve) >= meeting:
            break
        velocity += (distance - covered) / (meeting - lever(curve))
    return False


@inner
def _soften(turn: Turn, joint: int, meeting: float, slowest: Half) -> None:
    """Spread a joint's change over the whole turn if its limits allow, so the path bends least.

    With ramps of length r in a turn of length T, the velocity gains a·r/2 + peak·(T - r), and the
    distance covered by the meeting is linear in the peak.
    """
    state, rates = state_of(turn.state, joint), rates_of(turn.rates, joint)
    length = span(slowest)
    ramp = min(length / 2, max(slowest.ramp, slowest.release))
    coasting = state[1] + state[2] * ramp / 2
    unaided = coasting * meeting - state[2] * ramp * ramp / 6
    peak = (turn.target[joint] - state[0] - unaided) / ((length - ramp) * (meeting - length / 2))
    velocity, curve = coasting + peak * (length - ramp), Half(ramp, length - 2 * ramp, ramp, peak)
    if _keeps_rates(state, curve, velocity, rates):
        _keep(turn, joint, velocity, curve)


@inline
def _keeps_rates(state: State, curve: Half, velocity: float, rates: Rates) -> bool:
    _, extreme, first = state
    if first * curve.peak < 0:
        extreme += first * first * curve.ramp / (2 * (first - curve.peak))
    return (
        max(abs(curve.peak), abs(curve.peak - first)) * rates.lag <= curve.ramp
        and max(abs(curve.peak), abs(first)) <= rates.push_up
        and -rates.speed_down <= min(extreme, velocity)
        and max(extreme, velocity) <= rates.speed_up
    )
