"""Trading one leg's bounds against each other, within the torque that there is."""

from __future__ import annotations

import numpy as np

from olocqs.planners.fastest.course import LAG, SPEED_DOWN, is_idle, leg_rates
from olocqs.planners.fastest.feasibility import leg_between
from olocqs.planners.fastest.torque import BOUNDS
from olocqs.planners.point_to_point.reachable_set import max_displacement, time_sensitivity
from olocqs.planners.point_to_point.s_curve import (
    AxisLimits,
    mirrored_conditions,
    mirrored_limits,
    velocity_at_zero_acceleration,
)
from olocqs.trajectory.arrays import Floats
from olocqs.trajectory.compiled import inline, inner, kernel
from olocqs.trajectory.limits import ACCELERATION, VELOCITY

# What a relative change of a bound is taken to cost besides its worth. A joint that may not go
# fast has to accelerate harder, so speeds give way last.
_SPEED_RELUCTANCE, _PUSH_RELUCTANCE = 1.0, 0.01
_DEEPEST_CUT = 0.5  # of a peak, in one round
_LEAST_SHARE = 0.4  # of a bound that one round leaves
_IN_USE = 0.9  # a bound is in use when a peak comes to this share of it
_NUDGE = 1.01
_MAX_STEPS = 30
_SETTLED = 1e-10


@kernel
def trade(
    table: Floats,
    legs: Floats,
    states: Floats,
    duration: float,
    leg: int,
    demands: Floats,
    peaks: Floats,
    target: float,
    growth: float,
) -> None:
    """Set the leg's bounds so that torque would come to `target` of its limit.

    The relative changes δ minimise Σ (worth + reluctance)·δ²/2 - growth·worth·δ subject to the
    demands: with nothing in its way, a bound that sets the pace grows by `growth`.
    """
    count = legs.shape[1] * BOUNDS
    worth, limits = np.zeros(count), np.empty(count)
    weights, wishes = np.empty(count), np.empty(count)
    _appraise(worth, legs, states, duration, leg)
    for index in range(count):
        joint, bound = index // BOUNDS, index % BOUNDS
        of_speed = bound <= SPEED_DOWN
        limits[index] = table[VELOCITY if of_speed else ACCELERATION, joint]
        weights[index] = worth[index] + (_SPEED_RELUCTANCE if of_speed else _PUSH_RELUCTANCE)
        room = limits[index] / legs[leg, joint, bound] - 1
        wishes[index] = min(growth * worth[index] / weights[index], room)
    changes = wishes.copy()
    _project(changes, np.zeros(len(demands)), demands, weights, wishes, target)
    for index in range(count):
        joint, bound = index // BOUNDS, index % BOUNDS
        old, peak = legs[leg, joint, bound], peaks[joint, bound]
        change = min(max(changes[index], -_DEEPEST_CUT), wishes[index])
        if change < -1e-4:
            new = max(min(old, peak) * (1 + change), old * _LEAST_SHARE)
        else:
            unused = change == wishes[index] and peak < _IN_USE * old
            new = min(old * (1 + (growth if unused else change)), limits[index])
        legs[leg, joint, bound] = new
    admit_ends(legs, states)


@inner
def _appraise(worth: Floats, legs: Floats, states: Floats, duration: float, leg: int) -> None:
    """What share of the leg's time each bound's relative growth would save.

    The search ends with each reach constraint's multiplier inversely proportional to its value,
    and together they balance the cost of time.
    """
    total = 0.0
    for joint in range(legs.shape[1]):
        own, rates = leg_between(legs, states, leg, joint, duration), leg_rates(legs, leg, joint)
        distance = states[leg + 1, joint, 0] - states[leg, joint, 0]
        for side in range(0 if is_idle(legs, leg, joint) else 2):
            profile = max_displacement(own, rates)
            size = max(rates.v_max, rates.minus_v_min) * duration
            multiplier = 1 / max(profile.distance - distance, 1e-7 * size)
            total += multiplier * duration * abs(time_sensitivity(own, profile))
            for bound in range(BOUNDS):
                gain = max_displacement(own, _nudged(rates, bound)).distance - profile.distance
                worth[joint * BOUNDS + (bound ^ side)] += multiplier * max(gain, 0.0) / (_NUDGE - 1)
            own, rates, distance = mirrored_conditions(own), mirrored_limits(rates), -distance
    for index in range(len(worth)):
        worth[index] = min(worth[index] / max(total, 1e-300), 1.0)


@inline
def _nudged(rates: AxisLimits, bound: int) -> AxisLimits:
    return AxisLimits(
        rates.v_max * (_NUDGE if bound == 0 else 1.0),
        rates.minus_v_min * (_NUDGE if bound == 1 else 1.0),
        rates.a_max * (_NUDGE if bound == 2 else 1.0),
        rates.minus_a_min * (_NUDGE if bound == 3 else 1.0),
        rates.inv_jerk,
    )


@inner
def _project(
    changes: Floats,
    multipliers: Floats,
    demands: Floats,
    weights: Floats,
    wishes: Floats,
    target: float,
) -> None:
    """Hildreth's method: settle one demand at a time, always the one that is least settled."""
    for _ in range(_MAX_STEPS):
        worst, shift, progress = -1, 0.0, _SETTLED
        for index in range(len(demands)):
            row = demands[index]
            excess, curvature = row[-1] - max(target, (1 + row[-2]) / 2), 1e-6
            for bound in range(len(changes)):
                excess += row[bound] * min(max(changes[bound], -_DEEPEST_CUT), wishes[bound])
                curvature += row[bound] * row[bound] / weights[bound]
            step = max(excess / curvature, -multipliers[index])
            if step * step * curvature > progress:
                worst, shift, progress = index, step, step * step * curvature
        if worst < 0:
            return
        multipliers[worst] += shift
        for bound in range(len(changes)):
            changes[bound] -= shift * demands[worst, bound] / weights[bound]


@kernel
def admit_ends(legs: Floats, states: Floats) -> None:
    """Widen the first and last legs' bounds to hold the states that are given there."""
    for joint in range(legs.shape[1]):
        _admit(legs[0, joint], states[0, joint, 1], states[0, joint, 2], 1.0)
        _admit(legs[-1, joint], states[-1, joint, 1], states[-1, joint, 2], -1.0)


@inline
def _admit(own: Floats, velocity: float, acceleration: float, forwards: float) -> None:
    coasting = velocity_at_zero_acceleration(velocity, forwards * acceleration, own[LAG])
    needs = (max(velocity, coasting), -min(velocity, coasting), acceleration, -acceleration)
    for bound in range(BOUNDS):
        if own[bound] > 0:
            own[bound] = max(own[bound], needs[bound])
