"""A polyline's vertices that matter, by Ramer, Douglas and Peucker's rule.

Each point that is left out is matched to a point of its chord, and the matches never go back. So a
motion along the chords passes all the points in order, and stays near the segments between them.
"""

import math
from typing import NamedTuple

import numpy as np

from olocqs.trajectory.arrays import Floats, Floats1, Floats2, Ints, Ints1
from olocqs.trajectory.compiled import inline, kernel

_MANY = 10  # segments


class Decimated(NamedTuple):
    """`(m,)` rows of the vertices, and for each point `(n,)` its chord's index plus a fraction."""

    rows: Ints
    places: Floats


def waypoint_radii(radii: Floats) -> Floats:
    """`(n,)` the lesser of each waypoint's two segments' radii."""
    least: Floats = np.minimum(np.append(radii, np.inf), np.append(np.inf, radii))
    return least


def at_places(vertices: Floats, places: Floats) -> Floats:
    """Rows between the `(m, ...)` vertices' own, at `(n,)` places along their chords."""
    chords = np.minimum(places.astype(np.int64), len(vertices) - 2)
    fractions = (places - chords).reshape(-1, *[1] * (vertices.ndim - 1))
    rows: Floats = vertices[chords] + fractions * np.diff(vertices, axis=0)[chords]
    return rows


def decimate(points: Floats, radii: Floats, kept: Ints, shortcut: float = math.inf) -> Decimated:
    """`radii` is `(n - 1,)`, for each segment. The `kept` rows rise, and include both ends.

    No chord is shorter than the polyline that it stands for by over `shortcut` radii. The jitter of
    many points would add up, so of those only the way by any one counts, with its reversal.
    """
    fractions = _match(points, waypoint_radii(radii), kept, shortcut)
    vertex = fractions < 0
    places = np.where(vertex, 0.0, fractions) + (vertex.cumsum(dtype=np.float64) - 1)
    return Decimated(np.flatnonzero(vertex), places)


@inline
def along_chord(points: Floats, first: int, last: int, point: Floats) -> float:
    """The fraction of the chord between two rows at which it is nearest to `point`."""
    along, square = 0.0, 1e-300
    for joint in range(len(point)):
        chord = points[last, joint] - points[first, joint]
        along, square = along + chord * (point[joint] - points[first, joint]), square + chord**2
    return min(max(along / square, 0.0), 1.0)


@inline
def off_chord(points: Floats, first: int, last: int, fraction: float, point: Floats) -> float:
    """The distance of `point` from that at a fraction of the chord between two rows."""
    square = 0.0
    for joint in range(len(point)):
        chord = points[last, joint] - points[first, joint]
        square += (point[joint] - points[first, joint] - fraction * chord) ** 2
    return math.sqrt(square)


@inline
def distance(one: Floats, other: Floats, euclidean: bool) -> float:
    """Between two positions; or else the greatest of any one joint."""
    square = greatest = 0.0
    for joint in range(len(one)):
        difference = abs(one[joint] - other[joint])
        square, greatest = square + difference * difference, max(greatest, difference)
    return math.sqrt(square) if euclidean else greatest


@kernel
def _match(points: Floats2, radii: Floats1, kept: Ints1, shortcut: float) -> Floats:
    """`(n,)` how far along its chord each point is matched; -1 for a vertex."""
    fractions, arcs = np.zeros(len(points)), np.zeros(len(points))
    for row in range(1, len(points)):
        arcs[row] = arcs[row - 1] + distance(points[row - 1], points[row], True)
    for row in kept:
        fractions[row] = -1.0
    first = 0
    while first < len(points) - 1:
        last = first + 1
        while fractions[last] >= 0:
            last += 1
        length = distance(points[first], points[last], True)
        fraction, farthest, most, fits = 0.0, -1, 0.0, True
        for row in range(first + 1, last):
            point, along = points[row], along_chord(points, first, last, points[row])
            fractions[row] = fraction = max(along, fraction)
            way = arcs[last] - arcs[first]
            if last - first > _MANY:
                way = distance(points[first], point, True) + distance(point, points[last], True)
                way += 2 * (fraction - along) * length
            gap = off_chord(points, first, last, fraction, point) / radii[row]
            if gap > most:
                farthest, most = row, gap
            fits &= most <= 1 and (way - length) / shortcut <= radii[row]
        if fits or farthest < 0:
            first = last
        else:
            fractions[farthest] = -1.0
    return fractions
