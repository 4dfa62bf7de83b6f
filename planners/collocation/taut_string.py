"""A corridor's polyline, pulled taut: about the way that a quickest motion goes.

The solver can bend a motion, but it seldom adds a reversal or undoes one. So the first mesh must
turn back where every motion in the corridor does, and nowhere else. The taut string shows where.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from olocqs.planners.collocation.corridor import Corridor
from olocqs.planners.collocation.decimation import along_chord, at_places, decimate, distance
from olocqs.trajectory.arrays import Floats, Floats1, Floats2, Ints
from olocqs.trajectory.compiled import kernel

_PULL = 0.98  # of a radius: the most by which a point moves
_SHORTCUT = 0.05  # of a radius: a chord that saves more of the string cuts off a sharp turn
_KEPT_PULL = 0.75  # the share that a vertex keeps, so that no turn starts out all but undone
_COAST = 0.25  # of a start's time to stop: how long it goes on much as it was
_BESIDE = 3  # rows from a vertex; of many close ones, noise puts some on every wall
# For each sweep, in radii: a link much shorter than this pulls as a spring does, not as a string.
_SPRINGS = np.append(np.geomspace(0.3, 0.01, 16), np.zeros(16))


class TautString(NamedTuple):
    """`(m, dof)` vertices, and the `rows` and `places` of a `Decimated` polyline."""

    vertices: Floats
    rows: Ints
    places: Floats


def taut_string(corridor: Corridor, ends: Floats, brakes: Floats) -> TautString:
    """`ends` is `(2, 3, dof)`, the first and last state; `brakes` `(2,)` their times to stop [s].

    What an end holds, or the start coasts to, needs no turn of its own. The solver can bend a cell
    towards a vertex that was left out, but not right at an end. So there, less is left out of a
    detour. Where an end still forces the pace, no `_wedged` row is added: a short chord at speed
    makes cells that are far too short for their turns.
    """
    points, radii = np.vstack((ends[0, 0], corridor.points[1:])), corridor.radii
    reach = radii if corridor.tube else math.sqrt(points.shape[1]) * radii
    room, pinned = corridor.waypoint_radii, np.flatnonzero(corridor.pinned)
    rows, places = decimate(points, reach, pinned)  # pulling spreads by one point a sweep
    coarse = pulled(points[rows], points[rows], room[rows], corridor.tube)
    string = pulled(at_places(coarse, places), points, room, corridor.tube)

    runs, detours = brakes * np.linalg.norm(ends[:, 1], axis=1), corridor.detours(ends)
    from_ends = np.linalg.norm(string - ends[:, :1], axis=2)
    slow = (runs <= from_ends.T).all(axis=1)
    coast = min(_COAST * runs[0], from_ends[0, -1])  # from beyond the end, the arm has to turn back
    reached = np.linalg.norm(points - ends[:, :1], 2 if corridor.tube else np.inf, axis=2) <= room
    reached[0] |= (from_ends[0] < np.minimum(coast, _PULL * room)) & ~detours[0]
    reached &= ~corridor.pinned
    string[-2::-1][np.logical_and.accumulate(reached[1, -2::-1])] = string[-1]
    string[1:][np.logical_and.accumulate(reached[0, 1:])] = string[0]
    from_ends = np.where(detours, from_ends, np.inf).min(axis=0)
    reach = np.minimum(reach, np.minimum(from_ends[:-1], from_ends[1:]) / 2)
    rows, places = decimate(string, reach, pinned, _SHORTCUT)
    pulls, nearest = string - points, rows[places.round().astype(np.int64)]
    if corridor.tube and len(wedged := np.flatnonzero(slow & _wedged(pulls, room, nearest))):
        rows, places = decimate(string, reach, np.union1d(rows, wedged), _SHORTCUT)
    return TautString(points[rows] + _KEPT_PULL * pulls[rows], rows, places)


def _wedged(pulls: Floats, radii: Floats, nearest: Ints) -> NDArray[np.bool_]:
    """`(n,)` the rows whose balls hold the string from another side than the vertex's beside them.

    Each needs a vertex of its own. The other's leaves its ball, on the way to another centre. And a
    motion that starts out by passing both at once keeps to that, though apart may be quicker.
    `pulls` is `(n, dof)`, from the centres; `nearest` is the row of each one's nearest vertex.
    """
    own, across = np.linalg.norm((pulls, pulls - pulls[nearest]), axis=2) / radii
    beside = np.abs(nearest - np.arange(len(nearest))) <= _BESIDE
    found: NDArray[np.bool_] = np.isclose(own, _PULL) & beside & (across > 1)
    return found


@kernel
def pulled(string: Floats2, points: Floats2, radii: Floats1, tube: bool) -> Floats:
    """Odd and even rows in turn go towards their neighbours' chord, within their balls or boxes.

    Two rows that met would hold each other still, as neither gains by moving alone. So at first
    short links are springs, and a row parts the chord as its two links do (Weiszfeld's step). After
    that it aims at the chord's nearest point.
    """
    string, dof = string.copy(), points.shape[1]
    for sweep in range(2 * len(_SPRINGS)):
        for row in range(1 + sweep % 2, len(points) - 1, 2):
            before, own, after, point = string[row - 1], string[row], string[row + 1], points[row]
            radius, spring = _PULL * radii[row], _SPRINGS[sweep // 2] * radii[row]
            if spring:
                back = math.sqrt(distance(before, own, True) ** 2 + spring**2)
                share = back / (back + math.sqrt(distance(own, after, True) ** 2 + spring**2))
            else:
                share = along_chord(string, row - 1, row + 1, point)
            for joint in range(dof):
                own[joint] = before[joint] + share * (after[joint] - before[joint])
            share = radius / max(distance(own, point, True), radius) if tube else 1.0
            for joint in range(dof):
                offset = share * (own[joint] - point[joint])
                own[joint] = point[joint] + min(max(offset, -radius), radius)
    return string
