"""The corners that a path really has, once repeated and collinear waypoints are set aside."""

from typing import NamedTuple

import numpy as np

from olocqs.planners.corners.straight_runs import run_ends
from olocqs.trajectory.arrays import Floats, Ints
from olocqs.trajectory.deviation import ON_RUN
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
            take. It ends at the neighbouring waypoints, so that those are passed on the straight.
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


def polyline_of(problem: Problem, pinned: int = 0) -> Polyline:
    """The path of a problem. Waypoint row `pinned` stays a vertex, even if it is on a run."""
    points, count = problem.waypoints, len(problem.waypoints)
    scale = max(1.0, float(np.abs(points).max()))
    given = np.full(count, problem.tolerance) if problem.deviation is None else problem.deviation
    # A cut leaves the span of its waypoints by no more than its deviation.
    given = np.minimum(given, problem.overshoot)
    is_new = np.r_[True, np.linalg.norm(np.diff(points, axis=0), axis=1) > _REPEAT_GAP * scale]
    distinct, group = np.flatnonzero(is_new), np.cumsum(is_new) - 1
    places, deviation = points[distinct], np.minimum.reduceat(given, distinct)
    fixed = np.zeros(len(distinct), dtype=bool)
    fixed[group[min(pinned, count - 1)]] = True
    if problem.tool_speed is not None:  # one segment has one speed limit
        fixed[group[1:-1][problem.tool_speed[1:] != problem.tool_speed[:-1]]] = True
    gaps = ON_RUN * deviation
    kept = run_ends(places, fixed, gaps, _COLLINEAR_GAP * scale)
    chords = np.diff(places[kept], axis=0)
    lengths = np.linalg.norm(chords, axis=1)
    directions = chords / lengths[:, None]

    segment = np.searchsorted(kept, np.arange(len(places)), side="right") - 1
    offsets = places - places[kept[segment]]
    heading, length = np.vstack((directions, 0 * points[0]))[segment], np.r_[lengths, 0][segment]
    along = (offsets * heading).sum(axis=1).clip(0, length)
    aside = np.linalg.norm(offsets - along[:, None] * heading, axis=1)
    # A point within its gap of a vertex repeats it, and so is passed when the vertex is.
    early = np.hypot(along, aside) <= gaps
    late = ~early & (np.hypot(length - along, aside) <= gaps)
    on_run = np.flatnonzero(~(early | late))
    max_length = np.column_stack((np.r_[0.0, lengths], np.r_[lengths, 0.0]))
    np.minimum.at(max_length[:, 0], segment[on_run] + 1, (length - along)[on_run])
    np.minimum.at(max_length[:, 1], segment[on_run], along[on_run])
    room, noise = deviation[kept], np.zeros(len(kept) + 1)
    np.maximum.at(noise, segment + 1, np.where(aside > _COLLINEAR_GAP * scale, aside, 0.0))
    segment, along[early | late] = segment + late, 0.0
    repeats = np.flatnonzero(early | late)
    apart = np.linalg.norm(places[repeats] - places[kept[segment[repeats]]], axis=1)
    np.minimum.at(room, segment[repeats], deviation[repeats] - apart)
    room = (room - np.maximum(noise[:-1], noise[1:])).clip(min=0) * (max_length > 0).all(axis=1)
    return Polyline(
        places[kept], directions, lengths, distinct[kept], room, max_length, segment[group],
        along[group],
    )  # fmt: skip


def run_lengths(path: Polyline) -> Floats:
    """`(m,)` for each segment, the length of the stretch between sharp corners that it is in."""
    cosines = (path.directions[:-1] * path.directions[1:]).sum(axis=1)
    sharp = (cosines < _GENTLE_TURN_COSINE) | (path.deviation[1:-1] == 0)
    run = np.concatenate(([0], np.cumsum(sharp)))[: len(path.lengths)]
    return np.bincount(run, path.lengths).astype(np.float64)[run]
