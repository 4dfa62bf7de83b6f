"""The least time along a given path, as an anytime search.

The path is divided where the arm must stop. Each phase is one round for every stretch that still
gains by it; a last one slows the segments that have least durations.
"""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from olocqs.kinematics.robot import Robot
from olocqs.planners.convex.pacing import evenly_paced, paced
from olocqs.planners.convex.parameter import evened
from olocqs.planners.convex.path import Path, smooth_runs
from olocqs.planners.convex.sampling import Job
from olocqs.planners.convex.stretch import make_stretch
from olocqs.planners.convex.timing_rounds import Timing, checked_motion, first_timing, next_timing
from olocqs.planners.convex.timing_settings import TIMING
from olocqs.planners.method import Phase, Plan, Task
from olocqs.planners.stepped_search import SteppedSearch, Steps
from olocqs.trajectory.arrays import Floats
from olocqs.trajectory.edit import join, standing
from olocqs.trajectory.errors import PlanningError
from olocqs.trajectory.limits import JERK, limit_table
from olocqs.trajectory.problem import END_VELOCITY, ORIGIN, Problem
from olocqs.trajectory.trajectory import Trajectory, from_arrays, to_arrays


class PathTiming(SteppedSearch):
    """Times `path`, whose marks are the problem's waypoints.

    It keeps the problem's limits, `tool_speed`, `min_duration` and `min_total`. Positions are the
    path's business. An end that moves must do so along the path: its velocity is a positive
    multiple of q', and under a jerk limit its acceleration has the path's curvature. An end at
    rest has no acceleration.
    """

    def __init__(self, path: Path, problem: Problem, robot: Robot | None = None) -> None:
        self._problem, limits = problem, problem.limits
        segments = len(path.marks) - 1
        self._least = np.zeros(segments) if problem.min_duration is None else problem.min_duration
        order = 1 if limits.jerk is None else 2
        found = smooth_runs(path, order, np.empty(0, np.int64))
        self._waits = self._least.copy()  # of the segments in which nothing moves [s]
        for run, _ in found:
            self._waits[run.segment] = 0.0
        if self._waits.any():
            found = smooth_runs(path, order, np.flatnonzero(self._waits))
        fit_jerk = 2 * limit_table(limits)[JERK] if path.timed else 0.0
        runs = [evened(run, bends, fit_jerk) for run, bends in found]
        motions = np.zeros((len(runs), 2, 2, limits.dof))
        if runs:
            motions[0, 0] = problem.boundary[:END_VELOCITY]
            motions[-1, 1] = problem.boundary[END_VELOCITY:ORIGIN]
        table, has_least = limit_table(limits), problem.min_duration is not None
        self._jobs = [
            Job(make_stretch(run, motion, table), limits, robot, problem.tool_speed, has_least)
            for run, motion in zip(runs, motions, strict=True)
        ]
        self._timings: list[Timing | None] = [None] * len(runs)
        self._paced: dict[int, Trajectory | None] = {}
        super().__init__()

    def _run(self) -> Steps:
        jobs, timings = self._jobs, self._timings
        unsettled = list(range(len(jobs)))
        while unsettled and not self._out_of_time:
            tasks = [self._task("path timing", next_timing, k) for k in unsettled]
            results = yield Phase("path timing", tasks)
            for k, timing in zip(unsettled, results, strict=True):
                timings[k] = timing or timings[k]
                self._out_of_time |= timing is None
            unsettled = [k for k in unsettled if not ((own := timings[k]) and own.settled)]
        if self._out_of_time:
            return
        motions = [self._motion(k) for k in range(len(jobs))]
        demands = self._demands(motions)
        if uneven := [k for k, own in enumerate(demands) if _uneven(jobs[k], motions[k], own)]:
            tasks = [self._task("pacing", paced, k, demands[k]) for k in uneven]
            results = yield Phase("pacing", tasks)
            self._paced = {k: own.motion for k, own in zip(uneven, results, strict=True) if own}

    def _ranked(self) -> Iterator[Plan]:
        """One plan. A stretch with a moving end cannot simply be slowed, so its rounds run here."""
        motions = [self._motion(k) for k in range(len(self._jobs))]
        demands = self._demands(motions)
        yield Plan(
            self._joined(
                [self._slow(k, *own) for k, own in enumerate(zip(motions, demands, strict=True))]
            )
        )

    def _task(self, kind: str, function: Callable[..., Timing], k: int, *more: Any) -> Task:
        """Its size is about the number of spans times that of joints."""
        timing, job = self._timings[k], self._jobs[k]
        spans = TIMING.cells_by_time + 8 * len(job.stretch.lengths)
        if timing is not None:
            spans = len(timing.mesh.cell) / (1.0 if timing.fine else TIMING.coarse**0.5)
        return Task(function, (job, timing, *more), kind, spans * job.limits.dof, k)

    def _motion(self, k: int) -> Trajectory:
        """A stretch's fastest valid motion so far."""
        job = self._jobs[k]
        timing = self._timings[k] or first_timing(job)
        if timing.motion is None and timing.joined:
            timing = timing._replace(motion=checked_motion(job, timing)[0])
        while timing.motion is None and not timing.settled:
            timing = next_timing(job, timing)
        if timing.motion is None:
            raise PlanningError(_reason(job, timing))
        self._timings[k] = timing
        return timing.motion

    def _demands(self, motions: list[Trajectory]) -> list[Floats]:
        """The least time of each stretch's part of each segment [s]."""
        parts = [np.diff(motion.waypoint_times) for motion in motions]
        if not parts or not (self._least.any() or self._problem.min_total):
            return [0 * own for own in parts]
        segments = [np.unique(job.stretch.segment) for job in self._jobs]
        totals = np.bincount(np.concatenate(segments), np.concatenate(parts), len(self._least))
        wanted = np.maximum(self._least - self._waits, totals)
        whole = max((self._problem.min_total - self._waits.sum()) / wanted.sum(), 1.0)
        wanted = np.where((wanted > totals) | (whole > 1), wanted * whole, self._least)
        return [own * wanted[k] / totals[k] for own, k in zip(parts, segments, strict=True)]

    def _slow(self, k: int, motion: Trajectory, least: Floats) -> Trajectory:
        job, timing = self._jobs[k], self._timings[k]
        slow = self._paced[k] if k in self._paced else evenly_paced(job, motion, least)
        if slow is None and k not in self._paced and timing is not None:
            slow = paced(job, timing, least).motion
        if slow is None:
            raise PlanningError(
                "at the given start or end velocity, the arm cannot slow down enough along the "
                "path to take min_duration"
            )
        return slow

    def _joined(self, motions: list[Trajectory]) -> Trajectory:
        """The stretches and waits in order, and a last piece that holds the exact end state."""
        problem, waits = self._problem, self._waits.copy()
        names, rows = problem.limits.joint_names, problem.waypoints
        if not motions and len(waits) and problem.min_total > waits.sum():
            waits[-1] += problem.min_total - waits.sum()
        parts = [
            (np.unique(job.stretch.segment), motion)
            for job, motion in zip(self._jobs, motions, strict=True)
        ]
        parts += [
            (np.array([k]), standing(rows[k], names, waits[k])) for k in np.flatnonzero(waits)
        ]
        parts.sort(key=lambda part: part[0][0])
        end = standing(rows[-1], names)
        to_arrays(end)[1][2:0:-1, 0] = problem.boundary[END_VELOCITY:ORIGIN] * [[1.0], [0.5]]
        breakpoints, coefficients, _ = to_arrays(join([*(motion for _, motion in parts), end]))
        times, offset = np.full(len(rows), breakpoints[-1]), 0.0
        for segments, motion in parts:
            np.minimum.at(times, segments, offset + motion.waypoint_times[: len(segments)])
            offset += motion.duration
        times = np.minimum.accumulate(times[::-1])[::-1].copy()
        return from_arrays(breakpoints, coefficients, times, names)


def _uneven(job: Job, motion: Trajectory, least: Floats) -> bool:
    """Whether slowing a stretch as a whole would waste time, or cannot be done."""
    factors = np.maximum(least / np.diff(motion.waypoint_times), 1.0)
    return bool(
        factors.max() > (1 if job.moving.any() else factors.min() * (1 + TIMING.spare_time))
    )


def _reason(job: Job, timing: Timing) -> str:
    """Why a stretch has no valid motion."""
    if not timing.joined:
        shares = np.sqrt(timing.x[[0, -1]] / job.stretch.rates[:, 0])
        end = int(np.nanargmin(shares))
        return (
            f"{('start', 'end')[end]}_velocity is too high for the arm to keep to the path within "
            f"its limits; about {shares[end]:.3g} times it can be"
        )
    first, last = job.stretch.segment[[0, -1]]
    return f"no valid timing was found for the path from waypoint row {first} to row {last + 1}"
