"""The thread in which a master plans while the control loop runs."""

import contextlib
import queue
import threading
from typing import Self

from olocqs.farm.master.master import Master
from olocqs.trajectory.errors import OlocqsError
from olocqs.trajectory.notes import note_aside

_POLL = 0.02  # [s]; the arm's clock need not keep pace with ours, so long waits are taken in parts


class Failures:
    """Holds a master's last failure in the background, until a caller can be told of it."""

    def __init__(self) -> None:
        self._last: OlocqsError | None = None

    def hold(self, error: OlocqsError) -> None:
        """A master's `on_failure`."""
        self._last = error
        note_aside(str(error))

    def forget(self) -> None:
        self._last = None

    def raise_held(self) -> None:
        """Raise, once, the error for points that could not be planned."""
        failure, self._last = self._last, None
        if failure is not None:
            raise failure


class PlanningThread:
    """Calls `extend` when it is due, on a master that has an `on_failure`."""

    def __init__(self, master: Master) -> None:
        self._master, self._closing = master, False
        # Putting to a SimpleQueue never blocks, whatever the planning thread is doing.
        self._calls: queue.SimpleQueue[None] = queue.SimpleQueue()
        self._thread = threading.Thread(target=self._run, name="olocqs planner", daemon=True)
        self._thread.start()

    def wake(self) -> None:
        """The master may have work."""
        if self._master.has_work and self._calls.empty():
            self._calls.put(None)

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
            if master.has_work and master.slack() <= 0 and self._calls.empty():
                master.extend()
            else:
                with contextlib.suppress(queue.Empty):
                    self._calls.get(timeout=_POLL if master.has_work else None)
