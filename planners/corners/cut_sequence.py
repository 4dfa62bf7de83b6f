"""Choosing one cut at each vertex, so that the straights between them are possible and quick.

Kim and Shin take every segment to be long enough to reach its top speed, which makes the corners
independent. Here each corner offers several cuts instead, and a shortest path picks among them.
"""

import math

import numpy as np

from olocqs.planners.corners import cuts as column
from olocqs.planners.corners.straight import Ramp, best_peak, straight_times, write_straight
from olocqs.trajectory.arrays import Floats, Floats2, Ints, Ints1
from olocqs.trajectory.compiled import inner, kernel

# Columns of the `(m, 3)` array of segments.
LENGTH, SPEED_LIMIT, JERK_LIMIT = range(3)

# The time is flat in the peak speed, so a rough peak is enough to rank cuts.
_RANKING_HALVINGS = 8
_EXACT_HALVINGS = 50


@inner
def _straight(
    cuts: Floats, first: int, second: int, segments: Floats, segment: int
) -> tuple[Ramp, Ramp, float]:
    """The ramps, and the length, of the straight between two cuts."""
    inv_jerk = 1 / segments[segment, JERK_LIMIT]
    up = Ramp(
        cuts[first, column.EXIT_SPEED],
        cuts[first, column.EXIT_ACCELERATION],
        cuts[first, column.ACCELERATION_LIMIT],
        inv_jerk,
    )
    down = Ramp(
        cuts[second, column.ENTRY_SPEED],
        cuts[second, column.ENTRY_BRAKING],
        cuts[second, column.BRAKING_LIMIT],
        inv_jerk,
    )
    taken = cuts[first, column.EXIT_LENGTH] + cuts[second, column.ENTRY_LENGTH]
    return up, down, segments[segment, LENGTH] - taken


@kernel
def quickest_sequence(cuts: Floats2, offsets: Ints1, segments: Floats2) -> Ints:
    """The row of `cuts` to take at each vertex; the first is -1 if no sequence is possible.

    Vertex k offers the rows from `offsets[k]` to `offsets[k + 1]`; the two ends offer one each.
    """
    arrival = np.full(len(cuts), math.inf)
    previous = np.full(len(cuts), -1)
    arrival[0] = 0.0
    for segment in range(len(segments)):
        speed_limit = segments[segment, SPEED_LIMIT]
        for second in range(offsets[segment + 1], offsets[segment + 2]):
            for first in range(offsets[segment], offsets[segment + 1]):
                up, down, length = _straight(cuts, first, second, segments, segment)
                time = arrival[first] + cuts[second, column.DURATION]
                if length < 0 or time + length / speed_limit >= arrival[second]:
                    continue
                peak = best_peak(up, down, length, speed_limit, _RANKING_HALVINGS)
                if peak >= 0:
                    ramping, cruising = straight_times(up, down, length, peak)
                    if time + ramping + cruising < arrival[second]:
                        arrival[second], previous[second] = time + ramping + cruising, first
    chosen = np.full(len(segments) + 1, -1)
    row = len(cuts) - 1
    for vertex in range(len(segments), -1, -1):
        chosen[vertex] = row
        if row >= 0:
            row = previous[row]
    return chosen


@kernel
def straights_between(sequence: Floats2, segments: Floats2) -> Floats:
    """`(m, 7, 3)` pieces, as `write_straight` gives them, between a possible sequence of cuts."""
    pieces = np.zeros((len(segments), 7, 3))
    for segment in range(len(segments)):
        up, down, length = _straight(sequence, segment, segment + 1, segments, segment)
        peak = best_peak(up, down, length, segments[segment, SPEED_LIMIT], _EXACT_HALVINGS)
        write_straight(up, down, length, peak, pieces[segment])
    return pieces
