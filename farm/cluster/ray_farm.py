"""The farm of Ray actors. The master's own clock rules every wait."""

import contextlib
import itertools
import math
import pickle
import queue
import threading
import weakref
from collections.abc import Callable, Sequence
from time import perf_counter

from olocqs.farm.cluster.actor import warm_up
from olocqs.farm.cluster.address import ClusterError
from olocqs.farm.cluster.driver_client import DriverLink
from olocqs.farm.cluster.payload import payload_of
from olocqs.farm.cluster.protocol import (
    DONE,
    DRIVER,
    LOST,
    NOTICE,
    READY,
    REFUSED,
    WARMING,
    Answer,
    Call,
)
from olocqs.farm.cluster.scheduler import Scheduler
from olocqs.farm.workers import Farm, Reply, Round, run_batch
from olocqs.planners.method import Task
from olocqs.trajectory.errors import OlocqsError, OlocqsWarning
from olocqs.trajectory.notes import note

# All in seconds.
_START_TIMEOUT = 150.0
_WARM_UP_TIMEOUT = 900.0  # a worker may have to compile everything
_LONGEST_WAIT = 7 * 24 * 3600.0
_PRE_EMPTION_POLL = 0.002
_FIRST_PAUSE, _LONGEST_PAUSE = 1.0, 30.0  # before Ray is started or joined again


class RayFarm(Farm):
    """It returns at once, and starts meanwhile; `warm_up` waits for that.

    The driver replaces workers. If the driver itself is lost, a thread here replaces it.
    """

    def __init__(self, workers: int, address: str | None = None) -> None:
        self._workers, self._address, self._scheduler = workers, address, Scheduler(range(workers))
        self._numbers = itertools.count(NOTICE + 1)
        self._rounds: dict[int, queue.SimpleQueue[Answer]] = {}
        self._listeners: list[weakref.WeakMethod[Callable[[str], None]]] = []
        self._changed = threading.Condition()  # guards all that follows
        self._warm_ups: dict[str, Call] = {}
        self._warmed: dict[int, int] = {}  # how many of them each started worker has made
        self._lost: dict[int, Answer] = {}  # workers, or the driver, not yet replaced
        self._running = self._closed = False
        self._link = DriverLink(workers, address, self._on_answer)
        self._restarter = threading.Thread(
            target=self._restart_driver, name="olocqs farm", daemon=True
        )
        self._restarter.start()

    @property
    def size(self) -> int:
        return self._scheduler.size

    def run(self, batches: Sequence[Sequence[Task]], timeout: float, deadline: float) -> Round:
        return self._run(batches, timeout, deadline, None)

    def run_spare(
        self, batches: Sequence[Sequence[Task]], timeout: float, pre_empted: Callable[[], bool]
    ) -> Round:
        return self._run(batches, timeout, math.inf, pre_empted)

    def _run(
        self,
        batches: Sequence[Sequence[Task]],
        timeout: float,
        deadline: float,
        pre_empted: Callable[[], bool] | None,
    ) -> Round:
        began = perf_counter()
        payloads = [payload_of(run_batch, batch, timeout) for batch in batches]
        answers = self._round(payloads, began + min(timeout, _LONGEST_WAIT), deadline, pre_empted)
        del payloads  # they are as large as the replies
        replies = [_reply(answer) for answer in answers]
        busiest = max((sum(reply.seconds) for reply in replies), default=0.0)
        return Round(replies, max(perf_counter() - began - busiest, 0.0))

    def warm_up(self, method: str) -> None:
        """Until the farm has once been whole, a worker that fails is an error."""
        with self._changed:
            if method not in self._warm_ups:
                call = Call(NOTICE, DRIVER, payload_of(warm_up, method), _WARM_UP_TIMEOUT)
                self._warm_ups[method] = call
                self._link.send(call)
            wanted = list(self._warm_ups).index(method) + 1
            if self._running:
                self._changed.wait_for(lambda: self._are_warm(wanted), _WARM_UP_TIMEOUT)
                return
            if self._changed.wait_for(lambda: self._lost or self._warmed, _START_TIMEOUT):
                self._changed.wait_for(
                    lambda: self._lost or self._are_warm(wanted), _WARM_UP_TIMEOUT
                )
            if not self._running and (self._lost or not self._are_warm(wanted)):
                raise _failure_to_start(next(iter(self._lost.values()), None))
            self._running = True

    def report_to(self, listener: Callable[[str], None]) -> None:
        with self._changed:
            self._listeners = [*(one for one in self._listeners if one())]
            self._listeners.append(weakref.WeakMethod(listener))

    def close(self) -> None:
        with self._changed:
            self._closed = True
            self._changed.notify_all()
        if threading.current_thread() not in (self._restarter, *self._link.threads):
            self._restarter.join()

    def _are_warm(self, wanted: int) -> bool:
        return all(
            worker in self._lost or self._warmed.get(worker, 0) >= wanted
            for worker in range(self._workers)
        )

    def _round(
        self,
        payloads: Sequence[bytes],
        until: float,
        deadline: float,
        pre_empted: Callable[[], bool] | None,
    ) -> list[Answer]:
        """An answer for each call; one that did not come by the time `until` is `LOST`.

        If the round is `pre_empted` before then, that is no fault of the worker's.
        """
        number = next(self._numbers)
        inbox = self._rounds[number] = queue.SimpleQueue()
        workers: list[int] = []
        heard: dict[int, Answer] = {}
        try:
            workers = self._scheduler.take(number, len(payloads), deadline, until)
            for worker, payload in zip(workers, payloads, strict=False):
                self._link.send(Call(number, worker, payload, until - perf_counter()))
            while len(heard) < len(workers):
                answer = _next_answer(inbox, until, pre_empted)
                if answer.worker in workers:
                    heard.setdefault(answer.worker, answer)
        except queue.Empty:
            pass
        finally:
            del self._rounds[number]
            for worker in workers:
                self._scheduler.quarantine(worker, number)
        late = Answer(
            number, DRIVER, LOST, "no answer in time" if perf_counter() >= until else None
        )
        answers = [heard.get(worker, late._replace(worker=worker)) for worker in workers]
        unsent = late._replace(payload="no worker was free in time")
        return answers + [unsent] * (len(payloads) - len(workers))

    def _on_answer(self, answer: Answer) -> None:
        """An answer whose round is over frees its worker, and goes no further."""
        if answer.round != NOTICE:
            self._scheduler.give_back(answer.worker)
            if (inbox := self._rounds.get(answer.round)) is not None:
                inbox.put(answer)
            return
        with self._changed:
            news = self._on_progress(answer) if answer.status in (WARMING, READY) else None
            if answer.status in (LOST, REFUSED):
                news = self._on_loss(answer)
            self._changed.notify_all()
        if news and self._running and not self._closed:
            for listener in filter(None, [one() for one in self._listeners]):
                listener(news)
            with contextlib.suppress(OlocqsWarning):  # a filter may have made it an error
                note(news)

    def _on_progress(self, notice: Answer) -> str | None:
        worker = notice.worker
        if notice.status == WARMING:
            self._warmed.setdefault(worker, 0)
            self._scheduler.quarantine(worker)
            return None
        self._warmed[worker] = notice.payload
        self._scheduler.give_back(worker)
        return self._lost.pop(worker, None) and f"worker {worker} has been replaced"

    def _on_loss(self, notice: Answer) -> str | None:
        if DRIVER in self._lost:  # its first words said more than its end
            return None
        self._lost[notice.worker] = notice
        for worker in range(self._workers) if notice.worker == DRIVER else [notice.worker]:
            self._lost.setdefault(worker, notice)
            if (inbox := self._rounds.get(self._scheduler.quarantine(worker))) is not None:
                inbox.put(notice._replace(worker=worker))
        alone = "; planning goes on in process" * (not self.size)
        return f"{notice.payload}{alone}"

    def _restart_driver(self) -> None:
        """Close each link when its time comes, and open the next unless the farm is closed."""
        pause = _FIRST_PAUSE
        while True:
            with self._changed:
                self._changed.wait_for(
                    lambda: self._closed or (self._running and DRIVER in self._lost)
                )
                pause = _FIRST_PAUSE if self._warmed else min(2 * pause, _LONGEST_PAUSE)
            self._link.close()
            while not self._reopen(pause):
                if self._closed:
                    return

    def _reopen(self, pause: float) -> bool:
        with self._changed, contextlib.suppress(OSError):
            if not self._changed.wait_for(lambda: self._closed, pause):
                self._link = DriverLink(self._workers, self._address, self._on_answer)
                del self._lost[DRIVER]
                self._warmed.clear()
                for call in self._warm_ups.values():
                    self._link.send(call)
                return True
        return False


def _next_answer(
    inbox: queue.SimpleQueue[Answer], until: float, pre_empted: Callable[[], bool] | None
) -> Answer:
    """Raises `queue.Empty` at the time `until`, or as soon as the round is `pre_empted`."""
    while pre_empted is not None and until - perf_counter() > _PRE_EMPTION_POLL:
        try:
            return inbox.get(timeout=_PRE_EMPTION_POLL)
        except queue.Empty:
            if pre_empted():
                raise
    return inbox.get(timeout=max(until - perf_counter(), 0.0))


def _failure_to_start(notice: Answer | None) -> OlocqsError:
    if notice is not None and notice.status == REFUSED:
        return ClusterError(notice.payload)
    reason = "no answer in time" if notice is None else notice.payload
    return OlocqsError(
        f"the Ray workers did not start ({reason}); with 0 workers, planning needs no Ray"
    )


def _reply(answer: Answer) -> Reply:
    fault = answer.payload
    if answer.status == DONE:
        with contextlib.suppress(Exception):
            results, seconds = pickle.loads(answer.payload)
            if len(results) == len(seconds) and all(0 <= one < math.inf for one in seconds):
                return Reply(answer.worker, results, seconds)
        fault = "its result is corrupt"
    named = fault is None or answer.worker == DRIVER or answer.round == NOTICE
    return Reply(answer.worker, fault=fault if named else f"worker {answer.worker}: {fault}")
