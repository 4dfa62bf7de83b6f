"""Where the timing search starts from."""

from __future__ import annotations

import math

import numpy as np

from olocqs.planners.fastest.segments import INV_JERK, PRETRAJECTORY_TIME, is_idle, segment_limits
from olocqs.planners.fastest.solver.constraints import MAX_CONSTRAINTS_PER_BLOCK
from olocqs.planners.fastest.solver.feasibility import is_feasible, rests_at, segment_conditions
from olocqs.planners.fastest.solver.interior_point import BEST, CURRENT
from olocqs.planners.fastest.solver.variable_bounds import (
    BOUND_FIELDS,
    bounds_at,
    velocity_bounds,
    write_variable_bounds,
)
from olocqs.planners.point_to_point.minimum_time import first_feasible
from olocqs.trajectory.arrays import Floats, Floats1, Floats3, Ints1
from olocqs.trajectory.compiled import inline, inner, kernel
from olocqs.trajectory.polynomials import derivative_at, piece_at

_STRETCH = 1.2  # of a leg between two stops
# Such a leg starts at no less than this share of the mean, near the barrier's centre.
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
def starting_point(
    gates: Floats3, legs: Floats3, guess: Floats3, known: Floats1, pace: float, inside: float
) -> tuple[Floats, Floats, Floats, float]:
    """A search's progress before its first phase, and the total time of `guess`, the knots' states.

    A leg whose `known` duration is 0 gets its least one. The guess itself is the best so far, if
    it is feasible; the iterate is the guess moved inside its bounds, by the share `inside` of
    their width, with the known durations multiplied by `pace`.
    """
    count, dof = len(legs), legs.shape[1]
    states, durations = np.empty((2, count + 1, dof, 3)), np.empty((2, count))
    freedoms = np.empty((count + 1, dof, BOUND_FIELDS))
    write_variable_bounds(freedoms, gates, legs, guess)
    total = 0.0
    for leg in range(count):
        durations[BEST, leg] = known[leg] if known[leg] > 0 else _least_time(legs, guess, leg)
        total += durations[BEST, leg]
    for leg in range(count):
        stretched = max(_STRETCH * durations[BEST, leg], _SHORTEST * total / count)
        durations[CURRENT, leg] = pace * known[leg] if known[leg] > 0 else stretched
    _move_inside(states, guess, freedoms, durations[CURRENT], inside)
    _make_time(legs, states[CURRENT], durations[CURRENT], inside)
    if not is_feasible(legs, states[BEST], durations[BEST], 1.0):
        durations[BEST, 0] = math.inf
    return states, durations, np.zeros((2, count * dof * MAX_CONSTRAINTS_PER_BLOCK)), total


@inner
def _least_time(legs: Floats, states: Floats, leg: int) -> float:
    time = 0.0
    for _ in range(_MAX_PASSES):
        before = time
        for joint in range(legs.shape[1]):
            if not is_idle(legs, leg, joint):
                start, end = states[leg, joint, 0], states[leg + 1, joint, 0]
                delay = legs[leg, joint, PRETRAJECTORY_TIME]
                own = segment_conditions(legs, states, leg, joint, max(time, delay))
                scale = max(abs(start), abs(end))
                needed = first_feasible(end - start, own, segment_limits(legs, leg, joint), scale)
                if needed > own.duration or delay > time:
                    time = (delay + needed) * _ROUNDING
        if time == before or rests_at(states, leg + 1):
            break
    return time


@inline
def _within(value: float, low: float, high: float, inside: float, little: float) -> float:
    """`value`, kept inside its bounds: by no more than a `little`, at a bound of 0."""
    margin = inside * (high - low)
    below, above = (
        (margin if low else min(margin, little)),
        (margin if high else min(margin, little)),
    )
    return min(max(value, low + below), high - above)


@inner
def _move_inside(
    states: Floats, guess: Floats, freedoms: Floats, times: Floats, inside: float
) -> None:
    """Fill both sets of states."""
    for knot in range(len(guess)):
        for joint in range(guess.shape[1]):
            p, v, a = guess[knot, joint, 0], guess[knot, joint, 1], guess[knot, joint, 2]
            free = bounds_at(freedoms, knot, joint)
            a = free.a_low if free.a_low == free.a_high else a
            best = states[BEST, knot, joint]
            best[0], best[1], best[2] = p, v, a
            if 0 < knot < len(times):
                before, after = guess[knot - 1, joint, 0], guess[knot + 1, joint, 0]
                longer = max(times[knot - 1], times[knot])
                pace = 0.1 * min(abs(p - before), abs(after - p)) / longer + 1e-30
                p = _within(p, free.p_low, free.p_high, inside, math.inf)
                a = _within(a, free.a_low, free.a_high, inside, pace / longer)
                low, high = velocity_bounds(free, a)
                while low >= high and free.v_low < free.v_high:
                    a /= 2
                    low, high = velocity_bounds(free, a)
                v = _within(v, low, high, inside, pace)
            current = states[CURRENT, knot, joint]
            current[0], current[1], current[2] = p, v, a


@inner
def _make_time(legs: Floats, states: Floats, times: Floats, inside: float) -> None:
    """Leave each leg more than enough time for its lead-in and its change of acceleration."""
    for leg in range(len(legs)):
        for joint in range(legs.shape[1]):
            ramp = (
                abs(states[leg + 1, joint, 2] - states[leg, joint, 2]) * legs[leg, joint, INV_JERK]
            )
            times[leg] = max(
                times[leg], (legs[leg, joint, PRETRAJECTORY_TIME] + ramp) * (1 + inside)
            )
