"""Running a batch on the farm, a parcel at a time, whatever becomes of the workers."""

import itertools
import math
import queue
import threading
import time
from collections import deque
from collections.abc import Iterator, Sequence

from olocqs.farm.workers import IN_PROCESS, Farm, Reply
from olocqs.planners.method import Task
from olocqs.scenarios.arm import Overrides
from olocqs.scenarios.batch.jobs import FAILED, Job, Settings, ended, read, work_through

_PARCEL_SECONDS = 0.25  # a round's messages take about a hundredth of this
_LARGEST_PARCEL = 200
_GROWTH = 8  # while parcels are done in time; a worker hands back what it has no time for
_MOST_SHRINKING = 10
_MOST_LOSSES = 3  # the first may be the fault of any job in the parcel
_POLL = 0.25  # [s]
# With no worker for so long [s], jobs are run in process; and then, those that may have killed one
# are given up.
_TIMEOUT, _LAST_TIMEOUT = 20.0, 120.0


class Batch:
    """Only names are held for what is not under way, and nothing for what is over.

    Args:
        timeout: the longest that one scenario may take on a worker [s].
    """

    def __init__(self, names: Sequence[str], settings: Settings, farm: Farm, timeout: float):
        self._fresh, self._left = map(Job, names), len(names)
        self._settings, self._farm, self._timeout = settings, farm, timeout
        self._waiting: deque[Job] = deque()
        self._suspects: deque[Job] = deque()  # a worker was lost with each; they go one by one
        self._replies: queue.SimpleQueue[tuple[list[Job], Reply]] = queue.SimpleQueue()
        self._under_way, self._size = 0, 4
        self._timeout = _TIMEOUT if farm.size else 0.0
        warm_up = [Job("puma560")], Settings(Overrides(), None, False), 0.0  # loads the readers
        farm.run([[Task(work_through, warm_up, "batch")]] * farm.size, _LAST_TIMEOUT, math.inf)

    def results(self) -> Iterator[list[Job]]:
        """Lists of jobs that are over; an empty one now and then, while none is."""
        had_workers = time.monotonic()
        while self._left:
            self._send_out()
            alone = time.monotonic() - had_workers
            if self._under_way:
                over, had_workers = self._receive(), time.monotonic()
                self._send_out()  # before the results are written, so that no worker waits for that
            elif alone >= self._timeout and (parcel := self._parcel()):
                over = self._take(parcel, work_through(parcel, self._settings, _PARCEL_SECONDS))
            elif alone >= _LAST_TIMEOUT:
                over = [ended(job, FAILED, "no worker is left") for job in self._suspects]
            else:
                time.sleep(_POLL)
                over = []
            self._left -= len(over)
            yield over

    def _send_out(self) -> None:
        while self._under_way < self._farm.size:
            parcel = [self._suspects.popleft()] if self._suspects else self._parcel()
            if not parcel:
                return
            if self._settings.folder is None:
                parcel = [read(job, self._settings) for job in parcel]
            self._under_way += 1
            threading.Thread(target=self._deliver, args=[parcel], daemon=True).start()

    def _parcel(self) -> list[Job]:
        """Parcels shrink towards the end, so that the workers finish together, but not so far
        that their messages take longer than their work.
        """
        even = math.ceil(self._left / (2 * self._farm.size or 1))
        size = min(self._size, max(even, self._size // _MOST_SHRINKING))
        self._waiting.extend(itertools.islice(self._fresh, max(size - len(self._waiting), 0)))
        return [self._waiting.popleft() for _ in range(min(size, len(self._waiting)))]

    def _deliver(self, parcel: list[Job]) -> None:
        task = Task(work_through, (parcel, self._settings, _PARCEL_SECONDS), "batch")
        try:
            reply = self._farm.run([[task]], self._timeout + _PARCEL_SECONDS, math.inf).replies[0]
        except Exception as error:
            reply = Reply(0, fault=f"{type(error).__name__}: {error}")
        self._replies.put((parcel, reply))

    def _receive(self) -> list[Job]:
        try:
            parcel, reply = self._replies.get(timeout=_POLL)
        except queue.Empty:
            return []
        self._under_way -= 1
        if reply.results:
            return self._take(parcel, reply.results[0])
        over = []
        for job in parcel:
            losses = job.losses + (reply.worker != IN_PROCESS)  # otherwise it reached no worker
            if losses >= _MOST_LOSSES:
                over.append(ended(job, FAILED, f"given up after {losses} tries: {reply.fault}"))
            else:
                (self._suspects if losses else self._waiting).append(job._replace(losses=losses))
        return over

    def _take(self, parcel: list[Job], over: list[Job]) -> list[Job]:
        self._waiting.extendleft(reversed(parcel[len(over) :]))
        if not parcel[0].losses:
            growth = _GROWTH if len(over) == len(parcel) else 2
            self._size = min(growth * len(over), _LARGEST_PARCEL)
        return over
