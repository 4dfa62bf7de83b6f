"""One round of the method, as plain calls on its kernels: lay the course, time it, shape it."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from olocqs.planners.fastest import calming, guesses, timing
from olocqs.planners.fastest.course import lay_course
from olocqs.planners.fastest.flowing import flow
from olocqs.planners.fastest.gliding import glide
from olocqs.planners.fastest.passing import pass_through
from olocqs.trajectory.arrays import Floats, Ints
from olocqs.trajectory.compiled import kernel
from olocqs.trajectory.limits import limit_table
from olocqs.trajectory.pieces import keep_apart, merge_tracks
from olocqs.trajectory.problem import Problem
from olocqs.trajectory.trajectory import Trajectory, from_arrays, to_arrays

# How far inside its bounds a search starts, as a share of their width.
_WELL_INSIDE, _BARELY_INSIDE = 0.02, 1e-5
_GENTLE_BARRIER = 3e-3
_STRANDED = 1.005  # the best feasible duration, over the iterate's
_SHORT_WINDOW = 3  # waypoints of the committed motion, its start included
_PACES = (1.1, 0.6)  # the guesses' durations in a short window, as shares of the committed ones


class Course(NamedTuple):
    """The arrays that `course.py` describes, and whether more waypoints may follow."""

    gates: Floats
    legs: Floats
    states: Floats
    lead_ins: Floats
    knot_of: Ints
    open_ended: bool


class Progress(NamedTuple):
    """The arrays that `timing.py` describes, and a time that is easily had [s]."""

    states: Floats
    durations: Floats
    duals: Floats
    to_beat: float


class Timing(NamedTuple):
    """`(knots, dof, 3)` states and `(legs,)` durations that every joint can keep."""

    states: Floats
    durations: Floats


class Shapes(NamedTuple):
    """What `calming.shape` returns."""

    tracks: Floats
    counts: Ints
    strays: Floats


def course_of(problem: Problem, open_ended: bool = False) -> Course:
    limits, waypoints, boundary, tolerance, overshoot, _ = problem
    return Course(
        *lay_course(limit_table(limits), waypoints, boundary, tolerance, overshoot), open_ended
    )


def first_guesses(course: Course, guide: Trajectory | None) -> list[Progress]:
    """The searches worth running, the most valuable first. `guide` passes the first waypoints.

    From a moving start the feasible times have gaps, and a search stays on the side where it
    began. So it gets a second guess that hurries.
    """
    gates, legs, resting, _, knot_of, _ = course
    followed, times = resting.copy(), np.zeros(len(legs))
    if guide is None:
        joins = [knot for knot in (0, len(legs)) if np.count_nonzero(resting[knot, :, 1])]
    else:
        guesses.follow(followed, times, knot_of, *to_arrays(guide))
        joins = [int(knot_of[len(to_arrays(guide)[2]) - 1])]
    states, known = followed.copy(), times.copy()
    saved = glide(legs, states, known)
    paces = _PACES if guide is not None and is_short(guide) else (1.0,)
    begun = [guesses.begin(gates, legs, states, known, pace, _WELL_INSIDE) for pace in paces]
    to_beat = begun[0][3] + saved
    if guide is None and joins:
        states, known = resting.copy(), np.zeros(len(legs))
        if pass_through(legs, states, known):
            glide(legs, states, known)
            begun.insert(0, guesses.begin(gates, legs, states, known, 1.0, _BARELY_INSIDE))
    if sum(flow(legs, followed, times, knot) for knot in joins):
        glide(legs, followed, times)
        begun.insert(0, guesses.begin(gates, legs, followed, times, 1.0, _WELL_INSIDE))
    return [Progress(*arrays[:3], to_beat) for arrays in begun]


def is_short(guide: Trajectory) -> bool:
    return len(to_arrays(guide)[2]) <= _SHORT_WINDOW


def advance(gates: Floats, legs: Floats, progress: Progress, first: int, last: int) -> Progress:
    """The progress after timing phases `first` to `last - 1`."""
    states, durations, duals = (array.copy() for array in progress[:3])
    timing.run_phases(gates, legs, states, durations, duals, first, last, timing.FIRST_BARRIER)
    return Progress(states, durations, duals, progress.to_beat)


def retime(course: Course, guide: Trajectory) -> Timing | bool:
    """A second try at a dense path on line, in one task. False if it finds nothing.

    Short legs leave a moving start no room: moving the knots well inside their bounds can make
    the first leg hopeless. So this keeps the guide's first leg, and starts close to the rest.
    """
    gates, legs, resting, _, knot_of, _ = course
    states, known = resting.copy(), np.zeros(len(legs))
    guesses.follow(states, known, knot_of, *to_arrays(guide))
    glide(legs, states, known)
    arrays = guesses.begin(gates[1:], legs[1:], states[1:], known[1:], 1.0, _BARELY_INSIDE)[:3]
    timing.run_phases(gates[1:], legs[1:], *arrays, 0, timing.PHASES, _GENTLE_BARRIER)
    rest = best_timing([Progress(*arrays, math.inf)])
    if rest is None or not known[0] > 0:
        return False
    return Timing(np.concatenate((states[:1], rest.states)), np.append(known[0], rest.durations))


def is_stranded(progress: Progress) -> bool:
    """Whether the search ended on a short iterate that it could not make feasible."""
    current, best = progress.durations.sum(axis=1).tolist()
    return bool(best > _STRANDED * current)


def relaunch(gates: Floats, legs: Floats, progress: Progress, factor: float) -> Progress:
    """The later phases once more, from that iterate slowed down. From rest to rest only."""
    states, durations = progress.states.copy(), progress.durations.copy()
    states[timing.CURRENT] /= factor ** np.arange(3)
    durations[timing.CURRENT] *= factor
    slower = Progress(states, durations, np.zeros_like(progress.duals), progress.to_beat)
    return advance(gates, legs, slower, 1, timing.PHASES)


def best_timing(searches: list[Progress]) -> Timing | None:
    best, least = None, math.inf
    for states, durations, _, _ in searches:
        found = Timing(states[timing.BEST], durations[timing.BEST])
        if (total := sum(found.durations.tolist())) < least:
            best, least = found, total
    return best


def shape(course: Course, timed: Timing, sweeps: int) -> Shapes:
    gates, legs, _, lead_ins, _, open_ended = course
    return Shapes(*calming.shape(gates, legs, lead_ins, *timed, sweeps, open_ended))


def one_joint(course: Course, timed: Timing, joint: int) -> tuple[Course, Timing]:
    """All that shaping needs for one joint."""
    own = slice(joint, joint + 1)
    gates, legs, states = (
        array[:, own].copy() for array in (course.gates, course.legs, timed.states)
    )
    lead_in = course.lead_ins[own].copy()
    part = Course(gates, legs, states, lead_in, course.knot_of[:0], course.open_ended)
    return part, Timing(states, timed.durations)


def side_by_side(joints: list[Shapes]) -> Shapes:
    tracks, counts, strays = zip(*joints, strict=True)
    return Shapes(np.concatenate(tracks), np.concatenate(counts), np.hstack(strays))


def trajectory_of(
    course: Course, timed: Timing, shapes: Shapes, names: tuple[str, ...]
) -> Trajectory:
    return from_arrays(*_merged(shapes.tracks, shapes.counts, *timed, course.knot_of), names)


@kernel
def _merged(
    tracks: Floats, counts: Ints, states: Floats, durations: Floats, knot_of: Ints
) -> tuple[Floats, Floats, Floats]:
    passes, end_state = np.zeros(len(knot_of)), np.empty((3, len(counts)))
    for row in range(1, len(knot_of)):
        moved = knot_of[row] > knot_of[row - 1]
        passes[row] = passes[row - 1] + (durations[knot_of[row - 1]] if moved else 0.0)
    for joint in range(len(counts)):
        for order in range(3):
            end_state[order, joint] = states[-1, joint, order]
    keep_apart(tracks, counts, passes[-1])
    breakpoints, coefficients = merge_tracks(tracks, counts, passes[-1], end_state)
    return breakpoints, coefficients, passes
