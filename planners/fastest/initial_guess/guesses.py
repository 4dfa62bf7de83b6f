"""The guesses for one problem: stopping at each knot, and passing through them in each branch."""

import math
from typing import NamedTuple

import numpy as np

from olocqs.planners.fastest.branches import branches, unbranched
from olocqs.planners.fastest.initial_guess.passing import passing_guess
from olocqs.planners.fastest.initial_guess.stopping import stopping_times, warm_start
from olocqs.planners.fastest.problem import ProblemData
from olocqs.trajectory.arrays import Floats
from olocqs.trajectory.trajectory import Trajectory, to_arrays


class Guess(NamedTuple):
    """Where a run of the solver starts.

    Attributes:
        time_bounds: `(2, segments)` the least and greatest durations that the run may take [s].
        states: `(knots, dof, 3)` (p, v, a).
        times: `(segments,)` the least durations that may go with those states [s].
        roomy: the durations to start from [s].
    """

    time_bounds: Floats
    states: Floats
    times: Floats
    roomy: Floats


class Guesses(NamedTuple):
    """All that the search may try.

    Attributes:
        first: the shortest guess.
        others: the rest, shortest first.
        to_beat: the duration of the guess that stops at every new waypoint [s]; infinite if a
            monotonicity constraint leaves a moving end no room for that.
    """

    first: Guess
    others: list[Guess]
    to_beat: float


def initial_guesses(data: ProblemData, guide: Trajectory | None) -> Guesses:
    """`guide` is a motion through the first waypoints, for a warm start."""
    states, known = data.states, np.zeros(len(data.segments))
    if guide is not None:
        warm_start(states := states.copy(), known, data.knot_of, *to_arrays(guide))
    stopping = Guess(unbranched(data), states, *stopping_times(data.segments, states, known))
    found, (states, times) = [stopping], passing_guess(data)
    if min(listed := times.tolist()) > 0 and sum(listed) < math.inf:  # every segment has a length
        for bounds in branches(data, stopping.time_bounds):
            own = np.minimum(np.maximum(times, bounds[0]), bounds[1])
            found.append(Guess(bounds, states, own, own))
    first, *others = sorted(found, key=_total)
    return Guesses(first, others, _total(stopping))


def _total(guess: Guess) -> float:
    return float(sum(guess.times.tolist()))
