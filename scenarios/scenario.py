"""A scenario once it is read: in SI units, with its robot and limits settled."""

from __future__ import annotations

import contextlib
import os
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from olocqs.farm.cluster.address import ClusterError
from olocqs.farm.config import Config, configure
from olocqs.trajectory.errors import InputError

if TYPE_CHECKING:
    from olocqs.kinematics.robot import Robot
    from olocqs.trajectory.limits import Limits
    from olocqs.trajectory.trajectory import Trajectory

END_RATES = ("start_velocity", "start_acceleration", "end_velocity", "end_acceleration")


@dataclass(frozen=True)
class Scenario:
    """What `olocqs.plan(waypoints, arm, method=method, **options)` is to do.

    Attributes:
        name: the file or bundled name, as messages give it.
        limits: the robot's own, when there is a robot.
        waypoints: `(n, dof)` joint rows, the start first; a list, if any row is something else.
        options: keywords of `plan`, and only those that were given.
        extras: by key, what the modules of `scenarios.keys` keep for a replay.
        find_faults: stands in for the usual check, where a key changes what the motion must do.
        lines: the line of the file that each waypoint is on, when that is known.
        files: those that it was read from, which no output may replace.
        unit: "rad" or "deg", in which the user gave angles.
    """

    name: str
    limits: Limits
    robot: Robot | None
    waypoints: Any
    method: str = "fastest"
    options: Mapping[str, Any] = field(default_factory=dict)
    extras: Mapping[str, Any] = field(default_factory=dict)
    find_faults: Callable[[Scenario, Trajectory], list[str]] | None = None
    lines: Sequence[int] = ()
    files: Sequence[Path] = ()
    unit: str = "rad"

    @property
    def arm(self) -> Robot | Limits:
        """The second argument of `plan`, and the first of `Generator`."""
        return self.robot or self.limits

    @property
    def ends(self) -> dict[str, Any]:
        """The options that give the start and end rates."""
        return {key: self.options[key] for key in END_RATES if key in self.options}

    def setup(self) -> Config:
        """The arm, the method and the other options, checked and bound together."""
        settings = {key: value for key, value in self.options.items() if key not in END_RATES}
        return configure(self.arm, self.method, **settings)

    def named_in_errors(self) -> contextlib.AbstractContextManager[None]:
        """Within this, an `InputError` gains the file's name and its waypoint's line."""
        return errors_naming(self.name, self.lines)


@contextlib.contextmanager
def errors_naming(
    name: str, lines: Sequence[int] = (), others: Sequence[Path] = ()
) -> Iterator[None]:
    """Put `name`, and the line of a waypoint row, before an `InputError` that names no file.

    `others` are files that an error may name, even if they do not exist.
    """
    try:
        yield
    except ClusterError:
        raise
    except InputError as error:
        if _names_a_file(str(error), [name, *others]):
            raise
        row = re.search(r"waypoint row (\d+)", str(error))
        line = f", line {lines[int(row[1])]}" if row and int(row[1]) < len(lines) else ""
        raise InputError(f"{name}{line}: {error}") from None


def _names_a_file(message: str, names: Sequence[str | Path]) -> bool:
    """Whether it begins with one of `names`, or with the path of a file, which may hold spaces."""
    breaks = re.finditer(r"[:,] | (?=is |has |holds |names )", message[:1000])
    own = message.startswith(tuple(f"{name}{end}" for name in names for end in ":, "))
    return own or any(os.path.isfile(message[: found.start()]) for found in breaks)
