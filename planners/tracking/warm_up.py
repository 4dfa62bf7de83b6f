"""Running each kernel of this package once, so that none compiles while an arm moves."""

from __future__ import annotations

import functools

import numpy as np

from olocqs.kinematics.pose import Pose
from olocqs.planners.point_to_point.moves import move
from olocqs.planners.time_scaling.rate_change import change_rate
from olocqs.planners.tracking.pose_tracking import PoseTracking
from olocqs.planners.tracking.target_tracking import TargetTracking, make_goal
from olocqs.trajectory.limits import Limits


@functools.cache
def warm_up_chase(poses: bool) -> None:
    limits, rest = Limits(velocity=np.ones(6), acceleration=1, jerk=1), np.zeros(6)
    move(limits, np.zeros((3, 6)), rest)
    tracking = TargetTracking(limits, rest, 1.0, True, 6)
    tracking.aim(make_goal(limits, rest + 1, rest, 0.0))
    tracking.step(0.1)
    if poses:
        PoseTracking(limits, Pose(rest[:3], (0, 0, 0, 1)), 1.0, True).step(1.0)


@functools.cache
def warm_up_pace() -> None:
    limits = Limits(velocity=1, acceleration=1, jerk=1)
    motion = move(limits, np.zeros((3, 1)), np.ones(1))
    under_way = (motion.duration / 3, 1.0, 0.0)  # at rest, a change of pace needs no kernel
    change_rate(motion, limits, None, under_way, 0.5)
