"""The farm of Ray actors. The master's own clock rules every wait."""

from __future__ import annotations

import itertools
import pickle
import queue
import threading
from collections.abc import Callable, Sequence
from time import perf_counter
from typing import Any

from olocqs.farm.ray_link import DriverLink
from olocqs.farm.ray_messages import DONE, DRIVER, LOST, PICKLE_PROTOCOL, Answer, Call
from olocqs.farm.ray_worker import warm_up
from olocqs.farm.roster import Roster
from olocqs.farm.workers import Farm, Reply, Round, run_share
from olocqs.planners.method import Task
from olocqs.trajectory.errors import OlocqsError

_WARM_UP_PATIENCE = 600.0  # [s]; a worker may have to compile everything
_LONGEST_WAIT = 3600.0  # [s]


class RayFarm(Farm):
    """It returns at once, and starts meanwhile; `warm_up` waits for that."""

    def __init__(self, workers: int, address: str | None = None) -> None:
        self._workers, self._roster = workers, Roster(range(workers))
        self._numbers = itertools.count(1)
        self._rounds: dict[int, queue.SimpleQueue[Answer]] = {}
        self._loss: str | None = None
        self._warm: set[tuple[str, bool]] = set()
        self._warming = threading.Lock()
        self._link = DriverLink(workers, address, self._on_answer)

    @property
    def size(self) -> int:
        return self._roster.size

    def run(self, shares: Sequence[Sequence[Task]], timeout: float, deadline: float) -> Round:
        began = perf_counter()
        answers = self._round(
            [(run_share, (share, timeout)) for share in shares], timeout, deadline
        )
        replies = [_reply(answer) for answer in answers]
        busiest = max((sum(reply.seconds) for reply in replies), default=0.0)
        return Round(replies, max(perf_counter() - began - busiest, 0.0))

    def warm_up(self, method: str, with_torque: bool = False) -> None:
        with self._warming:
            if (method, with_torque) in self._warm:
                return
            calls = [(warm_up, (method, with_torque))] * self._workers
            answers = self._round(calls, _WARM_UP_PATIENCE, perf_counter() + _WARM_UP_PATIENCE)
            if not self._warm and (faults := [a for a in answers if a.status != DONE]):
                raise OlocqsError(
                    f"the Ray workers did not start ({self._loss or faults[0].payload}); "
                    "with 0 workers, planning needs no Ray"
                )
            self._warm.add((method, with_torque))

    def close(self) -> None:
        self._link.close()

    def _round(
        self,
        calls: Sequence[tuple[Callable[..., Any], tuple[Any, ...]]],
        timeout: float,
        deadline: float,
    ) -> list[Answer]:
        """An answer for each call; one that did not come in time is `LOST`."""
        number, until = next(self._numbers), perf_counter() + min(timeout, _LONGEST_WAIT)
        payloads = [pickle.dumps(call, PICKLE_PROTOCOL) for call in calls]
        inbox = self._rounds[number] = queue.SimpleQueue()
        workers = self._roster.take(number, len(calls), deadline, until)
        heard: dict[int, Answer] = {}
        try:
            for worker, payload in zip(workers, payloads, strict=False):
                self._link.send(Call(number, worker, payload))
            while len(heard) < len(workers) and self._loss is None:
                answer = inbox.get(timeout=max(until - perf_counter(), 0.0))
                heard[answer.worker] = answer
        except queue.Empty:
            pass
        finally:
            del self._rounds[number]
            for worker in workers:
                self._roster.bench(worker, number)
        silence = self._loss or "no answer in time"
        answers = [heard.get(worker, Answer(number, worker, LOST, silence)) for worker in workers]
        return answers + [Answer(number, DRIVER, LOST, "no worker was free in time")] * (
            len(calls) - len(workers)
        )

    def _on_answer(self, answer: Answer) -> None:
        """An answer whose round is over frees its worker, and goes no further."""
        if answer.worker == DRIVER:
            self._loss = self._loss or answer.payload
            for worker in range(self._workers):
                self._roster.bench(worker)
            for waiting in list(self._rounds.values()):
                waiting.put(answer)
            return
        if answer.status == LOST:
            self._roster.bench(answer.worker)
        else:
            self._roster.give_back(answer.worker)
        if (inbox := self._rounds.get(answer.round)) is not None:
            inbox.put(answer)


def _reply(answer: Answer) -> Reply:
    if answer.status == DONE:
        return Reply(answer.worker, *pickle.loads(answer.payload))
    who = "" if answer.worker == DRIVER else f"worker {answer.worker}: "
    return Reply(answer.worker, fault=f"{who}{answer.payload}")
