"""A corridor's polyline, pulled nearly taut: about the way that a quickest motion goes.

A guess that followed every zigzag within the radius would leave the solver a slow reversal to undo.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from olocqs.planners.collocation.corridor import Corridor
from olocqs.planners.collocation.decimation import decimate, waypoint_radii
from olocqs.trajectory.arrays import Floats, Floats1, Floats2, Ints
from olocqs.trajectory.compiled import kernel

_PULL = 0.9  # of a radius: the most by which a vertex moves
_STRAIGHT = 0.5  # of a radius: a vertex this near to a chord is left out, as a cell can bend
_SWEEPS = 4


class TautString(NamedTuple):
    """`(m, dof)` vertices, and the `rows` and `places` of a `Decimated` polyline."""

    vertices: Floats
    rows: Ints
    places: Floats


def taut_string(corridor: Corridor, ends: Floats) -> TautString:
    """`ends` is `(2, 3, dof)`, the first and last state.

    The solver can bend a cell towards a vertex that was left out, but not right at an end. So
    there, less is left out of a detour.
    """
    points, radii = np.vstack((ends[0, 0], corridor.points[1:])), corridor.radii
    reach = radii if corridor.tube else math.sqrt(points.shape[1]) * radii
    rows, places = decimate(points, reach, np.flatnonzero(corridor.pinned))
    vertices = _pulled(points[rows], _PULL * waypoint_radii(radii)[rows])

    from_ends = np.linalg.norm(vertices - ends[:, :1], axis=2)
    from_ends = np.where(corridor.detours(ends)[:, rows], from_ends, np.inf).min(axis=0)
    reach = _STRAIGHT * np.minimum.reduceat(radii, rows[:-1])
    reach = np.minimum(reach, np.minimum(from_ends[:-1], from_ends[1:]) / 2)
    kept, along = decimate(vertices, reach, np.flatnonzero(corridor.pinned[rows]))
    return TautString(vertices[kept], rows[kept], np.interp(places, np.arange(len(rows)), along))


@kernel
def _pulled(points: Floats2, radii: Floats1) -> Floats:
    """Odd and even vertices in turn go towards their neighbours' chord, by `radii` at most."""
    vertices, dof = points.copy(), points.shape[1]
    for sweep in range(2 * _SWEEPS):
        for row in range(1 + sweep % 2, len(points) - 1, 2):
            before, vertex, after = vertices[row - 1], vertices[row], vertices[row + 1]
            along, square, gap = 0.0, 1e-300, 1e-300
            for joint in range(dof):
                along += (points[row, joint] - before[joint]) * (after[joint] - before[joint])
                square += (after[joint] - before[joint]) ** 2
            share = min(max(along / square, 0.0), 1.0)
            for joint in range(dof):
                vertex[joint] = before[joint] + share * (after[joint] - before[joint])
                gap += (vertex[joint] - points[row, joint]) ** 2
            share = min(radii[row] / math.sqrt(gap), 1.0)
            for joint in range(dof):
                vertex[joint] = points[row, joint] + share * (vertex[joint] - points[row, joint])
    return vertices
