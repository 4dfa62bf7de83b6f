"""The program of the child process: it holds the Ray actors, and relays calls and answers.

When the connection ends or its parent is gone, however that came about, it ends every process
below it and removes their folder.
"""

import contextlib
import ctypes
import functools
import os
import queue
import shutil
import signal
import socket
import sys
import threading
import time
from collections.abc import Callable
from typing import Any, NoReturn

from olocqs.farm.cluster import actor
from olocqs.farm.cluster.connect import start_ray
from olocqs.farm.cluster.placement import Node, Placement
from olocqs.farm.cluster.protocol import DRIVER, LOST, NOTICE, REFUSED, Answer, Call, received, send
from olocqs.farm.cluster.supervisor import Cluster, Supervisor
from olocqs.trajectory.errors import InputError

_PARENT_POLL = 0.25  # [s]; a fork of the parent can keep the connection open after it
_PR_SET_CHILD_SUBREAPER = 36


class Driver:
    def __init__(self, connection: socket.socket, folder: str, workers: int) -> None:
        self._connection, self._folder = connection, folder
        self._calls = [queue.SimpleQueue[Call | None]() for _ in range(workers)]
        self._warm_ups: list[Call] = []
        self._sending = threading.Lock()

    def run(self, address: str | None) -> NoReturn:
        if sys.platform == "linux":  # so that Ray's orphans stay below this process
            ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)
        threading.Thread(target=self._watch, args=[os.getppid()], daemon=True).start()
        threading.Thread(target=self._listen, daemon=True).start()
        self._or_end(self._open, address)

    def _open(self, address: str | None) -> None:
        ray = start_ray(len(self._calls), address, self._folder)
        signal.signal(signal.SIGTERM, lambda *_: self._end())
        ray.cloudpickle.register_pickle_by_value(actor)
        # Ray would keep a record of each call, up to 100,000. The second thread is for `heartbeat`.
        actors = ray.remote(num_cpus=0, max_concurrency=2, enable_task_events=False)
        placement = Placement(functools.partial(_living_nodes, ray))
        cluster = Cluster(
            ray,
            functools.partial(_spawn, actors(actor.Worker)),
            placement,
            None if address is None else actor.source_digest(),
            self._warm_ups,
            self._send,
        )
        for worker, calls in enumerate(self._calls):
            work = [Supervisor(worker, cluster, calls).run, placement.choose(worker)]
            threading.Thread(target=self._or_end, args=work, daemon=True).start()
        threading.Event().wait()

    def _or_end(self, work: Callable[[Any], None], argument: Any) -> NoReturn:
        """Do work that should go on for good. If it fails, the driver says why, and ends."""
        try:
            work(argument)
        except InputError as error:
            self._send(Answer(NOTICE, DRIVER, REFUSED, str(error)))
        except Exception as error:
            self._send(Answer(NOTICE, DRIVER, LOST, f"{type(error).__name__}: {error!s:.300}"))
        finally:
            self._end()

    def _watch(self, parent: int) -> None:
        while os.getppid() == parent:
            time.sleep(_PARENT_POLL)
        self._end()

    def _listen(self) -> None:
        for call in received(self._connection):
            self._route(call)
        self._end()

    def _route(self, call: Call) -> None:
        if call.worker != DRIVER:
            self._calls[call.worker].put(call)
            return
        self._warm_ups.append(call)
        for calls in self._calls:
            calls.put(None)

    def _send(self, answer: Answer) -> None:
        with self._sending:
            send(self._connection, answer)

    def _end(self) -> NoReturn:
        """Ray's own shutdown is slow and can hang, and nothing of a private Ray is worth saving."""
        try:
            if psutil := sys.modules.get("psutil"):  # Ray brings it, before it starts a process
                while children := psutil.Process().children(recursive=True):
                    for child in children:
                        with contextlib.suppress(psutil.Error):
                            child.kill()
                    psutil.wait_procs(children, timeout=_PARENT_POLL)
        finally:
            shutil.rmtree(self._folder, ignore_errors=True)
            os.killpg(os.getpid(), signal.SIGKILL)  # its own group: itself, and any late starter
            os._exit(0)


def _living_nodes(ray: Any) -> list[Node]:
    here = ray.get_runtime_context().get_node_id()
    nodes = [
        Node(id_, node["NodeManagerAddress"], node["Resources"].get("CPU", 0.0), id_ == here)
        for node in ray.nodes()
        if node["Alive"] and (id_ := node["NodeID"])
    ]
    if not any(node.local for node in nodes):
        raise ConnectionError("this machine's Ray node has left the cluster")
    return nodes


def _spawn(actor_class: Any, node: Node) -> Any:
    from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

    strategy = NodeAffinitySchedulingStrategy(node.id, soft=False)
    return actor_class.options(scheduling_strategy=strategy).remote()


if __name__ == "__main__":
    descriptor, folder, workers, address = sys.argv[1:]
    os.set_inheritable(int(descriptor), False)
    Driver(socket.socket(fileno=int(descriptor)), folder, int(workers)).run(address or None)
