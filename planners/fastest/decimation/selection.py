"""Which waypoints of a crowded path to plan through first: its corners, and even steps between."""

from __future__ import annotations

import itertools
from typing import NamedTuple

import numpy as np

from olocqs.trajectory.arrays import Floats, Ints
from olocqs.trajectory.limits import ACCELERATION, JERK, VELOCITY, limit_table
from olocqs.trajectory.problem import Problem
from olocqs.trajectory.trajectory import Trajectory

# These are multiples of the tolerance.
FIRST_MARGIN = 0.25
_FIRST_GATE = 0.5  # half its width
_LEAST_STRIDE = 4.0
_LEAST_CORNER = 3.0

_CORNER_SHARE = 0.1  # of a chord's length: a row that is further off it is a corner
_LEAST_STEP = 0.4  # of a stride
# On a periodic path the farthest row can lie near one end every time, so chords are then halved.
_FREE_CUTS = 24


class Sketch(NamedTuple):
    """The waypoints that the motion is planned through, in the hope that it passes the rest too.

    Attributes:
        rows: `(knots,)` their rows, rising, with the first and the last among them.
        centres: `(knots, dof)` the middle of each one's gate.
        radii: `(knots, dof)` half its width; 0 at the two ends.
        margins: `(knots - 1, dof)` the share of the tolerance kept back for a leg's bulge.
    """

    rows: Ints
    centres: Floats
    radii: Floats
    margins: Floats


def strides(problem: Problem) -> Floats:
    """`(dof,)` how far each joint can go in the time that the nimblest takes to use the tolerance.

    In a time T a joint can bulge by JT³/32 or AT²/8, whichever is less. So waypoints that are
    nearer together than this add little but work.
    """
    table, tolerance = limit_table(problem.limits), problem.tolerance
    times = np.maximum(
        np.cbrt(32 * tolerance / table[JERK]), np.sqrt(8 * tolerance / table[ACCELERATION])
    )
    lengths: Floats = np.maximum(table[VELOCITY] * times.min(), _LEAST_STRIDE * tolerance)
    return lengths


def first_sketch(problem: Problem, committed: Trajectory | None) -> Sketch:
    """It has the row on which any `committed` motion ends, and its gates lie on that motion."""
    points, stride = problem.waypoints, strides(problem)
    ends = np.unique([0, len(committed.waypoint_times) - 1 if committed else 0, len(points) - 1])
    corners, shares = _corners(points, ends, problem.tolerance)
    between = []
    for first, last in itertools.pairwise(corners.tolist()):
        steps = round(float(np.abs((points[last] - points[first]) / stride).max()))
        between += even_rows(points, shares, (first, last), (0.0, 1.0), steps, _LEAST_STEP * stride)
    # A turn that was slight beside a long chord may be a corner beside a step.
    rows = _corners(points, np.union1d(corners, np.array(between, np.int64)), problem.tolerance)[0]
    radii = np.zeros((len(rows), points.shape[1]))
    radii[1:-1] = _FIRST_GATE * problem.tolerance
    centres = points[rows]
    if committed is not None:
        passed = rows[1:-1][rows[1:-1] < len(committed.waypoint_times)]
        centres[1 : 1 + len(passed)] = committed(committed.waypoint_times[passed])
    return Sketch(rows, centres, radii, np.full_like(radii[1:], FIRST_MARGIN))


def legs_of(rows: Ints) -> Ints:
    """For every waypoint, the leg of the sketch that it lies on."""
    return np.append(np.repeat(np.arange(len(rows) - 1), np.diff(rows)), len(rows) - 2)


def even_rows(
    points: Floats,
    marks: Floats,
    ends: tuple[int, int],
    span: tuple[float, float],
    steps: int,
    apart: Floats | float,
) -> list[int]:
    """The rows between `ends` whose marks cut `span` most evenly, less any not `apart` enough."""
    (first, last), steps = ends, min(steps, 2 * (ends[1] - ends[0]))
    if last - first < 2 or steps < 2:
        return []
    own = np.maximum.accumulate(marks[first + 1 : last])
    wanted, kept = np.linspace(*span, steps + 1)[1:-1], [first]
    for row in np.unique(first + 1 + np.searchsorted((own[1:] + own[:-1]) / 2, wanted)).tolist():
        if (np.abs(points[[kept[-1], last]] - points[row]) > apart).any(axis=1).all():
            kept.append(row)
    return kept[1:]


def _corners(points: Floats, rows: Ints, tolerance: float) -> tuple[Ints, Floats]:
    """Cut each chord at its farthest row until none is far off. Also how far along each row is."""
    cuts = 0
    while True:
        leg, chords = legs_of(rows), np.diff(points[rows], axis=0)
        chord, offset = chords[leg], points - points[rows[leg]]
        squares = (chords * chords).sum(axis=1)
        shares = np.clip((offset * chord).sum(axis=1) / np.where(squares, squares, 1)[leg], 0, 1)
        shares = np.maximum.accumulate(shares + 2 * leg) - 2 * leg  # going back counts as off it
        offset -= shares[:, None] * chord
        allowed = np.maximum(_LEAST_CORNER * tolerance, _CORNER_SHARE * np.abs(chords).max(axis=1))
        bent = np.maximum.reduceat(np.abs(offset).max(axis=1), rows[:-1]) > allowed
        if not bent.any():
            return rows, shares
        distances = (offset * offset).sum(axis=1)
        farthest = distances == np.maximum.reduceat(distances, rows[:-1])[leg]
        new = np.maximum.reduceat(np.where(farthest, np.arange(len(points)), 0), rows[:-1])[bent]
        cuts += 1
        halves = ((rows[:-1] + rows[1:]) // 2)[bent] if cuts > _FREE_CUTS else new
        rows = np.unique(np.concatenate((rows, new, halves)))
