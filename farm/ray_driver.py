"""The program of the child process: it holds the Ray actors, and relays calls and answers.

When the connection ends or its parent is gone, however that came about, it ends every process
below it and removes their folder.
"""

from __future__ import annotations

import contextlib
import ctypes
import functools
import os
import queue
import shutil
import signal
import sys
import threading
from concurrent.futures import Future
from multiprocessing.connection import Connection
from typing import Any, NoReturn

from olocqs.farm.ray_messages import DRIVER, LOST, Answer, Call
from olocqs.farm.ray_start import start_ray
from olocqs.farm.ray_worker import Worker

_PARENT_POLL = 0.25  # [s]; a fork of the parent can keep the connection open after it
_PR_SET_CHILD_SUBREAPER = 36


class Driver:
    def __init__(self, connection: Connection, folder: str) -> None:
        self._connection, self._folder = connection, folder
        self._calls: queue.SimpleQueue[Call] = queue.SimpleQueue()
        self._sending = threading.Lock()

    def run(self, workers: int, address: str | None) -> NoReturn:
        if sys.platform == "linux":  # so that Ray's orphans stay below this process
            ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)
        threading.Thread(target=self._listen, args=[os.getppid()], daemon=True).start()
        try:
            ray = start_ray(workers, address, self._folder)
            signal.signal(signal.SIGTERM, lambda *_: self._end())
            remote = ray.remote(num_cpus=0, scheduling_strategy="SPREAD")(Worker)
            actors = [remote.remote() for _ in range(workers)]
            while True:
                call = self._calls.get()
                future = actors[call.worker].call.remote(call.payload).future()
                future.add_done_callback(functools.partial(self._answer, call))
        except Exception as error:
            self._send(Answer(0, DRIVER, LOST, f"{type(error).__name__}: {error}"))
        finally:
            self._end()

    def _listen(self, parent: int) -> None:
        with contextlib.suppress(EOFError, OSError):
            while os.getppid() == parent:
                if self._connection.poll(_PARENT_POLL):
                    self._calls.put(self._connection.recv())
        self._end()

    def _answer(self, call: Call, future: Future[Any]) -> None:
        error = future.exception()
        status, payload = future.result() if error is None else (LOST, type(error).__name__)
        self._send(Answer(call.round, call.worker, status, payload))

    def _send(self, answer: Answer) -> None:
        with self._sending, contextlib.suppress(OSError):
            self._connection.send(answer)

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


if __name__ == "__main__":
    descriptor, folder, workers, address = sys.argv[1:]
    os.set_inheritable(int(descriptor), False)
    Driver(Connection(int(descriptor)), folder).run(int(workers), address or None)
