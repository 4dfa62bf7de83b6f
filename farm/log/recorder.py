"""The whole motion of a run, put together from what was committed."""

import math
from typing import NamedTuple

import numpy as np

from olocqs.farm.events import Arrival, Commit, Event, RateChange, Samples
from olocqs.farm.records import Replan
from olocqs.planners.time_scaling.scaled_motion import real_time, time_law_from, time_scaled
from olocqs.trajectory.arrays import Floats
from olocqs.trajectory.edit import head, join, standing, state_at
from olocqs.trajectory.trajectory import Trajectory, from_arrays, to_arrays

FULL_SPEED = np.array([[0.0, 0.0, 1.0, 0.0, 0.0]])  # the time law of a clock that is the real one
_SAME_TIME = 1e-12  # relative


class Part(NamedTuple):
    """A committed motion, from the time `start` [s] on the motion's clock.

    Attributes:
        waypoints: `(n, dof)`, one for each of the trajectory's waypoint times.
        counted: its waypoints are the user's, and not just the ends of a stop.
        jump: it begins at a measured state, and not where the motion before it left off.
        whole: it is played to its end, and the arm may then wait.
        begins: its start on the real clock, if it came with a time law of its own [s].
    """

    number: int
    start: float
    trajectory: Trajectory
    waypoints: Floats
    counted: bool
    jump: bool = False
    whole: bool = True
    begins: float | None = None


class Recording:
    """A master's listener. Unlike the master, it grows with the run.

    Attributes:
        revealed: the arm's clock when each point was accepted [s].
    """

    def __init__(self) -> None:
        self.replans: list[Replan] = []
        self.revealed: list[float] = []
        self._parts: list[Part] = []
        self._chunks: list[Samples] = []
        self._time_law: Floats | None = None

    def __call__(self, event: Event) -> None:
        if isinstance(event, Replan):
            self.replans.append(event)
        elif isinstance(event, Arrival):
            self.revealed.append(event.time)
        elif isinstance(event, Samples):
            self._chunks.append(event)
        elif isinstance(event, RateChange):
            self.add_time_law(event.time_law, event.number is not None)
        elif isinstance(event, Commit):
            plan, splice = event.plan, event.splice
            if splice is not None:
                self.cut(splice.parent.number, splice.elapsed)
            start = 0.0 if splice is None else splice.time
            counted = bool(plan.points)
            self.add(Part(event.number, start, plan.trajectory, plan.waypoints, counted, plan.jump))

    def cut(self, number: int, elapsed: float) -> None:
        """Drop all that was to come after `elapsed` [s] into the part of this number."""
        while self._parts[-1].number != number:
            self._parts.pop()
        played = self._parts.pop()
        whole = played.whole and elapsed >= played.trajectory.duration
        self.add(played._replace(trajectory=head(played.trajectory, elapsed), whole=whole))

    def add(self, part: Part) -> None:
        self._parts.append(part)

    def add_time_law(self, time_law: Floats, with_part: bool) -> None:
        """It rules from its first row on; if `with_part`, the last part takes over just then."""
        old = FULL_SPEED if self._time_law is None else self._time_law
        self._time_law = overridden(old, time_law)
        if with_part:
            self._parts[-1] = self._parts[-1]._replace(begins=float(time_law[0, 0]))

    def clock_at(self, time: float) -> float:
        """The real time at which the motion's clock first shows `time`."""
        return time if self._time_law is None else real_time(self._time_law, time)

    def replans_on_clock(self) -> list[Replan]:
        """The replans, with their times on the real clock, as the trajectory's are."""
        return [replan._replace(time=self.clock_at(replan.time)) for replan in self.replans]

    def samples(self) -> tuple[Floats, Floats] | None:
        """`(n,)` times and `(n, dof)` rows of the samples that no later chunk replaced."""
        times, rows, replaced = [], [], math.inf
        for chunk in reversed(self._chunks):
            count = int(chunk.times.searchsorted(replaced))
            times.append(chunk.times[:count])
            rows.append(chunk.rows[:count])
            replaced = min(replaced, chunk.times[0])
        return (np.concatenate(times[::-1]), np.concatenate(rows[::-1])) if times else None

    def motion(self) -> tuple[Trajectory, Floats]:
        """The trajectory on the arm's clock, and the `(n, dof)` rows of its waypoint times.

        They are the start, each point passed and, if the run ends in a stop, where it rests.
        """
        stretches, rows = self._played()
        return join([piece for pieces in stretches for piece in pieces]), rows

    def stretches(self) -> list[Trajectory]:
        """The same trajectory, cut at each jump in state."""
        return [join(pieces) for pieces in self._played()[0]]

    def _played(self) -> tuple[list[list[Trajectory]], Floats]:
        parts = self._parts if self._time_law is None else _as_played(self._parts, self._time_law)
        pieces: list[Trajectory] = []
        stretches, rows, end = [pieces], [parts[0].waypoints[:1]], 0.0
        for part in parts:
            breakpoints, coefficients, times = to_arrays(part.trajectory)
            names, jump = part.trajectory.joint_names, part.jump and pieces
            if part.start - end > _SAME_TIME * end:
                rest = state_at(pieces[-1], math.inf)[0] if jump else part.waypoints[0]
                pieces.append(standing(rest, names, part.start - end))
            if jump:
                stretches.append(pieces := [])
            times = times if part.counted or part is parts[-1] else times[:1]
            pieces.append(from_arrays(breakpoints, coefficients, times, names))
            rows.append(part.waypoints[1 : len(times)])
            end = part.start + part.trajectory.duration
        return stretches, np.concatenate(rows)


def overridden(time_law: Floats, later: Floats) -> Floats:
    """The time law until the `later` one begins, and then that one."""
    return np.vstack((time_law[time_law[:, 0] < later[0, 0]], later))


def _as_played(parts: list[Part], time_law: Floats) -> list[Part]:
    """The parts on the real clock. A run that ends in a pause ends where it rests."""
    moments = [real_time(time_law, p.start) if p.begins is None else p.begins for p in parts]
    moments.append(real_time(time_law, parts[-1].start + parts[-1].trajectory.duration))
    moments, played = np.maximum.accumulate(moments).tolist(), []
    for part, since, until in zip(parts, moments, moments[1:], strict=False):
        planned, rows = part.trajectory, part.waypoints
        names, own = planned.joint_names, time_law_from(time_law, since)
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
