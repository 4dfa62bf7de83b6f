"""What each kind of work costs: learned from measured times, or read from a table."""

import math
from collections import deque
from collections.abc import Mapping

from olocqs.trajectory.errors import InputError

# The master's own kinds of work. Methods name the kinds of their tasks.
IK = "ik"  # per pose
PREPARE = "prepare"  # per segment: deciding, cutting the committed motion, opening a search
DISPATCH = "dispatch"  # per phase: scheduling its tasks and merging their results
MESSAGE = "message"  # a round on k workers is k + 1 units
SOLVE = "solve"  # per segment: a whole search in one call
CHECK = "check"  # per segment: building a plan and running the exact checker
ID = "id"  # per sample of inverse dynamics
REFIT = "refit"  # per window of a stream, from its samples to a checked plan
MASTER_KINDS = (IK, PREPARE, DISPATCH, MESSAGE, SOLVE, CHECK, ID, REFIT)

_REMEMBERED = 32
_QUANTILE = 0.9
_MARGIN = 2.0


class Costs:
    """Seconds per unit of each kind of work. A kind that is not known costs nothing.

    Args:
        table: fixed costs by kind [s], which stand in for every measurement.

    Attributes:
        margin: the factor between a prediction and the time that is set aside for it.
    """

    def __init__(self, table: Mapping[str, float] | None = None) -> None:
        self.fixed = table is not None
        self.margin = 1.0 if self.fixed else _MARGIN
        self._unit_costs = {kind: _unit_cost(kind, value) for kind, value in (table or {}).items()}
        self._samples: dict[str, deque[float]] = {}

    def knows(self, kind: str) -> bool:
        return self.fixed or kind in self._unit_costs

    def predict(self, kind: str, size: float = 1.0) -> float:
        """A time [s] within which nine in ten of the recent measurements would have done it."""
        return self._unit_costs.get(kind, 0.0) * size

    def observe(self, kind: str, size: float, seconds: float) -> None:
        if self.fixed or size <= 0:
            return
        samples = self._samples.get(kind)
        if samples is None:
            samples = self._samples[kind] = deque(maxlen=_REMEMBERED)
        samples.append(seconds / size)
        self._unit_costs[kind] = _quantile(samples, _QUANTILE)

    def forgive(self, kind: str) -> None:
        """Put the median in the place of the worst measurement, for work that was passed over.

        Otherwise a few slow rounds would keep the ICU from ever trying its workers again.
        """
        if samples := self._samples.get(kind):
            samples[samples.index(max(samples))] = _quantile(samples, 0.5)
            self._unit_costs[kind] = min(self._unit_costs[kind], _quantile(samples, _QUANTILE))

    def relax(self, fraction: float) -> None:
        """Expect this fraction less of everything, until it is next measured.

        Work that is always pruned is never measured, so one slow spell would rule it out for good.
        """
        for kind in self._samples:
            self._unit_costs[kind] *= 1 - fraction


def _quantile(samples: deque[float], fraction: float) -> float:
    """Of three or more, never the greatest: among the first few, one stall would be the answer."""
    rank = math.ceil(fraction * len(samples))
    return sorted(samples)[(rank if len(samples) < 3 else min(rank, len(samples) - 1)) - 1]


def _unit_cost(kind: str, value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float) or not 0 <= value < math.inf:
        raise InputError(f"the cost of {kind!r} is {value!r:.40}; it must be 0 or more seconds")
    return float(value)
