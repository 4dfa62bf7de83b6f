"""The safe guess: follow the committed motion, then stop at each knot."""

import numpy as np

from olocqs.planners.fastest.segments import (
    MIN_DURATION,
    PRETRAJECTORY_TIME,
    is_idle,
    segment_limits,
)
from olocqs.planners.fastest.solver.feasibility import rests_at, segment_conditions
from olocqs.planners.point_to_point.minimum_time import first_feasible
from olocqs.trajectory.arrays import Floats, Floats1, Floats3, Ints1
from olocqs.trajectory.compiled import inner, kernel
from olocqs.trajectory.polynomials import derivative_at, piece_at

_STRETCH = 1.02  # of a segment between two stops
# Such a segment starts at no less than this share of the mean, near the barrier's centre.
_SHORTEST = 0.5
_ROUNDING = 1 + 1e-10
_MAX_PASSES = 20


@kernel
def warm_start(
    states: Floats3,
    durations: Floats1,
    knot_of: Ints1,
    breakpoints: Floats1,
    coefficients: Floats3,
    passes: Floats1,
) -> None:
    """Copy the knots and the durations of a motion through the first of the waypoints."""
    began = 0.0
    for row in range(1, len(passes)):
        knot = knot_of[row]
        if knot > knot_of[row - 1]:
            durations[knot - 1], began = passes[row] - began, passes[row]
            piece = piece_at(breakpoints, passes[row])
            for joint in range(states.shape[1] if knot < len(durations) else 0):
                for order in range(3):
                    states[knot, joint, order] = derivative_at(
                        coefficients, piece, joint, order, passes[row] - breakpoints[piece]
                    )


@kernel
def stopping_times(segments: Floats3, states: Floats3, known: Floats1) -> tuple[Floats, Floats]:
    """The least durations between these states, and roomier ones for the solver to start from.

    Both keep any duration in `known` that is not 0.
    """
    count, total = len(segments), 0.0
    least, roomy = np.empty(count), np.empty(count)
    for segment in range(count):
        least[segment] = known[segment] or _least_time(segments, states, segment)
        total += least[segment]
    for segment in range(count):
        roomy[segment] = known[segment] or max(_STRETCH * least[segment], _SHORTEST * total / count)
    return least, roomy


@inner
def _least_time(segments: Floats, states: Floats, segment: int) -> float:
    time = float(segments[segment, 0, MIN_DURATION])
    for _ in range(_MAX_PASSES):
        before = time
        for joint in range(segments.shape[1]):
            if not is_idle(segments, segment, joint):
                start, end = states[segment, joint, 0], states[segment + 1, joint, 0]
                delay = segments[segment, joint, PRETRAJECTORY_TIME]
                own = segment_conditions(segments, states, segment, joint, max(time, delay))
                scale = max(abs(start), abs(end))
                needed = first_feasible(
                    end - start, own, segment_limits(segments, segment, joint), scale
                )
                if needed > own.duration or delay > time:
                    time = (delay + needed) * _ROUNDING
        if time == before or rests_at(states, segment + 1):
            break
    return time
