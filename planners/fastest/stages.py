"""The stages of one outer iteration, as pure calls: guess, solve, smooth, and join the joints."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from olocqs.planners.fastest.initial_guess.moving_ends import guess_moving_ends
from olocqs.planners.fastest.initial_guess.quintic_guess import guess_quintic
from olocqs.planners.fastest.initial_guess.s_curve_guess import guess_s_curves
from olocqs.planners.fastest.initial_guess.starting_point import starting_point, warm_start
from olocqs.planners.fastest.problem import ProblemData
from olocqs.planners.fastest.smoothing import smooth_joints
from olocqs.planners.fastest.solver import interior_point
from olocqs.trajectory.arrays import Floats, Floats1, Floats3, Ints, Ints1
from olocqs.trajectory.compiled import kernel
from olocqs.trajectory.pieces import keep_apart, merge_pieces
from olocqs.trajectory.trajectory import Trajectory, from_arrays, to_arrays

# How far inside its bounds a search starts, as a share of their width.
_WELL_INSIDE, _BARELY_INSIDE = 0.02, 1e-5
_GENTLE_BARRIER = 3e-3
_INFEASIBLE_GAP = 1.005  # the best feasible duration, over the iterate's
_SHORT_HORIZON = 3  # waypoints of the committed motion, its start included
_DURATION_FACTORS = (1.1, 0.6)  # on the committed durations, for the guesses in a short horizon


class Progress(NamedTuple):
    """One run of the solver: the arrays that `solver/interior_point.py` describes.

    `to_beat` is the duration of the plainest guess, with a stop at every new waypoint [s].
    """

    states: Floats
    durations: Floats
    duals: Floats
    to_beat: float


class Timing(NamedTuple):
    """A feasible point: `(knots, dof, 3)` states (p, v, a) and `(segments,)` durations T [s]."""

    states: Floats
    durations: Floats


class Profiles(NamedTuple):
    """Each joint's motion.

    Attributes:
        pieces: `(dof, rows, 5)` constant-jerk pieces.
        counts: `(dof,)` the rows in use.
        violations: `(segments, dof)` signed distances beyond the position bounds; 0 within.
    """

    pieces: Floats
    counts: Ints
    violations: Floats


def initial_guesses(data: ProblemData, guide: Trajectory | None) -> list[Progress]:
    """The solver's starting points, the most valuable first.

    `guide` is a motion through the first waypoints, for a warm start. From a moving start the
    feasible times have gaps, and the solver stays on the side where it began, so it also gets a
    faster guess.
    """
    boxes, segments, resting, _, knot_of, _ = data
    followed, times = resting.copy(), np.zeros(len(segments))
    if guide is None:
        joins = [knot for knot in (0, len(segments)) if np.count_nonzero(resting[knot, :, 1])]
    else:
        warm_start(followed, times, knot_of, *to_arrays(guide))
        joins = [int(knot_of[len(to_arrays(guide)[2]) - 1])]
    states, known = followed.copy(), times.copy()
    saved = guess_s_curves(segments, states, known)
    factors = _DURATION_FACTORS if guide is not None and is_short(guide) else (1.0,)
    begun = [
        starting_point(boxes, segments, states, known, factor, _WELL_INSIDE) for factor in factors
    ]
    to_beat = begun[0][3] + saved
    if guide is None and joins:
        states, known = resting.copy(), np.zeros(len(segments))
        if guess_moving_ends(segments, states, known):
            guess_s_curves(segments, states, known)
            begun.insert(0, starting_point(boxes, segments, states, known, 1.0, _BARELY_INSIDE))
    if sum(guess_quintic(segments, followed, times, knot) for knot in joins):
        guess_s_curves(segments, followed, times)
        begun.insert(0, starting_point(boxes, segments, followed, times, 1.0, _WELL_INSIDE))
    return [Progress(*arrays[:3], to_beat) for arrays in begun]


def is_short(guide: Trajectory) -> bool:
    return len(to_arrays(guide)[2]) <= _SHORT_HORIZON


def advance(boxes: Floats, segments: Floats, progress: Progress, first: int, last: int) -> Progress:
    """A copy of `progress` after the solver's phases `first` to `last - 1`."""
    states, durations, duals = (array.copy() for array in progress[:3])
    interior_point.run_phases(
        boxes, segments, states, durations, duals, first, last, interior_point.FIRST_BARRIER
    )
    return Progress(states, durations, duals, progress.to_beat)


def retime(data: ProblemData, guide: Trajectory) -> Timing | bool:
    """A second try at a dense path on line, in one task. False if it finds nothing.

    Short segments leave a moving start little freedom: moving the knots well inside their bounds
    can make the first segment infeasible. So this keeps the guide's first segment, and starts close
    to the rest.
    """
    boxes, segments, resting, _, knot_of, _ = data
    states, known = resting.copy(), np.zeros(len(segments))
    warm_start(states, known, knot_of, *to_arrays(guide))
    guess_s_curves(segments, states, known)
    arrays = starting_point(boxes[1:], segments[1:], states[1:], known[1:], 1.0, _BARELY_INSIDE)[:3]
    interior_point.run_phases(
        boxes[1:], segments[1:], *arrays, 0, interior_point.PHASES, _GENTLE_BARRIER
    )
    rest = best_timing([Progress(*arrays, math.inf)])
    if rest is None or not known[0] > 0:
        return False
    return Timing(np.concatenate((states[:1], rest.states)), np.append(known[0], rest.durations))


def ended_infeasible(progress: Progress) -> bool:
    """Whether the last iterate is clearly shorter than the best feasible one."""
    current, best = progress.durations.sum(axis=1).tolist()
    return bool(best > _INFEASIBLE_GAP * current)


def restart(boxes: Floats, segments: Floats, progress: Progress, factor: float) -> Progress:
    """The later phases again, from the last iterate slowed by `factor`. From rest to rest only."""
    states, durations = progress.states.copy(), progress.durations.copy()
    states[interior_point.CURRENT] /= factor ** np.arange(3)
    durations[interior_point.CURRENT] *= factor
    slower = Progress(states, durations, np.zeros_like(progress.duals), progress.to_beat)
    return advance(boxes, segments, slower, 1, interior_point.PHASES)


def best_timing(searches: list[Progress]) -> Timing | None:
    """The shortest feasible point of any run; None if there is none."""
    best, least = None, math.inf
    for states, durations, _, _ in searches:
        found = Timing(states[interior_point.BEST], durations[interior_point.BEST])
        if (total := sum(found.durations.tolist())) < least:
            best, least = found, total
    return best


def smooth(data: ProblemData, timed: Timing, sweeps: int) -> Profiles:
    boxes, segments, _, pretrajectories, _, open_ended = data
    return Profiles(*smooth_joints(boxes, segments, pretrajectories, *timed, sweeps, open_ended))


def joint_part(data: ProblemData, timed: Timing, joint: int) -> tuple[ProblemData, Timing]:
    """The data and timing of one joint alone: all that `smooth` needs for it."""
    own = slice(joint, joint + 1)
    boxes, segments, states = (
        array[:, own].copy() for array in (data.boxes, data.segments, timed.states)
    )
    pretrajectory = data.pretrajectories[own].copy()
    part = ProblemData(boxes, segments, states, pretrajectory, data.knot_of[:0], data.open_ended)
    return part, Timing(states, timed.durations)


def join_profiles(joints: list[Profiles]) -> Profiles:
    pieces, counts, violations = zip(*joints, strict=True)
    return Profiles(np.concatenate(pieces), np.concatenate(counts), np.hstack(violations))


def trajectory_of(
    data: ProblemData, timed: Timing, profiles: Profiles, names: tuple[str, ...]
) -> Trajectory:
    return from_arrays(*_merged(profiles.pieces, profiles.counts, *timed, data.knot_of), names)


@kernel
def _merged(
    pieces: Floats3, counts: Ints1, states: Floats3, durations: Floats1, knot_of: Ints1
) -> tuple[Floats, Floats, Floats]:
    """A trajectory's breakpoints, coefficients and waypoint times."""
    times, end_state = np.zeros(len(knot_of)), np.empty((3, len(counts)))
    for row in range(1, len(knot_of)):
        moved = knot_of[row] > knot_of[row - 1]
        times[row] = times[row - 1] + (durations[knot_of[row - 1]] if moved else 0.0)
    for joint in range(len(counts)):
        for order in range(3):
            end_state[order, joint] = states[-1, joint, order]
    keep_apart(pieces, counts, times[-1])
    breakpoints, coefficients = merge_pieces(pieces, counts, times[-1], end_state)
    return breakpoints, coefficients, times
