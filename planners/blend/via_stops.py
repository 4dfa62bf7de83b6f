"""Stopping at each via, which is the floor under a blend: a transition can cost more than that."""

from collections.abc import Sequence

import numpy as np

from olocqs.planners.blend.arms import Arm, ArmGroup
from olocqs.planners.blend.path import CartesianRequest
from olocqs.planners.blend.timing import TimedPath, time_path
from olocqs.planners.point_to_point.moves import move
from olocqs.trajectory.arrays import Floats
from olocqs.trajectory.edit import join
from olocqs.trajectory.errors import PlanningError
from olocqs.trajectory.trajectory import Trajectory


def quicker_by_stops(
    request: CartesianRequest, group: ArmGroup, arms: Sequence[Arm], blend: TimedPath
) -> Trajectory | None:
    """Each segment of a blend from rest to rest, if that takes less time than the blend.

    None too for a path that moves, on which a stop would let go of the frame.
    """
    if request.moves or len(request.targets) < 2:
        return None
    state, legs = np.zeros((3, group.limits.dof)), list[Trajectory]()
    state[0], time_left = blend.trajectory(0.0), blend.trajectory.duration
    least = _least_times(group, blend)
    for index, target in enumerate(request.targets):
        if least[index:].sum() >= time_left:
            return None
        leg = request._replace(start=arms[0].tip(state[0]), targets=[target])
        try:
            legs.append(time_path(leg, group, arms, state.copy()).trajectory)
        except PlanningError:
            return None
        state[0], time_left = legs[-1](legs[-1].duration), time_left - legs[-1].duration
    return join(legs) if time_left > 0 else None


def _least_times(group: ArmGroup, blend: TimedPath) -> Floats:
    """`(n,)` what each segment takes at least: the time asked for, or its joints' fastest move."""
    rows, state = blend.trajectory(blend.trajectory.waypoint_times), np.zeros((3, group.limits.dof))
    times = []
    for segment, before, row in zip(blend.path.segments, rows, rows[1:], strict=False):
        state[0] = before
        times.append(max(segment.least_duration(), move(group.limits, state, row).duration))
    return np.array(times)
