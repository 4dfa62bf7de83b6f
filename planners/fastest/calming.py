"""Shaping, one joint at a time: with the timing fixed, the calmest motion that keeps its bounds."""

from __future__ import annotations

import math

import numpy as np

from olocqs.planners.fastest.course import BOX_HIGH, BOX_LOW, DELAY, leg_rates
from olocqs.planners.fastest.feasibility import leg_between
from olocqs.planners.fastest.freedom import (
    FREEDOM_FIELDS,
    freedom_at,
    velocity_bounds,
    write_freedom,
)
from olocqs.planners.point_to_point.brake_pretrajectory import PRETRAJECTORY_ROWS
from olocqs.planners.point_to_point.fixed_time import (
    MAX_ROWS,
    SCRATCH_ROWS,
    FixedTimeProblem,
    bound_violation,
    write_fixed_time,
)
from olocqs.planners.point_to_point.reachable_set import is_reachable
from olocqs.trajectory.arrays import Floats, Ints
from olocqs.trajectory.compiled import inline, inner, kernel, plain

SWEEPS = 2
_BISECTIONS = 5


@kernel
def shape(
    gates: Floats,
    legs: Floats,
    lead_ins: Floats,
    timed: Floats,
    durations: Floats,
    sweeps: int,
    open_ended: bool,
) -> tuple[Floats, Ints, Floats]:
    """Each joint's track, the rows in use in each, and how far each leg strays from its box.

    `timed` holds the states from the timing search. Each sweep moves them towards calmer ones. If
    the path is `open_ended`, the last intermediate knot goes towards a ready state instead.
    """
    count, dof = len(legs), legs.shape[1]
    tracks = np.empty((dof, PRETRAJECTORY_ROWS + count * MAX_ROWS + SCRATCH_ROWS, 5))
    counts, strays = np.empty(dof, np.int64), np.empty((count, dof))
    freedoms, states = np.empty((count + 1, dof, FREEDOM_FIELDS)), timed.copy()
    write_freedom(freedoms, gates, legs, timed)
    for joint in range(dof):
        for sweep in range(sweeps):
            for step in range(1, count):
                knot = step if sweep % 2 else count - step
                ready = open_ended and knot == count - 1
                wish = (
                    _readiest(states, durations, knot, joint)
                    if ready
                    else _calmest(states, durations, knot, joint)
                )
                _approach(legs, freedoms, states, durations, knot, joint, wish)
        for attempt in range(2):
            counts[joint], kept = _write_track(
                tracks[joint], strays, legs, lead_ins[joint], states, durations, joint
            )
            if kept or attempt or not _restore(states, timed, joint):
                break
    return tracks, counts, strays


@inline
def _calmest(states: Floats, durations: Floats, knot: int, joint: int) -> tuple[float, float]:
    """The velocity of a shape-preserving cubic (Fritsch and Butland, 1984), and the mean of the
    accelerations of the cubics on either side; none next to a leg that goes nowhere.
    """
    before, after = durations[knot - 1], durations[knot]
    behind = (states[knot, joint, 0] - states[knot - 1, joint, 0]) / before
    ahead = (states[knot + 1, joint, 0] - states[knot, joint, 0]) / after
    if behind == 0 or ahead == 0:
        return 0.0, 0.0
    velocity = 0.0
    if behind * ahead > 0:
        velocity = (
            3 * (before + after) / ((2 * after + before) / behind + (after + 2 * before) / ahead)
        )
    arriving = (2 * states[knot - 1, joint, 1] + 4 * velocity - 6 * behind) / before
    leaving = (6 * ahead - 4 * velocity - 2 * states[knot + 1, joint, 1]) / after
    if arriving * leaving <= 0:
        return velocity, 0.0
    return velocity, 2 * arriving * leaving / (arriving + leaving)


@inline
def _readiest(states: Floats, durations: Floats, knot: int, joint: int) -> tuple[float, float]:
    """The state on a parabola through the neighbours, with the last leg taken as half as long.

    That leg ends in a stop only until another waypoint arrives. A joint that dawdles towards it
    would then be the one that holds the others back.
    """
    before, after = durations[knot - 1], durations[knot] / 2
    behind = (states[knot, joint, 0] - states[knot - 1, joint, 0]) / before
    ahead = (states[knot + 1, joint, 0] - states[knot, joint, 0]) / after
    if behind == 0 or ahead == 0:
        return 0.0, 0.0
    both = before + after
    return (behind * after + ahead * before) / both, 2 * (ahead - behind) / both


@inner
def _both_reach(legs: Floats, states: Floats, durations: Floats, knot: int, joint: int) -> bool:
    for leg in range(knot - 1, knot + 1):
        distance = states[leg + 1, joint, 0] - states[leg, joint, 0]
        own = leg_between(legs, states, leg, joint, durations[leg])
        if not is_reachable(distance, own, leg_rates(legs, leg, joint)):
            return False
    return True


@inner
def _approach(
    legs: Floats,
    freedoms: Floats,
    states: Floats,
    durations: Floats,
    knot: int,
    joint: int,
    wish: tuple[float, float],
) -> None:
    """Go as far towards a velocity and acceleration as reach allows, which is a convex set."""
    free, state = freedom_at(freedoms, knot, joint), states[knot, joint]
    velocity, acceleration = wish
    acceleration = min(max(acceleration, free.a_low), free.a_high)
    low, high = velocity_bounds(free, acceleration)
    if not low <= high:
        acceleration, low, high = 0.0, free.v_low, free.v_high
    velocity = min(max(velocity, low), high)
    v, a, reached, missed, share = state[1], state[2], 0.0, 1.0, 1.0
    for _ in range(_BISECTIONS):
        state[1] = velocity + (1 - share) * (v - velocity)
        state[2] = acceleration + (1 - share) * (a - acceleration)
        if not _both_reach(legs, states, durations, knot, joint):
            missed = share
        elif share == 1:
            return
        else:
            reached = share
        share = (reached + missed) / 2
    state[1], state[2] = v, a
    if reached:
        state[1] = velocity + (1 - reached) * (v - velocity)
        state[2] = acceleration + (1 - reached) * (a - acceleration)


@inner
def _write_track(
    track: Floats,
    strays: Floats,
    legs: Floats,
    lead_in: Floats,
    states: Floats,
    durations: Floats,
    joint: int,
) -> tuple[int, bool]:
    row, time, kept = plain(0), 0.0, True
    while row < PRETRAJECTORY_ROWS and lead_in[row, 0] < math.inf:
        for column in range(5):
            track[row, column] = lead_in[row, column]
        row += 1
    for leg in range(len(legs)):
        own, start, end = legs[leg, joint], states[leg, joint], states[leg + 1, joint]
        passage = FixedTimeProblem(
            (start[0], start[1], start[2]),
            (end[0], end[1], end[2]),
            time + own[DELAY],
            durations[leg] - own[DELAY],
            own[BOX_LOW],
            own[BOX_HIGH],
        )
        first = row
        row, inside = write_fixed_time(track, row, passage, leg_rates(legs, leg, joint))
        strays[leg, joint] = 0.0 if inside else bound_violation(track, first, row, passage)
        kept &= inside
        time += durations[leg]
    return row, kept


@inner
def _restore(states: Floats, timed: Floats, joint: int) -> bool:
    """Undo the calming of a joint, which takes no heed of walls. False if there was none."""
    changed = False
    for knot in range(len(states)):
        for order in range(1, 3):
            changed |= states[knot, joint, order] != timed[knot, joint, order]
            states[knot, joint, order] = timed[knot, joint, order]
    return changed
