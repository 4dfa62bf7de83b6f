"""Where the spline passes each waypoint of a corridor.

A waypoint's time is no unknown. Before each step, its place slides to wherever the spline is
nearest to it.
"""

import math

import numpy as np
from numpy.typing import NDArray

from olocqs.planners.collocation.corridor import Corridor, inner_product
from olocqs.planners.collocation.decimation import distance
from olocqs.planners.collocation.margins import margins_at
from olocqs.planners.collocation.matching import matched
from olocqs.planners.collocation.spline import Spline, write_sample
from olocqs.planners.point_to_point.moves import time_to_brake
from olocqs.trajectory.arrays import Floats, Floats1, Floats2, Floats3
from olocqs.trajectory.compiled import inline, inner, kernel

_NEWTON_STEPS = 4
_LONGEST_SLIDE, _PARTING, _SETTLED = 0.3, 0.6, 1e-3  # in cells
_PARTING_RADII = 0.1  # the most by which parting a tie moves a waypoint along the spline
_WIDE_TIE = 1.5  # radii between two of its waypoints; one point can hold a narrower tie


def place_bounds(corridor: Corridor, spline: Spline, places: Floats, table: Floats) -> Floats:
    """`(2, n)` the earliest and latest places to which the waypoints may slide from these.

    None passes one that is pinned. Nor does a detour slide into the cell at an end, or into the
    time that the end takes to turn round: the end itself may be the nearest point, and no step
    could bring that nearer.
    """
    ends, times, count = spline.states[[0, -1]], spline.knot_times, len(spline.durations)
    turned = time_to_brake(ends[0], table), times[-1] - time_to_brake(ends[1], table)
    first, last = np.interp(turned, times, np.arange(count + 1))
    from_start, from_end = corridor.detours(ends)
    earliest = np.minimum(places, from_start * max(first, 1))
    latest = np.maximum(places, count - from_end * max(count - last, 1))
    earliest, latest = np.where(corridor.pinned, places, (earliest, latest))
    return np.array((_running_max(earliest), _running_min(latest)))


def slide(
    corridor: Corridor, spline: Spline, places: Floats, bounds: Floats, margins: Floats
) -> tuple[Floats, NDArray[np.bool_]]:
    """The waypoints' nearest places that keep their order, and `(n,)` those that slide freely.

    Each has a window, in which the spline holds it or misses it least. Those whose nearest places
    are out of order share the middle of their windows. What is still missed is `matched` anew, and
    only a tie that is missed even then is parted. `margins` are the knots'.
    """
    points, _, tube, pinned, radii = corridor
    shares = margins_at(margins, places)
    drawn_in, allowed = radii * (1 - shares), radii * (1 - shares / 2)
    nearest = _nearest(*spline, points, radii, places)
    # A box's window is only linear, and may be very short. So a first one tells where to take it.
    about = places if tube else nearest.clip(*_windows(*spline, points, drawn_in, tube, nearest))
    opens, closes = _windows(*spline, points, drawn_in, tube, about).clip(*bounds)
    held, middles = nearest.clip(opens, closes), (_running_max(opens) + _running_min(closes)) / 2
    ordered = middles.clip(_running_min(held), _running_max(held))
    ordered = matched(corridor, spline, ordered, bounds, margins)
    _part_missed_ties(*spline, points, allowed, tube, pinned.astype(np.float64), ordered)
    return ordered, (np.abs(ordered - nearest) < _SETTLED) & ~pinned


def _running_max(places: Floats) -> Floats:
    """The greatest up to each row."""
    return np.maximum.accumulate(places)


def _running_min(places: Floats) -> Floats:
    """The least from each row on."""
    return np.minimum.accumulate(places[::-1])[::-1]


@inline
def _approach(sample: Floats, point: Floats) -> tuple[float, float]:
    """The slope of half the squared distance by the place, and a curvature that is not negative."""
    slope = square = bend = 0.0
    for joint in range(len(point)):
        offset = sample[0, joint] - point[joint]
        slope += offset * sample[1, joint]
        square += sample[1, joint] ** 2
        bend += offset * sample[2, joint]
    return slope, square + max(bend, 0.0)


@kernel
def _nearest(
    states: Floats3, durations: Floats1, points: Floats2, radii: Floats1, places: Floats1
) -> Floats:
    """By Newton's method, damped where the spline moves by less than a radius in a cell."""
    nearest, sample = places.copy(), np.empty((3, states.shape[2]))
    for row in range(1, len(places) - 1):
        for _ in range(_NEWTON_STEPS):
            write_sample(states, durations, nearest[row], sample)
            slope, curvature = _approach(sample, points[row])
            change = -slope / (curvature + radii[row] ** 2)
            change = min(max(change, -_LONGEST_SLIDE), _LONGEST_SLIDE)
            nearest[row] = min(max(nearest[row] + change, 0.0), float(len(durations)))
            if abs(change) < _SETTLED:
                break
    return nearest


@kernel
def _windows(
    states: Floats3,
    durations: Floats1,
    points: Floats2,
    radii: Floats1,
    tube: bool,
    places: Floats1,
) -> Floats:
    """`(2, n)` about where the spline enters and leaves each ball or box, a cell away at most."""
    windows, sample = np.zeros((2, len(places))), np.empty((3, states.shape[2]))
    for row in range(1, len(places) - 1):
        write_sample(states, durations, places[row], sample)
        point, radius = points[row], radii[row]
        if tube:
            slope, curvature = _approach(sample, point)
            curvature += _SETTLED * radius**2
            room = radius**2 - distance(sample[0], point, True) ** 2
            half = math.sqrt(max(slope**2 + curvature * room, 0.0))
            opens, closes = (-slope - half) / curvature, (-slope + half) / curvature
        else:
            opens, closes = _box_window(sample, point, radius)
        windows[0, row] = places[row] + min(max(opens, -1.0), 1.0)
        windows[1, row] = places[row] + min(max(closes, -1.0), 1.0)
    return windows


@inner
def _box_window(sample: Floats, point: Floats, radius: float) -> tuple[float, float]:
    """Where the tangent at a sample enters and leaves a box, in cells from the sample."""
    opens, closes = -1.0, 1.0
    for joint in range(len(point)):
        speed = sample[1, joint]
        if speed:
            middle, half = (point[joint] - sample[0, joint]) / speed, radius / abs(speed)
            opens, closes = max(opens, middle - half), min(closes, middle + half)
    if opens > closes:  # a joint that hardly moves would put this far from the nearest place
        reach = radius / math.sqrt(inner_product(sample[1], sample[1]))
        opens = closes = min(max((opens + closes) / 2, -reach), reach)
    return opens, closes


@kernel
def _part_missed_ties(
    states: Floats3,
    durations: Floats1,
    points: Floats2,
    radii: Floats1,
    tube: bool,
    pinned: Floats1,
    places: Floats1,
) -> None:
    """Spread out, by arc length, each wide run of waypoints at one place that misses any.

    That is left when a step straightens out a zigzag. No change to one point of the spline might
    reach them all, and sliding never parts them, as the spline there goes the wrong way.
    """
    sample, first = np.empty((3, states.shape[2])), 0
    while first < len(places) - 1:
        arc, last = 0.0, first
        while last + 1 < len(places) and places[last + 1] - places[last] < _SETTLED:
            arc, last = arc + distance(points[last], points[last + 1], True), last + 1
            if pinned[last]:
                break
        tie = slice(max(first, 1), min(last + 1, len(places) - 1) if arc else 0)  # less the ends
        missed, held = False, pinned[first] + pinned[last] > 0
        for row in range(tie.start, tie.stop):
            write_sample(states, durations, places[row], sample)
            if distance(sample[0], points[row], tube) > radii[row] and (
                held or _any_beyond(points[tie], points[row], _WIDE_TIE * radii[row], tube)
            ):
                missed = True
                break
        if missed:
            early, late = places[first], places[last]
            pace = math.sqrt(inner_product(sample[1], sample[1])) + 1e-300
            parting = min(_PARTING, _PARTING_RADII * radii[last] / pace)
            if not pinned[first]:
                early -= min(parting, (early - places[first - 1]) / 2)
            if not pinned[last]:
                late += min(parting, (places[last + 1] - late) / 2)
            places[first], places[last] = early, late
            for row in range(first + 1, last):
                share = distance(points[row - 1], points[row], True) / arc
                places[row] = min(places[row - 1] + share * (late - early), late)
        first = last if last > first and pinned[last] else last + 1


@inner
def _any_beyond(points: Floats, centre: Floats, radius: float, tube: bool) -> bool:
    farthest = 0.0
    for row in range(len(points)):
        farthest = max(farthest, distance(points[row], centre, tube))
    return farthest > radius
