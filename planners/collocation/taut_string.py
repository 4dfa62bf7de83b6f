"""A corridor's polyline, pulled taut: about the way that a quickest motion goes.

The solver can bend a motion, but it seldom adds a reversal or undoes one. So the first mesh must
turn back where every motion in the corridor does, and nowhere else. The taut string shows where.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from olocqs.planners.collocation.corridor import Corridor
from olocqs.planners.collocation.decimation import along_chord, at_places, decimate, distance
from olocqs.trajectory.arrays import Floats, Floats1, Floats2, Ints
from olocqs.trajectory.compiled import kernel

_PULL = 0.98  # of a radius: the most by which a point moves
_SHORTCUT = 0.05  # of a radius: a chord that saves more of the string cuts off a sharp turn
_KEPT_PULL = 0.75  # the share that a vertex keeps, so that no turn starts out all but undone
_SWEEPS = 16


class TautString(NamedTuple):
    """`(m, dof)` vertices, and the `rows` and `places` of a `Decimated` polyline."""

    vertices: Floats
    rows: Ints
    places: Floats


def taut_string(corridor: Corridor, ends: Floats, coast: float) -> TautString:
    """`ends` is `(2, 3, dof)`, the first and last state; `coast` how far the start goes on anyway.

    What that reaches needs no turn of its own. The solver can bend a cell towards a vertex that was
    left out, but not right at an end. So there, less is left out of a detour.
    """
    points, radii = np.vstack((ends[0, 0], corridor.points[1:])), corridor.radii
    reach = radii if corridor.tube else math.sqrt(points.shape[1]) * radii
    room, pinned = corridor.waypoint_radii, np.flatnonzero(corridor.pinned)
    rows, places = decimate(points, reach, pinned)  # pulling spreads by one point a sweep
    coarse = pulled(points[rows], points[rows], room[rows], corridor.tube)
    string = pulled(at_places(coarse, places), points, room, corridor.tube)

    from_ends, detours = np.linalg.norm(string - ends[:, :1], axis=2), corridor.detours(ends)
    coast = min(coast, from_ends[0, -1])  # from beyond the end, the arm has to turn back
    reached = (from_ends[0] < np.minimum(coast, _PULL * room)) & ~detours[0] & ~corridor.pinned
    string[1:][np.logical_and.accumulate(reached[1:])] = string[0]
    from_ends = np.where(detours, from_ends, np.inf).min(axis=0)
    reach = np.minimum(reach, np.minimum(from_ends[:-1], from_ends[1:]) / 2)
    rows, places = decimate(string, reach, pinned, _SHORTCUT)
    return TautString(points[rows] + _KEPT_PULL * (string - points)[rows], rows, places)


@kernel
def pulled(string: Floats2, points: Floats2, radii: Floats1, tube: bool) -> Floats:
    """Odd and even rows in turn go towards their neighbours' chord, within their balls or boxes."""
    string, dof = string.copy(), points.shape[1]
    for sweep in range(2 * _SWEEPS):
        for row in range(1 + sweep % 2, len(points) - 1, 2):
            before, own, after, point = string[row - 1], string[row], string[row + 1], points[row]
            share, radius = along_chord(string, row - 1, row + 1, point), _PULL * radii[row]
            for joint in range(dof):
                own[joint] = before[joint] + share * (after[joint] - before[joint])
            share = radius / max(distance(own, point, True), radius) if tube else 1.0
            for joint in range(dof):
                offset = share * (own[joint] - point[joint])
                own[joint] = point[joint] + min(max(offset, -radius), radius)
    return string
