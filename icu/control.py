"""The intelligent control unit: how much planning fits in the time that the arm leaves for it."""

import functools
import math
from collections import deque
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from olocqs.icu.costs import CHECK, DISPATCH, ID, IK, PREPARE, REFIT, SOLVE, Costs
from olocqs.icu.scheduling import Allotment, Outline, Work, best_worker_count, list_schedule

# Spacings of inverse dynamics [s], finest first. At 0 it is as fine as the proof needs.
TORQUE_STEPS = (0.0, 0.004, 0.016, 0.064, 0.256, 1.024)

# Fractions of t_travel. A later splice is a slower motion, so phases are pruned past the first; the
# second may be spent on messages, to keep work out of the control loop's process; the third is
# kept against a stall of the operating system.
_SEARCH_FRACTION, _MESSAGE_FRACTION, _SPARE_FRACTION = 0.5, 0.04, 0.05
_MOST_SPARE = 0.04  # [s]
_MOST_OVERRUN = 0.02  # [s]; a long search is cut short if it overruns, and needs no more margin
# An arm at rest waits for a search this fraction of the motion to come, or this long [s].
_REST_FRACTION, _LEAST_REST_TIMEOUT = 0.02, 0.05
# A stretched segment may outlast a move from rest to rest by this much [s].
_MOST_STRETCH = 0.5
_SEARCHES_REMEMBERED = 8
# Costs fall by this fraction when a search is ruled out, or by less if it was far too dear: trying
# again then wastes a bounded fraction of the arm's time.
_RELAXATION = 0.1


class Forecast(NamedTuple):
    """Predicted seconds of a search, with each phase run wherever it is quickest.

    Attributes:
        first: one candidate for each group of the first phase.
        offloaded: the whole search, with every phase on the workers.
    """

    first: float = 0.0
    opening: float = 0.0
    closing: float = 0.0
    offloaded: float = 0.0


class Decision(NamedTuple):
    """The plan of work for one replan.

    Attributes:
        lead: seconds from now to the splice; `inf` to let the committed motion run to its end.
        segments: the most that the horizon may hold.
        torque_step: the spacing of inverse dynamics [s].
    """

    lead: float
    segments: int
    torque_step: float = 0.0


class Icu:
    """Pure: it is told how long work took, and reads no clock.

    Args:
        groups: keep each of this many groups on its own workers, as the 1988 paper does.
        always_workers: run no task in process while there is a worker.
        cycle: the control cycle [s], at which a cost table charges inverse dynamics.
        typical: forecast from the median of recent searches, and not from the dearest.
    """

    def __init__(
        self,
        costs: Costs | None = None,
        groups: int | None = None,
        always_workers: bool = False,
        cycle: float = 0.001,
        typical: bool = False,
    ) -> None:
        self.costs = Costs() if costs is None else costs
        self._groups, self._always_workers, self.cycle = groups, always_workers, cycle
        self._typical = typical
        self._searches: deque[tuple[float, int, Sequence[Outline]]] = deque(
            maxlen=_SEARCHES_REMEMBERED
        )

    @functools.cached_property
    def improving(self) -> Icu:
        """The ICU for improvements, with the same costs. One that is cut short is tried again."""
        return Icu(self.costs, always_workers=True, cycle=self.cycle, typical=True)

    def decide(
        self,
        t_travel: float,
        segments: int,
        torque_time: float,
        workers: int,
        one_call: bool = False,
    ) -> Decision:
        """Choose a splice no later than `t_travel` [s], when the arm would come to rest.

        `torque_time` is the seconds of motion in a segment, or 0 with no torque limits. Phases and
        candidates are pruned as the search runs. The horizon is cut, and then the rate of inverse
        dynamics, only if even the least search does not fit. With `one_call`, a search that fits
        runs whole, with no phases.
        """
        margin, spare = self.costs.margin, self.spare(t_travel)
        horizons = [segments]
        while horizons[-1] > 2:
            horizons.append(max(horizons[-1] // 2, 2))
        options = [(horizon, TORQUE_STEPS[0]) for horizon in horizons]
        options += [(horizons[-1], step) for step in TORQUE_STEPS[1:] if torque_time]
        for horizon, step in options:
            fixed = self.costs.predict(PREPARE, horizon) + self.finishing(
                horizon, torque_time, step
            )
            search = self.forecast(horizon, workers)
            least = margin * (fixed + search.first + search.closing) + spare
            if least < t_travel:
                in_one_call = self.costs.predict(SOLVE, horizon) if one_call else 0.0
                seconds = in_one_call or search.opening + search.closing
                whole = margin * fixed + min(margin * seconds, seconds + _MOST_OVERRUN) + spare
                offloaded = margin * (fixed + search.offloaded) + spare if workers else 0.0
                wanted = max(
                    min(whole, _SEARCH_FRACTION * t_travel),
                    min(offloaded, _MESSAGE_FRACTION * t_travel),
                )
                return Decision(max(least, wanted), horizon, step)
        self.doubt_costs(t_travel / least if least else 0.0)
        return Decision(math.inf, 1, self.torque_step(t_travel, 1, torque_time))

    def doubt_costs(self, fit: float) -> None:
        """Expect a little less, since a search was ruled out with time for only `fit` of it."""
        self.costs.relax(_RELAXATION * min(fit, 1.0))

    def refit_lead(self) -> float:
        """How far ahead of the arm a new fit of a stream takes over [s]. None of it is pruned."""
        return self.costs.margin * self.costs.predict(REFIT)

    def rest_timeout(self, motion_time: float) -> float:
        """How long an arm at rest may wait for the search of a motion of about this length [s]."""
        return max(_REST_FRACTION * motion_time, _LEAST_REST_TIMEOUT)

    def spare(self, t_travel: float) -> float:
        """The time before a splice for which no work is planned [s]."""
        return 0.0 if self.costs.fixed else min(_SPARE_FRACTION * t_travel, _MOST_SPARE)

    def torque_step(self, budget: float, segments: int, torque_time: float) -> float:
        """The finest spacing of inverse dynamics that fits in `budget`, or else the coarsest."""
        for step in TORQUE_STEPS:
            if self.costs.margin * self.finishing(segments, torque_time, step) <= budget:
                break
        return step if torque_time else TORQUE_STEPS[0]

    def finishing(self, segments: int, torque_time: float, step: float) -> float:
        """Predicted seconds from the end of a search to its commit: checker and dynamics."""
        kind, size = self.dynamics_work(segments * torque_time, step)
        if not self.costs.knows(kind):  # no dearer than the finest
            kind, size = self.dynamics_work(segments * torque_time, TORQUE_STEPS[0])
        return self.costs.predict(CHECK, segments) + self.costs.predict(kind, size)

    def dynamics_work(self, duration: float, step: float) -> tuple[str, float]:
        """The kind and size of inverse dynamics over `duration` [s] of motion (eq. 65).

        Sampling is adaptive, so measured costs are learned for each spacing on its own.
        """
        return ID if self.costs.fixed else f"{ID}/{step:g}", duration / max(step, self.cycle)

    def bound_seconds(self, workers: int) -> float:
        """t_bound of eq. 63: IK and the least search that gives one segment."""
        search = self.forecast(1, workers)
        return self.costs.predict(IK) + search.first + search.closing

    def shortest_segment(self, workers: int, plain_moves: Iterable[float]) -> float:
        """t_bound, to which segments may be stretched (eq. 64), or 0 if that costs too much.

        `plain_moves` are the segments' times from rest to rest [s], which need no search.
        """
        bound = self.bound_seconds(workers)
        pays = bound <= _MOST_STRETCH or all(
            bound <= time + _MOST_STRETCH for time in plain_moves if time > 0
        )
        return bound if pays else 0.0

    def fits_whole(self, segments: int, budget: float) -> bool:
        """Whether a search that cannot be interrupted is known to end within `budget`."""
        seconds = self.costs.predict(SOLVE, segments) or self.forecast(segments, 0).offloaded
        return bool(self._searches) and self.costs.margin * seconds <= budget

    def forecast(self, segments: int, workers: int) -> Forecast:
        """From the phases of the dearest or the median recent search, at today's costs."""
        if not self._searches:
            return Forecast()
        searches = sorted(self._searches, key=lambda search: (-search[0], -len(search[2])))
        _, its_segments, phases = searches[(len(searches) - 1) // 2 if self._typical else 0]
        first = opening = closing = offloaded = 0.0
        scale = segments / its_segments
        for phase in phases:
            quickest, on_workers = self.phase_seconds(phase, workers)
            offloaded += on_workers
            if phase.closing:
                closing += quickest
            else:
                # A candidate of unit size is the same work, whatever the horizon.
                grows = sum(phase.sizes.values()) > phase.tasks
                first = first or quickest / max(phase.depth, 1) * (scale if grows else 1.0)
                opening += quickest
        return Forecast(first, opening * scale, closing * scale, offloaded * scale)

    def remember(self, phases: Sequence[Outline], segments: int) -> None:
        """Take note of the phases that a search offered."""
        work = sum(phase.work(self.costs) for phase in phases)
        self._searches.append((work / max(segments, 1), max(segments, 1), phases))

    def phase_seconds(self, phase: Outline, workers: int) -> tuple[float, float]:
        """A whole phase's predicted time where it is quickest, and on the workers."""
        dispatch, here = self.costs.predict(DISPATCH), phase.work(self.costs)
        if not workers:
            return dispatch + here, dispatch + here
        there = best_worker_count(phase, self.costs, workers, self._groups)[0]
        return dispatch + (there if self._always_workers else min(here, there)), dispatch + there

    def allot(
        self, tasks: Sequence[Work], phase: Outline, workers: int, available: float, later: float
    ) -> Allotment:
        """Choose the tasks that fit in `available` [s], and where each is run.

        They go to the workers if that is quicker, or if it still leaves time for the `later`
        seconds of the search and for doing them again here. Otherwise they stay in process.
        """
        available -= self.costs.predict(DISPATCH)
        if workers:
            there, count = best_worker_count(phase, self.costs, workers, self._groups)
            here = phase.work(self.costs)
            affordable = self.costs.margin * (there + later) + here <= available
            if self._always_workers or there < here or affordable:
                allotment = list_schedule(tasks, self.costs, count, self._groups, available)
                if allotment.batches or self._always_workers:
                    return allotment
        return list_schedule(tasks, self.costs, 0, None, available)
