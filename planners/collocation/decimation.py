"""A polyline's vertices that matter, by Ramer, Douglas and Peucker's rule.

Each point that is left out is matched to a point of its chord, and the matches never go back. So a
motion along the chords passes all the points in order, and stays near the segments between them.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from olocqs.trajectory.arrays import Floats, Floats1, Floats2, Ints, Ints1
from olocqs.trajectory.compiled import kernel


class Decimated(NamedTuple):
    """`(m,)` rows of the vertices, and for each point `(n,)` its chord's index plus a fraction."""

    rows: Ints
    places: Floats


def waypoint_radii(radii: Floats) -> Floats:
    """`(n,)` the lesser of each waypoint's two segments' radii."""
    least: Floats = np.minimum(np.append(radii, np.inf), np.append(np.inf, radii))
    return least


def decimate(points: Floats, radii: Floats, kept: Ints) -> Decimated:
    """`radii` is `(n - 1,)`, for each segment. The `kept` rows rise, and include both ends."""
    fractions = _match(points, waypoint_radii(radii), kept)
    vertex = fractions < 0
    return Decimated(np.flatnonzero(vertex), vertex.cumsum() - 1 + np.where(vertex, 0.0, fractions))


@kernel
def _match(points: Floats2, radii: Floats1, kept: Ints1) -> Floats:
    """`(n,)` how far along its chord each point is matched; -1 for a vertex."""
    fractions, dof = np.zeros(len(points)), points.shape[1]
    for row in kept:
        fractions[row] = -1.0
    first = 0
    while first < len(points) - 1:
        last, square = first + 1, 1e-300
        while fractions[last] >= 0:
            last += 1
        for joint in range(dof):
            square += (points[last, joint] - points[first, joint]) ** 2
        fraction, farthest, most = 0.0, -1, 1.0
        for row in range(first + 1, last):
            along = gap = 0.0
            for joint in range(dof):
                chord = points[last, joint] - points[first, joint]
                along += chord * (points[row, joint] - points[first, joint])
            fractions[row] = fraction = min(max(along / square, fraction), 1.0)
            for joint in range(dof):
                chord = points[last, joint] - points[first, joint]
                gap += (points[row, joint] - points[first, joint] - fraction * chord) ** 2
            if gap > most * radii[row] ** 2:
                farthest, most = row, gap / radii[row] ** 2
        if farthest < 0:
            first = last
        else:
            fractions[farthest] = -1.0
    return fractions
