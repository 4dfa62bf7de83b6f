"""One phase on the workers: how long it takes, and which task goes to which worker."""

import math
from collections.abc import Sequence
from typing import NamedTuple, Protocol

from olocqs.icu.costs import MESSAGE, Costs

_ROUNDING = 1e-12  # [s]


class Work(Protocol):
    """What the ICU knows of a task."""

    @property
    def kind(self) -> str: ...
    @property
    def size(self) -> float: ...
    @property
    def group(self) -> int: ...


class Outline(NamedTuple):
    """A phase in brief.

    Attributes:
        sizes: the total size of its tasks, by kind.
        depth: the most tasks in any one group.
    """

    closing: bool
    sizes: dict[str, float]
    tasks: int
    groups: int
    depth: int

    def work(self, costs: Costs) -> float:
        """Seconds for all of its tasks, one after another."""
        return sum(costs.predict(kind, size) for kind, size in self.sizes.items())


class Allotment(NamedTuple):
    """Task indices for each worker; with no `workers`, one batch to be run in process."""

    workers: int
    batches: list[list[int]]
    seconds: float


def outline(tasks: Sequence[Work], closing: bool) -> Outline:
    sizes: dict[str, float] = {}
    depths: dict[int, int] = {}
    for task in tasks:
        sizes[task.kind] = sizes.get(task.kind, 0.0) + task.size
        depths[task.group] = depths.get(task.group, 0) + 1
    return Outline(closing, sizes, len(tasks), len(depths), max(depths.values(), default=0))


def best_worker_count(
    phase: Outline, costs: Costs, workers: int, groups: int | None
) -> tuple[float, int]:
    """The least seconds for the phase on 1 to `workers` workers, and how many that takes.

    With `groups`, N, each group keeps to its own L = M // N of the M workers, as in the 1988 paper.
    """
    each = phase.work(costs) / max(phase.tasks, 1)
    if groups is not None:
        own = max(workers // groups, 1)
        used = min(workers, phase.groups * min(own, phase.depth))
        turns = math.ceil(phase.depth / own) * math.ceil(phase.groups / workers)
        return each * turns + costs.predict(MESSAGE, used + 1), workers
    return min(
        (each * math.ceil(phase.tasks / count) + costs.predict(MESSAGE, count + 1), count)
        for count in range(1, min(workers, max(phase.tasks, 1)) + 1)
    )


def list_schedule(
    tasks: Sequence[Work], costs: Costs, count: int, groups: int | None, available: float
) -> Allotment:
    """As many tasks as fit in `available` [s] on `count` workers, or in process if that is 0.

    Every group's first task is scheduled before any second one, so groups are cut from their ends.
    """
    messages = costs.predict(MESSAGE, min(count, len(tasks)) + 1) if count else 0.0
    batches: list[list[int]] = [[] for _ in range(max(count, 1))]
    loads, cut = [0.0] * len(batches), set()
    for index in _by_value(tasks):
        task = tasks[index]
        allowed = _workers_of(task.group, len(batches), groups)
        worker = min(allowed, key=lambda number: (loads[number], len(batches[number])))
        load = loads[worker] + costs.predict(task.kind, task.size)
        if task.group in cut or messages + load > available + _ROUNDING:
            cut.add(task.group)
        else:
            loads[worker] = load
            batches[worker].append(index)
    batches = [batch for batch in batches if batch]
    return Allotment(len(batches) if count else 0, batches, messages + max(loads))


def _by_value(tasks: Sequence[Work]) -> list[int]:
    seen: dict[int, int] = {}
    ranks = []
    for task in tasks:
        seen[task.group] = seen.get(task.group, 0) + 1
        ranks.append(seen[task.group])
    return sorted(range(len(tasks)), key=ranks.__getitem__)


def _workers_of(group: int, workers: int, groups: int | None) -> range:
    if groups is None:
        return range(workers)
    own = max(workers // groups, 1)
    first = group % groups * own % workers
    return range(first, first + own)
