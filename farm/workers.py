"""What the master knows of workers, and the farm that has none but the master's own process."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from time import perf_counter
from typing import Any, NamedTuple, Self

from olocqs.planners.method import Task

IN_PROCESS = -1  # the worker number of the master itself


class Reply(NamedTuple):
    """A worker's results for the first tasks of its batch, and how long each took it [s]."""

    worker: int
    results: Sequence[Any] = ()
    seconds: Sequence[float] = ()
    fault: str | None = None


class Round(NamedTuple):
    """One reply for each batch.

    Attributes:
        overhead: how much longer the round took than its busiest worker [s].
    """

    replies: Sequence[Reply]
    overhead: float


class Farm(ABC):
    """Workers that run tasks. Several masters may use one farm at once."""

    @property
    @abstractmethod
    def size(self) -> int:
        """The number of workers that are fit for work now."""

    @abstractmethod
    def run(self, batches: Sequence[Sequence[Task]], timeout: float, deadline: float) -> Round:
        """Give each batch to a worker of its own, and return within `timeout` [s] whatever happens.

        Rounds that wait for workers are served in order of `deadline`, a `perf_counter` time.
        """

    def run_spare(
        self, batches: Sequence[Sequence[Task]], timeout: float, pre_empted: Callable[[], bool]
    ) -> Round:
        """`run`, after all other rounds. A farm that can stops waiting once it is `pre_empted`."""
        return self.run(batches, timeout, math.inf)

    @abstractmethod
    def warm_up(self, method: str) -> None:
        """Return once every worker has loaded the kernels of the method of this name."""

    @abstractmethod
    def close(self) -> None:
        """End the workers."""

    def report_to(self, listener: Callable[[str], None]) -> None:  # noqa: B027
        """Tell this bound method, while its object lives, of workers that are lost or replaced."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *details: object) -> None:
        self.close()


class InProcessFarm(Farm):
    """With no `workers`, it leaves every task to the master.

    With some, it is a model of that many: their batches are run here one after another, and count
    as if side by side. A round on k of them then takes `message` × (k + 1) seconds more.
    """

    def __init__(self, workers: int = 0, message: float = 0.0) -> None:
        self._workers, self._message = workers, message

    @property
    def size(self) -> int:
        return self._workers

    def run(self, batches: Sequence[Sequence[Task]], timeout: float, deadline: float) -> Round:
        replies = [
            Reply(worker, *run_batch(batch, timeout)) for worker, batch in enumerate(batches)
        ]
        return Round(replies, self._message * (len(batches) + 1))

    def warm_up(self, method: str) -> None:
        """The master's own warm-up serves."""

    def close(self) -> None:
        """There is nothing to end."""


def run_batch(tasks: Sequence[Task], budget: float = math.inf) -> tuple[list[Any], list[float]]:
    """Run tasks in order, beginning none after `budget` [s]. Returns their results and times."""
    results, seconds = [], []
    began = last = perf_counter()
    for task in tasks:
        results.append(task.function(*task.arguments))
        now = perf_counter()
        seconds.append(now - last)
        last = now
        if now - began >= budget:
            break
    return results, seconds
