"""Collocation as a search's phases, and as the improvement of a committed motion."""

from collections.abc import Iterator

import numpy as np

from olocqs.planners.collocation import meshes
from olocqs.planners.collocation.first_mesh import Memory, Start, first_mesh
from olocqs.planners.collocation.optimisation import Optimisation
from olocqs.planners.collocation.solver import Settings
from olocqs.planners.collocation.transcription import is_dense
from olocqs.planners.method import Phase, Plan, Request, Search, Task
from olocqs.planners.stepped_search import SteppedSearch, Steps
from olocqs.trajectory.edit import join
from olocqs.trajectory.problem import Problem

SETTINGS = Settings()
QUICK = Settings(last_barrier=1e-3, least_gain=1e-2)  # while the arm waits for the plan

_STEPS_A_PHASE = 5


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


class CollocationSearch(SteppedSearch):
    """A search that optimises a mesh, and gathers the plans that pass the gate."""

    def __init__(self, request: Request) -> None:
        super().__init__()
        self._request, self._found = request, list[Plan]()
        problem = request.problem
        self._follows_polyline = problem.tube is not None or is_dense(problem)

    def _optimise(self, start: Start, settings: Settings, candidates: int = 1) -> Steps:
        """Each candidate after the first has a finer mesh of its own."""
        robot = self._request.robot
        finer = [meshes.finer(start.mesh, stride) for stride in range(1, candidates)]
        runs = [Optimisation(start.problem, robot, mesh, settings) for mesh in (start.mesh, *finer)]
        steps, kind = _STEPS_A_PHASE, "collocation"
        while runs and not self._out_of_time:
            tasks = [
                Task(Optimisation.advance, (run, steps), kind, run.size * steps) for run in runs
            ]
            results = [_sound(run) for run in (yield Phase(kind, tasks))]
            self._out_of_time |= not any(results)
            runs = [new or old for new, old in zip(results, runs, strict=True)]
            runs = self._keep(runs, start, converged=settings is SETTINGS)
        if runs := [run for run in runs if run.solve is not None]:
            tasks = [Task(Optimisation.conclude, (run,), "restoration", run.size) for run in runs]
            concluded = yield Phase("restoration", tasks, closing=True)
            self._keep(list(filter(_sound, concluded)), start, converged=False)

    def _keep(self, runs: list[Optimisation], start: Start, converged: bool) -> list[Optimisation]:
        """Take the results, and give the runs that go on."""
        for mesh in filter(None, (run.result for run in runs)):
            motion = mesh.spline.trajectory(mesh.places, start.problem.limits.joint_names)
            knots = mesh.spline.knot_times
            if (prefix := start.prefix) is not None:
                motion, knots = join([prefix, motion]), np.append(0, knots + prefix.duration)
            self._found.append(Plan(motion, Memory(knots, converged)))
        return [run for run in runs if not run.is_over]


def _sound(run: Optimisation | None) -> Optimisation | None:
    """A faulty worker's result counts as lost, since kernels index by a mesh's places."""
    if run is None:
        return None
    iterate = run.solve and run.solve[1].mesh
    held = filter(None, (run.mesh, run.result, iterate))
    arrays = (array for spline, places in held for array in (*spline, places))
    return run if all(np.isfinite(array).all() for array in arrays) else None


class _Improvement(CollocationSearch):
    def __init__(self, request: Request, candidates: int) -> None:
        super().__init__(request)
        self._candidates = candidates

    def _run(self) -> Steps:
        guide = None if self._follows_polyline else self._request.committed
        if (start := first_mesh(self._request, guide)) is not None:
            yield from self._optimise(start, SETTINGS, self._candidates)

    def _ranked(self) -> Iterator[Plan]:
        return iter(sorted(self._found, key=lambda plan: plan.trajectory.duration))
