"""Turning a moving arm until it heads straight at a target.

Each joint changes to the cruise velocity at which it would meet the target at one common time.
Once the last joint is there, the velocity points at the target, and the rest is a straight line.
The earliest common time that leaves time to stop gives the fastest such motion.
"""

import math
from typing import NamedTuple

from olocqs.planners.point_to_point.reachable_set import velocity_sensitivity
from olocqs.planners.point_to_point.s_curve import (
    AccelerationPhase,
    AxisLimits,
    phase_distance,
    phase_duration,
    velocity_change,
    write_phase,
)
from olocqs.planners.point_to_point.straight_line import joint_limits, line_limits
from olocqs.planners.tracking.speed_profile import stopping_point
from olocqs.trajectory.arrays import Floats, Ints
from olocqs.trajectory.compiled import inline, inner
from olocqs.trajectory.pieces import AxisState, velocity_at_zero_acceleration

_POSITION_ROUNDING = 1e-14
_NEWTON_STEPS = 20
_DOUBLINGS = 20
_BISECTIONS = 24


class Turn(NamedTuple):
    """What a turn starts from, and the arrays that hold its result."""

    limits: Floats  # (5, dof): each joint's `AxisLimits`
    state: Floats  # (3, dof)
    target: Floats  # (dof,)
    velocity: Floats  # (dof,) once it is over
    phases: Floats  # (dof, 4): each joint's `AccelerationPhase`


@inline
def state_of(state: Floats, joint: int) -> AxisState:
    return state[0, joint], state[1, joint], state[2, joint]


@inline
def _phase_of(turn: Turn, joint: int) -> AccelerationPhase:
    row = turn.phases[joint]
    return AccelerationPhase(row[0], row[1], row[2], row[3])


@inline
def _keep(turn: Turn, joint: int, velocity: float, phase: AccelerationPhase) -> None:
    row = turn.phases[joint]
    row[0], row[1], row[2], row[3] = phase
    turn.velocity[joint] = velocity


@inner
def write_turn(joint_pieces: Floats, counts: Ints, turn: Turn, guess: float) -> tuple[float, float]:
    """Write the turn from row 0 on. Returns when it ends, and the time left at that velocity.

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
        state, phase = state_of(turn.state, joint), _phase_of(turn, joint)
        inv_jerk = joint_limits(turn.limits, joint).inv_jerk
        counts[joint] = 0
        counts[joint] = write_phase(
            joint_pieces[joint], counts[joint], 0.0, state, phase, turn.velocity[joint], inv_jerk
        )
    return ends, late - ends


@inner
def _turn_for(turn: Turn, meeting: float) -> float:
    """Fill in the turn that would meet the target at this time. Returns its duration, or NaN."""
    slowest = AccelerationPhase(0.0, 0.0, 0.0, 0.0)
    for joint in range(len(turn.target)):
        if not _aim(turn, joint, meeting):
            return math.nan
        if phase_duration(_phase_of(turn, joint)) > phase_duration(slowest):
            slowest = _phase_of(turn, joint)
    for joint in range(len(turn.target)):
        if phase_duration(_phase_of(turn, joint)) < phase_duration(slowest):
            _spread(turn, joint, meeting, slowest)
    braking = stopping_point((0.0, 1.0, 0.0), line_limits(turn.limits, turn.velocity))
    return phase_duration(slowest) if phase_duration(slowest) + braking <= meeting else math.nan


@inner
def _aim(turn: Turn, joint: int, meeting: float) -> bool:
    """Find the joint's cruise velocity by Newton's method; false if none is within its limits.

    The distance covered rises most steeply at v + a|a|/2J, so the search begins there.
    """
    state, limits = state_of(turn.state, joint), joint_limits(turn.limits, joint)
    distance = turn.target[joint] - state[0]
    velocity = velocity_at_zero_acceleration(state[1], state[2], limits.inv_jerk)
    slack = _POSITION_ROUNDING * (abs(distance) + meeting * (abs(state[1]) + abs(velocity)))
    for _ in range(_NEWTON_STEPS):
        phase = velocity_change(state, velocity, limits)
        covered = phase_distance(state[1], state[2], phase, 0.0) + velocity * (
            meeting - phase_duration(phase)
        )
        if abs(distance - covered) <= slack:
            _keep(turn, joint, velocity, phase)
            return -limits.minus_v_min <= velocity <= limits.v_max
        if velocity_sensitivity(phase) >= meeting:
            break
        velocity += (distance - covered) / (meeting - velocity_sensitivity(phase))
    return False


@inner
def _spread(turn: Turn, joint: int, meeting: float, slowest: AccelerationPhase) -> None:
    """Spread a joint's change over the whole turn if its limits allow, so the path bends least.

    With ramps of length r in a turn of length T, the velocity gains a·r/2 + peak·(T - r), and the
    distance covered by the meeting is linear in the peak.
    """
    state, limits = state_of(turn.state, joint), joint_limits(turn.limits, joint)
    length = phase_duration(slowest)
    ramp = min(length / 2, max(slowest.ramp, slowest.release))
    base = state[1] + state[2] * ramp / 2
    unaided = base * meeting - state[2] * ramp * ramp / 6
    peak = (turn.target[joint] - state[0] - unaided) / ((length - ramp) * (meeting - length / 2))
    velocity, phase = (
        base + peak * (length - ramp),
        AccelerationPhase(ramp, length - 2 * ramp, ramp, peak),
    )
    if _keeps_limits(state, phase, velocity, limits):
        _keep(turn, joint, velocity, phase)


@inline
def _keeps_limits(
    state: AxisState, phase: AccelerationPhase, velocity: float, limits: AxisLimits
) -> bool:
    _, extreme, first = state
    if first * phase.peak < 0:
        extreme += first * first * phase.ramp / (2 * (first - phase.peak))
    return (
        max(abs(phase.peak), abs(phase.peak - first)) * limits.inv_jerk <= phase.ramp
        and max(abs(phase.peak), abs(first)) <= limits.a_max
        and -limits.minus_v_min <= min(extreme, velocity)
        and max(extreme, velocity) <= limits.v_max
    )
