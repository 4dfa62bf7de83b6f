"""The committed motion: a chain of checked plans, each kept in its own local time."""

import enum
from bisect import bisect_right
from typing import Any, NamedTuple

from olocqs.trajectory.arrays import Floats
from olocqs.trajectory.edit import head
from olocqs.trajectory.trajectory import Trajectory, to_arrays


class Point(NamedTuple):
    """A waypoint that was accepted.

    Attributes:
        number: counted from 1; the start is row 0.
        row: `(dof,)`; for a pose, the best guess until the master has chosen its branch.
        pose: the pose that was given, if the master is to choose its IK branch.
        target: what the method made of it, if it resolves its own targets. `row` is then a filler.
        tube, tool_speed, min_duration: of the segment that leads to it; None if not given. In a
            plan that begins within that segment, `min_duration` is what was left, perhaps below 0.
    """

    number: int
    row: Floats
    deviation: float = 0.0
    pose: Any = None
    target: Any = None
    tube: float | None = None
    tool_speed: float | None = None
    min_duration: float | None = None

    @property
    def value(self) -> Any:
        """The pose or the target; None for a joint row."""
        return self.pose if self.target is None else self.target


class Role(enum.Enum):
    """Where a motion came from, which says how the next plan may take over from it."""

    PLANNED = "planned"  # by the method
    MOVE = "move"  # straight to a new target
    INTERIM = "interim"  # a gentler move, until the method has found a better one
    PAUSE = "pause"  # braking, which the next plan may cut short
    STOP = "stop"  # braking, which runs to its end
    STREAM = "stream"  # a fit to timed samples; a waypoint's plan waits for its end


class CheckedPlan(NamedTuple):
    """A checked motion that is yet to be given its place in the chain.

    Attributes:
        waypoints: `(n, dof)`, one for each of the trajectory's waypoint times.
        origin: `(dof,)` the waypoint from which the first segment's overshoot is measured.
        points: those of the waypoints after the start; none for a stop.
        memory: the method's own, from its plan.
        jump: it begins in a measured state, and not where the motion before it left off.
    """

    role: Role
    trajectory: Trajectory
    waypoints: Floats
    origin: Floats
    points: tuple[Point, ...] = ()
    memory: Any = None
    jump: bool = False


class Splice(NamedTuple):
    """Where a new motion takes over: `elapsed` into `parent`, at `time` on the arm's clock [s]."""

    parent: Motion
    elapsed: float
    time: float


class Motion:
    """A plan from the time `start` until its successor's. With none, the arm rests at its end.

    Attributes:
        passed: the number of points passed before it began.
        point_times: the local times at which it passes its points [s].
    """

    __slots__ = (
        "arrays",
        "duration",
        "number",
        "passed",
        "plan",
        "point_times",
        "start",
        "successor"
    )  # fmt: skip

    def __init__(self, plan: CheckedPlan, splice: Splice | None = None, number: int = 0) -> None:
        breakpoints, coefficients, times = to_arrays(plan.trajectory)
        self.plan, self.number = plan, number
        self.arrays, self.duration = (breakpoints, coefficients), float(breakpoints[-1])
        self.point_times: list[float] = times[1:].tolist() if plan.points else []
        self.successor: Motion | None = None
        self.start, self.passed = 0.0, 0
        if splice is not None:
            parent, elapsed, self.start = splice
            self.passed = parent.passed_by(elapsed)

    @property
    def end(self) -> float:
        return self.start + self.duration

    def passed_by(self, elapsed: float) -> int:
        """The number of points passed in the whole run, at this local time."""
        return self.passed + bisect_right(self.point_times, elapsed)

    def splice_at(self, time: float) -> Splice:
        """The place in the chain from here on that the arm reaches at `time`."""
        motion = self
        while motion.successor is not None and motion.successor.start <= time:
            motion = motion.successor
        return Splice(motion, time - motion.start, time)

    def shorten(self, elapsed: float) -> None:
        """Free the part after `elapsed`, which a successor has replaced."""
        played = head(self.plan.trajectory, elapsed)
        self.plan = self.plan._replace(trajectory=played, memory=None)
        self.arrays = to_arrays(played)[:2]
