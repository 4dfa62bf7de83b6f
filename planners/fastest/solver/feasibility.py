"""Whether a set of states and durations is feasible."""

from olocqs.planners.fastest.segments import MIN_DURATION, PRETRAJECTORY_TIME, segment_limits
from olocqs.planners.point_to_point.reachable_set import is_reachable
from olocqs.planners.point_to_point.s_curve import BoundaryConditions
from olocqs.trajectory.arrays import Floats, Floats1, Floats3
from olocqs.trajectory.compiled import inline, inner, kernel
from olocqs.trajectory.pieces import velocity_at_zero_acceleration

HELD = 1.001  # times a least duration: a longer one is not held by it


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
def is_feasible(segments: Floats, states: Floats, times: Floats) -> bool:
    """Whether `(knots, dof, 3)` states within their bounds can be joined in these times [s]."""
    for segment in range(len(segments)):
        if not (
            times[segment] >= segments[segment, 0, MIN_DURATION]
            and can_join(segments, states, segment, times[segment])
        ):
            return False
    return True


@inner
def can_join(segments: Floats, states: Floats, segment: int, time: float) -> bool:
    """Whether constraints (1) to (3) and (5) hold on one segment, if it takes `time` [s]."""
    for joint in range(segments.shape[1]):
        own = segment_conditions(segments, states, segment, joint, time)
        limits = segment_limits(segments, segment, joint)
        for knot, v, a in ((segment, own.v0, own.a0), (segment + 1, own.v1, -own.a1)):
            coasting = velocity_at_zero_acceleration(v, a, limits.inv_jerk)
            if 0 < knot < len(segments) and not -limits.minus_v_min <= coasting <= limits.v_max:
                return False
        distance = states[segment + 1, joint, 0] - states[segment, joint, 0]
        if not is_reachable(distance, own, limits):
            return False
    return True


@kernel
def snap_durations(segments: Floats3, states: Floats3, times: Floats1, least_total: float) -> None:
    """Take off what the barrier left over the least durations, where the states allow it."""
    spare = -least_total
    for segment in range(len(times)):
        least = segments[segment, 0, MIN_DURATION]
        near = not least_total and least < times[segment] < HELD * least
        if near and can_join(segments, states, segment, least):
            times[segment] = least
        spare += times[segment]
    for segment in range(len(times) if 0 < spare < (HELD - 1) * least_total else 0):
        time = times[segment] - spare
        if time > segments[segment, 0, MIN_DURATION] and can_join(segments, states, segment, time):
            times[segment] = time
            return
