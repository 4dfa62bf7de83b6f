"""The motions that a search has found, in the order in which the master should try them."""

from __future__ import annotations

import heapq
import math
from collections.abc import Iterator, Sequence

from olocqs.planners.fastest.cautious import at_rest, cautious_motion, slowed_for_torque
from olocqs.planners.fastest.review import Review
from olocqs.planners.method import Plan, Request


def expected_time(found: Review) -> float:
    """Its duration once it is slowed down for torque; sampling makes this a little too low."""
    return math.inf if found.strays else found.trajectory.duration * found.slowdown


def ranked_plans(request: Request, reviews: Sequence[Review], to_beat: float) -> Iterator[Plan]:
    """The shortest first, and the cautious motion last of all, which takes `to_beat` [s] or more.

    From rest to rest, any round's motion will do once it is slowed down enough. That, like the
    cautious motion, takes time to work out, so it is only done for those that could come first.
    """
    best = min(reviews, key=expected_time, default=None)
    if best and best.use <= 1 and expected_time(best) <= to_beat:
        yield Plan(best.trajectory)
    cautious, can_slow_down = cautious_motion(request), at_rest(request)
    queue = [(cautious.duration, len(reviews), cautious, False)]
    for number, found in enumerate(reviews):
        if expected_time(found) < math.inf and (can_slow_down or found.use <= 1):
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
    if trajectory is not cautious:
        yield Plan(cautious)
