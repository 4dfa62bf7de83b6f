"""The child process that is Ray's driver, as the master sees it.

Ray takes over its driver's signals, can block it, and ends it when the head is lost. The process
with the control loop therefore never imports Ray.
"""

import contextlib
import os
import queue
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable
from pathlib import Path

from olocqs.farm.cluster.protocol import DRIVER, LOST, NOTICE, Answer, Call, received, send

_EXIT_TIMEOUT = 5.0  # [s]
_LONGEST_FOLDER = 20  # Ray's socket paths lie under it, and may have about 100 bytes


class DriverLink:
    """Nothing here blocks but `close`. `on_answer` is called from a thread of the link's own."""

    def __init__(
        self, workers: int, address: str | None, on_answer: Callable[[Answer], None]
    ) -> None:
        short = len(tempfile.gettempdir()) <= _LONGEST_FOLDER
        self._folder = tempfile.mkdtemp(prefix="olocqs-", dir=None if short else "/tmp")
        self._socket, theirs = socket.socketpair()
        self._socket.setblocking(True)
        arguments = [str(theirs.fileno()), self._folder, str(workers), address or ""]
        with theirs, Path(self._folder, "driver.log").open("wb") as output:
            theirs.setblocking(True)
            # In a session of its own, a Ctrl-C at the terminal cannot cut its clean-up short.
            self.process = subprocess.Popen(
                [sys.executable, "-P", "-m", "olocqs.farm.cluster.driver", *arguments],
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                pass_fds=[theirs.fileno()],
                env=os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
                start_new_session=True,
            )
        self._calls: queue.SimpleQueue[Call | None] = queue.SimpleQueue()
        self.threads = [
            threading.Thread(target=self._send, name="olocqs calls", daemon=True),
            threading.Thread(
                target=self._hear, args=[on_answer], name="olocqs answers", daemon=True
            ),
        ]
        for thread in self.threads:
            thread.start()

    def send(self, call: Call) -> None:
        self._calls.put(call)

    def close(self) -> None:
        """The driver takes the end of the connection as its order to clean up and go."""
        with contextlib.suppress(OSError):
            self._socket.shutdown(socket.SHUT_RDWR)
        self._calls.put(None)
        try:
            self.process.wait(_EXIT_TIMEOUT)
        except subprocess.TimeoutExpired:
            os.killpg(self.process.pid, signal.SIGKILL)
            self.process.wait()
        _end_session(self.process.pid)
        for thread in self.threads:
            thread.join()
        self._socket.close()
        shutil.rmtree(self._folder, ignore_errors=True)

    def _send(self) -> None:
        while (call := self._calls.get()) is not None:
            send(self._socket, call)
            del call  # or its payload would stay until the next

    def _hear(self, on_answer: Callable[[Answer], None]) -> None:
        for answer in received(self._socket):
            on_answer(answer)
            del answer
        on_answer(Answer(NOTICE, DRIVER, LOST, self._last_output()))

    def _last_output(self) -> str:
        with contextlib.suppress(OSError, IndexError):
            output = Path(self._folder, "driver.log").read_text(errors="replace")
            return f"Ray's driver has ended: {output.strip().splitlines()[-1]:.300}"
        return "Ray's driver has ended"


def _end_session(leader: int) -> None:
    """Kill what is left of the driver's session: one that was killed itself could not."""
    for entry in os.listdir("/proc") if sys.platform == "linux" else ():
        with contextlib.suppress(ValueError, OSError):
            if os.getsid(int(entry)) == leader:
                os.kill(int(entry), signal.SIGKILL)
