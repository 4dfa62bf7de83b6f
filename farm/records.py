"""What happened in a replan, as plain data. Times are in seconds."""

from collections.abc import Sequence
from typing import NamedTuple


class TaskRecord(NamedTuple):
    """A task that gave a result.

    Attributes:
        worker: counted from 0; -1 for the master's own process.
        began: since the replan began.
    """

    kind: str
    size: float
    group: int
    worker: int
    began: float
    seconds: float


class PhaseRecord(NamedTuple):
    """A phase that a search offered.

    Attributes:
        offered: the number of its tasks.
        ran: the indices of those whose results were merged; the rest were pruned or lost.
        workers: how many it was sent to; 0 in process.
        began: since the replan began.
        faults: a line for each worker that failed or was late.
    """

    name: str
    closing: bool
    offered: int
    ran: Sequence[int]
    workers: int
    began: float
    seconds: float
    tasks: Sequence[TaskRecord]
    faults: Sequence[str] = ()


class Replan(NamedTuple):
    """One attempt to take in new points or samples, or to improve on the committed motion.

    Attributes:
        time: the arm's clock when it began.
        points: the number of new points.
        segments: the number in the horizon.
        t_travel: how long the committed motion would have gone on; 0 at rest.
        budget: the time to the splice; `inf` when the plan starts from rest whenever it is ready.
        t_exec: how long it took.
        outcome: "committed", "missed" (the splice had passed), "invalid" (no plan passed the
            checks) or "dropped" (other work came first, or no plan was faster).
        phases: None when the search ran whole, in one call.
        pruned: any of "phases", "candidates", "segments" and "ID rate".
        gain: by how much an improvement shortened the motion; None if it is no improvement.
    """

    time: float
    points: int
    segments: int
    t_travel: float
    budget: float
    t_exec: float
    outcome: str
    phases: Sequence[PhaseRecord] | None
    pruned: Sequence[str]
    torque_step: float
    gain: float | None = None


def pruned_from(phases: Sequence[PhaseRecord]) -> list[str]:
    """Which of "phases" and "candidates" a search lost. No opening phase follows a cut one."""
    cut = [phase for phase in phases if len(phase.ran) < phase.offered]
    pruned = ["phases"] if any(not phase.ran or not phase.closing for phase in cut) else []
    return pruned + ["candidates"] * any(phase.ran for phase in cut)
