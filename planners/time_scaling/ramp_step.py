"""One short step of the motion clock: how hard its rate may change without breaking a limit.

A motion q(s) that is played at the rate r = ds/dt has

    velocity      q'·r
    acceleration  q''·r²  + q'·ṙ
    jerk          q'''·r³ + 3·q''·r·ṙ + q'·r̈
    torque        that of the steady rate + M·q'·ṙ

The first term of each is within its limit for any r up to 1, and what it leaves is the room for
the others. A clock is the `AxisState` (s, r, ṙ), and r̈ is constant during a step.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from olocqs.dynamics.newton_euler import GRAVITY, coulomb_friction, smooth_torque
from olocqs.trajectory.arrays import Floats
from olocqs.trajectory.compiled import inline, inner
from olocqs.trajectory.limits import ACCELERATION, JERK, TORQUE
from olocqs.trajectory.pieces import AxisState, advanced
from olocqs.trajectory.polynomials import piece_at

# Rows of `Course.scratch`: q to q''' at a sample, the steady rate's v and a, and two torques.
_VELOCITY, _ACCELERATION, _STEADY_TORQUE, _INERTIA = range(4, 8)
SCRATCH_ROWS = 8

# A step aims at this part of the share that it is then held to, since its aim is linearised.
_AIM = 0.93
_LIMIT_ROUNDING = 1e-10
_MOST_CHANGE = 0.1  # of the rate in one step
# Shares of a step. Those beside its ends show which way a limit is left or met.
_SAMPLES = (0.0, 0.01, 0.5, 0.99, 1.0)
_HALVINGS = 4
_BISECTIONS = 60


class Course(NamedTuple):
    """The motion that is played, its limits, and scratch space."""

    breakpoints: Floats
    coefficients: Floats
    table: Floats
    chain: Floats  # empty when torque is not limited
    work: Floats
    scratch: Floats
    step: float  # [s]
    share: float  # of the room that a step may use; the rest covers what lies between samples


@inner
def time_to_reach(clock: AxisState, bend: float, time: float, longest: float) -> float:
    """How long the clock takes to reach `time` with r̈ = `bend`; at most `longest`."""
    if advanced(clock, bend, longest)[0] <= time:
        return longest
    if clock[2] == 0 and bend == 0:
        return max((time - clock[0]) / clock[1], 0.0)
    early, late = 0.0, longest
    for _ in range(_BISECTIONS):
        middle = (early + late) / 2
        early, late = (middle, late) if advanced(clock, bend, middle)[0] < time else (early, middle)
    return late


@inner
def hardest_step(
    course: Course, clock: AxisState, sign: float, settles: bool
) -> tuple[float, float]:
    """The r̈ furthest in the direction of `sign`, and how long it lasts; 0 s if there is none.

    A step ends with the motion's piece, and one that `settles` ends when ṙ reaches 0.
    """
    piece = piece_at(course.breakpoints, clock[0])
    ends, longest = course.breakpoints[piece + 1], course.step
    for _ in range(_HALVINGS):
        horizon = time_to_reach((clock[0], max(clock[1], 1e-9), 0.0), 0.0, ends, longest)
        bend = _aim(course, piece, clock, horizon, sign)
        length = longest
        if settles and bend * clock[2] < 0:
            length = min(length, -clock[2] / bend)
        length = time_to_reach(clock, bend, ends, length)
        if _keeps_limits(course, piece, clock, bend, length):
            return bend, length
        longest = min(longest, length) / 2
    return 0.0, 0.0


@inner
def _aim(course: Course, piece: int, clock: AxisState, horizon: float, sign: float) -> float:
    """The extreme r̈, with each limit linearised about r̈ = 0. The jerk limits have the last word."""
    scratch, share = course.scratch, _AIM * course.share
    steepest = _MOST_CHANGE / course.step
    soft = ((-steepest - clock[2]) / course.step, (steepest - clock[2]) / course.step)
    hard = (-math.inf, math.inf)
    for sample in _SAMPLES:
        time = horizon * sample
        at, rate, slope = advanced(clock, 0.0, time)
        _sample(course, piece, at, rate, sample == 1)
        for joint in range(scratch.shape[1]):
            first, second, third = scratch[1, joint], scratch[2, joint], scratch[3, joint]
            value = share * third * rate**3 + 3 * second * rate * slope
            gain = first + 3 * second * time * (rate + slope * time / 2)
            gain += 1.5 * share * third * (rate * time) ** 2
            hard = _narrowed(hard, value, gain, share * course.table[JERK, joint])
            if sample:
                value = share * second * rate * rate + first * slope
                gain = time * (first + share * second * rate * time)
                soft = _narrowed(soft, value, gain, share * course.table[ACCELERATION, joint])
            if sample == 1 and len(course.chain):
                inertia = scratch[_INERTIA, joint]
                value = share * scratch[_STEADY_TORQUE, joint] + inertia * slope
                soft = _narrowed(soft, value, inertia * time, share * course.table[TORQUE, joint])
    wanted = min(
        max(soft[1] if sign > 0 else soft[0], -steepest / course.step), steepest / course.step
    )
    return min(max(wanted, hard[0]), hard[1])


@inline
def _narrowed(
    bounds: tuple[float, float], value: float, gain: float, limit: float
) -> tuple[float, float]:
    """The part of `bounds` in which |value + gain·x| ≤ limit."""
    if gain == 0:
        return bounds
    limit *= 1 + _LIMIT_ROUNDING / 2
    one, other = (-limit - value) / gain, (limit - value) / gain
    return max(bounds[0], min(one, other)), min(bounds[1], max(one, other))


@inner
def _keeps_limits(course: Course, piece: int, clock: AxisState, bend: float, length: float) -> bool:
    scratch, table, share = course.scratch, course.table, course.share
    for sample in _SAMPLES:
        at, rate, slope = advanced(clock, bend, length * sample)
        with_torque = sample == 0 or sample == 1
        _sample(course, piece, at, rate, with_torque)
        for joint in range(scratch.shape[1]):
            first, second, third = scratch[1, joint], scratch[2, joint], scratch[3, joint]
            extra = 3 * second * rate * slope + first * bend
            kept = _fits(third * rate**3, extra / share, table[JERK, joint])
            kept &= _fits(second * rate * rate, first * slope / share, table[ACCELERATION, joint])
            if with_torque and len(course.chain):
                extra = scratch[_INERTIA, joint] * slope
                kept &= _fits(scratch[_STEADY_TORQUE, joint], extra / share, table[TORQUE, joint])
            if not kept:
                return False
    return True


@inline
def _fits(steady: float, extra: float, limit: float) -> bool:
    return abs(steady + extra) <= max(limit, abs(steady)) * (1 + _LIMIT_ROUNDING)


@inner
def _sample(course: Course, piece: int, at: float, rate: float, with_torque: bool) -> None:
    """Fill the scratch rows for the motion's time `at`."""
    scratch, chain, time = course.scratch, course.chain, at - course.breakpoints[piece]
    for joint in range(scratch.shape[1]):
        value = first = second = third = 0.0
        for row in range(len(course.coefficients)):
            third, second = third * time + 3 * second, second * time + 2 * first
            first, value = (
                first * time + value,
                value * time + course.coefficients[row, piece, joint],
            )
        scratch[0, joint], scratch[1, joint] = value, first
        scratch[2, joint], scratch[3, joint] = second, third
        scratch[_VELOCITY, joint], scratch[_ACCELERATION, joint] = (
            first * rate,
            second * rate * rate,
        )
    if with_torque and len(chain):
        q, steady, inertia = scratch[0], scratch[_STEADY_TORQUE], scratch[_INERTIA]
        velocity = scratch[_VELOCITY]
        smooth_torque(chain, q, velocity, scratch[_ACCELERATION], GRAVITY, course.work, steady)
        for joint in range(len(q)):
            steady[joint] += coulomb_friction(chain, joint, scratch[1, joint])
            velocity[joint] = 0.0
        smooth_torque(chain, q, velocity, scratch[1], 0.0 * rate, course.work, inertia)
