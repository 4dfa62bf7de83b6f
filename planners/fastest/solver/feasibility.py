"""Whether a set of states and durations is feasible, as it is or once it is slowed down."""

from __future__ import annotations

from olocqs.planners.fastest.segments import PRETRAJECTORY_TIME, segment_limits
from olocqs.planners.point_to_point.reachable_set import is_reachable
from olocqs.planners.point_to_point.s_curve import BoundaryConditions
from olocqs.trajectory.arrays import Floats
from olocqs.trajectory.compiled import inline, inner, plain
from olocqs.trajectory.pieces import velocity_at_zero_acceleration


@inline
def segment_conditions(
    segments: Floats, states: Floats, segment: int, joint: int, duration: float
) -> BoundaryConditions:
    """One joint's boundary conditions on a segment, less the time of any brake pre-trajectory."""
    start, end = states[segment, joint], states[segment + 1, joint]
    return BoundaryConditions(
        start[1], start[2], end[1], end[2], duration - segments[segment, joint, PRETRAJECTORY_TIME]
    )


@inner
def rests_at(states: Floats, knot: int) -> bool:
    resting = True
    for joint in range(states.shape[1]):
        resting &= states[knot, joint, 1] == 0 and states[knot, joint, 2] == 0
    return resting


@inner
def can_slow_down(segments: Floats, states: Floats) -> bool:
    """False with a moving start or end, or a brake pre-trajectory: those cannot be slowed."""
    free = rests_at(states, len(segments)) and rests_at(states, plain(0))
    for joint in range(segments.shape[1]):
        free &= segments[0, joint, PRETRAJECTORY_TIME] == 0
    return free


@inner
def is_feasible(segments: Floats, states: Floats, times: Floats, factor: float) -> bool:
    """Whether constraints (1) to (3) and (5) hold once the motion takes `factor` times as long.

    `states` is `(knots, dof, 3)` and `times` is `(segments,)` [s].
    """
    rate = 1 / factor
    for segment in range(len(segments)):
        for joint in range(segments.shape[1]):
            v0, a0, v1, a1, time = segment_conditions(
                segments, states, segment, joint, times[segment]
            )
            own = BoundaryConditions(
                v0 * rate, a0 * rate**2, v1 * rate, a1 * rate**2, time * factor
            )
            limits = segment_limits(segments, segment, joint)
            for knot, v, a, forwards in (
                (segment, own.v0, own.a0, 1),
                (segment + 1, own.v1, own.a1, -1),
            ):
                v_at_zero_a = velocity_at_zero_acceleration(v, forwards * a, limits.inv_jerk)
                slow = (
                    -limits.minus_v_min <= min(v, v_at_zero_a)
                    and max(v, v_at_zero_a) <= limits.v_max
                )
                if 0 < knot < len(segments) and not (
                    slow and -limits.minus_a_min <= a <= limits.a_max
                ):
                    return False
            if not is_reachable(
                states[segment + 1, joint, 0] - states[segment, joint, 0], own, limits
            ):
                return False
    return True
