"""The master's IK stage: pose waypoints become joint rows, on the fastest branches.

A quick estimate ranks the routes through the branches. Each of the best is then a task that plans
it in earnest. The tasks may all be pruned, and the estimate's choice then stands.
"""

import functools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from olocqs.dynamics.newton_euler import holding_torques
from olocqs.dynamics.torque import torque_limits
from olocqs.kinematics.pose import as_pose, frame_of, is_pose
from olocqs.kinematics.robot import Robot, model_of
from olocqs.kinematics.routes import IkRoute, RouteFinder
from olocqs.planners import verify
from olocqs.planners.method import Method, Phase, Request, Task
from olocqs.trajectory.arrays import Floats, joint_label
from olocqs.trajectory.errors import InputError, PlanningError
from olocqs.trajectory.limits import Limits, hard_range
from olocqs.trajectory.notes import note
from olocqs.trajectory.problem import Problem, waypoint_row
from olocqs.trajectory.soft_limits import without_soft_limits

_MOST_CANDIDATES = 8
_CONTENDER = 1.3  # a route estimated at more than this times the best is not worth a task


class PoseSearch:
    """The choice of joint rows for `rows`, joint rows and poses that follow `problem`'s waypoints.

    Its phases run as those of a `Search` do. Errors call the first of `rows` `first_row`.
    """

    def __init__(
        self,
        problem: Problem,
        rows: Sequence[Any],
        robot: Robot | None,
        method: Method,
        first_row: int = 1,
        options: Any = None,
    ) -> None:
        if robot is None:
            row = first_row + next((k for k, row in enumerate(rows) if is_pose(row)), 0)
            raise InputError(f"waypoint row {row} is a pose, which needs a robot, not only limits")
        limits, start = problem.limits, problem.waypoints[-1].copy()
        targets = [_target(row, limits, first_row + k) for k, row in enumerate(rows)]
        holds = functools.partial(_holds, robot, limits)
        try:
            routes = RouteFinder(robot, limits, holds, first_row).routes(start, targets)
        except InputError:
            if hard_range(limits) is None:
                raise
            problem = problem._replace(limits=without_soft_limits(limits))
            routes = RouteFinder(robot, problem.limits, holds, first_row).routes(start, targets)
        _note_swings(routes[0], start, limits, first_row)
        cutoff = _CONTENDER * routes[0].estimate
        self._candidates = [routes[0].waypoints]
        self._candidates += [r.waypoints for r in routes[1:_MOST_CANDIDATES] if r.estimate < cutoff]
        self._request, self._method = Request(problem, robot, options=options), method
        self._chosen, self._open = 0, len(self._candidates) > 1

    def next_phase(self) -> Phase | None:
        if not self._open:
            return None
        problem, tasks = self._request.problem, []
        for rows in self._candidates:
            waypoints = np.vstack([problem.waypoints, rows])
            request = self._request._replace(problem=problem._replace(waypoints=waypoints))
            size = float(len(waypoints) - 1)
            tasks.append(Task(travel_time, (self._method, request), "branch", size))
        return Phase("branches", tasks)

    def merge(self, results: Sequence[float | None]) -> None:
        """Another route replaces the estimate's choice only when it is known to be faster."""
        self._open = False
        if results[0] is not None:
            self._chosen = int(np.argmin([math.inf if time is None else time for time in results]))

    def wrap_up(self) -> None:
        self._open = False

    def rows(self) -> Floats:
        """`(len(rows), dof)`: the best route so far."""
        return self._candidates[self._chosen].copy()


def resolve_poses(
    problem: Problem, rows: Sequence[Any], robot: Robot | None, method: Method, first_row: int = 1
) -> Floats:
    """The rows of a whole `PoseSearch`, run here with nothing pruned."""
    search = PoseSearch(problem, rows, robot, method, first_row)
    while (phase := search.next_phase()) is not None:
        search.merge(phase.run())
    return search.rows()


def travel_time(method: Method, request: Request) -> float:
    """The duration of the method's best valid plan [s]; `inf` if it has none."""
    try:
        return verify.first_valid(method.solve(request), request)[1].trajectory.duration
    except PlanningError:
        return math.inf


def _target(row: object, limits: Limits, number: int) -> Floats:
    what = f"waypoint row {number}"
    if is_pose(row):
        return frame_of(as_pose(row, what))
    return waypoint_row(row, limits, what)  # type: ignore[arg-type]


def _holds(robot: Robot, limits: Limits, rows: Floats) -> NDArray[np.bool_]:
    if limits.torque is None:
        return np.ones(len(rows), bool)
    needed = np.abs(holding_torques(model_of(robot), rows))
    return np.asarray((needed <= torque_limits(robot, limits)).all(axis=1))


def _note_swings(route: IkRoute, start: Floats, limits: Limits, first_row: int) -> None:
    for row in route.swings[:1]:
        step = np.abs(route.waypoints[row] - (route.waypoints[row - 1] if row else start))
        more = f" ({len(route.swings)} rows are like this)" if len(route.swings) > 1 else ""
        note(
            f"waypoint row {first_row + row}: the pose is close to the one before, but "
            f"{joint_label(limits.joint_names, int(step.argmax()))} must turn {step.max():.3g} rad "
            f"for a range or a singularity, so the tip will stray between them{more}"
        )
