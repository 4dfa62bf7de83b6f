"""Coming to rest without leaving the path, so that the load and the grips are safe."""

from __future__ import annotations

import contextlib
from collections.abc import Sequence

import numpy as np

from olocqs.kinematics.pose_array import interpolate
from olocqs.planners.blend.arms import Arm, ArmGroup
from olocqs.planners.blend.path import CartesianRequest, CartesianSegment
from olocqs.planners.blend.schedule import SHORTEST_STRAIGHT
from olocqs.planners.blend.timing import TimedPath, time_path
from olocqs.trajectory.arrays import Floats
from olocqs.trajectory.errors import PlanningError

_SPARE_ROOM = 1.2  # since the stop's length changes with its place


def stopped(
    request: CartesianRequest, group: ArmGroup, arms: Sequence[Arm], start: Floats
) -> TimedPath | None:
    """On the segment under way if there is room, and else at about the nearest via with room."""
    count, best = 1, None
    while best is None and count <= len(request.targets):
        with contextlib.suppress(PlanningError):
            best = time_path(request._replace(targets=request.targets[:count]), group, arms, start)
        count += 1 + count // 4
    segment = request.under_way
    if best is not None and segment is not None:
        braking = np.diff(best.path.bounds[-2:])[0] if len(best.path.segments) == 1 else np.inf
        room = _SPARE_ROOM * braking / 2 + SHORTEST_STRAIGHT
        if room < segment.begin + segment.duration:
            short = _cut_short(segment, room)
            with contextlib.suppress(PlanningError):
                best = time_path(
                    request._replace(targets=[short.target], under_way=short), group, arms, start
                )
    return best


def _cut_short(segment: CartesianSegment, end: float) -> CartesianSegment:
    """The same motion, with its target where it is at the time `end`."""
    share = (end - segment.begin) / segment.duration
    pose = interpolate(segment.origin, segment.step, np.array([share]))[0]
    target = segment.target._replace(pose=pose, duration=0.0)
    return CartesianSegment(
        target, segment.begin, share * segment.duration, segment.origin, share * segment.step
    )
