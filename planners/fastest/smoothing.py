"""Smoothing at fixed timing: one joint at a time, a gentle motion within the same constraints."""

import math

import numpy as np

from olocqs.planners.fastest.segments import (
    MIN_DURATION,
    P_MAX,
    P_MIN,
    PRETRAJECTORY_TIME,
    segment_limits,
)
from olocqs.planners.fastest.solver.constraints import total
from olocqs.planners.fastest.solver.feasibility import HELD, segment_conditions
from olocqs.planners.fastest.solver.variable_bounds import (
    BOUND_FIELDS,
    bounds_at,
    clipped_rates,
    write_variable_bounds,
)
from olocqs.planners.point_to_point.brake_pretrajectory import PRETRAJECTORY_ROWS
from olocqs.planners.point_to_point.fixed_time import (
    MAX_ROWS,
    SCRATCH_ROWS,
    FixedTimeProblem,
    bound_violation,
    write_fixed_time,
    write_leisurely,
)
from olocqs.planners.point_to_point.reachable_set import is_reachable
from olocqs.trajectory.arrays import Floats, Floats1, Floats3, Ints
from olocqs.trajectory.compiled import inline, inner, kernel, plain

SWEEPS = 2
_BISECTIONS = 5


@kernel
def smooth_joints(
    boxes: Floats3,
    segments: Floats3,
    pretrajectories: Floats3,
    timed: Floats3,
    durations: Floats1,
    sweeps: int,
    open_ended: bool,
    least_total: float,
) -> tuple[Floats, Ints, Floats]:
    """The three arrays of `Profiles`, for the solver's `(knots, dof, 3)` states `timed`.

    Each sweep moves the knots' (v, a) towards those of a shape-preserving cubic. If the path is
    `open_ended`, the last intermediate knot goes towards `_open_ended_state` instead. Where a
    least duration sets the time, a joint swings wide if that is the smoother.
    """
    count, dof = len(segments), segments.shape[1]
    pieces = np.empty((dof, PRETRAJECTORY_ROWS + count * MAX_ROWS + SCRATCH_ROWS, 5))
    counts, violations = np.empty(dof, np.int64), np.empty((count, dof))
    variable_bounds, states = np.empty((count + 1, dof, BOUND_FIELDS)), timed.copy()
    write_variable_bounds(variable_bounds, boxes, segments, timed)
    prolonged = total(durations) < HELD * least_total
    for joint in range(dof):
        for sweep in range(sweeps):
            for step in range(1, count):
                knot = step if sweep % 2 else count - step
                ready = open_ended and knot == count - 1
                target = (
                    _open_ended_state(states, durations, knot, joint)
                    if ready
                    else _shape_preserving_state(states, durations, knot, joint)
                )
                _move_towards(segments, variable_bounds, states, durations, knot, joint, target)
        for attempt in range(2):
            counts[joint], kept = _write_pieces(
                pieces[joint],
                violations,
                segments,
                pretrajectories[joint],
                states,
                durations,
                joint,
                prolonged,
            )
            if kept or attempt or not _restore(states, timed, joint):
                break
    return pieces, counts, violations


@inline
def _shape_preserving_state(
    states: Floats, durations: Floats, knot: int, joint: int
) -> tuple[float, float]:
    """A knot's target (v, a); zero next to a segment that goes nowhere.

    v is that of PCHIP, a weighted harmonic mean of the mean velocities on either side. a is the
    harmonic mean of the two cubics' accelerations. Each is 0 if its two terms differ in sign.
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
def _open_ended_state(
    states: Floats, durations: Floats, knot: int, joint: int
) -> tuple[float, float]:
    """(v, a) on a parabola through the neighbours, with the last segment's duration halved.

    That segment ends in a stop only until another waypoint arrives. A joint that approaches it
    slowly would then be the one that holds the others back.
    """
    before, after = durations[knot - 1], durations[knot] / 2
    behind = (states[knot, joint, 0] - states[knot - 1, joint, 0]) / before
    ahead = (states[knot + 1, joint, 0] - states[knot, joint, 0]) / after
    if behind == 0 or ahead == 0:
        return 0.0, 0.0
    both = before + after
    return (behind * after + ahead * before) / both, 2 * (ahead - behind) / both


@inner
def _both_reachable(
    segments: Floats, states: Floats, durations: Floats, knot: int, joint: int
) -> bool:
    for segment in range(knot - 1, knot + 1):
        distance = states[segment + 1, joint, 0] - states[segment, joint, 0]
        own = segment_conditions(segments, states, segment, joint, durations[segment])
        if not is_reachable(distance, own, segment_limits(segments, segment, joint)):
            return False
    return True


@inner
def _move_towards(
    segments: Floats,
    variable_bounds: Floats,
    states: Floats,
    durations: Floats,
    knot: int,
    joint: int,
    target: tuple[float, float],
) -> None:
    """Move a knot's (v, a) towards `target` by bisection, as the feasible set is convex."""
    bounds, state = bounds_at(variable_bounds, knot, joint), states[knot, joint]
    velocity, acceleration = clipped_rates(bounds, *target)
    v, a, reached, missed, share = state[1], state[2], 0.0, 1.0, 1.0
    for _ in range(_BISECTIONS):
        state[1] = velocity + (1 - share) * (v - velocity)
        state[2] = acceleration + (1 - share) * (a - acceleration)
        if not _both_reachable(segments, states, durations, knot, joint):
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
def _write_pieces(
    pieces: Floats,
    violations: Floats,
    segments: Floats,
    pretrajectory: Floats,
    states: Floats,
    durations: Floats,
    joint: int,
    prolonged: bool,
) -> tuple[int, bool]:
    """Fill one joint's pieces and violations. Returns the rows used, and whether it has none."""
    row, time, kept = plain(0), 0.0, True
    while row < PRETRAJECTORY_ROWS and pretrajectory[row, 0] < math.inf:
        for column in range(5):
            pieces[row, column] = pretrajectory[row, column]
        row += 1
    for segment in range(len(segments)):
        own, start, end = (
            segments[segment, joint],
            states[segment, joint],
            states[segment + 1, joint],
        )
        problem = FixedTimeProblem(
            (start[0], start[1], start[2]),
            (end[0], end[1], end[2]),
            time + own[PRETRAJECTORY_TIME],
            durations[segment] - own[PRETRAJECTORY_TIME],
            own[P_MIN],
            own[P_MAX],
        )
        first, limits = row, segment_limits(segments, segment, joint)
        if prolonged or durations[segment] < HELD * own[MIN_DURATION]:
            row, inside = write_leisurely(pieces, row, problem, limits)
        else:
            row, inside = write_fixed_time(pieces, row, problem, limits)
        violations[segment, joint] = 0.0 if inside else bound_violation(pieces, first, row, problem)
        kept &= inside
        time += durations[segment]
    return row, kept


@inner
def _restore(states: Floats, timed: Floats, joint: int) -> bool:
    """Undo a joint's smoothing, which ignores braking distances. False if there was none."""
    changed = False
    for knot in range(len(states)):
        for order in range(1, 3):
            changed |= states[knot, joint, order] != timed[knot, joint, order]
            states[knot, joint, order] = timed[knot, joint, order]
    return changed
