"""One short step of the motion clock: how hard its rate may change without breaking a limit.

A motion q(s) that is played at the rate r = ds/dt has

    velocity      q'·r
    acceleration  q''·r²  + q'·ṙ
    jerk          q'''·r³ + 3·q''·r·ṙ + q'·r̈
    torque        that of the steady rate + M·q'·ṙ

The first term of each is within its limit for any r up to 1, and the others may use the headroom
that it leaves. A clock is the `AxisState` (s, r, ṙ), and r̈ is constant during a step.
"""

import math
from typing import NamedTuple

from olocqs.dynamics.newton_euler import GRAVITY, coulomb_friction, smooth_torque
from olocqs.trajectory.arrays import Floats
from olocqs.trajectory.compiled import inline, inner
from olocqs.trajectory.limits import ACCELERATION, JERK, TORQUE
from olocqs.trajectory.pieces import AxisState, advanced
from olocqs.trajectory.polynomials import piece_at
from olocqs.trajectory.tolerances import PLANNING_SLACK

# Rows of `RampWorkspace.scratch`: q to q''' at a sample, the steady rate's v and a, two torques.
_VELOCITY, _ACCELERATION, _STEADY_TORQUE, _INERTIA = range(4, 8)
SCRATCH_ROWS = 8

# A step aims at this part of the headroom that it is then held to, since the limits are linearised.
_AIM = 0.93
_MOST_CHANGE = 0.1  # of the rate in one step
# Fractions of a step. Those beside its ends show which way a limit is left or met.
_SAMPLES = (0.0, 0.01, 0.5, 0.99, 1.0)
_HALVINGS = 4
_BISECTIONS = 60


class RampWorkspace(NamedTuple):
    """The motion that is time-scaled, its limits, and scratch space.

    Attributes:
        breakpoints, coefficients: of the motion, as from `to_arrays`.
        limit_array: as from `limit_table`.
        model: the robot model; empty when torque is not limited.
        work: `(dof, WORK_COLUMNS)` for inverse dynamics.
        scratch: `(SCRATCH_ROWS, dof)`.
        step: the longest step [s].
        headroom_use: the fraction of the headroom that a step may use. The rest covers what lies
            between samples.
    """

    breakpoints: Floats
    coefficients: Floats
    limit_array: Floats
    model: Floats
    work: Floats
    scratch: Floats
    step: float
    headroom_use: float


@inner
def time_to_reach(clock: AxisState, rate_ddot: float, time: float, longest: float) -> float:
    """The real time in which s reaches `time` at a constant r̈; at most `longest` [s]."""
    if advanced(clock, rate_ddot, longest)[0] <= time:
        return longest
    if clock[2] == 0 and rate_ddot == 0:
        return max((time - clock[0]) / clock[1], 0.0)
    early, late = 0.0, longest
    for _ in range(_BISECTIONS):
        middle = (early + late) / 2
        early, late = (
            (middle, late) if advanced(clock, rate_ddot, middle)[0] < time else (early, middle)
        )
    return late


@inner
def extreme_step(
    workspace: RampWorkspace, clock: AxisState, sign: float, settles: bool
) -> tuple[float, float]:
    """The r̈ furthest in the direction of `sign`, and how long it lasts; 0 s if there is none.

    A step ends with the motion's piece, and one that `settles` ends when ṙ reaches 0.
    """
    piece = piece_at(workspace.breakpoints, clock[0])
    ends, longest = workspace.breakpoints[piece + 1], workspace.step
    for _ in range(_HALVINGS):
        horizon = time_to_reach((clock[0], max(clock[1], 1e-9), 0.0), 0.0, ends, longest)
        rate_ddot = _extreme_rate_ddot(workspace, piece, clock, horizon, sign)
        length = longest
        if settles and rate_ddot * clock[2] < 0:
            length = min(length, -clock[2] / rate_ddot)
        length = time_to_reach(clock, rate_ddot, ends, length)
        if _keeps_limits(workspace, piece, clock, rate_ddot, length):
            return rate_ddot, length
        longest = min(longest, length) / 2
    return 0.0, 0.0


@inner
def _extreme_rate_ddot(
    workspace: RampWorkspace, piece: int, clock: AxisState, horizon: float, sign: float
) -> float:
    """The r̈ furthest in the direction of `sign`, with each limit linearised about r̈ = 0.

    Where the bounds conflict, those from the jerk limits win.
    """
    scratch, headroom_use = workspace.scratch, _AIM * workspace.headroom_use
    steepest = _MOST_CHANGE / workspace.step
    soft = ((-steepest - clock[2]) / workspace.step, (steepest - clock[2]) / workspace.step)
    hard = (-math.inf, math.inf)
    for sample in _SAMPLES:
        time = horizon * sample
        s, rate, rate_dot = advanced(clock, 0.0, time)
        _sample(workspace, piece, s, rate, sample == 1)
        for joint in range(scratch.shape[1]):
            first, second, third = scratch[1, joint], scratch[2, joint], scratch[3, joint]
            value = headroom_use * third * rate**3 + 3 * second * rate * rate_dot
            gain = first + 3 * second * time * (rate + rate_dot * time / 2)
            gain += 1.5 * headroom_use * third * (rate * time) ** 2
            hard = _narrowed(hard, value, gain, headroom_use * workspace.limit_array[JERK, joint])
            if sample:
                value = headroom_use * second * rate * rate + first * rate_dot
                gain = time * (first + headroom_use * second * rate * time)
                soft = _narrowed(
                    soft, value, gain, headroom_use * workspace.limit_array[ACCELERATION, joint]
                )
            if sample == 1 and len(workspace.model):
                inertia = scratch[_INERTIA, joint]
                value = headroom_use * scratch[_STEADY_TORQUE, joint] + inertia * rate_dot
                soft = _narrowed(
                    soft, value, inertia * time, headroom_use * workspace.limit_array[TORQUE, joint]
                )
    wanted = min(
        max(soft[1] if sign > 0 else soft[0], -steepest / workspace.step), steepest / workspace.step
    )
    return min(max(wanted, hard[0]), hard[1])


@inline
def _narrowed(
    bounds: tuple[float, float], value: float, gain: float, limit: float
) -> tuple[float, float]:
    """The part of `bounds` in which |value + gain·x| ≤ limit."""
    if gain == 0:
        return bounds
    limit *= 1 + PLANNING_SLACK / 2
    one, other = (-limit - value) / gain, (limit - value) / gain
    return max(bounds[0], min(one, other)), min(bounds[1], max(one, other))


@inner
def _keeps_limits(
    workspace: RampWorkspace, piece: int, clock: AxisState, rate_ddot: float, length: float
) -> bool:
    """Whether a step of `length` seconds keeps every limit at its samples."""
    scratch, limit_array, headroom_use = (
        workspace.scratch,
        workspace.limit_array,
        workspace.headroom_use,
    )
    for sample in _SAMPLES:
        s, rate, rate_dot = advanced(clock, rate_ddot, length * sample)
        with_torque = sample == 0 or sample == 1
        _sample(workspace, piece, s, rate, with_torque)
        for joint in range(scratch.shape[1]):
            first, second, third = scratch[1, joint], scratch[2, joint], scratch[3, joint]
            extra = 3 * second * rate * rate_dot + first * rate_ddot
            kept = _fits(third * rate**3, extra / headroom_use, limit_array[JERK, joint])
            kept &= _fits(
                second * rate * rate,
                first * rate_dot / headroom_use,
                limit_array[ACCELERATION, joint],
            )
            if with_torque and len(workspace.model):
                extra = scratch[_INERTIA, joint] * rate_dot
                kept &= _fits(
                    scratch[_STEADY_TORQUE, joint], extra / headroom_use, limit_array[TORQUE, joint]
                )
            if not kept:
                return False
    return True


@inline
def _fits(steady: float, extra: float, limit: float) -> bool:
    """Whether the sum is within the limit, or no further beyond it than `steady` alone."""
    return abs(steady + extra) <= max(limit, abs(steady)) * (1 + PLANNING_SLACK)


@inner
def _sample(workspace: RampWorkspace, piece: int, s: float, rate: float, with_torque: bool) -> None:
    """Fill the scratch rows for the motion's own time `s`."""
    scratch, model, time = workspace.scratch, workspace.model, s - workspace.breakpoints[piece]
    for joint in range(scratch.shape[1]):
        value = first = second = third = 0.0
        for row in range(len(workspace.coefficients)):
            third, second = third * time + 3 * second, second * time + 2 * first
            first, value = (
                first * time + value,
                value * time + workspace.coefficients[row, piece, joint],
            )
        scratch[0, joint], scratch[1, joint] = value, first
        scratch[2, joint], scratch[3, joint] = second, third
        scratch[_VELOCITY, joint], scratch[_ACCELERATION, joint] = (
            first * rate,
            second * rate * rate,
        )
    if with_torque and len(model):
        q, steady, inertia = scratch[0], scratch[_STEADY_TORQUE], scratch[_INERTIA]
        velocity = scratch[_VELOCITY]
        smooth_torque(model, q, velocity, scratch[_ACCELERATION], GRAVITY, workspace.work, steady)
        for joint in range(len(q)):
            steady[joint] += coulomb_friction(model, joint, scratch[1, joint])
            velocity[joint] = 0.0
        smooth_torque(model, q, velocity, scratch[1], 0.0 * rate, workspace.work, inertia)
