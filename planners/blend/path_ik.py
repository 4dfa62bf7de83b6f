"""Kernels that take an arm along a path of poses, each found from the one before."""

from __future__ import annotations

import math

import numpy as np

from olocqs.kinematics.forward import tip_in_base
from olocqs.kinematics.vectors import add, cross, dot
from olocqs.trajectory.arrays import Floats
from olocqs.trajectory.compiled import inner, kernel

_NEWTON_STEPS = 30
_EXACT_ERROR = 2e-15  # [m and rad]
_ALLOWED_ERROR = 1e-7  # what may be left where the arm has too few joints to remove it
_DAMPING = 1e-12  # keeps the step finite at a singularity, and with fewer than six joints
_LONGEST_STEP = 0.5  # [rad or m] beyond which the arm may have jumped to another branch


@kernel
def follow_path(model: Floats, start: Floats, goals: Floats) -> tuple[Floats, int]:
    """`(n, dof)` joint rows for `(n, 4, 3)` goals, and how many of them were reached.

    With spare joints, each step is the shortest, as judged by the Jacobian at its own middle.
    That midpoint rule keeps the self-motion smooth however the goals are spaced.
    """
    dof = len(start)
    rows, before, middle = np.zeros((len(goals), dof)), start.copy(), np.empty(dof)
    jacobian, basis, system = np.empty((dof, 6)), np.empty((dof, 6)), np.empty((6, 7))
    for index in range(len(goals)):
        q = rows[index]
        for attempt in range(2 if dof > 6 else 1):
            for joint in range(dof):
                middle[joint] = (q[joint] + before[joint]) / 2
                q[joint] = before[joint]
            if attempt:
                tip_in_base(model, middle, basis)
            if not _reach(model, goals[index], q, jacobian, basis if attempt else jacobian, system):
                return rows, index
        for joint in range(dof):
            if abs(q[joint] - before[joint]) > _LONGEST_STEP:
                return rows, index
            before[joint] = q[joint]
    return rows, len(goals)


@kernel
def tip_motion(model: Floats, q: Floats, v: Floats) -> Floats:
    """`(n, 6, 3)`: the tip's three axes, position, velocity and angular velocity, in the base."""
    motion, jacobian = np.zeros((len(q), 6, 3)), np.empty((q.shape[1], 6))
    for row in range(len(q)):
        rotation, position = tip_in_base(model, q[row], jacobian)
        for axis in range(3):
            motion[row, 0, axis], motion[row, 1, axis], motion[row, 2, axis] = rotation[axis]
            motion[row, 3, axis] = position[axis]
            for joint in range(q.shape[1]):
                motion[row, 4, axis] += jacobian[joint, axis] * v[row, joint]
                motion[row, 5, axis] += jacobian[joint, 3 + axis] * v[row, joint]
    return motion


@inner
def _reach(
    model: Floats, goal: Floats, q: Floats, jacobian: Floats, basis: Floats, system: Floats
) -> bool:
    """Newton's method on `q`, with steps Bᵀ(J·Bᵀ)⁻¹·error, until the error stops falling."""
    last = math.inf
    for _ in range(_NEWTON_STEPS):
        error = _write_error(model, goal, q, jacobian, system)
        if error < _EXACT_ERROR or last / 2 < error < _ALLOWED_ERROR:
            return True
        last = error
        for row in range(6):
            for column in range(6):
                system[row, column] = _DAMPING if row == column else 0.0
                for joint in range(len(q)):
                    system[row, column] += jacobian[joint, row] * basis[joint, column]
        _solve(system)
        for joint in range(len(q)):
            for row in range(6):
                q[joint] += basis[joint, row] * system[row, 6]
    return False


@inner
def _write_error(model: Floats, goal: Floats, q: Floats, jacobian: Floats, system: Floats) -> float:
    """Put the twist that leads to `goal` in the last column of `system`, and return its size.

    Its turn is ½·Σ axis × goal axis, which is the sine of the angle and so useless past 90°.
    """
    rotation, position = tip_in_base(model, q, jacobian)
    turn, trace = (0.0, 0.0, 0.0), 0.0
    for axis in range(3):
        own = (rotation[0][axis], rotation[1][axis], rotation[2][axis])
        wanted = (goal[axis, 0], goal[axis, 1], goal[axis, 2])
        turn, trace = add(turn, cross(own, wanted)), trace + dot(own, wanted)
    size = 0.0
    for axis in range(3):
        system[axis, 6], system[3 + axis, 6] = goal[3, axis] - position[axis], turn[axis] / 2
        size += system[axis, 6] ** 2 + system[3 + axis, 6] ** 2
    return math.sqrt(size) if trace > 1 else math.inf


@inner
def _solve(system: Floats) -> None:
    """Gauss-Jordan elimination of an augmented matrix that is positive definite, or nearly."""
    for pivot in range(6):
        for column in range(6, pivot - 1, -1):
            system[pivot, column] /= system[pivot, pivot]
        for row in range(6):
            if row != pivot:
                for column in range(6, pivot - 1, -1):
                    system[row, column] -= system[row, pivot] * system[pivot, column]
