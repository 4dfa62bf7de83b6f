"""A first mesh along a corridor's taut string, at about the right speeds.

It keeps the limits only roughly, and the solver needs no more.
"""

import numpy as np

from olocqs.planners.collocation.corridor import Corridor
from olocqs.planners.collocation.meshes import graded, split, subdivide
from olocqs.planners.collocation.spline import Spline
from olocqs.planners.collocation.taut_string import taut_string
from olocqs.planners.collocation.transcription import Mesh
from olocqs.planners.point_to_point.moves import time_to_brake
from olocqs.trajectory.arrays import Floats, Ints
from olocqs.trajectory.limits import ACCELERATION, JERK

_CAUTION = 0.7  # the share of each limit that the guess takes
_CELLS_A_RAMP = 4.0  # from rest to a chord's peak speed
_CELLS_A_STOP = 6  # in the time that a moving start would take to stop, as it may have to turn
_LONGEST_TURN = 4.0  # times its ramp
_FREE_CELLS = 0.8  # fewer on each chord: on a smooth curve, the guess's ripple in speed needs none


def along_polyline(corridor: Corridor, table: Floats, ends: Floats, caps: Floats) -> Mesh:
    """`ends` is `(2, 3, dof)`, the first and last state; `caps` the segments' greatest |q̇|."""
    brakes = np.array([time_to_brake(end, table) for end in ends])
    vertices, rows, places = taut_string(corridor, ends, brakes)
    radii, chords = np.minimum.reduceat(corridor.radii, rows[:-1]), np.diff(vertices, axis=0)
    lengths = np.maximum(np.linalg.norm(chords, axis=1), 0.1 * radii)
    directions = chords / lengths[:, None]

    v, a, j = _CAUTION * (table[: JERK + 1, None] / (np.abs(directions) + 1e-3)).min(axis=2)
    v = np.minimum(v, np.minimum.reduceat(caps, rows[:-1]))
    a = np.minimum(a, np.sqrt(j * np.minimum(v, np.cbrt(j * (4 * lengths) ** 2))) / 2)
    corners = np.minimum(
        _corner_speeds(directions, lengths, radii, table), np.minimum(v[:-1], v[1:])
    )
    first, last = np.linalg.norm(ends[:, 1], axis=1)
    speeds = _reachable(np.r_[first, corners, last], 2 * a * lengths)
    chord, distances, speed, times = _trapezia(lengths, speeds, v, a)

    fractions = (distances / lengths[chord]).clip(0, 1)
    before = np.append(0, chord[:-1])  # at a vertex, the heading is between the two chords'
    states = np.zeros((len(times), *ends.shape[1:]))
    states[:-1, 0] = vertices[chord] + fractions[:, None] * chords[chord]
    states[:-1, 1] = speed[:, None] * (directions[chord] + directions[before]) / 2
    states[[0, -1]] = ends
    slopes = np.diff(states[:, 1], axis=0) / np.diff(times)[:, None]
    gentler = np.where(np.abs(slopes[:-1]) < np.abs(slopes[1:]), slopes[:-1], slopes[1:])
    states[1:-1, 2] = gentler  # so that a long cruise stays straight
    knots = np.append(chord + fractions, len(chords))
    mesh = Mesh(Spline(states, np.diff(times)), np.interp(places, knots, np.arange(len(knots))))
    return split(mesh, _cuts(times, brakes[0])) if brakes[0] else mesh


def _cuts(times: Floats, stop: float) -> Ints:
    """Into how many to split each cell, for a start that takes `stop` [s] to brake.

    A long cruise is left whole.
    """
    cells = np.diff(times)
    near = (times[:-1] < stop) & (cells < _CELLS_A_STOP * stop)
    cuts: Ints = (
        np.ceil(_CELLS_A_STOP * near * cells / stop).clip(1, _CELLS_A_STOP).astype(np.int64)
    )
    return cuts


def _corner_speeds(directions: Floats, lengths: Floats, radii: Floats, table: Floats) -> Floats:
    """At each inner vertex, rounded over as long a span as its chords and the radius allow."""
    turns = np.abs(np.diff(directions, axis=0)) + 1e-12
    spans = np.minimum(lengths[:-1], lengths[1:])
    spans = np.minimum(spans, 6 * np.minimum(radii[:-1], radii[1:]) / np.linalg.norm(turns, axis=1))
    a, j = _CAUTION * (table[[ACCELERATION, JERK], None] / turns).min(axis=2)
    speeds: Floats = np.minimum(np.sqrt(a * spans), np.cbrt(j * spans**2))
    return speeds


def _reachable(caps: Floats, gains: Floats) -> Floats:
    """The vertices' speeds, whose squares change by `gains` at most. The two ends' are given.

    The change from one to the other is spread over the whole string, if it needs more than that.
    """
    gained = np.append(0, gains.cumsum())
    squares = np.minimum.accumulate(caps**2 - gained) + gained
    squares = np.minimum.accumulate((squares + gained)[::-1])[::-1] - gained
    gained *= max(abs(caps[0] ** 2 - caps[-1] ** 2) / gained[-1], 1.0)
    forced = np.maximum(caps[0] ** 2 - gained, caps[-1] ** 2 - gained[-1] + gained)
    speeds: Floats = np.sqrt(np.maximum(squares, forced).clip(0))
    return speeds


def _trapezia(
    lengths: Floats, speeds: Floats, v: Floats, a: Floats
) -> tuple[Ints, Floats, Floats, Floats]:
    """Knots on each chord's rise to a peak speed, cruise and fall, closest on the two ramps.

    Returns each knot's chord, distance along it and speed, and the times with the end's.
    """
    ends = np.array((speeds[:-1], speeds[1:]))
    peaks = np.minimum(v, np.sqrt((ends**2).mean(axis=0) + a * lengths))
    peaks = np.maximum(peaks, ends.max(axis=0))
    ramps = np.minimum((peaks**2 - ends**2) / (2 * a), lengths)
    rise, fall = 2 * ramps / (peaks + ends) + 1e-300
    cruise = np.maximum(lengths - ramps.sum(axis=0), 0.0) / peaks
    totals, (up, down) = rise + cruise + fall, _CELLS_A_RAMP * (1 - ends / peaks)
    masses = (
        np.column_stack((up, 0 * up, down))
        + np.column_stack((rise, cruise, fall)) / totals[:, None]
    )
    chord, shares = subdivide((masses.sum(axis=1) - _FREE_CELLS).round().astype(np.int64).clip(1))
    marks = np.append(0, (masses / masses.sum(axis=1, keepdims=True)).cumsum())
    clock = np.append(0, np.column_stack((rise, cruise, fall)).cumsum())
    times = np.where(shares == 0, clock[3 * chord], np.interp(chord + shares, marks, clock))
    times, vertices = np.append(times, clock[-1]), clock[::3]
    # A cell that turns a corner may not also hold a long cruise.
    entry, leaving = np.maximum((rise, fall), peaks / a / 2)
    cells, firsts = np.diff(times), times.searchsorted(vertices)
    early = (vertices[:-1] + entry)[cells[firsts[:-1]] > _LONGEST_TURN * entry]
    late = (vertices[1:] - leaving)[cells[firsts[1:] - 1] > _LONGEST_TURN * leaving]
    times = graded(np.union1d(times, np.append(early, late)))[:-1]
    chord = vertices.searchsorted(times, "right") - 1
    elapsed = times - clock[3 * chord]
    rising = np.clip(elapsed, 0.0, rise[chord])
    falling = np.clip(elapsed - (rise + cruise)[chord], 0.0, fall[chord])
    gained, lost = (peaks - ends)[:, chord] * (rising / rise[chord], falling / fall[chord])
    entering = ends[0, chord]
    distances = (
        rising * (entering + gained / 2) + (elapsed - rising) * peaks[chord] - lost * falling / 2
    )
    return chord, distances, entering + gained - lost, np.append(times, clock[-1])
