"""Allocation of one segment's velocity and acceleration bounds, within its torque limits.

This is the quadratic programme (7) of docs/fastest.md: joints with time to spare give way to those
that set the duration.
"""

from __future__ import annotations

import numpy as np

from olocqs.planners.fastest.segments import INV_JERK, MINUS_V_MIN, is_idle, segment_limits
from olocqs.planners.fastest.solver.feasibility import segment_conditions
from olocqs.planners.fastest.torque.linearisation import BOUNDS
from olocqs.planners.point_to_point.reachable_set import max_displacement, time_sensitivity
from olocqs.planners.point_to_point.s_curve import (
    AxisLimits,
    mirrored_conditions,
    mirrored_limits,
)
from olocqs.trajectory.arrays import Floats, Floats2, Floats3
from olocqs.trajectory.compiled import inline, inner, kernel
from olocqs.trajectory.limits import ACCELERATION, VELOCITY
from olocqs.trajectory.pieces import velocity_at_zero_acceleration

# ρ: the cost of a relative change of a bound, besides its sensitivity. A joint that may not go
# fast has to accelerate harder, so velocity bounds give way last.
_VELOCITY_REGULARISATION, _ACCELERATION_REGULARISATION = 1.0, 0.01
_DEEPEST_CUT = 0.5  # of a peak, in one iteration
_LEAST_SHARE = 0.4  # of a bound that one iteration leaves
_IN_USE = 0.9  # a bound is in use when a peak comes to this share of it
_NUDGE = 1.01
_MAX_STEPS = 30
_SETTLED = 1e-10


@kernel
def allocate_bounds(
    table: Floats2,
    segments: Floats3,
    states: Floats3,
    duration: float,
    segment: int,
    constraints: Floats2,
    peaks: Floats2,
    target: float,
    growth: float,
) -> None:
    """Set one segment's bounds in place, so that torque would come to `target` of its limit.

    `constraints` and `peaks` come from `linearise`. With no torque in its way, a bound that sets
    the duration grows by the fraction `growth`, up to its limit in `table`.
    """
    count = segments.shape[1] * BOUNDS
    sensitivity, ceilings = np.zeros(count), np.empty(count)
    weights, free_steps = np.empty(count), np.empty(count)
    _write_sensitivities(sensitivity, segments, states, duration, segment)
    for index in range(count):
        joint, bound = index // BOUNDS, index % BOUNDS
        of_speed = bound <= MINUS_V_MIN
        ceilings[index] = table[VELOCITY if of_speed else ACCELERATION, joint]
        weights[index] = sensitivity[index] + (
            _VELOCITY_REGULARISATION if of_speed else _ACCELERATION_REGULARISATION
        )
        headroom = ceilings[index] / segments[segment, joint, bound] - 1
        free_steps[index] = min(growth * sensitivity[index] / weights[index], headroom)
    changes = free_steps.copy()
    _project(changes, np.zeros(len(constraints)), constraints, weights, free_steps, target)
    for index in range(count):
        joint, bound = index // BOUNDS, index % BOUNDS
        old, peak = segments[segment, joint, bound], peaks[joint, bound]
        change = min(max(changes[index], -_DEEPEST_CUT), free_steps[index])
        if change < -1e-4:
            new = max(min(old, peak) * (1 + change), old * _LEAST_SHARE)
        else:
            unused = change == free_steps[index] and peak < _IN_USE * old
            new = min(old * (1 + (growth if unused else change)), ceilings[index])
        segments[segment, joint, bound] = new
    admit_ends(segments, states)


@inner
def _write_sensitivities(
    sensitivity: Floats, segments: Floats, states: Floats, duration: float, segment: int
) -> None:
    """Fill σ, `(dof * BOUNDS,)`: the relative time saved by a relative growth of each bound.

    The solver ends with the multiplier of each constraint (1) inversely proportional to its value,
    and together they balance the cost of time.
    """
    total = 0.0
    for joint in range(segments.shape[1]):
        own, limits = (
            segment_conditions(segments, states, segment, joint, duration),
            segment_limits(segments, segment, joint),
        )
        distance = states[segment + 1, joint, 0] - states[segment, joint, 0]
        for side in range(0 if is_idle(segments, segment, joint) else 2):
            profile = max_displacement(own, limits)
            size = max(limits.v_max, limits.minus_v_min) * duration
            multiplier = 1 / max(profile.distance - distance, 1e-7 * size)
            total += multiplier * duration * abs(time_sensitivity(own, profile))
            for bound in range(BOUNDS):
                gain = max_displacement(own, _nudged(limits, bound)).distance - profile.distance
                sensitivity[joint * BOUNDS + (bound ^ side)] += (
                    multiplier * max(gain, 0.0) / (_NUDGE - 1)
                )
            own, limits, distance = mirrored_conditions(own), mirrored_limits(limits), -distance
    for index in range(len(sensitivity)):
        sensitivity[index] = min(sensitivity[index] / max(total, 1e-300), 1.0)


@inline
def _nudged(limits: AxisLimits, bound: int) -> AxisLimits:
    return AxisLimits(
        limits.v_max * (_NUDGE if bound == 0 else 1.0),
        limits.minus_v_min * (_NUDGE if bound == 1 else 1.0),
        limits.a_max * (_NUDGE if bound == 2 else 1.0),
        limits.minus_a_min * (_NUDGE if bound == 3 else 1.0),
        limits.inv_jerk,
    )


@inner
def _project(
    changes: Floats,
    multipliers: Floats,
    constraints: Floats,
    weights: Floats,
    free_steps: Floats,
    target: float,
) -> None:
    """Solve for δ, `changes`, by dual coordinate ascent, always on the row that gains most."""
    for _ in range(_MAX_STEPS):
        worst, shift, progress = -1, 0.0, _SETTLED
        for index in range(len(constraints)):
            row = constraints[index]
            excess, curvature = row[-1] - max(target, (1 + row[-2]) / 2), 1e-6
            for bound in range(len(changes)):
                excess += row[bound] * min(max(changes[bound], -_DEEPEST_CUT), free_steps[bound])
                curvature += row[bound] * row[bound] / weights[bound]
            step = max(excess / curvature, -multipliers[index])
            if step * step * curvature > progress:
                worst, shift, progress = index, step, step * step * curvature
        if worst < 0:
            return
        multipliers[worst] += shift
        for bound in range(len(changes)):
            changes[bound] -= shift * constraints[worst, bound] / weights[bound]


@kernel
def admit_ends(segments: Floats3, states: Floats3) -> None:
    """Widen the first and last segments' bounds to hold the states that are given there."""
    for joint in range(segments.shape[1]):
        _admit(segments[0, joint], states[0, joint, 1], states[0, joint, 2], 1.0)
        _admit(segments[-1, joint], states[-1, joint, 1], states[-1, joint, 2], -1.0)


@inline
def _admit(own: Floats, velocity: float, acceleration: float, forwards: float) -> None:
    v_at_zero_a = velocity_at_zero_acceleration(velocity, forwards * acceleration, own[INV_JERK])
    needs = (max(velocity, v_at_zero_a), -min(velocity, v_at_zero_a), acceleration, -acceleration)
    for bound in range(BOUNDS):
        if own[bound] > 0:
            own[bound] = max(own[bound], needs[bound])
