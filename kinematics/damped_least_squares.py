"""One step of numerical inverse kinematics: the tip's error, and the joint motion that removes it.

Jacobians are stored as `tip_in_base` fills them: `(dof, 6)`, the transpose of J in the formulas.
"""

import math

from olocqs.kinematics.forward import tip_in_base
from olocqs.kinematics.vectors import Vector, add, cross, dot, scale
from olocqs.trajectory.arrays import Floats
from olocqs.trajectory.compiled import inner


@inner
def pose_error(model: Floats, frame: Floats, q: Floats, jacobian: Floats, error: Floats) -> float:
    """Fill `jacobian` and `error` at `q`, and return the error's length.

    `error`, `(6,)`, is the translation [m] and the rotation vector [rad], in the base's axes, that
    take the tip to the `(4, 4)` `frame`. Over the axes r of the tip and g of the goal,
    Σ r × g = 2·sin θ·axis and Σ r·g = 1 + 2·cos θ.
    """
    rotation, position = tip_in_base(model, q, jacobian)
    move = add((frame[0, 3], frame[1, 3], frame[2, 3]), scale(-1.0, position))
    axis: Vector = (0.0, 0.0, 0.0)
    trace = 0.0
    for k in range(3):
        tip = rotation[0][k], rotation[1][k], rotation[2][k]
        goal = frame[0, k], frame[1, k], frame[2, k]
        axis, trace = add(axis, cross(tip, goal)), trace + dot(tip, goal)
    length = math.sqrt(dot(axis, axis))
    angle = math.atan2(length, trace - 1)
    error[0], error[1], error[2] = move
    error[3], error[4], error[5] = scale(angle / length, axis) if length > 0 else (0.0, 0.0, angle)
    return math.sqrt(dot(move, move) + angle * angle)


@inner
def damped_step(
    jacobian: Floats, basis: Floats, error: Floats, damping: float, system: Floats, step: Floats
) -> None:
    """Fill `step`, `(dof,)`, with Bᵀ·(J·Bᵀ + λ)⁻¹·e.

    Args:
        basis: B, stored like J; the step is a combination of its rows. B = J gives the shortest
            step, and B = J·W weighs the joints. J·Bᵀ must be positive semidefinite, or nearly so,
            since the elimination does not pivot.
        damping: λ > 0, which keeps the step finite at a singularity.
        system: `(6, 7)` scratch space.
    """
    for row in range(6):
        s0 = s1 = s2 = s3 = s4 = s5 = 0.0  # kept in registers
        for joint in range(len(step)):
            j = jacobian[joint, row]
            s0, s1 = s0 + j * basis[joint, 0], s1 + j * basis[joint, 1]
            s2, s3 = s2 + j * basis[joint, 2], s3 + j * basis[joint, 3]
            s4, s5 = s4 + j * basis[joint, 4], s5 + j * basis[joint, 5]
        system[row, 0], system[row, 1], system[row, 2] = s0, s1, s2
        system[row, 3], system[row, 4], system[row, 5] = s3, s4, s5
        system[row, row] += damping
        system[row, 6] = error[row]
    for pivot in range(6):
        system[pivot, pivot] = max(system[pivot, pivot], damping)
        for row in range(pivot + 1, 6):
            factor = system[row, pivot] / system[pivot, pivot]
            for column in range(pivot + 1, 7):
                system[row, column] -= factor * system[pivot, column]
    for row in range(5, -1, -1):
        for column in range(row + 1, 6):
            system[row, 6] -= system[row, column] * system[column, 6]
        system[row, 6] /= system[row, row]
    for joint in range(len(step)):
        total = 0.0
        for axis in range(6):
            total += basis[joint, axis] * system[axis, 6]
        step[joint] = total
