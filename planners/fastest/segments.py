"""Segments."""

from __future__ import annotations

from olocqs.planners.point_to_point.s_curve import (
    AxisLimits,
)
from olocqs.trajectory.arrays import Floats
from olocqs.trajectory.compiled import inline

V_MAX, MINUS_V_MIN, A_MAX, MINUS_A_MIN, INV_JERK = range(5)  # the leg's `AxisLimits`
P_MIN, P_MAX = 5, 6  # where the joint must stay
START_BRAKE_MIN, START_BRAKE_MAX = 7, 8  # walls for the state at the leg's start
END_BRAKE_MIN, END_BRAKE_MAX = 9, 10  # walls for the state at its end, going backwards in time
PRETRAJECTORY_TIME = 11  # the time that the joint's lead-in takes from the first leg [s]
TIGHTENINGS = 12  # how often the walls have been pulled in; -1 while there are none
SEGMENT_FIELDS = 13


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
    return bool(segments[segment, joint, V_MAX] == 0 and segments[segment, joint, MINUS_V_MIN] == 0)
