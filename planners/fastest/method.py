"""The `fastest` method."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from olocqs.planners.method import Method, Phase, Plan, Request, Search
from olocqs.planners.moves.single import brake, stop_at_each
from olocqs.trajectory.edit import join
from olocqs.trajectory.limits import Limits
from olocqs.trajectory.problem import ORIGIN, make_problem


class _Search(Search):
    def __init__(self, request: Request) -> None:
        self._request = request

    def next_phase(self) -> Phase | None:
        return None

    def merge(self, results: Sequence[Any]) -> None:
        pass

    def wrap_up(self) -> None:
        pass

    def plans(self) -> Iterator[Plan]:
        problem, committed = self._request.problem, self._request.committed
        if committed is None:
            yield Plan(stop_at_each(problem))
            return
        waypoints = problem.waypoints[len(committed.waypoint_times) - 1 :]
        boundary = np.zeros_like(problem.boundary)
        boundary[ORIGIN] = waypoints[0]
        rest = stop_at_each(problem._replace(waypoints=waypoints, boundary=boundary))
        yield Plan(join([committed, rest]))


class Fastest(Method):
    name = "fastest"

    def search(self, request: Request) -> Search:
        return _Search(request)

    def warm_up(self) -> None:
        limits = Limits(velocity=1, acceleration=1)
        stop_at_each(make_problem([[0], [1]], limits))
        brake(limits, np.zeros((3, 1)))


METHOD = Fastest()
