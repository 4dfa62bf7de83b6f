"""One worker's place in the farm: it starts an actor, relays its calls, and replaces it.

Ray notices a dead node after tens of seconds and a frozen process never, so the supervisor goes by
its own clock. Each has a thread in the driver, since any call on Ray can block.
"""

import contextlib
import queue
import time
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, NoReturn

from olocqs.farm.cluster.actor import checksum
from olocqs.farm.cluster.placement import Node, Placement
from olocqs.farm.cluster.protocol import (
    DONE,
    LOST,
    NOTICE,
    READY,
    REFUSED,
    WARMING,
    Answer,
    Call,
)

# All in seconds.
_HEARTBEAT = 1.0  # between heartbeats of a worker that is idle or in a long call
_GRACE = 3.0  # past a deadline, or after a heartbeat of an idle worker
_BUSY_GRACE = 15.0  # after a heartbeat in a long call, which may hold the interpreter for a while
_FIRST_START, _RESTART = 120.0, 8.0  # the second doubles with each failure in a row
_LONGEST_PAUSE = 30.0
_LATE = 0.05
_MOST_FAILURES = 5  # late or raising calls in a row


class Cluster(NamedTuple):
    """What the supervisors share.

    Attributes:
        spawn: starts an actor on a node.
        source_digest: the olocqs that a node must have; None on a private Ray, which runs ours.
        warm_ups: it grows as the master asks for them.
    """

    ray: Any
    spawn: Callable[[Node], Any]
    placement: Placement
    source_digest: str | None
    warm_ups: Sequence[Call]
    send: Callable[[Answer], None]


class _UnfitError(Exception):
    """The worker must go."""


class _SilentError(_UnfitError):
    """Its node may be at fault too."""


class _WrongSourceError(_SilentError):
    """The user has to mend its node."""


class Supervisor:
    """`calls` is its queue, in which None is a nudge to look for new warm-ups."""

    def __init__(self, worker: int, cluster: Cluster, calls: queue.SimpleQueue[Call | None]):
        self._worker, self._cluster, self._calls = worker, cluster, calls
        self._actor: Any = None
        self._warmed = 0

    def run(self, node: Node) -> NoReturn:
        cluster, timeout, failures = self._cluster, _FIRST_START, 0
        while True:
            started = False
            try:
                self._start(node, timeout)
                started = True
                self._serve()
            except (_UnfitError, cluster.ray.exceptions.RayError) as error:
                if isinstance(error, _SilentError) or not started:
                    cluster.placement.quarantine(node)
                self._remove(node, error)
            failures = 0 if started else min(failures + 1, 5)
            time.sleep(min(2**failures - 1, _LONGEST_PAUSE))
            node, timeout = cluster.placement.choose(self._worker), _RESTART * 2**failures
            while not self._calls.empty():  # their rounds have been told
                self._calls.get()

    def _start(self, node: Node, timeout: float) -> None:
        self._actor, self._warmed = self._cluster.spawn(node), 0
        self._get(self._actor.heartbeat.remote(), timeout, "did not start")
        if (ours := self._cluster.source_digest) is not None:
            theirs, python = self._get(self._actor.identify.remote(), timeout, "did not start")
            if theirs != ours:
                found = "no olocqs" if theirs is None else f"olocqs {theirs}"
                raise _WrongSourceError(
                    f"the node {node.address} has {found} ({python}), and this machine has olocqs "
                    f"{ours}; install the same one on every node, where Ray's Python finds it"
                )
        self._warm_up()

    def _warm_up(self) -> None:
        self._tell(WARMING, None)
        while self._warmed < len(self._cluster.warm_ups):
            status, result = self._call(self._cluster.warm_ups[self._warmed])
            if status != DONE and not self._warmed:
                raise _UnfitError(f"could not load its kernels ({result!s})")
            self._warmed += 1
        self._tell(READY, self._warmed)

    def _serve(self) -> NoReturn:
        failures = 0
        while failures < _MOST_FAILURES:
            try:
                call = self._calls.get(timeout=_HEARTBEAT)
            except queue.Empty:
                call = None
                self._get(self._actor.heartbeat.remote(), _GRACE)
            if call is not None:
                began = time.monotonic()
                status, result = self._call(call)
                self._cluster.send(Answer(call.round, self._worker, status, result))
                prompt = time.monotonic() - began <= call.timeout + _LATE
                failures = 0 if prompt and status == DONE else failures + 1
            if self._warmed < len(self._cluster.warm_ups):
                self._warm_up()
        raise _UnfitError(f"was late or failed {_MOST_FAILURES} times in a row")

    def _call(self, call: Call) -> tuple[str, bytes | str]:
        ray, pending = self._cluster.ray, self._actor.call.remote(call.payload)
        until = time.monotonic() + call.timeout + _GRACE
        while True:
            try:
                status, body, received = ray.get(pending, timeout=_HEARTBEAT)
                break
            except ray.exceptions.GetTimeoutError:
                if (left := until - time.monotonic()) <= 0:
                    raise _SilentError("stopped answering") from None
                self._get(self._actor.heartbeat.remote(), min(left, _BUSY_GRACE))
        if received != checksum(call.payload, body):
            raise _UnfitError("gave a corrupt result")
        return status, body if status == DONE else body.decode()

    def _get(self, pending: Any, timeout: float, complaint: str = "stopped answering") -> Any:
        ray = self._cluster.ray
        try:
            return ray.get(pending, timeout=timeout)
        except ray.exceptions.GetTimeoutError:
            raise _SilentError(complaint) from None

    def _remove(self, node: Node, error: Exception) -> None:
        if isinstance(error, _WrongSourceError):
            self._tell(REFUSED, str(error))
        else:
            what = error if isinstance(error, _UnfitError) else f"died ({type(error).__name__})"
            self._tell(LOST, f"worker {self._worker} on {node.address} {what}")
        with contextlib.suppress(Exception):  # the head, through which this goes, may be gone
            self._cluster.ray.kill(self._actor)

    def _tell(self, status: str, payload: Any) -> None:
        self._cluster.send(Answer(NOTICE, self._worker, status, payload))
