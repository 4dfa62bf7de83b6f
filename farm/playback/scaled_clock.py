"""How the motion's clock runs against the real one: a chain of checked time laws.

A time law's rows are real time, motion time, rate, and the rate's first two derivatives.
"""

from bisect import bisect_right
from typing import NamedTuple

from olocqs.farm.playback.committed_motion import Motion
from olocqs.trajectory.arrays import Floats, Floats2
from olocqs.trajectory.compiled import brief_kernel
from olocqs.trajectory.pieces import AxisState, advanced


class TimeLaw:
    """Rows `(n, 5)` that rule from the first one's time until the successor's.

    Attributes:
        motion: takes over at that same moment, if it is not None.
    """

    __slots__ = ("motion", "rows", "start", "successor", "times")

    def __init__(self, rows: Floats, motion: Motion | None = None) -> None:
        self.rows: list[list[float]] = rows.tolist()
        self.times = [row[0] for row in self.rows]
        self.start, self.motion = self.times[0], motion
        self.successor: TimeLaw | None = None

    def reading(self, clock: float) -> AxisState:
        """The motion time, the rate and its slope at the real time `clock`."""
        since, time, rate, slope, jerk = self.rows[max(bisect_right(self.times, clock) - 1, 0)]
        return advanced((time, rate, slope), jerk, clock - since)

    def in_force_at(self, clock: float) -> TimeLaw:
        law = self
        while law.successor is not None and law.successor.start <= clock:
            law = law.successor
        return law


class TimeLawOffer(NamedTuple):
    """A time law being committed. Both sides abide by the first verdict, as for a motion."""

    parent: TimeLaw
    law: TimeLaw
    verdict: dict[None, bool]

    def stands(self, played_until: float) -> bool:
        return self.verdict.setdefault(None, played_until <= self.law.start)


@brief_kernel
def rescale(state: Floats2, rate: float, slope: float) -> None:
    """Turn a `(3, dof)` state on the motion's clock into the real one, by the chain rule."""
    for joint in range(state.shape[1]):
        state[2, joint] = state[2, joint] * rate * rate + state[1, joint] * slope
        state[1, joint] *= rate
