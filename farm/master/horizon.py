"""The receding horizon: from a splice in the committed motion to the newest point."""

import math
from bisect import bisect_right
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from olocqs.dynamics.newton_euler import joint_torques, mass_matrices
from olocqs.farm.config import Config
from olocqs.farm.playback.committed_motion import CheckedPlan, Motion, Point, Role, Splice
from olocqs.kinematics.robot import Robot, model_of
from olocqs.planners.method import Plan, Request
from olocqs.planners.point_to_point.moves import time_to_stop
from olocqs.trajectory.arrays import Floats
from olocqs.trajectory.edit import head, join, standing, tail
from olocqs.trajectory.limits import ACCELERATION, TORQUE, Limits, limit_table
from olocqs.trajectory.polynomials import write_state
from olocqs.trajectory.problem import ORIGIN, Problem
from olocqs.trajectory.segment_options import with_options
from olocqs.trajectory.trajectory import Trajectory

# A horizon holds no more than is usual, unless the path is so dense that braking needs more.
USUAL_SEGMENTS, MOST_SEGMENTS = 32, 256
# A new point has little bearing on the motion further back than both of these.
_KEPT_SEGMENTS, _KEPT_STOPPING_TIMES = 3, 2.0
_LEAST_BRAKING_TORQUE = 0.1  # of a limit, however much of it gravity takes


class Horizon(NamedTuple):
    """A request, and the points that its waypoints after the start stand for."""

    request: Request
    points: tuple[Point, ...]

    def checked(self, plan: Plan) -> CheckedPlan:
        problem = self.request.problem
        rows = problem.waypoints if plan.waypoints is None else plan.waypoints
        origin = problem.boundary[ORIGIN]
        return CheckedPlan(Role.PLANNED, plan.trajectory, rows, origin, self.points, plan.memory)


class Remainder(NamedTuple):
    """The committed motion from a splice on, with that as its time 0.

    Attributes:
        times: when it passes each of its points.
        origin: `(dof,)` the waypoint last passed.
    """

    trajectory: Trajectory
    points: list[Point]
    times: list[float]
    origin: Floats


def remainder(splice: Splice) -> Remainder:
    motion, elapsed, time = splice
    parts, points, times = [], list[Point](), list[float]()
    first = bisect_right(motion.point_times, elapsed)
    origin = motion.plan.waypoints[first] if first else motion.plan.origin
    began = 0.0  # when the segment under way began, or the splice if that is later
    while True:
        following, plan = motion.successor, motion.plan
        trajectory, rows, own = plan.trajectory, plan.waypoints, plan.points
        ends = motion.duration if following is None else following.start - motion.start
        last = len(own) if following is None else following.passed - motion.passed
        if first < last:
            points += _after(own[first:last], time + began - motion.start - _began(motion, first))
            began = motion.start + motion.point_times[last - 1] - time
        times += [motion.start + local - time for local in motion.point_times[first:last]]
        if elapsed < min(ends, motion.duration):
            parts.append(tail(head(trajectory, ends), elapsed))
        if following is None or ends > motion.duration:
            rest = max(ends - max(elapsed, motion.duration), 0.0)
            parts.append(standing(rows[-1], trajectory.joint_names, rest))
            began = motion.start + ends - time
        if following is None:
            return Remainder(join(parts), points, times, origin)
        motion, elapsed, first = following, 0.0, 0


def _began(motion: Motion, passed: int) -> float:
    """The local time at which the motion has passed so many of its points."""
    return motion.point_times[passed - 1] if passed else 0.0


def _after(points: tuple[Point, ...], spent: float) -> tuple[Point, ...]:
    """The points, once `spent` [s] of the way to the first has gone by."""
    if not points or points[0].min_duration is None:
        return points
    return (points[0]._replace(min_duration=points[0].min_duration - spent), *points[1:])


def with_point_options(problem: Problem, points: Sequence[Point]) -> Problem:
    """The problem with the options of the points that its waypoints after the start stand for."""
    if all(point.tube is point.tool_speed is point.min_duration is None for point in points):
        return problem
    return with_options(
        problem,
        None if points[0].tube is None else np.array([point.tube for point in points]),
        np.array([point.tool_speed or math.inf for point in points]),
        np.array([max(point.min_duration or 0.0, 0.0) for point in points]),
    )


def open_horizon(
    config: Config,
    splice: Splice,
    new: Sequence[Point],
    shortest_segment: float = 0.0,
    torque_step: float = 0.0,
) -> Horizon:
    """The request for a motion from `splice`, through the points not yet passed and the new."""
    parent, elapsed, time = splice
    old, points, committed, memory = parent.plan, tuple(new), None, None
    # Position, then the five rows of a boundary; the first three are the state at the splice.
    start = np.zeros((6, old.waypoints.shape[1]))
    if elapsed >= parent.duration:
        start[0] = start[1 + ORIGIN] = old.waypoints[-1]
    else:
        passed = bisect_right(parent.point_times, elapsed)
        write_state(*parent.arrays, elapsed, start[:3])
        start[1 + ORIGIN] = old.waypoints[passed] if passed else old.origin
        if old.points:
            points = _after(old.points[passed:], elapsed - _began(parent, passed)) + points
            committed, memory = tail(old.trajectory, elapsed), old.memory
    rows = np.array([start[0], *[p.row if p.target is None else start[0] for p in points]])
    targets, deviation = tuple([p.target for p in points if p.target is not None]), None
    if config.deviation is not None:
        deviation = np.array([0.0, *[point.deviation for point in points]])
    problem = Problem(config.limits, rows, start[1:], config.tolerance, config.overshoot, deviation)
    problem = with_point_options(problem, points)
    request = Request(
        problem, config.robot, committed, memory, elapsed if committed else 0.0, config.options,
        targets, time, shortest_segment, torque_step, open_ended=True,
    )  # fmt: skip
    return Horizon(request, points)


def stopping_time(limits: Limits, robot: Robot | None = None, row: Floats | None = None) -> float:
    """About the longest that any joint takes to stop from full speed [s].

    With a robot, a joint brakes no harder than its torque allows in the `(dof,)` posture `row`.
    """
    table = limit_table(limits)
    a_max = table[ACCELERATION]
    if robot is not None and row is not None:
        model, q = model_of(robot), np.array([row])
        gravity = np.abs(joint_torques(model, q, 0 * q, 0 * q)[0])
        torque = np.maximum(table[TORQUE] - gravity, _LEAST_BRAKING_TORQUE * table[TORQUE])
        a_max = 1 / np.maximum(1 / a_max, mass_matrices(model, q)[0].diagonal() / torque)
    return time_to_stop(table, a_max)


def worth_keeping(motion: Motion, stopping: float) -> int:
    """How many of a motion's last segments a new point can make faster."""
    times = motion.point_times
    if len(times) <= _KEPT_SEGMENTS:
        return len(times)
    settled = bisect_right(times, motion.duration - _KEPT_STOPPING_TIMES * stopping)
    return max(len(times) - settled, _KEPT_SEGMENTS)


def horizon_size(config: Config, kept: int, queued: Sequence[Point], stopping: float) -> int:
    """The most segments that a horizon may hold: those `kept`, and new ones for as long again.

    The arm can go no faster than lets it stop by the horizon's end.
    """
    if kept + len(queued) <= USUAL_SEGMENTS or not config.method.accepts_any_state:
        return USUAL_SEGMENTS
    rows = np.array([point.row for point in queued]).reshape(-1, config.limits.dof)
    times = (np.abs(np.diff(rows, axis=0)) / config.limits.velocity).max(axis=1).cumsum()
    new = 1 + int(np.searchsorted(times, _KEPT_STOPPING_TIMES * stopping))
    return min(max(min(kept, MOST_SEGMENTS // 2) + new, USUAL_SEGMENTS), MOST_SEGMENTS)


def last_segments(motion: Motion, count: int) -> float:
    """The local time at which the last `count` segments of a motion begin."""
    return motion.point_times[-count - 1] if count < len(motion.point_times) else 0.0


def needed_by(motion: Motion, stopping: float) -> float:
    """The time on the arm's clock until which a new point can wait and lose nothing [s]."""
    return motion.start + last_segments(motion, worth_keeping(motion, stopping))


def split_horizon(segments: int, kept: int, new: int) -> tuple[int, int]:
    """How many of the kept and of the new segments go into a horizon of at most `segments`."""
    new = min(new, max(segments - kept, segments // 2, 1))
    return min(kept, segments - new), new
