"""A search that is written as one generator of phases."""

from abc import abstractmethod
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from typing import Any

from olocqs.planners.method import Phase, Plan, Search
from olocqs.trajectory.trajectory import Trajectory

Steps = Generator[Phase, Sequence[Any]]


class SteppedSearch(Search):
    """`_run` yields each phase and is sent its results; once `_out_of_time`, only closing ones."""

    def __init__(self) -> None:
        self._out_of_time = False
        self._steps: Steps | None = None  # a reference cycle, from the first phase to the last
        self._phase: Phase | None = None
        self._results: Sequence[Any] | None = None

    @abstractmethod
    def _run(self) -> Steps: ...

    @abstractmethod
    def _ranked(self) -> Iterator[Plan]:
        """The plans, once `_run` has ended."""

    def next_phase(self) -> Phase | None:
        self._steps = self._steps or self._run()
        if self._phase is None:
            try:
                self._phase = self._steps.send(self._results)  # type: ignore[arg-type]
            except StopIteration:
                return None
        return self._phase

    def merge(self, results: Sequence[Any]) -> None:
        self._phase, self._results = None, results

    def wrap_up(self) -> None:
        self._out_of_time = True
        if self._phase is not None and not self._phase.closing:
            self.merge([None] * len(self._phase.tasks))

    def plans(self) -> Iterator[Plan]:
        self._out_of_time = True
        while (phase := self.next_phase()) is not None:
            self.merge([None] * len(phase.tasks))
        return self._ranked()

    def close(self) -> None:
        if self._steps is not None:
            self._steps.close()

    def _through(self, search: Search) -> Steps:
        """Offer another search's phases as this one's own."""
        while True:
            if self._out_of_time:
                search.wrap_up()
            if (phase := search.next_phase()) is None:
                return
            search.merge((yield phase))


def shortest_first(
    found: Iterable[Plan], least: float, fallback: Callable[[], Trajectory]
) -> Iterator[Plan]:
    """The plans found and the fallback, by duration, and the fallback last of all.

    It takes no less than `least` [s], and is worked out only once it could be next.
    """
    plans = sorted(found, key=_duration)
    while plans and _duration(plans[0]) <= least:
        yield plans.pop(0)
    last = Plan(fallback())
    plans = sorted([*plans, last], key=_duration)
    yield from plans
    if plans[-1] is not last:
        yield last


def _duration(plan: Plan) -> float:
    return plan.trajectory.duration
