"""The search under a tube, a tolerance on a dense path, torque limits or a tool speed.

The first two go straight to collocation. Under the others, the waypoint search comes first, and
its motion stands if it keeps them. If not, collocation reshapes it; or, off line, where the
waypoints are so close that they fix the path, a spline through them is timed.
"""

import contextlib
import functools
import math
from collections.abc import Callable, Iterator

import numpy as np

from olocqs.dynamics.tool_speed import segment_tool_use
from olocqs.planners import verify
from olocqs.planners.collocation import floor
from olocqs.planners.collocation.first_mesh import Memory, first_mesh
from olocqs.planners.collocation.search import QUICK, SETTINGS, CollocationSearch
from olocqs.planners.collocation.spline_floor import spline_timing
from olocqs.planners.collocation.transcription import corridor_of
from olocqs.planners.fastest.fallback import (
    direct_move,
    fallback_motion,
    least_time,
    slowed_for_torque,
)
from olocqs.planners.method import Plan, Request, Search
from olocqs.planners.stepped_search import Steps, shortest_first
from olocqs.trajectory.edit import join, slowed
from olocqs.trajectory.errors import PlanningError
from olocqs.trajectory.problem import ORIGIN, sub_problem
from olocqs.trajectory.trajectory import Trajectory

_SETTLED = Memory(np.empty(0), converged=True)  # of a plan that collocation would not improve
_FEW_STOPS = 3
_AS_QUICK = 1 + 1e-6


class ConstrainedSearch(CollocationSearch):
    """`waypoint_search` begins the search that keeps only the kinematic limits."""

    def __init__(self, request: Request, waypoint_search: Callable[[Request], Search]) -> None:
        super().__init__(request)
        self._waypoint_search = waypoint_search
        self._kinematic: Trajectory | None = None
        # One that no committed motion brings to rest.
        self._has_moving_end = request.committed is None and request.problem.boundary[:ORIGIN].any()

    def _run(self) -> Steps:
        request, problem = self._request, self._request.problem
        settings = QUICK if request.hurried else SETTINGS
        if self._follows_polyline:
            if self._has_moving_end and self._goes_direct():
                return
            if start := first_mesh(request, None):
                yield from self._optimise(start, settings)
        if self._found or (problem.tube is not None and not self._has_moving_end):
            return
        yield from self._search_waypoints()  # in a tube, for an end that the polyline does not suit
        if (motion := self._kinematic) is None or self._found or self._out_of_time:
            return
        if (timing := spline_timing(request)) is not None:
            yield from self._through(timing)
            with contextlib.suppress(PlanningError):  # gravity, say, between two waypoints
                if self._keeps(next(timing.plans())._replace(memory=_SETTLED)):
                    return
        # A first mesh keeps what is committed, and is best near to a tool speed's pace. But stops
        # would make a moving end turn back for a close waypoint, which no solve undoes.
        paced = problem.tool_speed is not None and not self._has_moving_end
        slow = request.committed is not None or paced
        if start := first_mesh(request, fallback_motion(request) if slow else motion):
            yield from self._optimise(start, settings)

    def _goes_direct(self) -> bool:
        """Whether the corridor is straight, and holds a quickest move from end to end.

        That has a closed form. It is on its limits throughout, so a solver would have no room.
        """
        problem = self._request.problem
        corridor = corridor_of(problem)
        if corridor is None or len((corners := floor.corners_of(problem, corridor)).rows) > 2:
            return False
        free, move = direct_move(self._kinematic_request()), self._stopping
        if move.duration > _AS_QUICK * free.duration:
            move = floor.passing_all(free, problem.waypoints[corners.rows], corners)
        return self._keeps(Plan(move, _SETTLED))

    def _kinematic_request(self) -> Request:
        """With no robot, and a tube's room as an overshoot."""
        problem = self._request.problem
        room = problem.overshoot + (0.0 if problem.tube is None else problem.tube.min())
        exact = problem._replace(tube=None, tool_speed=None, overshoot=room)
        return self._request._replace(problem=exact, robot=None)

    def _search_waypoints(self) -> Steps:
        """Find the `_kinematic` motion, which is a plan if it keeps the other limits too."""
        free = self._kinematic_request()
        yield from self._through(search := self._waypoint_search(free))
        valid = (plan for plan in search.plans() if verify.passes(plan.trajectory, free.problem))
        if (plan := next(valid, None)) is not None:
            self._kinematic = plan.trajectory
            self._keeps(Plan(plan.trajectory, _SETTLED))

    def _keeps(self, plan: Plan) -> bool:
        """Whether it passes the gate, in which case it is among the plans found."""
        request = self._request
        if passes := verify.passes(
            plan.trajectory, request.problem, request.robot, request.torque_step
        ):
            self._found.append(plan)
        return passes

    def _ranked(self) -> Iterator[Plan]:
        """Stopping on the way can beat a mesh only if there are few stops."""
        problem, committed, found = self._request.problem, self._request.committed, self._found
        stops = len(problem.waypoints) - (1 if committed is None else len(committed.waypoint_times))
        if self._follows_polyline and (corridor := corridor_of(problem)) is not None:
            stops = min(stops, len(floor.corners_of(problem, corridor).rows) - 1)
        least = math.inf if found and stops > _FEW_STOPS else 0.0
        if found and found[0].trajectory is self._kinematic and problem.tube is None:
            least = math.inf
        elif (slower := self._slowed()) is not None:
            found = [*found, Plan(slower)]
        if least or not (self._follows_polyline and self._has_moving_end):
            return shortest_first(found, least, lambda: self._stopping)
        # Braking may leave the chord to the first corner, and yet not the first segment's bounds.
        request, found = self._request, [*found, Plan(self._stopping)]
        return shortest_first(found, least_time(request), lambda: fallback_motion(request))

    def _slowed(self) -> Trajectory | None:
        """The kinematic motion, slowed as a whole; None if an end is in motion."""
        request, motion = self._request, self._kinematic
        if motion is None or request.robot is None or request.problem.boundary[:ORIGIN].any():
            return None
        if (speeds := request.problem.tool_speed) is not None:
            motion = slowed(motion, max(segment_tool_use(motion, request.robot, speeds).max(), 1.0))
        return slowed_for_torque(motion, request)

    @functools.cached_property
    def _stopping(self) -> Trajectory:
        """After what is committed, it stops at each waypoint, or at each corner of a dense path."""
        problem, committed = self._request.problem, self._request.committed
        first = 0 if committed is None else len(committed.waypoint_times) - 1
        rest = sub_problem(problem, first, len(problem.waypoints))
        corridor = corridor_of(rest) if self._follows_polyline and len(rest.waypoints) > 1 else None
        if corridor is None or rest.min_duration is not None:
            return fallback_motion(self._request)
        stops = floor.between_corners(rest, floor.corners_of(rest, corridor), self._request.robot)
        return stops if committed is None else join([committed, stops])
