"""Matching a corridor's waypoints to a spline, in order, so that the fewest things are missed.

Sliding is local, and looks at the waypoint alone. But a spline that turns back comes near a
waypoint twice; and in a tube, a waypoint's place also decides which segment must hold the samples
about it. Dynamic programming sees both. Its *slots* are the samples, which are even, and the gaps
between them, which are odd.
"""

from __future__ import annotations

import numpy as np

from olocqs.planners.collocation.corridor import SAMPLES_A_CELL, Corridor
from olocqs.planners.collocation.decimation import along_chord, distance, off_chord
from olocqs.planners.collocation.margins import margins_at
from olocqs.planners.collocation.spline import Spline, write_sample
from olocqs.trajectory.arrays import Floats, Floats1, Floats2, Floats3, Ints1
from olocqs.trajectory.compiled import kernel

_SLOTS_A_CELL = 2 * SAMPLES_A_CELL
_REACH = 3 * _SLOTS_A_CELL  # slots by which a waypoint may move at once
_MOVE = 1e-6  # what a move by one cell costs, in misses: it only settles ties


def matched(
    corridor: Corridor, spline: Spline, places: Floats, bounds: Floats, margins: Floats
) -> Floats:
    """`(n,)` places within `bounds`. A waypoint keeps its own, or takes a sample's that holds it.

    `margins` are the knots'.
    """
    points, radii, tube, _, waypoint_radii = corridor
    samples = np.arange(SAMPLES_A_CELL * len(spline.durations) + 1) / SAMPLES_A_CELL
    slots = samples[:-1].searchsorted(places) + samples[1:].searchsorted(places, "right")
    slots = np.maximum.accumulate(slots)  # the kernel indexes by them, so even after rounding
    shares = 1 - margins_at(margins, samples)
    return _matched(*spline, points, radii, waypoint_radii, shares, tube, places, slots, bounds)


@kernel
def _matched(
    states: Floats3,
    durations: Floats1,
    points: Floats2,
    radii: Floats1,
    waypoint_radii: Floats1,
    shares: Floats1,
    tube: bool,
    places: Floats1,
    slots: Ints1,
    bounds: Floats2,
) -> Floats:
    """`shares` are of a radius, at each sample, and `slots` are those of the `places`."""
    count, last, dof = len(places), slots[-1], points.shape[1]
    samples, passing = np.empty((len(shares), 1, dof)), np.empty((1, dof))
    for sample in range(len(samples)):
        write_sample(states, durations, sample / SAMPLES_A_CELL, samples[sample])
    misses = np.full(last + 1, np.inf)  # the fewest so far, by the slot of the waypoint before
    sources = np.empty((count, 2 * _REACH + 1), np.int64)  # that slot, by the waypoint's own move
    costs, misses[0], earliest = np.empty(2 * _REACH + 1), 0.0, 0
    for row in range(1, count):
        point, radius, own = points[row], waypoint_radii[row], slots[row]
        first, latest, furthest, costs[:] = own, own, min(own + _REACH, last), np.inf
        for sample in range((max(own - _REACH, earliest) + 1) // 2, furthest // 2 + 1):
            place = sample / SAMPLES_A_CELL
            held = distance(samples[sample, 0], point, tube) <= shares[sample] * radius
            if held and bounds[0, row] <= place <= bounds[1, row]:
                costs[2 * sample - own + _REACH] = _MOVE * abs(place - places[row])
                first, latest = min(first, 2 * sample), max(latest, 2 * sample)
        write_sample(states, durations, places[row], passing)
        costs[_REACH] = distance(passing[0], point, tube) > shares[own // 2] * radius
        fewest, source = np.inf, 0
        for slot in range(earliest, furthest + 1):
            if misses[slot] <= fewest:
                fewest, source = misses[slot], slot
            misses[slot] = np.inf
            if first <= slot <= latest:
                sources[row, slot - own + _REACH] = source
                misses[slot] = fewest + costs[slot - own + _REACH]
            if tube and slot < latest and slot % 2 == 0:
                position = samples[slot // 2, 0]
                fraction = along_chord(points, row - 1, row, position)
                gap = off_chord(points, row - 1, row, fraction, position)
                fewest += gap > shares[slot // 2] * radii[row - 1]
        earliest = first
    found, slot = places.copy(), last
    for row in range(count - 1, 0, -1):
        if slot != slots[row]:
            found[row] = slot / _SLOTS_A_CELL
        slot = sources[row, slot - slots[row] + _REACH]
    return found
