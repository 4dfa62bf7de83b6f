"""Coming to rest without leaving the segments."""

import numpy as np

from olocqs.planners.corners.bounds import segments_of
from olocqs.planners.corners.search import CornerSearch, path_of, start_along
from olocqs.planners.method import Request
from olocqs.planners.path_stop import nearest_stop, next_count
from olocqs.planners.point_to_point.moves import brake
from olocqs.trajectory.limits import Limits
from olocqs.trajectory.problem import sub_problem
from olocqs.trajectory.trajectory import Trajectory, from_arrays, to_arrays

_STOP_PHASES = 2  # of the search for cuts; a stop cannot wait for the finer ones


def stop(request: Request) -> Trajectory | None:
    """A stop on the present segment if it is long enough, and else at about the nearest waypoint.

    None if no stop is found.
    """
    if (straight := _on_this_segment(request)) is not None:
        return straight

    def plan_to_rest(count: int) -> Trajectory:
        search = CornerSearch(request._replace(problem=sub_problem(request.problem, 0, count - 1)))
        for _ in range(_STOP_PHASES):
            if (phase := search.next_phase()) is not None:
                search.merge(phase.run())
        return next(search.plans()).trajectory

    # From one corner on. The last count is the first to reach the last waypoint but one.
    return nearest_stop(plan_to_rest, 3, next_count(len(request.problem.waypoints) - 2))


def _on_this_segment(request: Request) -> Trajectory | None:
    problem, limits = request.problem, request.problem.limits
    path = path_of(request)
    start = start_along(problem, path)
    if start is None or not len(path.lengths):
        return None
    first = path._replace(
        vertices=path.vertices[:2], directions=path.directions[:1], lengths=path.lengths[:1],
        rows=path.rows[:2], deviation=path.deviation[:2],
    )  # fmt: skip
    (segment,) = segments_of(first, problem, request.robot, start[0])
    along = Limits(
        velocity=max(segment.speed_limit, start[0]),
        acceleration=max(segment.braking_limits[-1], abs(start[1])),
        jerk=segment.jerk_limit,
    )
    braking = brake(along, np.array([[0.0], [start[0]], [start[1]]]))
    if braking(braking.duration)[0] > path.lengths[0] * (1 + 1e-9):
        return None
    breakpoints, distances, waypoint_times = to_arrays(braking)
    coefficients = distances * segment.direction
    coefficients[-1] += path.vertices[0]
    return from_arrays(breakpoints, coefficients, waypoint_times, limits.joint_names)
