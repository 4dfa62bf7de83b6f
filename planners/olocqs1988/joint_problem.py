"""The array layouts of one joint's problem in one segment, and of its pool of candidates."""

from typing import NamedTuple

import numpy as np

from olocqs.planners.olocqs1988.pairs import Pair
from olocqs.planners.point_to_point.s_curve import AxisLimits
from olocqs.trajectory.arrays import Floats
from olocqs.trajectory.compiled import inline
from olocqs.trajectory.limits import JERK, LOWER, UPPER, limit_table
from olocqs.trajectory.pieces import AxisState, advanced
from olocqs.trajectory.problem import Problem

# Columns of a joint problem. The first five are the carry: the state at the point last passed,
# then the jerk and duration of the cubic that runs on from there (the paper's h_remain). Then come
# that point, the look-ahead point and the next; the lower and upper position bounds before and
# after the look-ahead point; and the velocity, acceleration and jerk limits.
CARRY_JERK, CARRY_LENGTH, BEHIND, HERE, AHEAD, BOUNDS_BEFORE = range(3, 9)
BOUNDS_AFTER, LIMITS, PROBLEM_COLUMNS = 10, 12, 15

# Columns of a pool, which has a row for each candidate: the least time up to the look-ahead point,
# the least time from there to rest on the next, and the fields of its `Pair`.
TIME_IN, TIME_OUT, PAIR = range(3)
POOL_COLUMNS = PAIR + len(Pair._fields)


class PositionBounds(NamedTuple):
    """The positions that a joint may take between two waypoints."""

    lower: float
    upper: float


def joint_problems_for(problem: Problem, carry: Floats, points: Floats) -> Floats:
    """Each joint's problem, `(dof, PROBLEM_COLUMNS)`.

    Args:
        carry: `(dof, 5)`, the first five columns.
        points: `(3, dof)`: the point last passed, the look-ahead point and the next.
    """
    limit_array, margin = limit_table(problem.limits), problem.overshoot + problem.tolerance
    joint_problems = np.empty((len(carry), PROBLEM_COLUMNS))
    joint_problems[:, :BEHIND] = carry
    joint_problems[:, BEHIND:BOUNDS_BEFORE] = points.T
    for column, span in ((BOUNDS_BEFORE, points[:2]), (BOUNDS_AFTER, points[1:])):
        lower, upper = span.min(axis=0) - margin, span.max(axis=0) + margin
        if column == BOUNDS_BEFORE:  # a joint that is already outside may go no further
            lower, upper = np.minimum(lower, carry[:, 0]), np.maximum(upper, carry[:, 0])
        joint_problems[:, column] = np.maximum(lower, limit_array[LOWER])
        joint_problems[:, column + 1] = np.minimum(upper, limit_array[UPPER])
    joint_problems[:, LIMITS:] = limit_array[: JERK + 1].T
    return joint_problems


@inline
def bridge_start(joint_problem: Floats) -> AxisState:
    """The position, velocity and acceleration at which the carried cubic ends."""
    return advanced(
        (joint_problem[0], joint_problem[1], joint_problem[2]),
        joint_problem[CARRY_JERK],
        joint_problem[CARRY_LENGTH],
    )


@inline
def limits_of(joint_problem: Floats) -> AxisLimits:
    v_max, a_max = joint_problem[LIMITS], joint_problem[LIMITS + 1]
    return AxisLimits(v_max, v_max, a_max, a_max, 1 / joint_problem[LIMITS + 2])


@inline
def bounds_of(joint_problem: Floats, column: int) -> PositionBounds:
    """The bounds at `column`, which is `BOUNDS_BEFORE` or `BOUNDS_AFTER`."""
    return PositionBounds(joint_problem[column], joint_problem[column + 1])


@inline
def pair_in(pool: Floats, row: int) -> Pair:
    """The pair of one candidate of a `(candidates, POOL_COLUMNS)` pool."""
    at = pool[row, PAIR:]
    return Pair(at[0], at[1], at[2], at[3], at[4], at[5], at[6])
