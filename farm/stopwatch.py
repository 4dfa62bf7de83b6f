"""The clock against which planning is charged."""

import math
import statistics
from collections import defaultdict, deque
from time import perf_counter

from olocqs.icu.costs import MESSAGE, Costs

_REMEMBERED = 9
_PAUSE = 3.0  # times the usual; a task that takes longer was held up by its host


class Stopwatch:
    """Planning time [s]: measured, or a cost table's. What is charged is also what `costs` learns.

    Args:
        slowdown: a factor on the measured time of every task. A pause of the host, such as a
            garbage collection, is no work of the task's, and is charged as it is.
    """

    def __init__(self, costs: Costs, slowdown: float = 1.0) -> None:
        self._costs, self._slowdown = costs, slowdown
        self._rate = 0.0 if costs.fixed else 1.0
        self._recent: dict[str, deque[float]] = defaultdict(lambda: deque(maxlen=_REMEMBERED))
        self.restart()

    def restart(self) -> None:
        self._origin, self._offset = perf_counter(), 0.0

    def now(self) -> float:
        """The time since the last restart."""
        return (perf_counter() - self._origin) * self._rate + self._offset

    def real(self, seconds: float) -> float:
        """How long this much of tasks' time lasts on the wall clock; a table sets no limit."""
        return math.inf if self._costs.fixed else seconds / self._slowdown

    def price(self, kind: str, size: float, measured: float) -> float:
        """What to charge for a task, or a round's messages, that took `measured` seconds."""
        if self._costs.fixed:
            return self._costs.predict(kind, size)
        seconds = measured
        if self._slowdown != 1 and kind != MESSAGE and size > 0:
            recent = self._recent[kind]
            recent.append(measured / size)
            work = min(measured, _PAUSE * size * statistics.median_low(recent))
            seconds += work * (self._slowdown - 1)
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
