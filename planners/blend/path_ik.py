"""Inverse kinematics along a path of poses, each solved from the one before."""

import math
from typing import NamedTuple

import numpy as np

from olocqs.kinematics.damped_least_squares import damped_step, pose_error
from olocqs.kinematics.forward import tip_in_base
from olocqs.trajectory.arrays import Floats, Floats1, Floats2, Floats3
from olocqs.trajectory.compiled import inner, kernel

_NEWTON_STEPS = 30
_EXACT_ERROR = 2e-15  # [m and rad]
_ALLOWED_ERROR = 1e-7  # what may be left where the arm has too few joints to remove it
_DAMPING = 1e-12  # keeps the step finite at a singularity, and with fewer than six joints
_LONGEST_STEP = 0.5  # [rad or m] beyond which the arm may have jumped to another branch


class _Workspace(NamedTuple):
    jacobian: Floats  # (dof, 6)
    error: Floats  # (6,)
    system: Floats  # (6, 7)
    step: Floats  # (dof,)


@kernel
def follow_path(model: Floats2, start: Floats1, goals: Floats3) -> tuple[Floats, int]:
    """`(n, dof)` configurations for `(n, 4, 4)` goals, and how many of them were reached.

    With spare joints, each step is the shortest, as judged by the Jacobian at its own middle.
    That midpoint rule keeps the self-motion smooth however the goals are spaced.
    """
    dof = len(start)
    configurations, before, middle = np.zeros((len(goals), dof)), start.copy(), np.empty(dof)
    work = _Workspace(np.empty((dof, 6)), np.empty(6), np.empty((6, 7)), np.empty(dof))
    basis = np.empty((dof, 6))
    for index in range(len(goals)):
        q = configurations[index]
        for attempt in range(2 if dof > 6 else 1):
            for joint in range(dof):
                middle[joint] = (q[joint] + before[joint]) / 2
                q[joint] = before[joint]
            if attempt:
                tip_in_base(model, middle, basis)
            if not _newton(model, goals[index], q, basis if attempt else work.jacobian, work):
                return configurations, index
        for joint in range(dof):
            if abs(q[joint] - before[joint]) > _LONGEST_STEP:
                return configurations, index
            before[joint] = q[joint]
    return configurations, len(goals)


@kernel
def tip_motion(model: Floats2, q: Floats2, v: Floats2) -> Floats:
    """`(n, 6, 3)`: the tip's three axes, position, velocity and angular velocity, in the base."""
    motion, jacobian = np.zeros((len(q), 6, 3)), np.empty((q.shape[1], 6))
    for sample in range(len(q)):
        rotation, position = tip_in_base(model, q[sample], jacobian)
        for axis in range(3):
            motion[sample, 0, axis], motion[sample, 1, axis], motion[sample, 2, axis] = rotation[
                axis
            ]
            motion[sample, 3, axis] = position[axis]
            for joint in range(q.shape[1]):
                motion[sample, 4, axis] += jacobian[joint, axis] * v[sample, joint]
                motion[sample, 5, axis] += jacobian[joint, 3 + axis] * v[sample, joint]
    return motion


@inner
def _newton(model: Floats, goal: Floats, q: Floats, basis: Floats, work: _Workspace) -> bool:
    """Move `q` by `damped_step`s until the error stops falling. Whether it reached `goal`."""
    last = math.inf
    for _ in range(_NEWTON_STEPS):
        error = pose_error(model, goal, q, work.jacobian, work.error)
        if error < _EXACT_ERROR or last / 2 < error < _ALLOWED_ERROR:
            return True
        last = error
        damped_step(work.jacobian, basis, work.error, _DAMPING, work.system, work.step)
        for joint in range(len(q)):
            q[joint] += work.step[joint]
    return False
