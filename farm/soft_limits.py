"""A problem's soft position limits, widened for its start and end rates."""

import numpy as np

from olocqs.planners.point_to_point.moves import brake
from olocqs.trajectory.extremes import derivative_ranges
from olocqs.trajectory.limits import hard_range
from olocqs.trajectory.problem import END_VELOCITY, ORIGIN, Problem
from olocqs.trajectory.soft_limits import reaching
from olocqs.trajectory.trajectory import to_arrays


def with_room_for_ends(problem: Problem) -> Problem:
    """A joint that must pass a soft limit, to brake or for a run-up, gets its hard one there."""
    limits, rows, boundary = problem[:3]
    if (hard := hard_range(limits)) is None or not boundary[:ORIGIN].any():
        return problem
    start = np.vstack((rows[0], boundary[:END_VELOCITY]))
    end_backwards = np.vstack((rows[-1], boundary[END_VELOCITY:ORIGIN] * [[-1], [1]]))
    for state in (start, end_backwards):
        extremes = derivative_ranges(*to_arrays(brake(limits, state))[:2])[0]
        needed = reaching(limits, extremes.clip(*hard), tell=False)
        if needed is not limits:
            widens = np.transpose(needed.position != limits.position)
            limits = reaching(limits, np.where(widens & np.isfinite(hard), hard, extremes))
    return problem._replace(limits=limits)
