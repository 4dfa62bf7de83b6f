"""From a guess to the arrays of a run of the solver."""

from __future__ import annotations

import math

import numpy as np

from olocqs.planners.fastest.solver.constraints import MAX_CONSTRAINTS_PER_BLOCK, total
from olocqs.planners.fastest.solver.feasibility import is_feasible
from olocqs.planners.fastest.solver.interior_point import BEST, CURRENT
from olocqs.planners.fastest.solver.variable_bounds import BOUND_FIELDS, write_variable_bounds
from olocqs.trajectory.arrays import Floats, Floats1, Floats3
from olocqs.trajectory.compiled import kernel

# The share of a box that the iterate keeps from its sides. On a position bound, (6) is singular.
_INSET = 0.02


@kernel
def starting_point(
    boxes: Floats3,
    segments: Floats3,
    least_total: float,
    guess: Floats3,
    times: Floats1,
    roomy: Floats1,
) -> tuple[Floats, Floats, Floats]:
    """A run's states, durations and duals before its first phase.

    The states of `guess` are clipped to their bounds. With the durations `times` they are the best
    point so far, if that is feasible; the iterate takes the durations `roomy`.
    """
    count, dof = len(segments), segments.shape[1]
    states, durations = np.empty((2, count + 1, dof, 3)), np.empty((2, count))
    bounds = np.empty((count + 1, dof, BOUND_FIELDS))
    write_variable_bounds(bounds, boxes, segments, guess)
    for knot in range(count + 1):
        for joint in range(dof):
            for order in range(3):
                low, high = bounds[knot, joint, 2 * order], bounds[knot, joint, 2 * order + 1]
                value = min(max(guess[knot, joint, order], low), high)
                states[CURRENT, knot, joint, order] = states[BEST, knot, joint, order] = value
            low, high = bounds[knot, joint, 0], bounds[knot, joint, 1]
            inset, position = _INSET * (high - low), states[CURRENT, knot, joint, 0]
            states[CURRENT, knot, joint, 0] = min(max(position, low + inset), high - inset)
    for segment in range(count):
        durations[CURRENT, segment], durations[BEST, segment] = roomy[segment], times[segment]
    if total(times) < least_total or not is_feasible(segments, states[BEST], times):
        durations[BEST, 0] = math.inf
    return states, durations, np.zeros((2, count * dof * MAX_CONSTRAINTS_PER_BLOCK))
