"""Collocation as a method's phases: after the waypoint search, or in place of it."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator

import numpy as np

from olocqs.dynamics.scaling import slowdown_factor
from olocqs.dynamics.tool_speed import segment_tool_use
from olocqs.planners import verify
from olocqs.planners.collocation import floor, meshes
from olocqs.planners.collocation.decimation import decimate
from olocqs.planners.collocation.first_mesh import Memory, Start, first_mesh
from olocqs.planners.collocation.optimisation import Optimisation
from olocqs.planners.collocation.solver import Settings
from olocqs.planners.collocation.transcription import corridor_of
from olocqs.planners.method import Phase, Plan, Request, Search, Task
from olocqs.planners.stepped_search import SteppedSearch, Steps, shortest_first
from olocqs.trajectory.edit import join, slowed
from olocqs.trajectory.problem import ORIGIN, Problem, sub_problem
from olocqs.trajectory.trajectory import Trajectory

SETTINGS = Settings()
QUICK = Settings(last_barrier=1e-3, least_gain=1e-2)  # while the arm waits for the plan

_UNCONSTRAINED = Memory(np.empty(0), True)  # of a plan that the waypoint search found
_STEPS_A_PHASE = 5
_FEWEST_DENSE = 16  # segments
_FEW_CORNERS = 8
_MOST_KEPT = 0.75  # of a dense path's points, once it is decimated


def is_dense(problem: Problem) -> bool:
    """Whether a tolerance lets so many waypoints be left out that their mesh is the coarser."""
    count, dof = problem.waypoints.shape
    if not problem.tolerance or count <= _FEWEST_DENSE or not math.isfinite(problem.tolerance):
        return False
    radii = np.full(count - 1, problem.tolerance * math.sqrt(dof))
    kept = decimate(problem.waypoints, radii, np.array([0, count - 1])).rows
    return bool(len(kept) < _MOST_KEPT * count)


def needs_collocation(problem: Problem) -> bool:
    """Whether the waypoint search alone might not solve it."""
    by_robot = problem.tool_speed is not None or problem.limits.torque is not None
    return by_robot or problem.tube is not None or is_dense(problem)


def improvement(request: Request, candidates: int) -> Search | None:
    """For a committed motion that collocation could shorten; see `Method.improve`."""
    problem, memory = request.problem, request.memory
    if isinstance(memory, Memory):
        return None if memory.converged else _Improvement(request, candidates)
    return _Improvement(request, candidates) if needs_collocation(problem) else None


class _Collocating(SteppedSearch):
    def __init__(self, request: Request) -> None:
        super().__init__()
        self._request, self._found = request, list[Plan]()
        problem = request.problem
        self._follows_polyline = problem.tube is not None or is_dense(problem)
        if problem.tube is None and self._follows_polyline and problem.overshoot < math.inf:
            tube = np.full(len(problem.waypoints) - 1, problem.tolerance)  # it keeps both
            problem = problem._replace(tube=tube, tolerance=0.0, overshoot=math.inf)
        self._posed = request._replace(problem=problem)

    def _optimise(self, start: Start, settings: Settings, candidates: int = 1) -> Steps:
        """Candidate k after the first has every kth cell halved."""
        cells = np.arange(len(start.mesh.spline.durations))
        runs = [
            Optimisation(
                start.problem,
                self._request.robot,
                meshes.split(start.mesh, 1 + (cells % k == k // 2)) if k else start.mesh,
                settings,
            )
            for k in range(candidates)
        ]
        while runs and not self._out_of_time:
            tasks = [
                Task(
                    Optimisation.advance,
                    (run, _STEPS_A_PHASE),
                    "collocation",
                    run.size * _STEPS_A_PHASE,
                )
                for run in runs
            ]
            results = yield Phase("collocation", tasks)
            self._out_of_time |= not any(results)
            runs = self._keep(
                [new or old for new, old in zip(results, runs, strict=True)],
                start,
                settings is SETTINGS,
            )
        if runs := [run for run in runs if run.solve is not None]:
            tasks = [Task(Optimisation.conclude, (run,), "restoration", run.size) for run in runs]
            self._keep(
                list(filter(None, (yield Phase("restoration", tasks, closing=True)))), start, False
            )

    def _keep(self, runs: list[Optimisation], start: Start, converged: bool) -> list[Optimisation]:
        """Take the results, and give the runs that go on."""
        for mesh in filter(None, (run.result for run in runs)):
            motion = mesh.spline.trajectory(mesh.places, start.problem.limits.joint_names)
            knots = mesh.spline.knot_times
            if (prefix := start.prefix) is not None:
                motion, knots = join([prefix, motion]), np.append(0, knots + prefix.duration)
            self._found.append(Plan(motion, Memory(knots, converged)))
        return [run for run in runs if not run.is_over]


class _Improvement(_Collocating):
    def __init__(self, request: Request, candidates: int) -> None:
        super().__init__(request)
        self._candidates = candidates

    def _run(self) -> Steps:
        guide = None if self._follows_polyline else self._request.committed
        if (start := first_mesh(self._posed, guide)) is not None:
            yield from self._optimise(start, SETTINGS, self._candidates)

    def _ranked(self) -> Iterator[Plan]:
        return iter(sorted(self._found, key=lambda plan: plan.trajectory.duration))


class CollocationSearch(_Collocating):
    """For a tube, a dense path with a tolerance, torque limits or a tool speed.

    Args:
        waypoint_search: begins the search that keeps only the kinematic limits.
        fallback: finishes what is committed, then stops at every waypoint.
    """

    def __init__(
        self,
        request: Request,
        waypoint_search: Callable[[], Search],
        fallback: Callable[[Request], Trajectory],
    ) -> None:
        super().__init__(request)
        self._waypoint_search, self._fallback = waypoint_search, fallback
        self._kinematic: Trajectory | None = None

    def _run(self) -> Steps:
        request, settings = self._request, QUICK if self._request.hurried else SETTINGS
        if self._follows_polyline and (start := first_mesh(self._posed, None)) is not None:
            yield from self._optimise(start, settings)
        if request.problem.tube is not None or self._found:
            return
        yield from self._through(search := self._waypoint_search())
        plans = search.plans()
        valid = (
            plan for plan in plans if verify.passes_kinematics(plan.trajectory, request.problem)
        )
        if (plan := next(valid, None)) is None:
            return
        self._kinematic = plan.trajectory
        if verify.passes(plan.trajectory, request.problem, request.robot, request.torque_step):
            self._found.append(Plan(plan.trajectory, _UNCONSTRAINED))
            return
        if self._follows_polyline or self._out_of_time:
            return
        if (start := first_mesh(request, self._guide(plan.trajectory))) is not None:
            yield from self._optimise(start, settings)

    def _guide(self, kinematic: Trajectory) -> Trajectory:
        """A motion to lay the mesh along. Under a tool speed, the kinematic one can be far off."""
        request = self._request
        keeps_start = request.committed is not None or request.problem.tool_speed is not None
        return self._fallback(request) if keeps_start else kinematic

    def _ranked(self) -> Iterator[Plan]:
        found, problem = self._found, self._request.problem
        least = 0.0
        if found and found[0].memory is _UNCONSTRAINED:
            least = math.inf
        elif found and (corridor := corridor_of(problem)) is not None and self._follows_polyline:
            # A mesh is only ever the slower where the corners are few.
            least = (
                math.inf if len(floor.corners_of(problem, corridor).rows) > _FEW_CORNERS else 0.0
            )
        return shortest_first(found, least, self._fallbacks)

    def _fallbacks(self) -> list[Trajectory]:
        request, motions = self._request, list[Trajectory]()
        problem, committed, robot = request.problem, request.committed, request.robot
        if (
            self._kinematic is not None
            and robot is not None
            and not problem.boundary[:ORIGIN].any()
        ):
            factor = 1.0
            if problem.tool_speed is not None:
                factor = max(
                    segment_tool_use(self._kinematic, robot, problem.tool_speed).max(), 1.0
                )
            motion = slowed(self._kinematic, factor)
            if problem.limits.torque is not None:
                factor = slowdown_factor(motion, robot, problem.limits, request.torque_step)
                motion = slowed(motion, factor) if factor < math.inf else motion
            motions.append(motion)
        first = 0 if committed is None else len(committed.waypoint_times) - 1
        rest = sub_problem(self._posed.problem, first, len(problem.waypoints))
        resting = len(rest.waypoints) > 2 and not rest.boundary[:ORIGIN].any()
        if (
            resting
            and rest.min_duration is None
            and self._follows_polyline
            and (corridor := corridor_of(rest))
        ):
            stops = floor.between_corners(rest, floor.corners_of(rest, corridor), robot)
            return [*motions, stops if committed is None else join([committed, stops])]
        return [*motions, self._fallback(request)]
