"""Coming to rest without leaving the path, so that the load and the grips are safe."""

from __future__ import annotations

import contextlib
from collections.abc import Sequence

import numpy as np

from olocqs.planners.blend.arms import Arm, ArmGroup
from olocqs.planners.blend.path import Course, Leg
from olocqs.planners.blend.poses import along
from olocqs.planners.blend.schedule import SHORTEST_STRAIGHT
from olocqs.planners.blend.timing import Timed, timed
from olocqs.trajectory.arrays import Floats
from olocqs.trajectory.errors import PlanningError

_SPARE_ROOM = 1.2  # since the stop's length changes with its place


def stopped(course: Course, crew: ArmGroup, arms: Sequence[Arm], start: Floats) -> Timed | None:
    """On the leg under way if there is room, and else at about the nearest via with room."""
    count, best = 1, None
    while best is None and count <= len(course.targets):
        with contextlib.suppress(PlanningError):
            best = timed(course._replace(targets=course.targets[:count]), crew, arms, start)
        count += 1 + count // 4
    leg = course.under_way
    if best is not None and leg is not None:
        braking = np.diff(best.path.bounds[-2:])[0] if len(best.path.legs) == 1 else np.inf
        room = _SPARE_ROOM * braking / 2 + SHORTEST_STRAIGHT
        if room < leg.begin + leg.duration:
            short = _cut_short(leg, room)
            with contextlib.suppress(PlanningError):
                best = timed(
                    course._replace(targets=[short.target], under_way=short), crew, arms, start
                )
    return best


def _cut_short(leg: Leg, end: float) -> Leg:
    """The same motion, with its target where it is at the time `end`."""
    share = (end - leg.begin) / leg.duration
    pose = along(leg.origin, leg.step, np.array([share]))[0]
    target = leg.target._replace(pose=pose, duration=0.0)
    return Leg(target, leg.begin, share * leg.duration, leg.origin, share * leg.step)
