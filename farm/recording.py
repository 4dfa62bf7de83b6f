"""The whole motion of a run, put together from what was committed."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from olocqs.farm.events import Arrival, Commit, Event
from olocqs.farm.records import Replan
from olocqs.trajectory.arrays import Floats
from olocqs.trajectory.edit import head, join, standing
from olocqs.trajectory.trajectory import Trajectory, from_arrays, to_arrays

_SAME_TIME = 1e-12  # relative


class _Part(NamedTuple):
    number: int
    start: float
    trajectory: Trajectory
    waypoints: Floats
    counted: bool  # its waypoints are the user's, and not just the ends of a stop


class Recording:
    """A master's listener. Unlike the master, it grows with the run.

    Attributes:
        revealed: the arm's clock when each point was accepted [s].
    """

    def __init__(self) -> None:
        self.replans: list[Replan] = []
        self.revealed: list[float] = []
        self._parts: list[_Part] = []

    def __call__(self, event: Event) -> None:
        if isinstance(event, Replan):
            self.replans.append(event)
        elif isinstance(event, Arrival):
            self.revealed.append(event.time)
        elif isinstance(event, Commit):
            number, course, splice, _ = event
            if splice is not None:
                while self._parts[-1].number != splice.parent.number:
                    self._parts.pop()
                played = self._parts.pop()
                played = played._replace(trajectory=head(played.trajectory, splice.elapsed))
                self._parts.append(played)
            start, counted = 0.0 if splice is None else splice.time, bool(course.points)
            self._parts.append(_Part(number, start, course.trajectory, course.waypoints, counted))

    def motion(self) -> tuple[Trajectory, Floats]:
        """The trajectory on the arm's clock, and the `(n, dof)` rows of its waypoint times.

        They are the start, each point passed and, if the run ends in a stop, where it rests.
        """
        parts, last = self._parts, self._parts[-1]
        pieces, rows, end = [], [parts[0].waypoints[:1]], 0.0
        for part in parts:
            breakpoints, coefficients, times = to_arrays(part.trajectory)
            names = part.trajectory.joint_names
            if part.start - end > _SAME_TIME * end:
                pieces.append(standing(part.waypoints[0], names, part.start - end))
            times = times if part.counted or part is last else times[:1]
            pieces.append(from_arrays(breakpoints, coefficients, times, names))
            rows.append(part.waypoints[1 : len(times)])
            end = part.start + part.trajectory.duration
        return join(pieces), np.concatenate(rows)
