"""Coming to rest without leaving the path, so that the load and the grips are safe."""

import contextlib
from collections.abc import Sequence

import numpy as np

from olocqs.kinematics.pose_array import interpolate
from olocqs.planners.blend.arms import Arm, ArmGroup
from olocqs.planners.blend.path import CartesianRequest, CartesianSegment
from olocqs.planners.blend.schedule import SHORTEST_STRAIGHT
from olocqs.planners.blend.timing import TimedPath, time_path
from olocqs.planners.path_stop import nearest_stop
from olocqs.trajectory.arrays import Floats
from olocqs.trajectory.errors import PlanningError

_BRAKING_MARGIN = 1.2  # a factor, since the braking time depends on where the arm stops


def stopped(
    request: CartesianRequest, group: ArmGroup, arms: Sequence[Arm], start: Floats
) -> TimedPath | None:
    """A stop on the segment under way if it is long enough, and else at about the nearest via.

    `start` is the `(3, dof)` joint state. None if no stop is found.
    """

    def plan_to_rest(count: int) -> TimedPath:
        return time_path(request._replace(targets=request.targets[:count]), group, arms, start)

    best = nearest_stop(plan_to_rest, 1, len(request.targets))
    segment = request.under_way
    if best is not None and segment is not None:
        braking = np.diff(best.path.bounds[-2:])[0] if len(best.path.segments) == 1 else np.inf
        end = _BRAKING_MARGIN * braking / 2 + SHORTEST_STRAIGHT
        if end < segment.begin + segment.duration:
            short = _cut_short(segment, end)
            with contextlib.suppress(PlanningError):
                best = time_path(
                    request._replace(targets=[short.target], under_way=short), group, arms, start
                )
    return best


def _cut_short(segment: CartesianSegment, end: float) -> CartesianSegment:
    """The same motion, with its target where it is at the time `end`."""
    fraction = (end - segment.begin) / segment.duration
    pose = interpolate(segment.origin, segment.step, np.array([fraction]))[0]
    target = segment.target._replace(pose=pose, duration=0.0)
    return CartesianSegment(
        target, segment.begin, fraction * segment.duration, segment.origin, fraction * segment.step
    )
