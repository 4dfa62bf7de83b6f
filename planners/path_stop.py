"""The search that every method's stop on its own path shares: the nearest waypoint to rest on."""

import contextlib
from collections.abc import Callable

from olocqs.trajectory.errors import PlanningError


def next_count(count: int) -> int:
    """About a quarter more waypoints, so that all the tries together cost a few times the last."""
    return count + 1 + count // 4


def nearest_stop[Stop](plan_to_rest: Callable[[int], Stop], first: int, last: int) -> Stop | None:
    """The plan for about the fewest waypoints within which the arm can stop; None if there is none.

    Args:
        plan_to_rest: plans through the first so many waypoints, to rest on the last of them, or
            raises `PlanningError`.
        first, last: the least and the greatest count to try.
    """
    count = first
    while count <= last:
        with contextlib.suppress(PlanningError):
            return plan_to_rest(count)
        count = next_count(count)
    return None
