"""The ICU's records, as the page draws them."""

import itertools
import math
from collections.abc import Sequence
from typing import Any

from olocqs.farm.records import PhaseRecord, Replan


def timeline(replans: Sequence[Replan]) -> list[dict[str, Any]]:
    """An entry for each replan. Those that the arm's clock waited for end at time 0."""
    early = list(itertools.takewhile(lambda one: one.time == 0 and one.budget == math.inf, replans))
    entries, wait = [], sum(replan.t_exec for replan in early)
    for number, replan in enumerate(replans):
        phases = None if replan.phases is None else [_phase(phase) for phase in replan.phases]
        entries.append(replan._asdict() | {"phases": phases})
        if number < len(early):
            entries[-1]["time"] = -wait
            wait -= replan.t_exec
    return entries


def _phase(phase: PhaseRecord) -> list[Any]:
    """A list, since there may be tens of thousands. A run of like tasks is one bar."""
    bars = []
    for (worker, kind), group in itertools.groupby(phase.tasks, lambda one: (one.worker, one.kind)):
        tasks = list(group)
        seconds = sum(task.seconds for task in tasks)
        bars.append([worker, kind, len(tasks), round(tasks[0].began, 7), round(seconds, 7)])
    began, seconds = round(phase.began, 7), round(phase.seconds, 7)
    return [phase.name, phase.offered, len(phase.ran), began, seconds, bars, phase.faults]
