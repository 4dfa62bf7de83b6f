"""Writing the JSON Lines log of a run: its points, motions, the ICU's decisions and faults."""

import os
import queue
import threading
import warnings
from collections.abc import Iterator, Sequence
from typing import BinaryIO, Self

from olocqs.farm.config import Config
from olocqs.farm.events import Arrival, Commit, ConfigChange, Event, Fault, RateChange, Samples
from olocqs.farm.log import schema
from olocqs.farm.log.lines import write_line
from olocqs.farm.records import Replan
from olocqs.trajectory.arrays import Floats
from olocqs.trajectory.errors import InputError, OlocqsWarning
from olocqs.trajectory.files.atomic import check_writable


class Log:
    """A master's listener. A thread of its own writes the lines, so nobody waits for the disk.

    The file is opened at the first event, which a master gives as it is made. So an older log
    outlasts a run that fails to start, and the new one is there once the arm can move.
    """

    def __init__(self, path: str | os.PathLike[str], config: Config, cycle: float) -> None:
        if not isinstance(path, str | os.PathLike) or not os.fspath(path).endswith(".jsonl"):
            raise InputError(f"the log is {str(path)!r:.80}; its name must end in .jsonl")
        check_writable(path)
        self._path, self._config, self._cycle = path, config, cycle
        self._events: queue.SimpleQueue[Event | None] = queue.SimpleQueue()
        self._thread: threading.Thread | None = None
        self._open = True

    def __call__(self, event: Event) -> None:
        if self._open:
            if self._thread is None:
                self._begin()
            self._events.put(event)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *details: object) -> None:
        self._open = False
        if self._thread is not None and self._thread is not threading.current_thread():
            self._events.put(None)
            self._thread.join()

    def _begin(self) -> None:
        try:
            file = open(self._path, "wb")  # noqa: SIM115
        except OSError as error:
            raise InputError(f"cannot write {self._path}: {error.strerror}") from None
        self._thread = threading.Thread(None, self._write, "olocqs log", (file,), daemon=True)
        self._thread.start()

    def _write(self, file: BinaryIO) -> None:
        try:
            with file:
                checksum = 0
                for line, arrays in self._lines():
                    checksum = write_line(file, line, arrays, checksum)
        except OSError as error:
            self._open = False
            message = f"the log {self._path} is cut short: {error.strerror}"
            warnings.warn(message, OlocqsWarning, stacklevel=1)

    def _lines(self) -> Iterator[tuple[schema.Line, Sequence[Floats]]]:
        yield schema.run_line(self._cycle), ()
        yield schema.config_line(self._config), ()
        while (event := self._events.get()) is not None:
            if isinstance(event, Commit):
                yield schema.commit_line(event)
            elif isinstance(event, ConfigChange):
                yield schema.config_line(event.config), ()
            elif isinstance(event, Arrival):
                yield schema.point_line(event), ()
            elif isinstance(event, Samples):
                yield schema.samples_line(event)
            elif isinstance(event, RateChange):
                yield schema.time_law_line(event), ()
            elif isinstance(event, Replan):
                yield schema.replan_line(event), ()
            elif isinstance(event, Fault):
                yield schema.fault_line(event), ()
