"""The corners that a path really has, once repeated and collinear waypoints are set aside."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from olocqs.trajectory.arrays import Floats, Ints
from olocqs.trajectory.problem import Problem

# Positions this near, relative to the largest one or to 1, count as the same.
_REPEAT_GAP = 1e-13
_COLLINEAR_GAP = 1e-10
_GENTLE_TURN_COSINE = 0.9


class Polyline(NamedTuple):
    """`m` segments between `m + 1` vertices. Lengths are Euclidean, in joint space.

    Attributes:
        vertices: `(m + 1, dof)`.
        directions, lengths: `(m, dof)` unit vectors and `(m,)` lengths of the segments.
        rows: `(m + 1,)` each vertex's waypoint index; the first of them where it is repeated.
        deviation: `(m + 1,)` how far each vertex may be cut.
        max_length: `(m + 1, 2)` how much of the segments before and after a vertex its cut may
            take. It ends at the neighbouring waypoints, so that collinear ones are passed exactly.
        segment, along: `(waypoints,)` the last vertex at or before each waypoint, and its distance
            from there.
    """

    vertices: Floats
    directions: Floats
    lengths: Floats
    rows: Ints
    deviation: Floats
    max_length: Floats
    segment: Ints
    along: Floats


def polyline_of(problem: Problem) -> Polyline:
    points = problem.waypoints
    scale = max(1.0, float(np.abs(points).max()))
    steps = np.linalg.norm(np.diff(points, axis=0), axis=1)
    is_new = np.concatenate(([True], steps > _REPEAT_GAP * scale))
    distinct = np.flatnonzero(is_new)
    given = np.full(len(points), problem.tolerance)
    if problem.deviation is not None:
        given = problem.deviation
    # A cut leaves the span of its waypoints by no more than its deviation.
    deviation = np.minimum(np.minimum.reduceat(given, distinct), problem.overshoot)
    gaps = np.concatenate(([0.0], steps[distinct[1:] - 1], [0.0]))
    kept = _turning_points(points[distinct], _COLLINEAR_GAP * scale)
    rows = distinct[kept]
    vertices = points[rows]
    chords = np.diff(vertices, axis=0)
    lengths = np.linalg.norm(chords, axis=1)
    segment = np.searchsorted(rows, np.arange(len(points)), side="right") - 1
    along = np.linalg.norm(points[distinct[np.cumsum(is_new) - 1]] - vertices[segment], axis=1)
    max_length = np.column_stack((gaps[kept], gaps[kept + 1]))
    directions = chords / lengths[:, None]
    return Polyline(
        vertices, directions, lengths, rows, deviation[kept], max_length, segment, along
    )


def run_lengths(path: Polyline) -> Floats:
    """`(m,)` for each segment, the length of the stretch between sharp corners that it is in."""
    cosines = (path.directions[:-1] * path.directions[1:]).sum(axis=1)
    sharp = (cosines < _GENTLE_TURN_COSINE) | (path.deviation[1:-1] == 0)
    run = np.concatenate(([0], np.cumsum(sharp)))[: len(path.lengths)]
    return np.bincount(run, path.lengths).astype(np.float64)[run]


def _turning_points(points: Floats, gap: float) -> Ints:
    """The indices of the ends, and of the points that do not lie between their neighbours."""
    if len(points) < 3:
        return np.arange(len(points))
    turns = np.ones(len(points), dtype=bool)
    turns[1:-1] = ~_is_between(points[:-2], points[1:-1], points[2:], gap)
    kept, dropped = np.flatnonzero(turns), np.flatnonzero(~turns)
    if len(dropped):  # many slight turns can add up to a curve
        after = np.searchsorted(kept, dropped)
        straight = _is_between(points[kept[after - 1]], points[dropped], points[kept[after]], gap)
        turns[dropped[np.isin(after, after[~straight])]] = True
    return np.flatnonzero(turns)


def _is_between(first: Floats, middle: Floats, last: Floats, gap: float) -> np.ndarray:
    chord, offset = last - first, middle - first
    fraction = (offset * chord).sum(axis=1) / np.maximum((chord * chord).sum(axis=1), 1e-300)
    aside = np.linalg.norm(offset - fraction[:, None] * chord, axis=1)
    between: np.ndarray = (aside <= gap) & (fraction > 0) & (fraction < 1)
    return between
