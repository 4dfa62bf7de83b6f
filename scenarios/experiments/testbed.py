"""What the scaling experiments share: the case, the real workers, and one timed search."""

import contextlib
import functools
import math
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from olocqs.farm.config import configure
from olocqs.farm.dispatcher import Dispatcher, Phased
from olocqs.farm.records import TaskRecord
from olocqs.farm.stopwatch import Stopwatch
from olocqs.farm.workers import Farm, InProcessFarm, Round
from olocqs.icu.control import Icu
from olocqs.icu.costs import Costs
from olocqs.planners import verify
from olocqs.planners.method import Request, Search, Task
from olocqs.planners.point_to_point.moves import stop_at_each
from olocqs.planners.registry import method_named
from olocqs.scenarios.experiments.experiment import METHODS
from olocqs.scenarios.load import load_scenario
from olocqs.trajectory import compiled
from olocqs.trajectory.errors import PlanningError
from olocqs.trajectory.problem import make_problem

WORKER_COUNTS = (1, 2, 3, 6, 12, 18, 36)


class Testbed(contextlib.ExitStack):
    """The PUMA 560 case, and up to `workers` real workers, started when they are first needed."""

    def __init__(self, workers: int) -> None:
        super().__init__()
        self.workers = workers
        self.case = load_scenario("puma560")
        self.request = Request(make_problem(self.case.waypoints, self.case.limits), self.case.robot)
        self.stopping = stop_at_each(self.request.problem).duration
        for method in METHODS:
            configure(self.case.arm, method)
            compiled.warm_up()
            timed_search(method, self.request)

    @property
    def worker_counts(self) -> list[int]:
        """The numbers of real workers to try."""
        return sorted({self.workers, *(n for n in WORKER_COUNTS if n <= self.workers)})

    @functools.cached_property
    def farm(self) -> Farm:
        from olocqs.farm.cluster.sharing import open_farm

        farm = self.enter_context(open_farm(self.workers, None))
        for method in METHODS:
            farm.warm_up(method)
        return farm


class FarmSubset(Farm):
    """Some of a farm's workers.

    Attributes:
        overheads: for each round so far, its workers and what its messages cost [s].
    """

    def __init__(self, farm: Farm, size: int) -> None:
        self._farm, self._size = farm, size
        self.overheads: list[tuple[int, float]] = []

    @property
    def size(self) -> int:
        return min(self._size, self._farm.size)

    def run(self, batches: Sequence[Sequence[Task]], timeout: float, deadline: float) -> Round:
        done = self._farm.run(batches, timeout, deadline)
        self.overheads.append((len(batches), done.overhead))
        return done

    def run_spare(
        self, batches: Sequence[Sequence[Task]], timeout: float, pre_empted: Callable[[], bool]
    ) -> Round:
        return self._farm.run_spare(batches, timeout, pre_empted)

    def warm_up(self, method: str) -> None:
        self._farm.warm_up(method)

    def close(self) -> None:
        """The farm stays open."""


class Timed(NamedTuple):
    """A whole search and the check of its plan. Times are in seconds."""

    travel: float
    planning: float
    tasks: list[TaskRecord]

    def values(self) -> dict[str, float]:
        return {"travel_s": self.travel, "planning_s": self.planning, "tasks": len(self.tasks)}


def timed_search(
    method: str,
    request: Request,
    farm: Farm | None = None,
    cut: Callable[[Search], Phased] = lambda search: search,
    costs: Mapping[str, float] | None = None,
) -> Timed:
    """Plan off line through the ICU, with each joint's tasks on workers of its own (L = M/N)."""
    icu = Icu(Costs(costs), groups=request.problem.limits.dof, always_workers=True)
    watch = Stopwatch(icu.costs)
    search = method_named(method).search(request)
    phases = Dispatcher(icu, farm or InProcessFarm(), watch).run(cut(search), math.inf)
    for plan in search.plans():
        if verify.passes(plan.trajectory, request.problem, request.robot):
            tasks = [task for phase in phases for task in phase.tasks]
            return Timed(plan.trajectory.duration, watch.now(), tasks)
    raise PlanningError(f"{method} found no valid motion in a scaling experiment")
