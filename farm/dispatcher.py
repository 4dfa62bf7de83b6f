"""Running one search on the farm, phase by phase, within a budget."""

from collections.abc import Callable, Iterator, Sequence
from time import perf_counter
from typing import Any, Protocol

from olocqs.farm.records import PhaseRecord, TaskRecord
from olocqs.farm.stopwatch import Stopwatch
from olocqs.farm.workers import IN_PROCESS, Farm, Reply, run_batch
from olocqs.icu.budget import SearchBudget, worker_wait
from olocqs.icu.control import Icu
from olocqs.icu.costs import DISPATCH, MESSAGE
from olocqs.icu.scheduling import Allotment, list_schedule, outline
from olocqs.planners.method import Phase, Task


class Phased(Protocol):
    """The part of a search that the dispatcher drives."""

    def next_phase(self) -> Phase | None: ...
    def merge(self, results: Sequence[Any]) -> None: ...
    def wrap_up(self) -> None: ...


class Dispatcher:
    def __init__(self, icu: Icu, farm: Farm, watch: Stopwatch) -> None:
        self.icu, self.farm, self.watch = icu, farm, watch

    def run(self, search: Phased, budget: float, segments: int | None = 1) -> list[PhaseRecord]:
        """Run as much of the search as fits in `budget` [s].

        The ICU forecasts it from earlier searches, and remembers it, as one of this many
        `segments`. None is for a search of another sort, such as the choice of IK branches.
        """
        return list(self.phases(search, budget, segments))

    def phases(
        self,
        search: Phased,
        budget: float,
        segments: int | None,
        pre_empted: Callable[[], bool] | None = None,
    ) -> Iterator[PhaseRecord]:
        """`run`, one phase at a time.

        An improvement gives `pre_empted`: once that says so, no worker is waited for.
        """
        icu, watch, workers = self.icu, self.watch, self.farm.size
        budgets = SearchBudget(icu, watch.now(), budget, segments or 0, workers)
        outlines, records = [], []
        began = watch.now()
        while (phase := search.next_phase()) is not None:
            brief = outline(phase.tasks, phase.closing)
            until, later = budgets.begin(brief)
            allotment = icu.allot(phase.tasks, brief, self.farm.size, until - watch.now(), later)
            results, record = self._run_phase(phase, allotment, until, later, pre_empted)
            search.merge(results)
            # An improvement's candidates do not depend on each other.
            needed = record.offered if pre_empted is None else min(record.offered, 1)
            if len(record.ran) < needed and not phase.closing:
                search.wrap_up()
                budgets.wrap_up()
            watch.charge(DISPATCH, 1.0, began + record.seconds)
            outlines.append(brief)
            records.append(record)
            yield record
            began = watch.now()
        if segments:
            icu.remember(outlines, segments)
        if workers and records and not any(record.workers for record in records):
            icu.costs.forgive(MESSAGE)

    def _run_phase(
        self,
        phase: Phase,
        allotment: Allotment,
        until: float,
        later: float,
        pre_empted: Callable[[], bool] | None,
    ) -> tuple[list[Any], PhaseRecord]:
        tasks, watch, began = phase.tasks, self.watch, self.watch.now()
        results: list[Any] = [None] * len(tasks)
        timeline: list[TaskRecord] = []
        faults: list[str] = []
        left = [index for batch in allotment.batches for index in batch]
        if allotment.workers:
            faults = self._on_workers(tasks, allotment, until, later, results, timeline, pre_empted)
            lost = sorted(index for index in left if results[index] is None)
            if pre_empted is not None and pre_empted():
                lost = []
            again = list_schedule(
                [tasks[i] for i in lost], self.icu.costs, 0, None, until - watch.now()
            )
            left = [lost[place] for batch in again.batches for place in batch]
        if left:
            since = watch.now()
            reply = Reply(
                IN_PROCESS, *run_batch([tasks[i] for i in left], watch.real(until - since))
            )
            watch.settle(since, self._take(reply, tasks, left, since, results, timeline))
        ran = [index for index, result in enumerate(results) if result is not None]
        return results, PhaseRecord(
            phase.name, phase.closing, len(tasks), ran, allotment.workers,
            began, watch.now() - began, timeline, faults,
        )  # fmt: skip

    def _on_workers(
        self,
        tasks: Sequence[Task],
        allotment: Allotment,
        until: float,
        later: float,
        results: list[Any],
        timeline: list[TaskRecord],
        pre_empted: Callable[[], bool] | None,
    ) -> list[str]:
        """Scatter the tasks, and gather their results. Returns the workers' faults."""
        watch, costs, began = self.watch, self.icu.costs, self.watch.now()
        available = until - began
        wait, messages, longest = worker_wait(costs, tasks, allotment, available, later)
        timeout = min(messages + watch.real(wait - messages), longest)
        batches = [[tasks[index] for index in batch] for batch in allotment.batches]
        if pre_empted is None:
            done = self.farm.run(batches, timeout, perf_counter() + watch.real(available))
        else:
            done = self.farm.run_spare(batches, timeout, pre_empted)
        replies, overhead = done
        faults = [reply.fault for reply in replies if reply.fault]
        # The wait for a worker that never answered says nothing of the others.
        if costs.fixed or all(reply.results for reply in replies):
            overhead = watch.price(MESSAGE, allotment.workers + 1, overhead)
        busiest = max(
            self._take(reply, tasks, batch, began + overhead / 2, results, timeline)
            for reply, batch in zip(replies, allotment.batches, strict=True)
        )
        watch.settle(began, overhead + busiest)
        return faults

    def _take(
        self,
        reply: Reply,
        tasks: Sequence[Task],
        batch: Sequence[int],
        began: float,
        results: list[Any],
        timeline: list[TaskRecord],
    ) -> float:
        """File a reply's results, and return the time for which its worker is charged."""
        busy = 0.0
        for index, result, measured in zip(batch, reply.results, reply.seconds, strict=False):
            _, _, kind, size, group = tasks[index]
            seconds = self.watch.price(kind, size, measured)
            timeline.append(TaskRecord(kind, size, group, reply.worker, began + busy, seconds))
            results[index] = result
            busy += seconds
        return busy
