"""Planning the windows of a long path: one at a time on each worker, or else in process."""

import math
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial
from operator import call
from time import perf_counter
from typing import NamedTuple

from olocqs.farm.dispatcher import Dispatcher
from olocqs.farm.progress import Advance
from olocqs.farm.stopwatch import Stopwatch
from olocqs.farm.workers import Farm, InProcessFarm
from olocqs.icu.budget import WindowBudget
from olocqs.icu.control import Icu
from olocqs.planners import verify
from olocqs.planners.method import Method, Plan, Request, Task
from olocqs.planners.windows import Seam, assemble, seam_request
from olocqs.trajectory.errors import PlanningError
from olocqs.trajectory.problem import sub_problem
from olocqs.trajectory.trajectory import Trajectory


class Outcome(NamedTuple):
    """What a worker makes of a window: a checked motion, or why there is none.

    Attributes:
        icu: under a deadline, it carries what has been learnt of the costs to the next window.
    """

    motion: Trajectory | None
    failure: str
    icu: Icu | None


def plan_in_windows(
    method: Method,
    request: Request,
    seams: Sequence[Seam],
    farm: Farm,
    seconds: float,
    advance: Advance | None = None,
) -> Trajectory:
    """The checked motion, from searches that take about `seconds` in all, which may be `inf`."""
    end, workers = perf_counter() + seconds, farm.size
    motion = _Run(method, request, seams, farm, end).motion(advance or (lambda done, total: None))
    try:
        return verify.first_valid([Plan(motion)], request)[1].trajectory
    except PlanningError:
        if not workers:
            raise
    # Each window passed the gate on its worker, so one of those is unsound.
    return plan_in_windows(method, request, seams, InProcessFarm(), end - perf_counter(), advance)


def plan_window(method: Method, request: Request, seconds: float, icu: Icu | None) -> Outcome:
    """The task. With an ICU, its search is cut short after `seconds`."""
    try:
        if icu is None:
            plans = method.solve(request)
        else:
            search, segments = method.search(request), len(request.problem.waypoints) - 1
            Dispatcher(icu, InProcessFarm(), Stopwatch(icu.costs)).run(search, seconds, segments)
            plans = search.plans()
        return Outcome(verify.first_valid(plans, request)[1].trajectory, "", icu)
    except PlanningError as error:
        return Outcome(None, str(error), icu)


class _Run:
    """The windows, then each seam once its own two are there. `end` is a `perf_counter` time."""

    def __init__(
        self, method: Method, request: Request, seams: Sequence[Seam], farm: Farm, end: float
    ) -> None:
        self._method, self._request, self._seams, self._farm = method, request, seams, farm
        self._stops = [0, *(seam.stop for seam in seams), len(request.problem.waypoints) - 1]
        self._workers, self._lock = farm.size, threading.Lock()
        segments = self._stops[-1] + sum(seam.segments for seam in seams)
        self._budget = WindowBudget(end, segments, max(self._workers, 1))
        self._icu = Icu() if end < math.inf else None
        self._windows: list[Future[Trajectory]] = [Future() for _ in self._stops[1:]]

    def motion(self, advance: Advance) -> Trajectory:
        windows, seams = len(self._windows), list[Trajectory | None]()
        jobs = [partial(self._window, number) for number in range(windows)]
        jobs += [partial(self._seam, number) for number in range(len(self._seams))]
        try:
            for number, outcome in enumerate(self._each(jobs)):
                if number < windows:
                    self._windows[number].set_result(self._required(number, outcome))
                else:
                    seams.append(outcome.motion)
                advance(number + 1, len(jobs))
        finally:
            for window in self._windows:
                window.cancel()  # so that no seam waits for one that will not come
        motions = [window.result() for window in self._windows]
        self._windows.clear()
        return assemble(self._request, self._seams, motions, seams)

    def _each(self, jobs: Sequence[Callable[[], Outcome]]) -> Iterator[Outcome]:
        """The outcomes in order. A thread waits on each worker, and takes the next when it can."""
        if not self._workers:
            yield from map(call, jobs)
            return
        threads = ThreadPoolExecutor(self._workers, "olocqs windows")
        try:
            yield from threads.map(call, jobs)
        finally:
            threads.shutdown(wait=False, cancel_futures=True)

    def _required(self, number: int, outcome: Outcome) -> Trajectory:
        if outcome.motion is None:
            first, last = self._stops[number : number + 2]
            raise PlanningError(
                f"waypoint rows {first} to {last}, counting from the first of them: "
                f"{outcome.failure}"
            )
        return outcome.motion

    def _window(self, number: int) -> Outcome:
        first, last = self._stops[number : number + 2]
        request = self._request._replace(problem=sub_problem(self._request.problem, first, last))
        return self._plan(request, self._take(last - first))

    def _seam(self, number: int) -> Outcome:
        seam = self._seams[number]
        before, after = (window.result() for window in self._windows[number : number + 2])
        if (seconds := self._take(seam.segments)) <= 0:
            return Outcome(None, "there is no time", None)
        return self._plan(seam_request(self._request, seam, before, after), seconds)

    def _take(self, segments: int) -> float:
        with self._lock:
            return self._budget.take(segments, perf_counter())

    def _plan(self, request: Request, seconds: float) -> Outcome:
        """On a worker; and here if there is none, or if it fails."""
        outcome, end = None, perf_counter() + seconds
        if self._workers and seconds > 0:
            task = Task(plan_window, (self._method, request, seconds, self._icu), "window")
            wait = self._budget.worker_wait(seconds)
            outcome = next(iter(self._farm.run([[task]], wait, end).replies[0].results), None)
        if not isinstance(outcome, Outcome):
            with self._lock:  # the ICU is not to be shared
                outcome = plan_window(self._method, request, end - perf_counter(), self._icu)
        self._icu = outcome.icu
        return outcome
