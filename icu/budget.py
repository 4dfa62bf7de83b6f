"""How time is divided: among a replan's stages, a search's phases and an off-line deadline.

Times are in seconds. Like the rest of the ICU, this is told the time, and reads no clock.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from olocqs.icu.control import Decision, Icu
from olocqs.icu.costs import MESSAGE, Costs
from olocqs.icu.scheduling import Allotment, Outline, Work

_BRANCH_FRACTION = 0.05  # of t_travel, for choosing between IK branches
_UNKNOWN_SEGMENT = 1.0  # [s]
# Closing phases that the ICU has never seen are taken to need this fraction of the budget.
_UNKNOWN_CLOSING = 0.4
# With time to spare, workers are given up on after this many times the prediction, plus this [s].
_TIMEOUT_FACTOR, _LEAST_TIMEOUT = 10.0, 1.0
# Of an off-line deadline: the most for choosing IK branches and for learning costs, and what is
# kept for the checks. On a long path, a phase of unknown cost could overrun the deadline by far.
_POSE_FRACTION, _SAMPLE_FRACTION, _CHECK_FRACTION = 0.3, 0.2, 0.2
_LONG_PATH, _SAMPLED_SEGMENTS = 100, 16


class ReplanBudget:
    """The budgets of one replan that runs while the arm's clock does.

    Args:
        t_travel: how long the committed motion went on for when the replan began.
        ahead: the committed motion's time still to come in its last plan, and its segments there.
        first_move: the time of the first new segment from rest to rest; 0 if there is none.
        with_torque: the plan must pass inverse dynamics.
    """

    def __init__(
        self,
        icu: Icu,
        t_travel: float,
        ahead: tuple[float, int],
        first_move: float,
        with_torque: bool,
    ) -> None:
        self._icu, self._t_travel = icu, t_travel
        # A generous guess at a segment's duration.
        self._segment_time = max(ahead[0] / max(ahead[1], 1), first_move) or _UNKNOWN_SEGMENT
        self._torque_time = self._segment_time if with_torque else 0.0

    def rest_timeout(self, new: int) -> float:
        """How long an arm at rest may wait for the search of `new` segments."""
        return self._icu.rest_timeout(self._segment_time * new)

    def decide(
        self, left: float, may_splice: bool, kept: int, new: int, workers: int, one_call: bool
    ) -> Decision:
        """`Icu.decide` for `kept` committed segments and `new` ones.

        The arm comes to rest `left` from now, which is negative if it already has. Unless a plan
        `may_splice` into the committed motion, it starts from that rest.
        """
        available = left if may_splice and left > 0 else max(left, self.rest_timeout(new))
        decision = self._icu.decide(available, kept + new, self._torque_time, workers, one_call)
        if left > 0:
            return decision
        # No deadline is at stake: ID is thinned only if it outlasts the motion.
        step = self._icu.torque_step(self._segment_time, 1, self._torque_time)
        return decision._replace(torque_step=step)

    def from_rest(self, new: int) -> float:
        """The time allowed with no splice: a search gains little, and an overrun is a wait."""
        return max(self._t_travel / self._icu.costs.margin, self.rest_timeout(new))

    def search_end(self, allowed: float, segments: int, torque_step: float) -> float:
        """When the search must end, for the checks to be over by the time `allowed`."""
        icu = self._icu
        finishing = icu.costs.margin * icu.finishing(segments, self._torque_time, torque_step)
        # Most of the spare time may go to a search that a stall has held up.
        return allowed - finishing - icu.spare(self._t_travel) / 5


def branch_budget(icu: Icu, t_travel: float) -> float:
    """The time for choosing between IK branches on line."""
    return max(_BRANCH_FRACTION * t_travel, icu.spare(math.inf))


class SearchBudget:
    """Divides the `budget` of a search that begins `now` among its phases, as they come.

    Args:
        segments: its size, for the forecast; 0 if earlier searches say nothing of it.
    """

    def __init__(self, icu: Icu, now: float, budget: float, segments: int, workers: int) -> None:
        self._icu, self._workers, self._end = icu, workers, now + budget
        forecast = icu.forecast(segments, workers)
        known = forecast.offloaded or icu.costs.fixed
        self._guessing = segments and not known and budget < math.inf
        self._opening = forecast.opening
        self._closing = _UNKNOWN_CLOSING * budget if self._guessing else forecast.closing

    def begin(self, phase: Outline) -> tuple[float, float]:
        """When this phase must end, and the forecast of the later work that shares its time."""
        quickest = self._icu.phase_seconds(phase, self._workers)[0]
        if phase.closing:
            self._closing = 0.0 if self._guessing else max(self._closing - quickest, 0.0)
            return self._end, self._opening + self._closing
        self._opening = max(self._opening - quickest, 0.0)
        return self._end - self._closing, self._opening

    def wrap_up(self) -> None:
        """Only closing phases follow."""
        self._opening = 0.0


def worker_wait(
    costs: Costs, tasks: Sequence[Work], allotment: Allotment, available: float, later: float
) -> tuple[float, float, float]:
    """How long to wait for workers: if it can, the wait leaves time to do their tasks again.

    Returns the wait, the part of it that is messages, and a bound on the wall clock.
    """
    redo = sum(costs.predict(task.kind, task.size) for task in tasks)
    expected = allotment.seconds
    wait = min(max(available - costs.margin * (redo + later), costs.margin * expected), available)
    messages = costs.predict(MESSAGE, allotment.workers + 1)
    return wait, messages, _TIMEOUT_FACTOR * expected + _LEAST_TIMEOUT


class OfflineBudget(NamedTuple):
    """The parts of an off-line `deadline`, which is `inf` if there is none."""

    deadline: float

    @property
    def poses_end(self) -> float:
        """When the choice of IK branches must end."""
        return _POSE_FRACTION * self.deadline

    @property
    def search_end(self) -> float:
        return (1 - _CHECK_FRACTION) * self.deadline

    def sample(self, segments: int) -> tuple[int, float] | None:
        """How many segments of a path to search first, to learn the costs, and for how long."""
        if segments <= _LONG_PATH:
            return None
        return _SAMPLED_SEGMENTS, _SAMPLE_FRACTION * self.deadline


class WindowBudget:
    """Divides the time until `end` among a long path's windows, as each is begun.

    What one of them leaves or overruns is spread over those that follow.

    Args:
        segments: in all of the windows together.
        workers: how many windows are planned side by side.
    """

    def __init__(self, end: float, segments: int, workers: int) -> None:
        self._end, self._segments, self._workers = end, segments, workers

    def take(self, segments: int, now: float) -> float:
        """The time for the search of the next window, which has so many `segments`."""
        share = min(self._workers * segments / self._segments, 1.0)
        self._segments -= segments
        return share * (self._end - now)

    @staticmethod
    def worker_wait(seconds: float) -> float:
        """How long to wait for a worker that was given `seconds`, and has a check to make too."""
        return 2 * seconds + _LEAST_TIMEOUT
