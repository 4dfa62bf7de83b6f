"""Whether a set of states and durations is feasible, as it is or once it is slowed down."""

from __future__ import annotations

from olocqs.planners.fastest.course import DELAY, leg_rates
from olocqs.planners.point_to_point.reachable_set import is_reachable
from olocqs.planners.point_to_point.s_curve import BoundaryConditions, velocity_at_zero_acceleration
from olocqs.trajectory.arrays import Floats
from olocqs.trajectory.compiled import inline, inner, plain


@inline
def leg_between(
    legs: Floats, states: Floats, leg: int, joint: int, duration: float
) -> BoundaryConditions:
    start, end = states[leg, joint], states[leg + 1, joint]
    return BoundaryConditions(
        start[1], start[2], end[1], end[2], duration - legs[leg, joint, DELAY]
    )


@inner
def rests_at(states: Floats, knot: int) -> bool:
    resting = True
    for joint in range(states.shape[1]):
        resting &= states[knot, joint, 1] == 0 and states[knot, joint, 2] == 0
    return resting


@inner
def can_slow_down(legs: Floats, states: Floats) -> bool:
    """A given state of motion, or a lead-in, cannot be slowed."""
    free = rests_at(states, len(legs)) and rests_at(states, plain(0))
    for joint in range(legs.shape[1]):
        free &= legs[0, joint, DELAY] == 0
    return free


@inner
def is_feasible(legs: Floats, states: Floats, times: Floats, factor: float) -> bool:
    """Whether every leg is within reach once the whole motion takes `factor` times as long, and
    every intermediate knot can release its acceleration within the limits on both sides.
    """
    rate = 1 / factor
    for leg in range(len(legs)):
        for joint in range(legs.shape[1]):
            v0, a0, v1, a1, time = leg_between(legs, states, leg, joint, times[leg])
            own = BoundaryConditions(
                v0 * rate, a0 * rate**2, v1 * rate, a1 * rate**2, time * factor
            )
            rates = leg_rates(legs, leg, joint)
            for knot, v, a, forwards in ((leg, own.v0, own.a0, 1), (leg + 1, own.v1, own.a1, -1)):
                coasting = velocity_at_zero_acceleration(v, forwards * a, rates.inv_jerk)
                slow = -rates.minus_v_min <= min(v, coasting) and max(v, coasting) <= rates.v_max
                if 0 < knot < len(legs) and not (slow and -rates.minus_a_min <= a <= rates.a_max):
                    return False
            if not is_reachable(states[leg + 1, joint, 0] - states[leg, joint, 0], own, rates):
                return False
    return True
