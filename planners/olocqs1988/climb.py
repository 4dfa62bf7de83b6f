"""One joint's via-point search (section III.5), in rounds of candidates that can run at once."""

import math
from collections.abc import Sequence
from typing import NamedTuple

FIRST_STEP = math.radians(10)


class Settings(NamedTuple):
    """How far the search goes: this method's `Request.options`.

    Attributes:
        phases: the most phases p, with steps of 10°, 1°, 0.1° and so on. With 0, the via-points
            stay where they are.
        candidates: the most steps r that one phase walks.
        at_once: how many steps of a walk one round tries.
        tolerance: δ [s]. From the second phase on, one that gains less ends the search.
    """

    phases: int = 6
    candidates: int = 36
    at_once: int = 3
    tolerance: float = 0.01


class Climb:
    """Finds the shift of the via-points that gives the least time (eqs. 39-46).

    A phase tries one step each way, then walks the better way until the time stops falling. A
    round's later steps are ignored once one fails, so the result is that of trying one at a time.

    Args:
        span: the greater distance from the look-ahead point to a neighbour [rad or m]. Phases
            whose step is longer still are left out.

    Attributes:
        best: the best shift so far, and `time` its time.
        tried: each shift that has been tried, with its time.
        history: how many were tried, as in Table 5: the first three, then the rest of each phase.
    """

    def __init__(self, settings: Settings, span: float) -> None:
        self.best = 0.0
        self.time = math.inf
        self.tried: dict[float, float] = {}
        self.history: list[int] = []
        self._settings = settings
        self._step = FIRST_STEP
        while self._step > span > 0:
            self._step /= 10
        self._phase = 1
        self._time_before_phase = math.inf
        self._walked = 0
        self._offer = [0.0, self._step, -self._step] if settings.phases else [0.0]

    def shifts(self) -> list[float]:
        """The candidates of this round, most valuable first; none when the search is over."""
        return self._offer

    def take(self, times: Sequence[float | None]) -> None:
        """Take their times. None, for a candidate that was pruned, ends the search."""
        tried = [(t, shift) for t, shift in zip(times, self._offer, strict=True) if t is not None]
        self.tried.update({shift: time for time, shift in tried})
        if self._walked and len(self.history) > 1:
            self.history[-1] += len(tried)
        else:
            self.history.append(len(tried))
        walks_on = self._take_walk(tried) if self._walked else self._take_probe(tried)
        if len(tried) < len(times):
            self._offer = []
        elif walks_on and self._walked < self._settings.candidates:
            left = self._settings.candidates - self._walked
            steps = range(1, min(self._settings.at_once, left) + 1)
            self._offer = [self.best + count * self._step for count in steps]
        else:
            self._begin_next_phase()

    def _take_probe(self, tried: list[tuple[float, float]]) -> bool:
        centre = self.best
        for time, shift in tried:
            if time < self.time:
                self.time, self.best = time, shift
        self._step = math.copysign(self._step, self.best - centre)
        self._walked = int(self.best != centre)
        return self.best != centre

    def _take_walk(self, tried: list[tuple[float, float]]) -> bool:
        for time, shift in tried:
            if not time < self.time:
                return False
            self.time, self.best = time, shift
            self._walked += 1
        return True

    def _begin_next_phase(self) -> None:
        gain = self._time_before_phase - self.time
        settled = self._phase > 1 and not gain >= self._settings.tolerance
        if settled or self._phase >= self._settings.phases:
            self._offer = []
            return
        self._phase += 1
        self._time_before_phase, self._walked = self.time, 0
        self._step = abs(self._step) / 10
        self._offer = [self.best + self._step, self.best - self._step]
