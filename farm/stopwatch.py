"""The clock against which planning is charged."""

from __future__ import annotations

import math
from time import perf_counter

from olocqs.icu.costs import Costs


class Stopwatch:
    """Planning time [s]: measured, measured and multiplied by `slowdown`, or a cost table's.

    What is charged is also what `costs` learns.
    """

    def __init__(self, costs: Costs, slowdown: float = 1.0) -> None:
        self._costs, self._slowdown = costs, slowdown
        self._rate = 0.0 if costs.fixed else slowdown
        self.restart()

    def restart(self) -> None:
        self._origin, self._offset = perf_counter(), 0.0

    def now(self) -> float:
        """The time since the last restart."""
        return (perf_counter() - self._origin) * self._rate + self._offset

    def real(self, seconds: float) -> float:
        """How long this much planning time lasts on the wall clock; a table sets no limit."""
        return seconds / self._rate if self._rate else math.inf

    def price(self, kind: str, size: float, measured: float, slowed: bool = True) -> float:
        """What to charge for work that took `measured` seconds on the wall clock."""
        if self._costs.fixed:
            return self._costs.predict(kind, size)
        seconds = measured * self._slowdown if slowed else measured
        self._costs.observe(kind, size, seconds)
        return seconds

    def settle(self, since: float, seconds: float) -> None:
        """Let everything after the time `since` count as `seconds`."""
        self._offset += since + seconds - self.now()

    def charge(self, kind: str, size: float, since: float) -> None:
        """Everything after the time `since` was this one piece of work."""
        if self._costs.fixed:
            self.settle(since, self._costs.predict(kind, size))
        else:
            self._costs.observe(kind, size, self.now() - since)
