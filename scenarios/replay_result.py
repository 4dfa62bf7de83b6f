"""What a replay found, as plain data. Times are in seconds."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from olocqs.farm.config import Config
from olocqs.farm.log.recorder import Recording
from olocqs.farm.offline import plan_with
from olocqs.farm.records import Replan
from olocqs.planners import verify
from olocqs.planners.point_to_point.moves import move
from olocqs.trajectory.arrays import Floats
from olocqs.trajectory.errors import OlocqsError, PlanningError
from olocqs.trajectory.problem import END_VELOCITY, Problem
from olocqs.trajectory.trajectory import Trajectory

_SAME_TIME = 1e-9


class Segment(NamedTuple):
    """The way to one point, and the planning that began on the way.

    Attributes:
        point: its waypoint row. 0 is for the planning before the arm moves, which has no deadline.
        t_exec, slack: that planning's time, and t_travel less it; None if there was none.
        phases: how many ran, in whole or in part.
        workers: the most that one round used; 0 if all ran in process.
        missed: how many plans came after their splice time.
    """

    point: int
    t_travel: float | None
    t_exec: float | None
    slack: float | None
    phases: int
    pruned: Sequence[str]
    workers: int
    missed: int


class Replay(NamedTuple):
    """A checked motion and how it was planned.

    Attributes:
        waypoints: `(n, dof)` the joint rows that it passes.
        revealed: the arm's clock when each point after the start became known.
        workers: the size of the farm when the arm set off.
        stop_at_each: the travel time when stopping at every point, under the same limits; or nan.
        use: `(dof,)` peak use of each kind of limit.
    """

    trajectory: Trajectory
    waypoints: Floats
    segments: Sequence[Segment]
    replans: Sequence[Replan]
    revealed: Sequence[float]
    workers: int
    missed: int
    stop_at_each: float
    use: dict[str, Floats]


def summarise(
    recording: Recording, before_start: int, config: Config, problem: Problem, workers: int
) -> Replay:
    """`before_start` is the number of replans that came before the arm moved."""
    trajectory, rows = recording.motion()
    problem = problem._replace(waypoints=rows)
    if faults := verify.faults(trajectory, problem, config.robot):
        raise PlanningError(f"the replayed motion is not valid: {'; '.join(faults[:3])}")
    times, replans = trajectory.waypoint_times, recording.replans_on_clock()
    during: list[list[Replan]] = [replans[:before_start], *([] for _ in times[1:])]
    for replan in replans[before_start:]:
        point = int(times.searchsorted(replan.time + _SAME_TIME, "right"))
        during[min(point, len(times) - 1)].append(replan)
    lengths = [None, *np.diff(times).tolist()]
    segments = [_segment(point, lengths[point], own) for point, own in enumerate(during)]
    return Replay(
        trajectory, rows, segments, replans, recording.revealed, workers,
        sum(segment.missed for segment in segments),
        stop_at_each_time(config, problem),
        verify.limit_use(trajectory, config.limits, config.robot, problem),
    )  # fmt: skip


def stop_at_each_time(config: Config, problem: Problem) -> float:
    """The sum of the single moves, each planned by the method if its torque calls for that.

    It is nan for a method that resolves its own targets: straight joint moves are no match for it.
    """
    if config.method.resolves_targets:
        return math.nan
    state, total = np.array([problem.waypoints[0], *problem.boundary[:END_VELOCITY]]), 0.0
    config = config._replace(tube=None, tool_speed=None, min_duration=None)
    for row in problem.waypoints[1:]:
        one, robot = move(config.limits, state, row), config.dynamics
        if robot is not None and not verify.passes_torque(one, config.limits, robot):
            try:
                one = plan_with(
                    config, [state[0], row], start_velocity=state[1], start_acceleration=state[2]
                )
            except OlocqsError:
                return math.nan
        total += one.duration
        state[0], state[1:] = row, 0.0
    return total


def _segment(point: int, t_travel: float | None, replans: Sequence[Replan]) -> Segment:
    t_exec = sum(replan.t_exec for replan in replans) if replans else None
    phases = [phase for replan in replans for phase in replan.phases or ()]
    return Segment(
        point,
        t_travel,
        t_exec,
        None if t_travel is None or t_exec is None else t_travel - t_exec,
        sum(bool(phase.ran) for phase in phases),
        list(dict.fromkeys(name for replan in replans for name in replan.pruned)),
        max((phase.workers for phase in phases), default=0),
        sum(replan.outcome == "missed" for replan in replans),
    )
