"""How the motion's clock runs against the real one: a chain of checked tracks.

A track's rows are real time, motion time, rate, and the rate's first two derivatives.
"""

from __future__ import annotations

from bisect import bisect_right
from typing import NamedTuple

from olocqs.farm.playback.committed_motion import Motion
from olocqs.trajectory.arrays import Floats
from olocqs.trajectory.compiled import brief_kernel
from olocqs.trajectory.pieces import AxisState, advanced


class Pace:
    """A track that rules from its first row's time until its successor's.

    Attributes:
        motion: takes over at that same moment, if it is not None.
    """

    __slots__ = ("motion", "rows", "start", "successor", "times")

    def __init__(self, track: Floats, motion: Motion | None = None) -> None:
        self.rows: list[list[float]] = track.tolist()
        self.times = [row[0] for row in self.rows]
        self.start, self.motion = self.times[0], motion
        self.successor: Pace | None = None

    def reading(self, clock: float) -> AxisState:
        """The motion time, the rate and its slope at the real time `clock`."""
        since, time, rate, slope, bend = self.rows[max(bisect_right(self.times, clock) - 1, 0)]
        return advanced((time, rate, slope), bend, clock - since)

    def in_force_at(self, clock: float) -> Pace:
        pace = self
        while pace.successor is not None and pace.successor.start <= clock:
            pace = pace.successor
        return pace


class PaceOffer(NamedTuple):
    """A pace that is being committed. Both sides abide by the first verdict, as for a motion."""

    parent: Pace
    pace: Pace
    verdict: dict[None, bool]

    def stands(self, played_until: float) -> bool:
        return self.verdict.setdefault(None, played_until <= self.pace.start)


@brief_kernel
def rescale(state: Floats, rate: float, slope: float) -> None:
    """Turn a `(3, dof)` state on the motion's clock into the real one, by the chain rule."""
    for joint in range(state.shape[1]):
        state[2, joint] = state[2, joint] * rate * rate + state[1, joint] * slope
        state[1, joint] *= rate
