"""What one joint has to do in one segment, and the table of ways to do it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from olocqs.planners.olocqs1988.pairs import Pair
from olocqs.planners.point_to_point.s_curve import AxisLimits
from olocqs.trajectory.arrays import Floats
from olocqs.trajectory.compiled import inline
from olocqs.trajectory.limits import JERK, LOWER, UPPER, limit_table
from olocqs.trajectory.pieces import AxisState, advanced
from olocqs.trajectory.problem import Problem

# Columns of a course. The first five are the carry: the state at the point last passed, then the
# jerk and length of the cubic that runs on from there (the paper's h_remain). Then come that
# point, the look-ahead point and the next; the room on the legs before and after the look-ahead
# point; and the velocity, acceleration and jerk limits.
CARRY_JERK, CARRY_LENGTH, BEHIND, HERE, AHEAD, ROOM_BEFORE = range(3, 9)
ROOM_AFTER, RATES, COURSE_COLUMNS = 10, 12, 15

# Columns of a pool, which has a row for each candidate: the least time up to the look-ahead point,
# the least time from there to rest on the next, and the fields of its `Pair`.
TIME_IN, TIME_OUT, PAIR = range(3)
POOL_COLUMNS = PAIR + len(Pair._fields)


class Room(NamedTuple):
    """The positions that a joint may take on one leg."""

    lower: float
    upper: float


def courses_for(problem: Problem, carry: Floats, points: Floats) -> Floats:
    """`(dof, COURSE_COLUMNS)`, from the `(dof, 5)` carry and the `(3, dof)` points."""
    table, room = limit_table(problem.limits), problem.overshoot + problem.tolerance
    courses = np.empty((len(carry), COURSE_COLUMNS))
    courses[:, :BEHIND] = carry
    courses[:, BEHIND:ROOM_BEFORE] = points.T
    for column, span in ((ROOM_BEFORE, points[:2]), (ROOM_AFTER, points[1:])):
        lower, upper = span.min(axis=0) - room, span.max(axis=0) + room
        if column == ROOM_BEFORE:  # a joint that is already outside may go no further
            lower, upper = np.minimum(lower, carry[:, 0]), np.maximum(upper, carry[:, 0])
        courses[:, column] = np.maximum(lower, table[LOWER])
        courses[:, column + 1] = np.minimum(upper, table[UPPER])
    courses[:, RATES:] = table[: JERK + 1].T
    return courses


@inline
def bridge_start(course: Floats) -> AxisState:
    """Where the carried cubic ends."""
    return advanced((course[0], course[1], course[2]), course[CARRY_JERK], course[CARRY_LENGTH])


@inline
def rates_of(course: Floats) -> AxisLimits:
    speed, push = course[RATES], course[RATES + 1]
    return AxisLimits(speed, speed, push, push, 1 / course[RATES + 2])


@inline
def room_of(course: Floats, column: int) -> Room:
    return Room(course[column], course[column + 1])


@inline
def pair_in(pool: Floats, row: int) -> Pair:
    at = pool[row, PAIR:]
    return Pair(at[0], at[1], at[2], at[3], at[4], at[5], at[6])
