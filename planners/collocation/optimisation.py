"""One run of the solver, as tasks: solve, check, and refine the mesh until the motion passes."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from olocqs.kinematics.robot import model_of
from olocqs.planners import verify
from olocqs.planners.collocation import meshes, solver
from olocqs.planners.collocation.solver import Iterate, Settings, Status
from olocqs.planners.collocation.transcription import Mesh, Transcription, corridor_of
from olocqs.trajectory.arrays import Floats, Ints
from olocqs.trajectory.problem import Problem

if TYPE_CHECKING:
    from olocqs.kinematics.robot import Robot

_MOST_REFINEMENTS = 3
_PROBES = 3  # the parts of a cell in which its constraints are measured again


class Optimisation(NamedTuple):
    """Its methods are tasks, and leave it as it is.

    Attributes:
        mesh: where the present solve began.
        timed: the solve keeps the problem's least durations. The first leaves them out.
        result: a mesh whose motion passes the gate.
    """

    problem: Problem
    robot: Robot | None
    mesh: Mesh
    settings: Settings
    timed: bool = False
    refinements: int = 0
    solve: tuple[Transcription, Iterate] | None = None
    result: Mesh | None = None
    is_over: bool = False

    @property
    def size(self) -> float:
        """The work of a step: joints times cells."""
        return float(self.mesh.spline.states[:, 0].size)

    def advance(self, steps: int) -> Optimisation:
        if self.solve is None:
            transcription = self._transcribe(self.mesh)
            iterate = solver.begin(transcription, self.settings)
        else:
            transcription, iterate = self.solve
        iterate = solver.descend(transcription, iterate, self.settings, steps)
        later = self._replace(solve=(transcription, iterate))
        return later if iterate.status is Status.RUNNING else later.conclude()

    def conclude(self) -> Optimisation:
        """Make the iterate feasible. If its motion does not pass, set up the next solve."""
        if self.solve is None:
            return self
        feasible = solver.restore(*self.solve, self.settings)
        if feasible is not None:
            names = self.problem.limits.joint_names
            if verify.passes(
                feasible.spline.trajectory(feasible.places, names), self.problem, self.robot
            ):
                return self._replace(result=feasible, solve=None, is_over=True)
            if not self.timed and (least := _least_durations(self.problem, feasible)) is not None:
                corridor = corridor_of(self.problem)
                pinned = np.ones(len(least) + 1, bool) if corridor is None else corridor.pinned
                problem = self.problem._replace(min_duration=least)
                mesh = meshes.stretched(feasible, least, pinned)
                return self._replace(problem=problem, mesh=mesh, timed=True, solve=None)
        last = self.solve[1].mesh if feasible is None else feasible
        if self.refinements == _MOST_REFINEMENTS or not meshes.can_split(last):
            return self._replace(solve=None, is_over=True)
        # An iterate that jammed is a worse start than the first mesh; one out of steps is not.
        jammed = feasible is None and self.solve[1].status is Status.STALLED
        mesh = meshes.split(self.mesh if jammed else last, self._cuts(last))
        return self._replace(mesh=mesh, refinements=self.refinements + 1, solve=None)

    def _transcribe(self, mesh: Mesh) -> Transcription:
        problem = self.problem if self.timed else self.problem._replace(min_duration=None)
        return Transcription(problem, None if self.robot is None else model_of(self.robot), mesh)

    def _cuts(self, mesh: Mesh) -> Ints:
        """2 for each cell in or beside which finer samples break a constraint, and otherwise 1."""
        count = len(mesh.spline.durations)
        finer = self._transcribe(meshes.split(mesh, np.full(count, _PROBES)))
        broken = np.zeros(count)
        for family in finer.linearise(finer.start).families:
            cells = np.broadcast_to(family.cells, family.values.shape)
            broken[cells[family.values < -family.allowance / 2] // _PROBES] = 1.0
        near = np.convolve(broken, np.ones(3))[1:-1] > 0
        return np.where(near | ~near.any(), 2, 1)


def _least_durations(problem: Problem, mesh: Mesh) -> Floats | None:
    """For each segment, with those of the whole motion shared out; None if the mesh keeps them."""
    spans = np.diff(mesh.spline.times_at(mesh.places))
    least = np.zeros(len(spans)) if problem.min_duration is None else problem.min_duration
    longer = np.maximum(spans, least)
    if longer.sum() < problem.min_total:
        least = longer * (problem.min_total / longer.sum())
    return least if (least > spans).any() else None
