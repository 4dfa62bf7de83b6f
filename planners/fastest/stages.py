"""The stages of one outer iteration, as pure calls: solve, smooth, and join the joints."""

import math
from typing import NamedTuple

import numpy as np

from olocqs.planners.fastest.branches import branched_segments
from olocqs.planners.fastest.initial_guess.guesses import Guess
from olocqs.planners.fastest.initial_guess.starting_point import starting_point
from olocqs.planners.fastest.problem import ProblemData
from olocqs.planners.fastest.segments import MIN_DURATION
from olocqs.planners.fastest.smoothing import smooth_joints
from olocqs.planners.fastest.solver import interior_point
from olocqs.planners.fastest.solver.feasibility import snap_durations
from olocqs.planners.fastest.solver.settings import (
    NOT_BEGUN,
    PHASES,
    SETTINGS,
    SOLVED,
    STALLED,
    Result,
)
from olocqs.trajectory.arrays import Floats, Floats1, Floats3, Ints, Ints1
from olocqs.trajectory.compiled import kernel
from olocqs.trajectory.pieces import keep_apart, merge_pieces
from olocqs.trajectory.trajectory import Trajectory, from_arrays


class Progress(NamedTuple):
    """One run of the solver: the arrays of `solver/interior_point.py`, and its result."""

    time_bounds: Floats
    states: Floats
    durations: Floats
    duals: Floats
    result: Result = NOT_BEGUN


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


def begin(data: ProblemData, guess: Guess) -> Progress:
    arrays = starting_point(data.boxes, data.segments, _total_for_solver(data), *guess)
    return Progress(guess.time_bounds, *arrays)


def solve(data: ProblemData, guess: Guess) -> Progress:
    """A whole run."""
    return _run_phases(data, begin(data, guess), 0, PHASES)


def _total_for_solver(data: ProblemData) -> float:
    """From rest to rest, the fastest motion is slowed down instead: that is the smoother."""
    return 0.0 if data.at_rest else data.least_total


def advance(data: ProblemData, progress: Progress, phase: int) -> Progress:
    """A copy of `progress` after one more of the solver's phases."""
    if progress.result.status == STALLED:
        return progress
    time_bounds, states, durations, duals, result = progress
    copy = Progress(time_bounds, states.copy(), durations.copy(), duals.copy(), result)
    return _run_phases(data, copy, phase, phase + 1)


def _run_phases(data: ProblemData, progress: Progress, first: int, last: int) -> Progress:
    given, arrays = (data.boxes, data.segments, _total_for_solver(data)), progress[:4]
    status, steps, *residuals = interior_point.run_phases(*given, *arrays, first, last, SETTINGS)
    return Progress(*arrays, Result(status, progress.result.steps + steps, *residuals))


def rivals(data: ProblemData, run: Progress, others: list[Guess]) -> list[Guess]:
    """The other guesses that might beat a run: all of them, unless it has converged."""
    if run.result.status != SOLVED:
        return others
    if not (near := branched_segments(data)):
        return []
    longest = SETTINGS.rival * run.durations[interior_point.BEST, near].sum()
    return [guess for guess in others if guess.times[near].sum() < longest]


def best_timing(data: ProblemData, runs: list[Progress]) -> Timing | None:
    """The shortest feasible point of any run; None if there is none."""
    best, least = None, math.inf
    for _, states, durations, _, _ in runs:
        found = Timing(states[interior_point.BEST], durations[interior_point.BEST])
        if (total := sum(found.durations.tolist())) < least:
            best, least = found, total
    if best is None or not (
        data.least_total or np.count_nonzero(data.segments[:, 0, MIN_DURATION])
    ):
        return best
    durations = best.durations.copy()
    snap_durations(data.segments, best.states, durations, _total_for_solver(data))
    factor = max(data.least_total / sum(durations.tolist()), 1.0) if data.at_rest else 1.0
    return Timing(best.states / factor ** np.arange(3), durations * factor)


def smooth(data: ProblemData, timed: Timing, sweeps: int) -> Profiles:
    boxes, segments, _, pretrajectories = data[:4]
    given = (boxes, segments, pretrajectories, timed.states, timed.durations)
    return Profiles(*smooth_joints(*given, sweeps, data.open_ended, data.least_total))


def joint_part(data: ProblemData, timed: Timing, joint: int) -> tuple[ProblemData, Timing]:
    """The data and timing of one joint alone: all that `smooth` needs for it."""
    own = slice(joint, joint + 1)
    boxes, segments, states = (
        array[:, own].copy() for array in (data.boxes, data.segments, timed.states)
    )
    pretrajectory = data.pretrajectories[own].copy()
    part = ProblemData(boxes, segments, states, pretrajectory, data.knot_of[:0], *data[5:])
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
