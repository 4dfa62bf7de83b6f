"""The fields of `segments`, `(segments, dof, SEGMENT_FIELDS)`: a joint's bounds on a segment."""

from olocqs.planners.point_to_point.s_curve import (
    AxisLimits,
)
from olocqs.trajectory.arrays import Floats
from olocqs.trajectory.compiled import inline

V_MAX, MINUS_V_MIN, A_MAX, MINUS_A_MIN, INV_JERK = range(5)  # its `AxisLimits`
P_MIN, P_MAX = 5, 6  # the position bounds
# The positions before which the start state must be able to turn; infinite if none.
START_BRAKE_MIN, START_BRAKE_MAX = 7, 8
END_BRAKE_MIN, END_BRAKE_MAX = 9, 10  # the same for the state at its end, backwards in time
PRETRAJECTORY_TIME = 11  # what a brake pre-trajectory takes from the first segment [s]
TIGHTENINGS = 12  # how often the braking bounds were moved in; -1 while there are none
RESOLUTION = 13  # how far the displacement may miss, for rounding's sake [rad or m]
MIN_DURATION = 14  # the segment's least duration, the same for every joint [s]
SEGMENT_FIELDS = 15


@inline
def segment_limits(segments: Floats, segment: int, joint: int) -> AxisLimits:
    return AxisLimits(
        segments[segment, joint, V_MAX],
        segments[segment, joint, MINUS_V_MIN],
        segments[segment, joint, A_MAX],
        segments[segment, joint, MINUS_A_MIN],
        segments[segment, joint, INV_JERK],
    )


@inline
def is_idle(segments: Floats, segment: int, joint: int) -> bool:
    """Whether the joint may not move at all on this segment."""
    return bool(segments[segment, joint, V_MAX] == 0 and segments[segment, joint, MINUS_V_MIN] == 0)
