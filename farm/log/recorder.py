"""The whole motion of a run, put together from what was committed."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from olocqs.farm.events import Arrival, Commit, Event, RateChange
from olocqs.farm.records import Replan
from olocqs.planners.time_scaling.scaled_motion import real_time, time_law_from, time_scaled
from olocqs.trajectory.arrays import Floats
from olocqs.trajectory.edit import head, join, standing, state_at
from olocqs.trajectory.trajectory import Trajectory, from_arrays, to_arrays

_SAME_TIME = 1e-12  # relative


class _Part(NamedTuple):
    number: int
    start: float
    trajectory: Trajectory
    waypoints: Floats
    counted: bool  # its waypoints are the user's, and not just the ends of a stop
    whole: bool = True  # it is played to its end, and the arm may then wait
    begins: float | None = None  # on the real clock, if it came with a pace of its own


class Recording:
    """A master's listener. Unlike the master, it grows with the run.

    Attributes:
        revealed: the arm's clock when each point was accepted [s].
    """

    def __init__(self) -> None:
        self.replans: list[Replan] = []
        self.revealed: list[float] = []
        self._parts: list[_Part] = []
        self._track: Floats | None = None

    def __call__(self, event: Event) -> None:
        if isinstance(event, Replan):
            self.replans.append(event)
        elif isinstance(event, Arrival):
            self.revealed.append(event.time)
        elif isinstance(event, RateChange):
            begins = float(event.track[0, 0])
            old = np.array([[0.0, 0.0, 1.0, 0.0, 0.0]]) if self._track is None else self._track
            self._track = np.vstack((old[old[:, 0] < begins], event.track))
            if event.number is not None:
                self._parts[-1] = self._parts[-1]._replace(begins=begins)
        elif isinstance(event, Commit):
            number, course, splice, _ = event
            if splice is not None:
                while self._parts[-1].number != splice.parent.number:
                    self._parts.pop()
                played = self._parts.pop()
                whole = played.whole and splice.elapsed >= played.trajectory.duration
                played = played._replace(
                    trajectory=head(played.trajectory, splice.elapsed), whole=whole
                )
                self._parts.append(played)
            start, counted = 0.0 if splice is None else splice.time, bool(course.points)
            self._parts.append(_Part(number, start, course.trajectory, course.waypoints, counted))

    def clock_at(self, time: float) -> float:
        """The real time at which the motion's clock first shows `time`."""
        return time if self._track is None else real_time(self._track, time)

    def replans_on_clock(self) -> list[Replan]:
        """The replans, with their times on the real clock, as the trajectory's are."""
        return [replan._replace(time=self.clock_at(replan.time)) for replan in self.replans]

    def motion(self) -> tuple[Trajectory, Floats]:
        """The trajectory on the arm's clock, and the `(n, dof)` rows of its waypoint times.

        They are the start, each point passed and, if the run ends in a stop, where it rests.
        """
        parts = self._parts if self._track is None else _as_played(self._parts, self._track)
        last = parts[-1]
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


def _as_played(parts: list[_Part], track: Floats) -> list[_Part]:
    """The parts on the real clock. A run that ends in a pause ends where it rests."""
    moments = [real_time(track, p.start) if p.begins is None else p.begins for p in parts]
    moments.append(real_time(track, parts[-1].start + parts[-1].trajectory.duration))
    moments, played = np.maximum.accumulate(moments).tolist(), []
    for part, since, until in zip(parts, moments, moments[1:], strict=False):
        planned, rows = part.trajectory, part.waypoints
        names, own = planned.joint_names, time_law_from(track, since)
        own[:, 1] -= part.start
        times = [real_time(own, time) for time in planned.waypoint_times[1:].tolist()]
        paused, until = until == math.inf, own[-1, 0] if until == math.inf else until
        if part.whole:
            planned = join([planned, standing(rows[-1], names)])
        breakpoints, coefficients, _ = to_arrays(time_scaled(planned, own, until))
        passes = np.clip([since, *(t for t in times if t < math.inf or not paused)], since, until)
        passes, rows = passes - since, rows[: len(passes)]
        motion = from_arrays(breakpoints, coefficients, passes, names)
        if paused:
            rows = np.vstack((rows if part.counted else rows[:1], state_at(motion, math.inf)[0]))
            passes = np.r_[passes[: len(rows) - 1], motion.duration]
            motion = from_arrays(breakpoints, coefficients, passes, names)
        played.append(part._replace(start=since, trajectory=motion, waypoints=rows))
        if paused:
            break
    return played
