"""Table 5 of Zalzala and Morris (1988): the ICU prunes the search of the second segment."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from olocqs.farm.dispatcher import Dispatcher, Phased
from olocqs.farm.records import PhaseRecord
from olocqs.farm.stopwatch import Stopwatch
from olocqs.farm.workers import InProcessFarm
from olocqs.icu.control import Icu
from olocqs.icu.costs import Costs
from olocqs.icu.table4 import TABLE_4
from olocqs.planners.method import Phase, Request, Task
from olocqs.planners.olocqs1988.method import SPLINE
from olocqs.scenarios.experiments.traces import search_at, trace

# For each joint, how many candidates each phase of its search tried.
Histories = Sequence[Sequence[int]]

BUDGET = 0.737  # [s]
PAPER_NEEDS = ((3, 2, 2), (3, 2, 2), (3, 2, 1), (3, 2, 2), (3, 2, 7, 7, 1), (3, 2, 2))
PAPER_RUNS = ((3, 2, 2), (3, 2, 2), (3, 2, 1), (3, 2, 2), (3, 2, 4), (3, 2, 2))


class Table5(NamedTuple):
    """Search histories, with one worker for each joint and Table 4's costs.

    Attributes:
        paper_needs, paper_runs: the paper's, before and after its ICU.
        replayed: `paper_needs` after our ICU.
        our_needs, our_runs: the repaired method's own, before and after our ICU.
    """

    budget: float
    paper_needs: Histories
    paper_runs: Histories
    replayed: Histories
    our_needs: Histories
    our_runs: Histories


def table_5(request: Request) -> Table5:
    needs = [climb.history for climb in trace(request)[1].search.climbs.values()]
    search = search_at(request, 2)
    segment = search.segment
    assert segment is not None
    _supervise(search, len(needs), BUDGET)
    runs = [[count for count in climb.history if count] for climb in segment.climbs.values()]
    return Table5(BUDGET, PAPER_NEEDS, PAPER_RUNS, pruned(PAPER_NEEDS, BUDGET), needs, runs)


def pruned(histories: Histories, budget: float) -> Histories:
    """What the ICU lets run of searches that would have these histories."""
    runs: list[list[int]] = [[] for _ in histories]
    for phase in _supervise(_Rerun(histories), len(histories), budget):
        groups = [task.group for task in phase.tasks]
        for joint in set(groups):
            runs[joint].append(groups.count(joint))
    return runs


def _supervise(search: Phased, joints: int, budget: float) -> list[PhaseRecord]:
    costs = Costs(TABLE_4)
    icu = Icu(costs, groups=joints, always_workers=True)
    return Dispatcher(icu, InProcessFarm(workers=joints), Stopwatch(costs)).run(search, budget)


class _Rerun:
    """A search that asks for as many candidates as the histories say, and does nothing else."""

    def __init__(self, histories: Histories) -> None:
        self._left = list(histories)

    def next_phase(self) -> Phase | None:
        tasks = [
            Task(int, (), SPLINE, group=joint)
            for joint, history in enumerate(self._left)
            for _ in range(history[0] if history else 0)
        ]
        return Phase("via-points", tasks) if tasks else None

    def merge(self, results: Sequence[Any]) -> None:
        self._left = [history[1:] for history in self._left]

    def wrap_up(self) -> None:
        self._left = []
