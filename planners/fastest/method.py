"""The `fastest` method, as the master sees it."""

from __future__ import annotations

import functools
from collections.abc import Iterator, Sequence

import numpy as np

from olocqs.planners.fastest.decimation.search import DecimatedSearch, attempt, is_dense
from olocqs.planners.fastest.fallback import fallback_motion
from olocqs.planners.fastest.initial_guess.moving_ends import guess_moving_ends
from olocqs.planners.fastest.initial_guess.quintic_guess import guess_quintic
from olocqs.planners.fastest.position_bounds import tighten_position_constraints
from olocqs.planners.fastest.problem import problem_data
from olocqs.planners.fastest.search import FastestSearch
from olocqs.planners.fastest.single_move import quick_move
from olocqs.planners.method import Method, Plan, Request, Search, Unphased
from olocqs.planners.point_to_point.moves import brake
from olocqs.trajectory.edit import tail
from olocqs.trajectory.limits import Limits
from olocqs.trajectory.problem import make_problem
from olocqs.trajectory.trajectory import from_arrays, to_arrays


class Fastest(Method):
    name = "fastest"
    single_move = staticmethod(quick_move)

    def search(self, request: Request) -> Search:
        return _begin(request, one_call=False)

    def solve(self, request: Request) -> Iterator[Plan]:
        return _begin(request, one_call=True).finish()

    def warm_up(self) -> None:
        _warm_up()


class _SingleMove(Unphased):
    """One move with no torque limits has a closed form, and so no phases."""

    def __init__(self, request: Request, knot_of: Sequence[int]) -> None:
        self._request, self._knot_of = request, knot_of

    def plans(self) -> Iterator[Plan]:
        request, problem = self._request, self._request.problem
        if len(problem.waypoints) > 2:
            ends = problem._replace(waypoints=problem.waypoints[[0, -1]])
            move = fallback_motion(request._replace(problem=ends, committed=None))
            breakpoints, coefficients, waypoint_times = to_arrays(move)
            yield Plan(
                from_arrays(
                    breakpoints, coefficients, waypoint_times[self._knot_of], move.joint_names
                )
            )
        yield Plan(fallback_motion(request))


def _begin(request: Request, one_call: bool) -> Search:
    problem = request.problem
    with_torque = request.robot is not None and problem.limits.torque is not None
    if len(problem.waypoints) <= (1 if with_torque else 2):
        return _SingleMove(request, ())
    data = problem_data(problem, request.open_ended)
    moves = with_torque and np.ptp(data.states, axis=0).any()
    if len(data.segments) == 1 and not moves:
        return _SingleMove(request, data.knot_of.tolist())
    return (DecimatedSearch if is_dense(request, data) else FastestSearch)(request, data, one_call)


@functools.cache
def _warm_up() -> None:
    """Plan off line and on line, with bounds and torque limits that take more rounds."""
    from olocqs.kinematics.puma560 import puma560

    robot = puma560()
    weak = robot.limits.replace(acceleration=20, jerk=200)
    points = np.array([[0.0], [0.5], [0.4]]) * np.ones(6)
    request = Request(make_problem(points, weak, overshoot=0.01), robot)
    motion = next(METHOD.solve(request)).trajectory
    METHOD.solve(request._replace(committed=tail(motion, 0.0)))
    fallback_motion(request)
    attempt(Request(make_problem(points, weak, tolerance=0.01)), None)
    data = problem_data(request.problem)
    guess_moving_ends(data.segments, data.states, np.zeros(2))
    guess_quintic(data.segments, data.states, np.zeros(2), 0)
    tighten_position_constraints(data.segments, data.states, np.zeros((2, 6)))
    brake(Limits(velocity=1, acceleration=1), np.zeros((3, 1)))


METHOD = Fastest()
