"""The motions that a search has found, in the order in which the master should try them."""

from __future__ import annotations

import heapq
import math
from collections.abc import Iterator, Sequence

from olocqs.planners.fastest.evaluation import Evaluation
from olocqs.planners.fastest.fallback import at_rest, fallback_motion, slowed_for_torque
from olocqs.planners.method import Plan, Request


def expected_time(found: Evaluation) -> float:
    """Its duration once it is slowed down for torque; sampling makes this a little too low."""
    return math.inf if found.out_of_bounds else found.trajectory.duration * found.slowdown


def ranked_plans(
    request: Request, evaluations: Sequence[Evaluation], to_beat: float
) -> Iterator[Plan]:
    """The shortest first, and the fallback last of all, which takes `to_beat` [s] or more.

    From rest to rest, any outer iteration's motion will do once it is slowed down enough. That,
    like the fallback, takes time to work out, so it is only done for those that could come first.
    """
    best = min(evaluations, key=expected_time, default=None)
    if best and best.torque_ratio <= 1 and expected_time(best) <= to_beat:
        yield Plan(best.trajectory)
    fallback, can_slow_down = fallback_motion(request), at_rest(request)
    queue = [(fallback.duration, len(evaluations), fallback, False)]
    for number, found in enumerate(evaluations):
        if expected_time(found) < math.inf and (can_slow_down or found.torque_ratio <= 1):
            queue.append((expected_time(found), number, found.trajectory, can_slow_down))
    heapq.heapify(queue)
    trajectory = None
    while queue:
        _, number, trajectory, unproven = heapq.heappop(queue)
        if unproven:
            slower = slowed_for_torque(trajectory, request)
            heapq.heappush(queue, (slower.duration, number, slower, False))
        else:
            yield Plan(trajectory)
    if trajectory is not fallback:
        yield Plan(fallback)
