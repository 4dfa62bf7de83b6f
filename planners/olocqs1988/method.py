"""The `olocqs1988` method: one segment after another, each searched joint by joint."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from olocqs.planners.method import Method, Phase, Plan, Request, Search, Task, Unphased
from olocqs.planners.olocqs1988.candidates import evaluate, least_time
from olocqs.planners.olocqs1988.climb import Climb, Settings
from olocqs.planners.olocqs1988.growing_plan import GrowingPlan, plain_move
from olocqs.planners.olocqs1988.joint_problem import (
    BEHIND,
    BOUNDS_BEFORE,
    LIMITS,
    POOL_COLUMNS,
    joint_problems_for,
)
from olocqs.planners.olocqs1988.pairs import FIRST, LAST, MIDDLE
from olocqs.planners.olocqs1988.segment import ArmConstraints, close
from olocqs.trajectory.arrays import Floats
from olocqs.trajectory.errors import InputError
from olocqs.trajectory.pieces import velocity_at_zero_acceleration
from olocqs.trajectory.tolerances import ON_LIMIT_SLACK

# The kinds of task, by which the ICU learns or looks up their costs.
SPLINE, BRIDGE = "spline", "bridge"


class SegmentSearch:
    """The via-point searches of all the joints, for one look-ahead point."""

    def __init__(self, kind: int, joint_problems: Floats, settings: Settings) -> None:
        self.kind, self.joint_problems = kind, joint_problems
        spans = np.abs(np.diff(joint_problems[:, BEHIND:BOUNDS_BEFORE])).max(axis=1).tolist()
        self.climbs = {j: Climb(settings, span) for j, span in enumerate(spans) if span > 0}
        self._rows = [tuple(joint_problem) for joint_problem in joint_problems.tolist()]
        self._found: list[list[Floats]] = [[np.empty((0, POOL_COLUMNS))] for _ in spans]

    def tasks(self) -> list[Task]:
        """This round's candidates: both levels of concurrency in the paper's section V.1."""
        return [
            Task(evaluate, (self.kind, self._rows[joint], shift), SPLINE, group=joint)
            for joint, climb in self.climbs.items()
            for shift in climb.shifts()
        ]

    def merge(self, results: Sequence[Floats | None]) -> None:
        remaining = iter(results)
        for joint, climb in self.climbs.items():
            if own := [next(remaining) for _ in climb.shifts()]:
                self._found[joint] += [rows for rows in own if rows is not None]
                climb.take([None if rows is None else least_time(rows) for rows in own])

    def closing_task(self, arm: ArmConstraints) -> Task | None:
        """None when there is no candidate to make a segment of."""
        found = [np.concatenate(rows) for rows in self._found]
        if not any(len(rows) for rows in found):
            return None
        return Task(close, (self.kind, self.joint_problems, found, arm), BRIDGE)


class PaperSearch(Search):
    """Searches and closes each look-ahead point's segment in turn.

    Attributes:
        segment: the search that is under way, if any.
    """

    def __init__(self, request: Request, arm: ArmConstraints) -> None:
        self._problem, self._arm = request.problem, arm
        self._settings: Settings = request.options or Settings()
        self._on_line = request.committed is not None
        self._growing = GrowingPlan(request, arm)
        self._unsearched = self._growing.snapshot()
        self._out_of_time = self._closing = False
        self.segment: SegmentSearch | None = None

    def next_phase(self) -> Phase | None:
        while self.segment or self._begin_segment():
            assert self.segment is not None
            if not self._out_of_time and (tasks := self.segment.tasks()):
                return Phase("via-points", tasks)
            if task := self.segment.closing_task(self._arm):
                self._closing = True
                return Phase("bridges", [task], closing=True)
            self._end_segment([])
        return None

    def merge(self, results: Sequence[Any]) -> None:
        if self._closing:
            self._end_segment(results[0] or [])
        elif self.segment:
            self.segment.merge(results)

    def wrap_up(self) -> None:
        self._out_of_time = True

    def plans(self) -> Iterator[Plan]:
        yield self._growing.plan()
        yield self._unsearched.plan()

    def _begin_segment(self) -> bool:
        """On line, the last point known is only a place to stop in case no other comes."""
        growing = self._growing
        while not (
            self._out_of_time
            or growing.finished
            or (self._on_line and growing.point == growing.last)
        ):
            joint_problems = joint_problems_for(self._problem, growing.carry, growing.neighbours())
            if _within_limits(joint_problems):
                at_rest = not growing.carry[:, 1:].any()
                kind = LAST if growing.point == growing.last else FIRST if at_rest else MIDDLE
                self.segment = SegmentSearch(kind, joint_problems, self._settings)
                return True
            growing.advance(None)
        return False

    def _end_segment(self, made: list[Any]) -> None:
        self._growing.advance(made[0] if made else None)
        self.segment, self._closing = None, False


class _LonePoint(Unphased):
    """With one waypoint there is no segment to search."""

    def __init__(self, request: Request, arm: ArmConstraints) -> None:
        self._plan = Plan(plain_move(request.problem, arm))

    def plans(self) -> Iterator[Plan]:
        yield self._plan


class Olocqs1988(Method):
    name = "olocqs1988"

    def search(self, request: Request) -> Search:
        problem = request.problem
        if problem.deviation is not None:
            raise InputError(
                "the olocqs1988 method does not keep to straight segments, so it cannot honour "
                "`deviation`; use the corners method"
            )
        robot = None if problem.limits.torque is None else request.robot
        arm = ArmConstraints(problem.limits, robot, request.shortest_segment, request.torque_step)
        return (PaperSearch if len(problem.waypoints) > 1 else _LonePoint)(request, arm)


def _within_limits(joint_problems: Floats) -> bool:
    """A start outside its limits gets the plain move, which brings it back as fast as it can."""
    position, velocity, acceleration = joint_problems[:, :3].T
    v_max, a_max, jerk = joint_problems[:, LIMITS:].T * (1 + ON_LIMIT_SLACK)
    settled = velocity_at_zero_acceleration(velocity, acceleration, 1 / jerk)
    clipped = np.clip(
        position, joint_problems[:, BOUNDS_BEFORE], joint_problems[:, BOUNDS_BEFORE + 1]
    )
    return bool(
        (np.maximum(np.abs(velocity), np.abs(settled)) <= v_max).all()
        and (np.abs(acceleration) <= a_max).all()
        and np.allclose(clipped, position, rtol=0, atol=ON_LIMIT_SLACK)
    )


METHOD = Olocqs1988()
