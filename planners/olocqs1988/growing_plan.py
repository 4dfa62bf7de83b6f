"""A plan that is extended one waypoint at a time, and is a valid motion at every stage.

It consists of settled moves, one open move that ends at rest, and plain moves after that. A move
goes from one waypoint to the next, and a plain move does so from rest to rest.
"""

import math
from typing import NamedTuple

import numpy as np

from olocqs.planners.method import Plan, Request
from olocqs.planners.olocqs1988.joint_problem import CARRY_JERK, CARRY_LENGTH
from olocqs.planners.olocqs1988.segment import ArmConstraints, Segment
from olocqs.planners.point_to_point.moves import stop_at_each
from olocqs.trajectory.arrays import Floats
from olocqs.trajectory.edit import head, join, slowed, state_at, tail
from olocqs.trajectory.limits import ACCELERATION, JERK, limit_table
from olocqs.trajectory.problem import END_VELOCITY, ORIGIN, Problem
from olocqs.trajectory.trajectory import Trajectory, from_arrays, to_arrays

# A move that begins or ends in motion cannot be scaled; it is planned again with lower limits.
_LIMIT_REDUCTIONS = (1.1, 1.25, 1.5, 2.0, 3.0, 5.0, 8.0)
_NO_SLOWER = 1 + 1e-9


class CarryMemory(NamedTuple):
    """The carry of a plan's last move, and that move's duration [s]."""

    carry: Floats
    duration: float


class GrowingPlan:
    """The motion so far. Repeated waypoints count as one point, and share a time.

    Attributes:
        point: the index in `points` that the open move ends on.
        last: the last point that the arm can rest on.
        finished: the move that ends there has had its search.
        carry: `(dof, 5)` at the start of the open move.
    """

    def __init__(self, request: Request, arm: ArmConstraints) -> None:
        problem, committed = request.problem, request.committed
        self._problem, self._arm = problem, arm
        waypoints, moving_end = problem.waypoints, problem.boundary[END_VELOCITY:ORIGIN].any()
        distinct = np.r_[True, np.diff(waypoints, axis=0).any(axis=1)]
        distinct[1] = True
        distinct[-1] |= moving_end
        self._rows = np.r_[np.flatnonzero(distinct), len(waypoints)]
        self.points = waypoints[distinct]
        self.last = len(self.points) - 1 - int(moving_end)
        self._plain: dict[int, Trajectory] = {}
        self._settled: list[Trajectory] = []
        self._open_move: Trajectory
        self.point, self.finished = 1, self.last == 0
        if committed is None or len(committed.waypoint_times) < 2:
            self._open(self._plain_move_to(1))
        else:
            self._resume(committed, request.memory)

    def neighbours(self) -> Floats:
        """`(3, dof)`: the point last passed, the look-ahead point, and the next or the same."""
        points = self.points[[self.point - 1, self.point, min(self.point + 1, self.last)]]
        if self.point == 1:
            points[0] = self._problem.boundary[ORIGIN]
        return points

    def advance(self, segment: Segment | None) -> None:
        """Settle the open move: as `segment` if that is no slower, and otherwise as it stands."""
        inward = segment.inward.motion if segment else self._open_move
        if self.point == self.last:
            if inward.duration <= self._open_move.duration * _NO_SLOWER:
                self._open_move = inward
            self.finished = True
            return
        plain = self._plain_move_to(self.point + 1)
        resting = self._open_move.duration + plain.duration
        if segment and segment.onward and inward.duration + segment.onward.duration < resting:
            self._settled.append(self._with_repeats(inward, self.point))
            self._open_move, self.carry = segment.onward, segment.inward.carry
        else:
            self._settled.append(self._with_repeats(self._open_move, self.point))
            self._open(plain)
        self.point += 1

    def snapshot(self) -> GrowingPlan:
        """A copy that `advance` leaves alone."""
        copy = GrowingPlan.__new__(GrowingPlan)
        vars(copy).update(vars(self), _settled=list(self._settled))
        return copy

    def plan(self) -> Plan:
        later = range(self.point + 1, len(self.points))
        parts = [self._with_repeats(self._open_move, self.point)]
        parts += [self._with_repeats(self._plain_move_to(point), point) for point in later]
        memory = None if later else CarryMemory(self.carry, self._open_move.duration)
        return Plan(join(self._settled + parts), memory)

    def _open(self, move: Trajectory) -> None:
        self._open_move = move
        self.carry = np.zeros((move.dof, 5))
        self.carry[:, :CARRY_JERK] = state_at(move, 0.0).T

    def _resume(self, committed: Trajectory, memory: object) -> None:
        """Keep all that is committed, but for the move on which it comes to rest."""
        times = committed.waypoint_times
        self.point = int(self._rows.searchsorted(len(times))) - 1
        passed = times[: self._rows[self.point]].copy()
        if self.point > 1:
            breakpoints, coefficients, _ = to_arrays(head(committed, passed[-1]))
            self._settled = [from_arrays(breakpoints, coefficients, passed, committed.joint_names)]
        self._open(tail(committed, passed[-1]))
        if isinstance(memory, CarryMemory):
            left = memory.carry[:, CARRY_LENGTH] - max(
                memory.duration - self._open_move.duration, 0.0
            )
            self.carry[:, CARRY_JERK] = memory.carry[:, CARRY_JERK] * (left > 0)
            self.carry[:, CARRY_LENGTH] = np.maximum(left, 0.0)

    def _with_repeats(self, move: Trajectory, point: int) -> Trajectory:
        times = np.r_[0.0, np.full(self._rows[point + 1] - self._rows[point], move.duration)]
        return from_arrays(*to_arrays(move)[:2], times, move.joint_names)

    def _plain_move_to(self, point: int) -> Trajectory:
        if point not in self._plain:
            boundary = self._problem.boundary.copy()
            if point > 1:
                boundary[:END_VELOCITY], boundary[ORIGIN] = 0.0, self.points[point - 1]
            if point < len(self.points) - 1:
                boundary[END_VELOCITY:ORIGIN] = 0.0
            ends = self.points[point - 1 : point + 1]
            move = self._problem._replace(waypoints=ends, boundary=boundary)
            self._plain[point] = plain_move(move, self._arm)
        return self._plain[point]


def plain_move(problem: Problem, arm: ArmConstraints) -> Trajectory:
    """The quickest single move, slowed for torque (eq. 51) and for the ICU (eq. 64)."""
    motion = stop_at_each(problem)
    factor = arm.slowdown(motion)
    if not problem.boundary[:ORIGIN].any():
        if motion.duration > 0:
            factor = max(factor, arm.shortest_segment / motion.duration)
        return slowed(motion, factor) if 1 < factor < math.inf else motion
    limit_array = limit_table(arm.limits)
    for reduction in _LIMIT_REDUCTIONS if factor > 1 else ():
        limits = arm.limits.replace(
            acceleration=limit_array[ACCELERATION] / reduction**2,
            jerk=limit_array[JERK] / reduction,
        )
        slower = stop_at_each(problem._replace(limits=limits))
        if arm.slowdown(slower) == 1:
            return slower
    return motion
