"""What a round's motion shows: whether it keeps its boxes and its torque, and what to try next."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from olocqs.planners.fastest import rounds, timing
from olocqs.planners.fastest.calming import SWEEPS
from olocqs.planners.fastest.course import confine
from olocqs.planners.fastest.rounds import Course, Shapes, Timing
from olocqs.planners.fastest.torque import linearise, strain
from olocqs.planners.fastest.trading import trade
from olocqs.trajectory.arrays import Floats
from olocqs.trajectory.limits import TORQUE, Limits, limit_table
from olocqs.trajectory.trajectory import Trajectory, to_arrays


class Aim(NamedTuple):
    """What the next round's bounds are set for; see `trading.trade`. No chain, no torque limits."""

    limits: Limits
    chain: Floats | None
    target: float
    growth: float


class Review(NamedTuple):
    """A round's motion, and the legs for another round; None if there is nothing to change."""

    trajectory: Trajectory
    strays: bool
    use: float  # the highest sampled share of a torque limit
    slowdown: float  # about what would bring that down to 1
    legs: Floats | None


def review(course: Course, timed: Timing, shapes: Shapes, aim: Aim) -> Review:
    trajectory = rounds.trajectory_of(course, timed, shapes, aim.limits.joint_names)
    strays = bool(np.count_nonzero(shapes.strays))
    if not strays and aim.chain is None:
        return Review(trajectory, False, 0.0, 1.0, None)
    legs, use, slowdown = course.legs.copy(), 0.0, 1.0
    if aim.chain is not None:
        table, (breakpoints, coefficients, _) = limit_table(aim.limits), to_arrays(trajectory)
        since = 0.0
        for leg, duration in enumerate(timed.durations.tolist()):
            until = since + duration
            demands, peaks = linearise(
                aim.chain, table[TORQUE], breakpoints, coefficients, since, until
            )
            own_use, own_slowdown = strain(demands)
            use, slowdown, since = max(use, own_use), max(slowdown, own_slowdown), until
            if own_use > aim.target or aim.growth:
                trade(
                    table, legs, timed.states, duration, leg, demands, peaks, aim.target, aim.growth
                )
    if strays:
        confine(legs, course.states, shapes.strays)
    return Review(
        trajectory, strays, use, slowdown, None if np.array_equal(legs, course.legs) else legs
    )


def repeat(course: Course, guide: Trajectory | None, aim: Aim) -> Review | bool:
    """A whole round in one task. False if it finds no timing."""
    gates, legs = course.gates, course.legs
    for followed in (guide, None) if guide else (None,):
        starts = rounds.first_guesses(course, followed)
        searches = [rounds.advance(gates, legs, start, 0, timing.PHASES) for start in starts]
        if timed := rounds.best_timing(searches):
            return review(course, timed, rounds.shape(course, timed, SWEEPS), aim)
    return False
