"""The `fastest` method, as the master sees it."""

from collections.abc import Iterator, Sequence

from olocqs.planners.collocation.search import improvement, needs_collocation
from olocqs.planners.fastest.constrained_search import ConstrainedSearch
from olocqs.planners.fastest.fallback import direct_move, fallback_motion
from olocqs.planners.fastest.problem import problem_data
from olocqs.planners.fastest.search import FastestSearch
from olocqs.planners.fastest.single_move import quick_move
from olocqs.planners.method import Method, Plan, Request, Search, Unphased
from olocqs.trajectory.trajectory import from_arrays, to_arrays


class Fastest(Method):
    name = "fastest"
    segment_options = ("tube", "tool_speed", "min_duration")
    in_windows = True
    single_move = staticmethod(quick_move)

    def search(self, request: Request) -> Search:
        return _begin(request, one_call=False)

    def solve(self, request: Request) -> Iterator[Plan]:
        return _begin(request, one_call=True).finish()

    def improve(self, request: Request, candidates: int) -> Search | None:
        return improvement(request, candidates)


class _SingleMove(Unphased):
    """One move has a closed form, and so no phases."""

    def __init__(self, request: Request, knot_of: Sequence[int]) -> None:
        self._request, self._knot_of = request, knot_of

    def plans(self) -> Iterator[Plan]:
        request = self._request
        if len(request.problem.waypoints) > 2:
            move = direct_move(request)
            breakpoints, coefficients, waypoint_times = to_arrays(move)
            yield Plan(
                from_arrays(
                    breakpoints, coefficients, waypoint_times[self._knot_of], move.joint_names
                )
            )
        yield Plan(fallback_motion(request))


def _begin(request: Request, one_call: bool) -> Search:
    if len(request.problem.waypoints) > 1 and needs_collocation(request.problem):
        return ConstrainedSearch(request, lambda kinematic: _waypoint_search(kinematic, one_call))
    return _waypoint_search(request, one_call)


def _waypoint_search(request: Request, one_call: bool) -> Search:
    if len(request.problem.waypoints) <= 2:
        return _SingleMove(request, ())
    data = problem_data(request.problem, request.open_ended)
    if len(data.segments) == 1:
        return _SingleMove(request, data.knot_of.tolist())
    return FastestSearch(request, data, one_call)


METHOD = Fastest()
