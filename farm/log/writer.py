"""The JSON Lines log of a run: its points, the ICU's decisions, timings and faults.

A method's plan is logged as its recipe and a digest, from which `rerun` plans it again. Any other
motion, and any plan whose settings are not plain numbers, is logged whole. Once workers
have had a part, each recipe has a `spare` copy of its plan too: a faulty worker, or another kind of
processor, can give a plan that is valid and yet cannot be made again.
"""

from __future__ import annotations

import base64
import hashlib
import json
import math
import os
import queue
import threading
import warnings
from collections.abc import Iterator
from typing import Any, Self, TextIO

from olocqs import __version__
from olocqs.farm.config import Config
from olocqs.farm.events import Arrival, Commit, Event, Fault, RateChange
from olocqs.farm.playback.committed_motion import Point
from olocqs.kinematics.robot import model_of
from olocqs.trajectory.errors import InputError, OlocqsWarning
from olocqs.trajectory.files.atomic import check_writable
from olocqs.trajectory.trajectory import Trajectory, to_arrays

FORMAT = 1
LIMIT_NAMES = ("velocity", "acceleration", "jerk", "position", "torque", "joint_names")
ARRAY_NAMES = ("breakpoints", "coefficients", "waypoint_times")


class Log:
    """A master's listener. A thread of its own writes the lines, so nobody waits for the disk.

    The file is opened at the first event, which a master gives as it is made. So an older log
    outlasts a run that fails to start, and the new one is there once the arm can move.
    """

    def __init__(self, path: str | os.PathLike[str], setup: Config, cycle: float) -> None:
        if not isinstance(path, str | os.PathLike) or not os.fspath(path).endswith(".jsonl"):
            raise InputError(f"the log is {str(path)!r:.80}; its name must end in .jsonl")
        check_writable(path)
        self._path, self._setup, self._cycle = path, setup, cycle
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
            file = open(self._path, "w", encoding="utf-8", buffering=1)  # noqa: SIM115
        except OSError as error:
            raise InputError(f"cannot write {self._path}: {error.strerror}") from None
        self._thread = threading.Thread(None, self._write, "olocqs log", (file,), daemon=True)
        self._thread.start()

    def _write(self, file: TextIO) -> None:
        try:
            with file:
                for line in self._lines():
                    file.write(json.dumps(_plain(line), separators=(",", ":")) + "\n")
        except OSError as error:
            self._open = False
            message = f"the log {self._path} is cut short: {error.strerror}"
            warnings.warn(message, OlocqsWarning, stacklevel=1)

    def _lines(self) -> Iterator[dict[str, Any]]:
        yield {"event": "run", "format": FORMAT, "olocqs": __version__, "cycle": self._cycle}
        yield _setup_line(self._setup)
        offloaded = False
        while (event := self._events.get()) is not None:
            if isinstance(event, Arrival):
                yield {"event": "point", "time": event.time, **_point(event.point)}
            elif isinstance(event, RateChange):
                yield {"event": "pace", **event._asdict()}
            elif isinstance(event, Commit):
                if event.recipe is not None and event.recipe.setup is not self._setup:
                    self._setup = event.recipe.setup
                    yield _setup_line(self._setup)
                phases = event.recipe.phases if event.recipe else None
                offloaded = offloaded or any(phase.workers for phase in phases or ())
                yield _commit_line(event, with_spare=offloaded)
            else:
                yield {
                    "event": "fault" if isinstance(event, Fault) else "replan",
                    **event._asdict(),
                }


def digest(trajectory: Trajectory) -> str:
    return hashlib.sha256(b"".join(a.tobytes() for a in to_arrays(trajectory))).hexdigest()[:16]


def _setup_line(setup: Config) -> dict[str, Any]:
    robot = setup.robot
    return {
        "event": "setup",
        "method": setup.method.name,
        "limits": {name: getattr(setup.limits, name) for name in LIMIT_NAMES},
        "robot": robot and {"name": robot.name, "chain": model_of(robot)},
        "tolerance": setup.tolerance,
        "overshoot": setup.overshoot,
        "deviation": setup.deviation,
    }


def _commit_line(commit: Commit, with_spare: bool) -> dict[str, Any]:
    number, course, splice, recipe = commit
    line: dict[str, Any] = {"event": "commit", "number": number, "role": course.role.value}
    if splice is not None:
        line |= {"time": splice.time, "parent": splice.parent.number, "elapsed": splice.elapsed}
    line["digest"] = digest(course.trajectory)
    if recipe is None or recipe.setup.options is not None or recipe.setup.method.resolves_targets:
        return line | {
            "points": [_point(point) for point in course.points],
            "waypoints": course.waypoints,
            "origin": course.origin,
            "trajectory": dict(zip(ARRAY_NAMES, to_arrays(course.trajectory), strict=True)),
        }
    if with_spare:  # as bytes: writing out so many numbers would hold up the control loop
        line["spare"] = [
            {"shape": array.shape, "float64": base64.b64encode(array.tobytes()).decode()}
            for array in to_arrays(course.trajectory)
        ]
    return line | {
        "points": [_point(point) for point in recipe.points],
        "shortest_segment": recipe.shortest_segment,
        "torque_step": recipe.torque_step,
        "merged": None if recipe.phases is None else [phase.ran for phase in recipe.phases],
        "choice": recipe.choice,
    }


def _point(point: Point) -> dict[str, Any]:
    given = {} if point.value is None else {"given": repr(point.value)}
    return {"number": point.number, "row": point.row, "deviation": point.deviation, **given}


def _plain(value: Any) -> Any:
    """As JSON has no infinite numbers, they become the strings "inf" and "-inf"."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    elif hasattr(value, "_asdict"):
        value = value._asdict()
    if isinstance(value, float):
        return value if math.isfinite(value) else str(value)
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    return [_plain(item) for item in value] if isinstance(value, list | tuple) else value
