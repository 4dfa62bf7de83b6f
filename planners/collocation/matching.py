"""Matching a corridor's waypoints to a spline, in order, so that the fewest things are missed.

Sliding is local, and looks at the waypoint alone. But a spline that turns back comes near a
waypoint twice; and in a tube, a waypoint's place also decides which segment must hold the samples
about it. Dynamic programming sees both. Its *slots* are the samples, which are even, and the gaps
between them, which are odd.
"""

import numpy as np

from olocqs.planners.collocation.corridor import SAMPLES_A_CELL, Corridor
from olocqs.planners.collocation.decimation import along_chord, distance, off_chord
from olocqs.planners.collocation.margins import margins_at
from olocqs.planners.collocation.spline import Spline, write_sample
from olocqs.trajectory.arrays import Floats, Floats1, Floats2, Floats3, Ints2
from olocqs.trajectory.compiled import kernel

_SLOTS_A_CELL = 2 * SAMPLES_A_CELL
_REACH = 3 * _SLOTS_A_CELL  # a waypoint may move by this many slots, or to the next that is taken
_MOVE = 1e-6  # what a move by one cell costs, in misses: it only settles ties


def matched(
    corridor: Corridor, spline: Spline, places: Floats, bounds: Floats, margins: Floats
) -> Floats:
    """`(n,)` places within `bounds`. A waypoint keeps its own, or takes a sample's that holds it.

    `margins` are the knots'.
    """
    points, radii, tube, _, waypoint_radii = corridor
    samples = np.arange(SAMPLES_A_CELL * len(spline.durations) + 1) / SAMPLES_A_CELL
    own = samples[:-1].searchsorted(places) + samples[1:].searchsorted(places, "right")
    own = np.maximum.accumulate(own)  # the kernel indexes by them, so even after rounding
    first, last = (
        2 * samples.searchsorted(bounds[0]),
        2 * samples[1:].searchsorted(bounds[1], "right"),
    )
    before = np.append(0, own)[own.searchsorted(own)]
    after = np.append(own, 0)[own.searchsorted(own, "right")]
    lowest = np.maximum(np.minimum(own - _REACH, before), first)
    highest = np.minimum(np.maximum(own + _REACH, after), last)
    slots = np.column_stack((np.minimum(lowest, own), own, np.maximum(highest, own)))
    shares = 1 - margins_at(margins, samples)
    return _matched(*spline, points, radii, waypoint_radii, shares, tube, places, slots)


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
    slots: Ints2,
) -> Floats:
    """`shares` are of a radius, at each sample; `slots` each waypoint's lowest, own and highest."""
    count, dof, size = len(places), points.shape[1], 0
    samples, passing = np.empty((len(shares), 1, dof)), np.empty((1, dof))
    for sample in range(len(samples)):
        write_sample(states, durations, sample / SAMPLES_A_CELL, samples[sample])
    starts = np.empty(count, np.int64)  # plus a slot: its entry of `sources`
    for row in range(count):
        starts[row], size = size - slots[row, 0], size + slots[row, 2] - slots[row, 0] + 1
    sources = np.zeros(size, np.int64)  # the best slot for the waypoint before
    misses, costs = np.full(2 * len(samples), np.inf), np.empty(2 * len(samples))  # by slot
    misses[0], earliest = 0.0, 0
    for row in range(1, count):
        point, radius, (lowest, own, highest) = points[row], waypoint_radii[row], slots[row]
        first, last, costs[lowest : highest + 1] = own, own, np.inf
        for sample in range((max(lowest, earliest) + 1) // 2, highest // 2 + 1):
            if distance(samples[sample, 0], point, tube) <= shares[sample] * radius:
                costs[2 * sample] = _MOVE * abs(sample / SAMPLES_A_CELL - places[row])
                first, last = min(first, 2 * sample), max(last, 2 * sample)
        write_sample(states, durations, places[row], passing)
        costs[own] = distance(passing[0], point, tube) > shares[own // 2] * radius
        fewest, source = np.inf, 0
        for slot in range(earliest, highest + 1):
            if misses[slot] <= fewest:
                fewest, source = misses[slot], slot
            misses[slot] = np.inf
            if first <= slot <= last:
                sources[starts[row] + slot], misses[slot] = source, fewest + costs[slot]
            if tube and slot < last and slot % 2 == 0:
                position = samples[slot // 2, 0]
                fraction = along_chord(points, row - 1, row, position)
                gap = off_chord(points, row - 1, row, fraction, position)
                fewest += gap > shares[slot // 2] * radii[row - 1]
        earliest = first
    found, slot = places.copy(), slots[-1, 1]
    for row in range(count - 1, 0, -1):
        if slot != slots[row, 1]:
            found[row] = slot / _SLOTS_A_CELL
        slot = sources[starts[row] + slot]
    return found
