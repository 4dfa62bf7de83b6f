"""The search of a crowded path with a tolerance: through some waypoints, until it passes all.

The timing search stalls on hundreds of very short or uneven legs, and the noise in a recording
hides from its first guess that the path is smooth. A sketch of the path has neither fault.
"""

from __future__ import annotations

import math
from collections.abc import Generator, Sequence
from typing import Any, NamedTuple

import numpy as np

from olocqs.planners.fastest.decimation.fitting import passing_times, redrawn
from olocqs.planners.fastest.decimation.selection import Sketch, first_sketch, strides
from olocqs.planners.fastest.evaluation import Evaluation
from olocqs.planners.fastest.problem import ProblemData, problem_data
from olocqs.planners.fastest.ranking import expected_time
from olocqs.planners.fastest.search import FastestSearch, Steps
from olocqs.planners.method import Phase, Request, Task
from olocqs.trajectory.checker import is_valid
from olocqs.trajectory.limits import LOWER, UPPER, limit_table
from olocqs.trajectory.trajectory import Trajectory, from_arrays, to_arrays

_FEWEST_LEGS = 16
# Up to this many legs the whole path is searched first, as only that can use all of the tolerance.
_CHEAP_LEGS, _CHEAP_LEGS_ON_LINE = 200, 32
_CROWDED = 0.5  # of a stride
_MAX_ROUNDS = 16
_WORTH_IT = 0.99  # of the shortest time so far
_NEAR_ENOUGH = 1.15  # times the first sketch's duration; past it the whole path is searched too


class Attempt(NamedTuple):
    """A motion through a sketch, and the sketch to try next; None if it passes every waypoint."""

    motion: Trajectory
    sketch: Sketch | None


def is_dense(request: Request, course: ProblemData) -> bool:
    """Whether the tolerance would let some of the course's knots be left out."""
    problem = request.problem
    if not problem.tolerance or len(course.segments) < _FEWEST_LEGS:
        return False
    steps = np.abs(np.diff(course.states[:, :, 0], axis=0))
    return bool((steps < _CROWDED * strides(problem)).all(axis=1).any())


class DecimatedSearch(FastestSearch):
    def _run(self, fused: bool) -> Steps:
        most = _CHEAP_LEGS_ON_LINE if self._request.open_ended else _CHEAP_LEGS
        if cheap := len(self._data.segments) <= most:
            yield from super()._run(fused)
        motion, bound = yield from self._thin()
        will_do = motion and (self._out_of_time or motion.duration <= _NEAR_ENOUGH * bound)
        if not (cheap or will_do):
            yield from super()._run(fused)
        if motion is not None:
            self._evaluations.append(Evaluation(motion, False, 1.0, 1.0, None))

    def _thin(self) -> Generator[Phase, Sequence[Any], tuple[Trajectory | None, float]]:
        """A motion, if one is found, and the time of the first sketch, which asks the least."""
        sketch, bound = None, math.inf
        to_beat = _WORTH_IT * min(map(expected_time, self._evaluations), default=math.inf)
        for _ in range(_MAX_ROUNDS):
            task = Task(attempt, (self._request, sketch), "thinning", self._size)
            (found,) = (None,) if self._out_of_time else (yield Phase("thinning", [task]))
            if not found:
                break
            bound = found.motion.duration if sketch is None else bound
            if (sketch := found.sketch) is None and is_valid(found.motion, self._request.problem):
                return found.motion, bound
            if sketch is None or bound > to_beat:
                break
        return None, bound


def attempt(request: Request, last: Sketch | None) -> Attempt:
    """A whole round in one task."""
    problem = request.problem
    sketch = first_sketch(problem, request.committed) if last is None else last
    motion = _through(request, sketch)
    times = passing_times(motion, sketch.rows, problem)
    if np.abs(motion(times) - problem.waypoints).max() > problem.tolerance:
        return Attempt(motion, redrawn(sketch, motion, times, problem, first=last is None))
    return Attempt(from_arrays(*to_arrays(motion)[:2], times, motion.joint_names), None)


def _through(request: Request, sketch: Sketch) -> Trajectory:
    problem, table = request.problem, limit_table(request.problem.limits)
    gates = np.stack((sketch.centres - sketch.radii, sketch.centres + sketch.radii), axis=2)
    gates[1:-1] = gates[1:-1].clip(table[LOWER, :, None], table[UPPER, :, None])
    still = np.ptp(problem.waypoints, axis=0) == 0
    gates[:, still] = problem.waypoints[0, still, None]
    points, guide = gates.mean(axis=2), request.committed
    if guide is not None:  # gates hold it, as a start at its limits may have no other way
        breakpoints, coefficients, passes = to_arrays(guide)
        passes = passes[sketch.rows[sketch.rows < len(passes)]]
        guide = from_arrays(breakpoints, coefficients, passes, guide.joint_names)
        own = slice(1, min(len(passes), len(points) - 1))
        points[own] = guide(passes[own])
        gates = np.stack((np.minimum(gates[..., 0], points), np.maximum(gates[..., 1], points)), 2)
    room = problem.overshoot + problem.tolerance
    problem = problem._replace(waypoints=points, tolerance=0.0, overshoot=room)
    course = problem_data(problem, request.open_ended)
    inner = (course.knot_of > 0) & (course.knot_of < len(course.segments))
    course.boxes[course.knot_of[inner]] = gates[inner]
    request = request._replace(problem=problem, committed=guide)
    search = FastestSearch(request, course, fused=True, collocates=False)
    return next(search.finish()).trajectory
