"""Bounds on the durations next to a moving end: a branch for each way to arrive at its knots.

The feasible times there have gaps, which a local search does not cross and may stall in. A branch
takes one of the `arrival_intervals` for each knot in turn, so its bounds hold none of their gaps.
"""

import math
from collections.abc import Iterator

import numpy as np

from olocqs.planners.fastest.arrival_times import arrival_intervals
from olocqs.planners.fastest.problem import ProblemData
from olocqs.planners.fastest.segments import MIN_DURATION, PRETRAJECTORY_TIME
from olocqs.planners.fastest.solver.settings import SETTINGS
from olocqs.trajectory.arrays import Floats


def unbranched(data: ProblemData) -> Floats:
    """`(2, segments)` the least and greatest durations that the problem itself gives [s]."""
    bounds = np.empty((2, len(data.segments)))
    bounds[0], bounds[1] = data.segments[:, 0, MIN_DURATION], math.inf
    if not data.at_rest:  # a joint that is idle after its pre-trajectory has no other constraint
        bounds[0, 0] = max(bounds[0, 0], *data.segments[0, :, PRETRAJECTORY_TIME].tolist())
    return bounds


def branches(data: ProblemData, bounds: Floats) -> list[Floats]:
    """Parts of the `unbranched` bounds. Every feasible timing keeps those of some branch."""
    found = [bounds]
    for end in _moving_ends(data):
        found = [part for whole in found for part in _split(data, whole, end, end, 0.0, 0.0)]
    return found


def branched_segments(data: ProblemData) -> list[int]:
    """The segments on either side of each knot whose arrival time a branch may bound."""
    count, depth = len(data.segments), SETTINGS.branch_depth
    near = (
        range(max(end - depth - 1, 0), min(end + depth + 1, count)) for end in _moving_ends(data)
    )
    return sorted(set().union(*near))


def _moving_ends(data: ProblemData) -> list[int]:
    ends = () if data.at_rest else (0, len(data.segments))
    return [end for end in ends if np.count_nonzero(data.states[end, :, 1:])]


def _split(
    data: ProblemData, bounds: Floats, end: int, knot: int, earliest: float, latest: float
) -> Iterator[Floats]:
    """The branches of `bounds`, if the time between `end` and `knot` is in this interval [s]."""
    if latest == math.inf or abs(knot - end) == min(SETTINGS.branch_depth, len(data.segments)):
        yield bounds
        return
    following = knot - 1 if end else knot + 1
    segment = min(knot, following)
    least, most = bounds[:, segment].tolist()
    for opens, closes in arrival_intervals(*data[:3], end, following).tolist():
        first, last = max(opens, earliest + least), min(closes, latest + most)
        if first < last:
            part = bounds.copy()
            part[:, segment] = max(least, first - latest), min(most, last - earliest)
            yield from _split(data, part, end, following, first, last)
