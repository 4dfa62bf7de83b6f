"""When a motion through a sketch passes every waypoint, and a better sketch if it misses some.

A new motion differs from the last by about a straight line between the shifts of its knots. So a
knot's gate is set to the shifts that bring all the waypoints on either side within tolerance.
"""

from __future__ import annotations

import numpy as np

from olocqs.planners.fastest.decimation.selection import FIRST_MARGIN, Sketch, even_rows, legs_of
from olocqs.trajectory.arrays import Floats, Ints
from olocqs.trajectory.problem import Problem
from olocqs.trajectory.trajectory import Trajectory

_SAMPLES = 8  # of a leg, from which Newton's method starts
_NEWTON_STEPS = (1 / 16, 1 / 16, 1 / 64, 1 / 64, 1 / 64)  # the longest, as shares of the leg's time
_SWEEPS = 8

# These are multiples of the tolerance.
_AIM = 0.9
_SPLIT_FROM = 0.6  # the scatter about a straight line at which a leg that misses is cut
_SCATTER_AIM = 0.3
_HOPELESS = 2.0  # so much scatter says nothing of where a gate belongs
_LEAST_LEG = 1.5
_LEAST_RADIUS = 0.1
_LEAST_GROWTH, _MOST_GROWTH, _MOST_MARGIN = 0.05, 0.3, 0.5

_GROWTH = 1.5  # of a margin, for each unit by which its leg missed
_BULGE_POWER = 2.5  # a bulge grows as the square or the cube of its leg


def passing_times(motion: Trajectory, rows: Ints, problem: Problem) -> Floats:
    """`(n,)` times in order, at which a motion through `rows` is near each of the waypoints."""
    points, knots, leg = problem.waypoints, motion.waypoint_times, legs_of(rows)
    lengths = np.diff(knots)[leg]
    times = _nearest_times(motion, points, knots[leg], lengths)
    alone = _stand_alone(rows)
    times[rows[alone]] = knots[alone]
    times = _in_order(times, motion.duration)
    # The nearest place is not always the one at which the worst joint is nearest.
    errors, velocity = points - motion(times), motion(times, 1)
    reach = _AIM * problem.tolerance * np.where(velocity < 0, -1, 1)
    with np.errstate(all="ignore"):
        early = np.fmax.reduce((errors - reach) / velocity, axis=1)
        late = np.fmin.reduce((errors + reach) / velocity, axis=1)
    sound = (early <= late) & (early < lengths / 2) & (late > -lengths / 2)
    early = np.maximum.accumulate(np.where(sound, times + early, 0))
    late = np.minimum.accumulate(np.where(sound, times + late, motion.duration)[::-1])[::-1]
    moved = np.maximum(np.minimum(np.maximum(times, early), late), 0)
    better = np.abs(points - motion(moved)).max(axis=1) < np.abs(errors).max(axis=1)
    better[rows[alone]] = False
    return _in_order(np.where(better, moved, times), motion.duration)


def redrawn(
    sketch: Sketch, motion: Trajectory, times: Floats, problem: Problem, first: bool
) -> Sketch:
    """Cut the legs that bulge too much, and set every gate. The `first` gates were blind."""
    points, tolerance, rows = problem.waypoints, problem.tolerance, sketch.rows
    knots, errors = motion.waypoint_times, (points - motion(times)) / tolerance
    misses = np.maximum.reduceat(np.maximum(np.abs(errors) - 1, 0), rows[:-1])
    _, low, high = _scatter(errors, times, rows, knots)
    scatter, worst = (high - low).max(axis=1) / 2, misses.max(axis=1)
    spent = (worst > 1) | (sketch.margins.max(axis=1) > _MOST_MARGIN)
    growth = np.minimum(_GROWTH * misses + _LEAST_GROWTH, _MOST_GROWTH)
    margins, added = sketch.margins + growth * (misses > 0) * (not first), []
    for leg in np.flatnonzero((spent | (scatter > _SPLIT_FROM)) & (worst > 0)).tolist():
        steps = max(int(np.ceil((scatter[leg] / _SCATTER_AIM) ** (1 / _BULGE_POWER))), 2)
        ends, span = (rows[leg], rows[leg + 1]), (knots[leg], knots[leg + 1])
        between = even_rows(points, times, ends, span, steps, _LEAST_LEG * tolerance)
        # A row beyond a turn that the motion does not make has no time of its own on the leg.
        farthest = ends[0] + int(np.abs(errors[slice(*ends)]).max(axis=1).argmax())
        beyond = not span[0] < times[farthest] < span[1] and worst[leg] > 1
        if farthest > ends[0] and (beyond or (not between and spent[leg])):
            between = [farthest]
        if between:
            added += between
            margins[leg] = FIRST_MARGIN

    marks = times.copy()
    marks[rows] = knots
    finer = np.union1d(rows, np.array(added, np.int64))
    knots, margins = np.maximum.accumulate(marks[finer]), margins[legs_of(rows)[finer[:-1]]]
    shifts, low, high = _scatter(errors, times, finer, knots)
    low, high = low - margins, high + margins
    low, high = np.minimum(low[1:], low[:-1]), np.maximum(high[1:], high[:-1])
    centres, radii = points[finer], np.zeros_like(shifts)
    centres[1:-1] = motion(knots[1:-1]) + tolerance * (shifts[1:-1] + (low + high) / 2)
    radii[1:-1] = np.maximum(1 - (high - low) / 2, _LEAST_RADIUS)
    blind = 1 + np.flatnonzero((high - low).max(axis=1) / 2 > _HOPELESS)
    for own, radius in ((blind, 0.5), (_stand_alone(finer), 1.0)):
        centres[own], radii[own] = points[finer[own]], radius
    return Sketch(finer, centres, tolerance * radii, margins)


def _stand_alone(rows: Ints) -> Ints:
    """The intermediate knots with no waypoint left out on either side."""
    return 1 + np.flatnonzero(rows[2:] - rows[:-2] == 2)


def _nearest_times(motion: Trajectory, points: Floats, since: Floats, lengths: Floats) -> Floats:
    times, least = since, np.full(len(points), np.inf)
    for share in np.linspace(0, 1, _SAMPLES + 1):
        sample = since + share * lengths
        distances = np.square(points - motion(sample)).sum(axis=1)
        times, least = np.where(distances < least, sample, times), np.minimum(distances, least)
    for share in _NEWTON_STEPS:
        velocity = motion(times, 1)
        squares = np.square(velocity).sum(axis=1)
        step = ((points - motion(times)) * velocity).sum(axis=1) / np.where(squares, squares, 1)
        times = np.clip(times + step.clip(-share * lengths, share * lengths), 0, motion.duration)
    return times


def _in_order(times: Floats, duration: float) -> Floats:
    times[0], times[-1] = 0.0, duration
    ordered: Floats = (np.maximum.accumulate(times) + np.minimum.accumulate(times[::-1])[::-1]) / 2
    return ordered


def _scatter(
    errors: Floats, times: Floats, rows: Ints, knots: Floats
) -> tuple[Floats, Floats, Floats]:
    """Fit the errors with a straight line on each leg, by least squares, joined at the knots.

    Returns its `(knots, dof)` values there, and each leg's least and greatest remainder.
    """
    leg, lengths = legs_of(rows), np.diff(knots)
    ahead = np.clip((times - knots[leg]) / np.where(lengths, lengths, 1)[leg], 0, 1)[:, None]

    def gathered(values: Floats) -> Floats:
        before = np.add.reduceat(ahead * values, rows[:-1])[:-1]
        total: Floats = before + np.add.reduceat((1 - ahead) * values, rows[:-1])[1:]
        return total

    weights, rest = gathered(np.ones_like(ahead)), errors
    shifts = np.zeros((len(rows), errors.shape[1]))
    for _ in range(_SWEEPS):
        shifts[1:-1] += gathered(rest) / np.where(weights, weights, 1)
        rest = errors - (1 - ahead) * shifts[leg] - ahead * shifts[leg + 1]
    return shifts, np.minimum.reduceat(rest, rows[:-1]), np.maximum.reduceat(rest, rows[:-1])
