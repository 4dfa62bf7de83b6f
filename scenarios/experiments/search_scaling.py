"""Experiments on the search, all in process: joints, phases, candidates, look-ahead and budget."""

import statistics
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from olocqs.planners.method import Phase, Request, Search
from olocqs.planners.olocqs1988.climb import Settings
from olocqs.planners.point_to_point.moves import stop_at_each
from olocqs.scenarios.experiments.experiment import METHODS, Experiment, Trial
from olocqs.scenarios.experiments.testbed import Testbed, timed_search
from olocqs.scenarios.replay import replay
from olocqs.trajectory.limits import Limits
from olocqs.trajectory.problem import make_problem

_JOINT_COUNTS = (1, 2, 4, 6, 8, 16, 32)
_PHASE_COUNTS = (0, 1, 2, 3, 4, 5, 6, 8)
_CANDIDATE_COUNTS = (1, 2, 3, 5, 9, 36)
_LOOK_AHEADS = (0, 1, 2, 3, 4, 6)
_SLOWDOWNS = tuple(float(round(10 ** (power / 2))) for power in range(13))


def _for_both(run: Callable[[str, Any], Mapping[str, float]], xs: Sequence[float]) -> list[Trial]:
    return [Trial(method, x, partial(run, method, x)) for method in METHODS for x in xs]


def joints(testbed: Testbed) -> Experiment:
    """Seeded random points, for joints with the PUMA 560's limits in turn."""
    puma = testbed.case.limits
    points = np.random.default_rng(1988).uniform(-1, 1, (8, max(_JOINT_COUNTS)))

    def run(method: str, count: int) -> dict[str, float]:
        rates: dict[str, Any] = {
            name: np.resize(getattr(puma, name), count)
            for name in ("velocity", "acceleration", "jerk")
        }
        problem = make_problem(points[:, :count], Limits(**rates))
        timed = timed_search(method, Request(problem))
        ratio = timed.travel / stop_at_each(problem).duration
        return {"planning_s": timed.planning, "travel_over_stopping": ratio}

    title = "Joints: eight random points, in process"
    return Experiment(title, "joints", "joints", _for_both(run, _JOINT_COUNTS), log_x=True)


def phases(testbed: Testbed) -> Experiment:
    def run(method: str, count: int) -> dict[str, float]:
        if method == "olocqs1988":
            options = Settings(phases=count, tolerance=0.0)
            return timed_search(method, testbed.request._replace(options=options)).values()
        return timed_search(method, testbed.request, cut=partial(_Cut, phases=count)).values()

    title, trials = "Phases: the PUMA 560 case", _for_both(run, _PHASE_COUNTS)
    return Experiment(title, "phases", "most phases, p", trials, stopping=testbed.stopping)


def candidates(testbed: Testbed) -> Experiment:
    def run(method: str, count: int) -> dict[str, float]:
        if method == "olocqs1988":
            options = Settings(candidates=count)
            return timed_search(method, testbed.request._replace(options=options)).values()
        return timed_search(method, testbed.request, cut=partial(_Cut, candidates=count)).values()

    title, label = "Candidates: the PUMA 560 case", "most candidates a phase and joint, r"
    return Experiment(title, "candidates", label, _for_both(run, _CANDIDATE_COUNTS), log_x=True)


class _Cut:
    """A search held to its first phases, and to the first tasks of each group."""

    def __init__(self, search: Search, phases: int = -1, candidates: int | None = None) -> None:
        self._search, self._phases_left, self._candidates = search, phases, candidates
        self._kept: list[bool] = []

    def next_phase(self) -> Phase | None:
        if self._phases_left == 0:
            self._search.wrap_up()
        phase = self._search.next_phase()
        if phase is None:
            return None
        self._phases_left -= not phase.closing
        seen: Counter[int] = Counter()
        self._kept = []
        for task in phase.tasks:
            seen[task.group] += 1
            self._kept.append(self._candidates is None or seen[task.group] <= self._candidates)
        kept = [task for task, keep in zip(phase.tasks, self._kept, strict=True) if keep]
        return phase._replace(tasks=kept)

    def merge(self, results: Sequence[Any]) -> None:
        remaining = iter(results)
        self._search.merge([next(remaining) if keep else None for keep in self._kept])

    def wrap_up(self) -> None:
        self._search.wrap_up()


def look_ahead(testbed: Testbed) -> Experiment:
    def run(method: str, points: int) -> dict[str, float]:
        done = replay(testbed.case, method=method, look_ahead=points)
        t_exec = statistics.median(plan.t_exec for plan in done.replans)
        return {"travel_s": done.trajectory.duration, "planning_s": t_exec}

    title, label = "Look-ahead: the PUMA 560 case on line", "points known beyond the next"
    trials = _for_both(run, _LOOK_AHEADS)
    return Experiment(title, "look_ahead", label, trials, stopping=testbed.stopping)


def budget(testbed: Testbed) -> Experiment:
    """A search whose tasks are k times as slow has a kth of the budget."""

    def run(method: str, slowdown: float) -> dict[str, float]:
        done = replay(testbed.case, method=method, slowdown=slowdown)
        t_exec = statistics.median(plan.t_exec for plan in done.replans)
        return {"travel_s": done.trajectory.duration, "planning_s": t_exec, "missed": done.missed}

    title, label = "Budget: the PUMA 560 case on line", "tasks made this many times as slow"
    trials = _for_both(run, _SLOWDOWNS)
    return Experiment(title, "slowdown", label, trials, log_x=True, stopping=testbed.stopping)
