"""The thread in which a master plans while the control loop runs."""

from __future__ import annotations

import contextlib
import queue
import threading
from typing import Self

from olocqs.farm.master.master import Master
from olocqs.trajectory.errors import OlocqsError
from olocqs.trajectory.notes import note_aside

_POLL = 0.02  # [s]; the arm's clock need not keep pace with ours, so long waits are taken in parts


class PlanningThread:
    def __init__(self, master: Master) -> None:
        self._master = master
        # Putting to a SimpleQueue never blocks, whatever the planning thread is doing.
        self._calls: queue.SimpleQueue[None] = queue.SimpleQueue()
        self._failure: OlocqsError | None = None
        self._closing, master.on_failure = False, self._fail
        self._thread = threading.Thread(target=self._run, name="olocqs planner", daemon=True)
        self._thread.start()

    def wake(self, afresh: bool = False) -> None:
        """The master may have work. `afresh` forgets a failure of the points now dropped."""
        if afresh:
            self._failure = None
        if self._master.has_work and self._calls.empty():
            self._calls.put(None)

    def raise_failure(self) -> None:
        """Raise, once, the error for points that could not be planned."""
        failure, self._failure = self._failure, None
        if failure is not None:
            raise failure

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *details: object) -> None:
        self._closing = True
        self._calls.put(None)
        if threading.current_thread() is not self._thread:
            self._thread.join()

    def _run(self) -> None:
        master = self._master
        while not self._closing:
            if master.has_work and master.leisure() <= 0 and self._calls.empty():
                master.extend()
            else:
                with contextlib.suppress(queue.Empty):
                    self._calls.get(timeout=_POLL if master.has_work else None)

    def _fail(self, error: OlocqsError) -> None:
        self._failure = error
        note_aside(str(error))
