"""What a replay found, as plain data. Times are in seconds."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from olocqs.farm.config import Config
from olocqs.farm.log.recorder import Recording
from olocqs.farm.records import Replan
from olocqs.farm.workers import IN_PROCESS
from olocqs.planners import verify
from olocqs.planners.method import Request
from olocqs.planners.point_to_point.moves import move
from olocqs.trajectory.arrays import Floats
from olocqs.trajectory.errors import OlocqsError, PlanningError
from olocqs.trajectory.problem import END_ACCELERATION, END_VELOCITY, Problem, sub_problem
from olocqs.trajectory.trajectory import Trajectory

_SAME_TIME = 1e-9


class Segment(NamedTuple):
    """The way to one point, and the planning of new points that began on the way.

    Attributes:
        point: its waypoint row. 0 is for the planning before the arm moves, which has no deadline.
        t_exec, slack: that planning's time, and t_travel less it; None if there was none.
        phases: how many ran, in whole or in part.
        workers: the most that one round used; 0 if all ran in process.
        missed: how many plans came after their splice time, improvements included.
    """

    point: int
    t_travel: float | None
    t_exec: float | None
    slack: float | None
    phases: int
    pruned: Sequence[str]
    workers: int
    missed: int


class Improvement(NamedTuple):
    """One attempt to improve on the committed motion.

    Attributes:
        time: when it began.
        point: the waypoint row that the arm was then bound for; 0 before it moves.
        segments, t_exec, outcome, gain: as in `Replan`.
        phases: how many ran, in whole or in part.
        ran_on: the workers that gave it a result, counted from 0; -1 is the master's own process.
    """

    time: float
    point: int
    segments: int
    t_exec: float
    phases: int
    ran_on: Sequence[int]
    outcome: str
    gain: float


class Replay(NamedTuple):
    """A checked motion and how it was planned.

    Attributes:
        waypoints: `(n, dof)` the joint rows that it passes.
        revealed: the arm's clock when each point after the start became known.
        workers: the size of the farm when the arm set off.
        stop_at_each: the travel time when stopping at every point, under the same limits; or nan.
        use: the peak use of each kind of limit, as `verify.limit_use` gives it.
        problem: what the whole motion was checked against.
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
    problem: Problem

    @property
    def improvements(self) -> list[Improvement]:
        return improvements(self.replans, self.trajectory)


def improvements(replans: Sequence[Replan], trajectory: Trajectory) -> list[Improvement]:
    """Those of a run's replans that were attempts at improvement."""
    found = []
    for replan in replans:
        if replan.gain is not None:
            phases = replan.phases or ()
            ran_on = sorted({task.worker for phase in phases for task in phase.tasks})
            early = replan.time == 0 and replan.budget == math.inf
            point = 0 if early else _point_ahead(trajectory.waypoint_times, replan.time)
            found.append(
                Improvement(
                    replan.time, point, replan.segments, replan.t_exec,
                    sum(bool(phase.ran) for phase in phases), ran_on or [IN_PROCESS],
                    replan.outcome, replan.gain,
                )
            )  # fmt: skip
    return found


def _point_ahead(times: Floats, time: float) -> int:
    return min(int(times.searchsorted(time + _SAME_TIME, "right")), len(times) - 1)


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
        during[_point_ahead(times, replan.time)].append(replan)
    lengths = [None, *np.diff(times).tolist()]
    segments = [_segment(point, lengths[point], own) for point, own in enumerate(during)]
    return Replay(
        trajectory, rows, segments, replans, recording.revealed, workers,
        sum(segment.missed for segment in segments),
        stop_at_each_time(config, problem),
        verify.limit_use(trajectory, config.limits, config.robot, problem), problem,
    )  # fmt: skip


def stop_at_each_time(config: Config, problem: Problem) -> float:
    """The sum of the single moves, each planned by the method if torque or an option needs that.

    It is nan for a method that resolves its own targets: straight joint moves are no match for it.
    """
    if config.method.resolves_targets:
        return math.nan
    boundary = problem.boundary.copy()
    boundary[[END_VELOCITY, END_ACCELERATION]] = 0.0
    uncut = None if problem.deviation is None else np.zeros(len(problem.waypoints))
    problem, total = problem._replace(boundary=boundary, deviation=uncut), 0.0
    bounds = config.dynamics, problem.tube, problem.tool_speed, problem.min_duration
    plain = all(bound is None for bound in bounds)
    for first in range(len(problem.waypoints) - 1):
        part = sub_problem(problem, first, first + 1)
        state = np.vstack((part.waypoints[0], part.boundary[:END_VELOCITY]))
        one = move(config.limits, state, part.waypoints[1])
        if not plain and not verify.passes(one, part, config.robot):
            request = Request(part, config.robot, options=config.options)
            try:
                one = verify.first_valid(config.method.solve(request), request)[1].trajectory
            except OlocqsError:
                return math.nan
        total += one.duration
    return max(total, problem.min_total)


def _segment(point: int, t_travel: float | None, replans: Sequence[Replan]) -> Segment:
    missed = sum(replan.outcome == "missed" for replan in replans)
    replans = [replan for replan in replans if replan.gain is None]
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
        missed,
    )
