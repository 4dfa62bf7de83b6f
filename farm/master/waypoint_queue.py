"""The waypoints that wait to be planned. A bad one is refused before it can touch the motion."""

import itertools
import math
from collections import deque
from collections.abc import Sequence
from typing import Any

import numpy as np

from olocqs.dynamics.torque import check_holding
from olocqs.farm.config import Config, checked_option
from olocqs.farm.ik_branches import PoseSearch
from olocqs.farm.master.stream import Chunk, Stream
from olocqs.farm.playback.committed_motion import Motion, Point
from olocqs.kinematics.continuous import note_wraps
from olocqs.kinematics.pose import as_pose, is_pose
from olocqs.trajectory.arrays import Floats
from olocqs.trajectory.errors import InputError, OlocqsError, PlanningError
from olocqs.trajectory.limits import LOWER, UPPER, Limits, limit_table
from olocqs.trajectory.problem import ORIGIN, Problem, waypoint_row
from olocqs.trajectory.segment_options import OptionValue, segment_number
from olocqs.trajectory.validation import one_number


class WaypointQueue:
    """Accepted points that no committed plan passes yet, first to last, and a stream among them.

    It has no lock of its own, and is true while it holds anything to plan.

    Attributes:
        stream: the samples that were last given, even once they are all planned.
        next_number: the waypoint row of the next point to be accepted.
        epoch: how often it was cleared. A replan that began in an earlier epoch is void.
    """

    def __init__(self) -> None:
        self._points: deque[Point] = deque()
        self.next_number, self.epoch = 1, 0
        self.stream: Stream | None = None

    def __len__(self) -> int:
        return len(self._points)

    def __bool__(self) -> bool:
        return bool(self._points) or self.due_stream is not None

    @property
    def due_stream(self) -> Stream | None:
        """The stream, if some of it is still to be planned."""
        stream = self.stream
        return stream if stream is not None and stream.is_due else None

    def follow(self, chunk: Chunk, now: float) -> None:
        """Let the chunk replace whatever was to come from its first time on."""
        old, begins = self.stream, float(chunk.times[0])
        if old is None:
            self.stream = Stream(*chunk, self.next_number, begins)
            return
        new = old.continued(chunk, now)
        if self.next_number > old.number:  # points were pushed after the old samples
            if old.is_due or begins <= old.times[-1]:
                while self._points and self._points[-1].number >= old.number:
                    self._points.pop()
                self.epoch += 1
            else:
                new = new._replace(begins=begins)
        self.stream = new._replace(number=self.next_number)

    def next_stream(self, free_at: float) -> Stream | None:
        """The stream, if it is to be planned next; points that it leaves no time for are dropped.

        `free_at` is when the arm has passed the points that are committed [s].
        """
        stream = self.due_stream
        while stream is not None and self._points and self._points[0].number < stream.number:
            if stream.comes_after(self._points[0], free_at):
                return None
            self._points.popleft()
        return stream

    def next_points(self, count: int) -> list[Point]:
        """The first points, but none that wait for the stream."""
        points, stream = self.first(count), self.due_stream
        return points if stream is None else [p for p in points if p.number < stream.number]

    def numbered(self, point: Point) -> Point:
        """The point with the next number; another thread may have taken the one that it had."""
        number, self.next_number = self.next_number, self.next_number + 1
        return point if point.number == number else point._replace(number=number)

    def append(self, point: Point) -> None:
        self._points.append(point)

    def put_back(self, points: Sequence[Point]) -> None:
        """Put points that were once committed at the front."""
        self._points.extendleft(reversed(points))

    def first(self, count: int) -> list[Point]:
        return list(itertools.islice(self._points, count))

    def remove_first(self, count: int) -> None:
        for _ in range(count):
            self._points.popleft()

    def clear(self) -> None:
        self.replace((), None)

    def replace(self, points: Sequence[Point], stream: Stream | None) -> None:
        self._points, self.stream = deque(points), stream
        self.epoch += 1

    def last_row(self, committed: Motion) -> Floats:
        """`(dof,)` the joint row that a new point follows."""
        row: Floats = self._points[-1].row if self._points else committed.plan.waypoints[-1]
        if (stream := self.due_stream) is not None and stream.number == self.next_number:
            row = stream.rows[-1]
        return row

    def failure(self, cause: Exception) -> OlocqsError:
        """The error for dropping the whole queue, as its first item could not be planned."""
        stream, what, behind = self.due_stream, "the stream", len(self._points)
        if self.next_points(1):
            what = f"waypoint row {self._points[0].number}"
            behind -= stream is None
        dropped = f", with the {behind} queued behind it" if behind else ""
        reason = str(cause) if isinstance(cause, OlocqsError) else repr(cause)
        kind = InputError if isinstance(cause, InputError) else PlanningError
        failure = kind(f"{what} was dropped{dropped}: {reason}")
        failure.__cause__ = cause
        return failure


def accept(config: Config, value: Any, number: int, before: Floats, deviation: Any) -> Point:
    """The point for a waypoint that follows the joint row `before`, or an `InputError`."""
    what = f"waypoint row {number}"
    cut = config.method.point_deviation(deviation, config.deviation, number)
    if (target := config.method.target(value, config.options, what)) is not None:
        return Point(number, before, cut, target=target)
    row, pose = _plain_row(value, config.limits), None
    if row is None and is_pose(value):
        pose = as_pose(value, what)
        row = pose_search(config, before[None], [pose], number).rows()[0]
    elif row is None:
        row = waypoint_row(value, config.limits, what)
    if config.robot is not None:
        check_holding(row, config.robot, config.limits, number)
        note_wraps(np.array((before, row)), config.robot, number - 1)
    return Point(number, row, cut, pose)


def with_segment(config: Config, point: Point, tool_speed: Any, min_duration: Any) -> Point:
    """The point with its segment's options: those pushed with it, or else the config's."""
    if (
        config.tube
        is config.tool_speed
        is config.min_duration
        is tool_speed
        is min_duration
        is None
    ):
        return point

    def chosen(name: str, pushed: Any, default: OptionValue) -> float | None:
        if pushed is not None:
            value = segment_number(one_number(pushed, name), name, point.number)
            checked_option(config, name, value)
            return value
        if not isinstance(default, np.ndarray):
            return default
        return float(default[min(point.number, len(default)) - 1]) if len(default) else None

    return point._replace(
        tube=chosen("tube", None, config.tube),
        tool_speed=chosen("tool_speed", tool_speed, config.tool_speed),
        min_duration=chosen("min_duration", min_duration, config.min_duration) or None,
    )


def pose_search(config: Config, before: Floats, rows: Sequence[Any], number: int) -> PoseSearch:
    """The choice of IK branches for `rows`, from rest on the first of the joint rows `before`."""
    boundary = np.zeros((5, before.shape[1]))
    boundary[ORIGIN] = before[0]
    problem = Problem(config.limits, before, boundary, config.tolerance, config.overshoot)
    return PoseSearch(problem, rows, config.robot, config.method, number, config.options)


def _plain_row(value: Any, limits: Limits) -> Floats | None:
    """The usual case, quickly: a vector of floats that are all in range. None for any other."""
    table = limit_table(limits)
    if (
        type(value) is not np.ndarray
        or value.dtype != table.dtype
        or value.shape != table.shape[1:]
    ):
        return None
    row: Floats = value.copy()
    for low, position, high in zip(
        table[LOWER].tolist(), row.tolist(), table[UPPER].tolist(), strict=True
    ):
        if not (low <= position <= high and math.isfinite(position)):
            return None
    return row
