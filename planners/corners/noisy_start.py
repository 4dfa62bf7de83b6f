"""A start whose measured velocity and acceleration point along the first segment but for noise."""

from collections.abc import Iterator

import numpy as np

from olocqs.planners.corners.polyline import polyline_of
from olocqs.planners.corners.search import CornerMemory, CornerSearch, start_along
from olocqs.planners.method import Plan, Request
from olocqs.planners.point_to_point.moves import move
from olocqs.planners.point_to_point.straight_line import limits_along
from olocqs.trajectory.arrays import Floats
from olocqs.trajectory.deviation import start_noise
from olocqs.trajectory.edit import join, state_at
from olocqs.trajectory.extremes import derivative_ranges
from olocqs.trajectory.limits import VELOCITY, limit_table
from olocqs.trajectory.problem import END_VELOCITY, START_VELOCITY, Problem
from olocqs.trajectory.tolerances import ON_LIMIT_SLACK
from olocqs.trajectory.trajectory import Trajectory, from_arrays, to_arrays


def begin_search(request: Request) -> CornerSearch:
    """The search, from the state in which the arm is on the first segment."""
    problem = request.problem
    if request.committed is None and problem.boundary[:END_VELOCITY].any():
        for alignment, aligned in _alignments(problem):
            return _AlignedSearch(request._replace(problem=aligned), alignment)
    return CornerSearch(request)


class _AlignedSearch(CornerSearch):
    """Its plans begin with the `alignment`, which takes the noise out of the start."""

    def __init__(self, request: Request, alignment: Trajectory) -> None:
        super().__init__(request)
        self._alignment = alignment

    def plans(self) -> Iterator[Plan]:
        for trajectory, memory, _ in super().plans():
            if isinstance(memory, CornerMemory):
                memory = memory._replace(windows=memory.windows + self._alignment.duration)
            yield Plan(join([self._alignment, trajectory]), memory)


def _alignments(problem: Problem) -> Iterator[tuple[Trajectory, Problem]]:
    """Motions from the start on to the first segment, each with the problem that it leaves.

    The rates along the segment are kept, or else, for an arm that all but stands, none are.
    """
    path, limits = polyline_of(problem), problem.limits
    if start_along(problem, path) is not None:
        return
    direction = path.directions[0] if len(path.lengths) else np.zeros(limits.dof)
    speed, acceleration = problem.boundary[:END_VELOCITY] @ direction
    top = limits_along(limit_table(limits), direction[None])[VELOCITY, 0]
    if limits.jerk is None:
        acceleration = 0.0
    # Undoing the noise swings the speed by about as much again, and the limit must allow that.
    noise = np.abs(problem.boundary[START_VELOCITY] - speed * direction) / limits.velocity
    speed = min(speed, top * (1 - 2 * noise.max()))
    for kept in ((speed, acceleration), (speed, 0.0), (0.0, 0.0)):
        alignment, aside = _alignment(problem, np.outer(kept, direction))
        state, waypoints, boundary = state_at(alignment, np.inf), *map(np.copy, problem[1:3])
        waypoints[0], boundary[:END_VELOCITY] = state[0], state[1:]
        aligned = problem._replace(waypoints=waypoints, boundary=boundary)
        if aside <= start_noise(problem) and start_along(aligned, polyline_of(aligned)):
            yield alignment, aligned


def _alignment(problem: Problem, kept: Floats) -> tuple[Trajectory, float]:
    """Go on at the `(2, dof)` velocity and acceleration `kept`, while a move undoes the rest.

    Also returns how far that move goes.
    """
    rest, a_max = np.zeros(len(kept[0])), problem.limits.acceleration
    spare = np.maximum(a_max - np.abs(kept[1]), ON_LIMIT_SLACK * a_max)
    limits = problem.limits.replace(position=None, acceleration=spare)
    undoing = move(limits, np.vstack((rest, problem.boundary[:END_VELOCITY] - kept)), rest)
    breakpoints, coefficients, _ = to_arrays(undoing)
    aside = np.linalg.norm(np.abs(derivative_ranges(breakpoints, coefficients)[0]).max(axis=0))
    time, (v, a) = breakpoints[:-1, None], kept
    coefficients[1] += a / 2
    coefficients[2] += v + a * time
    coefficients[3] += problem.waypoints[0] + time * (v + a * time / 2)
    return from_arrays(breakpoints, coefficients, np.zeros(1), limits.joint_names), float(aside)
