"""Forward kinematics and the Jacobian. `model` is the array of `kinematics.model`."""

import math

import numpy as np

from olocqs.kinematics.model import DRIVER, ORIGIN, RATIO, ROTATION, SLIDES
from olocqs.kinematics.vectors import (
    Matrix,
    Vector,
    add,
    cross,
    load,
    load_matrix,
    scale,
    times,
    transposed_times,
    turn,
)
from olocqs.trajectory.arrays import Floats, Floats1, Floats2
from olocqs.trajectory.compiled import brief_kernel, inner


@inner
def tip_in_base(model: Floats, q: Floats, jacobian: Floats) -> tuple[Matrix, Vector]:
    """The tip's rotation and position. Also fills `jacobian`, `(dof, 6)`.

    Its row j is the tip's linear and angular velocity, in base axes, per unit speed of joint j:
    (z × (tip − o), z) for a body that turns about z through o, and (z, 0) for one that slides.
    """
    rotation: Matrix = ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0))
    position: Vector = (0.0, 0.0, 0.0)
    for joint in range(len(q)):
        for axis in range(6):
            jacobian[joint, axis] = 0.0
    for body in range(len(model)):
        joint, ratio = int(model[body, DRIVER]), model[body, RATIO]
        slides = model[body, SLIDES] != 0
        position = add(position, times(rotation, load(model, body, ORIGIN)))
        angle = 0.0 if slides else ratio * q[joint]
        rotation = _turned(rotation, load_matrix(model, body, ROTATION), angle)
        z = scale(ratio, (rotation[0][2], rotation[1][2], rotation[2][2]))
        if slides:
            position = add(position, scale(q[joint], z))
            _add_to(jacobian, joint, 0, z)
        else:
            _add_to(jacobian, joint, 0, cross(position, z))
            _add_to(jacobian, joint, 3, z)
    for joint in range(len(q)):
        _add_to(jacobian, joint, 0, cross(load(jacobian, joint, 3), position))
    return rotation, position


@inner
def _turned(rotation: Matrix, fixed: Matrix, angle: float) -> Matrix:
    """rotation · fixed · Rz(angle)"""
    cosine, sine = math.cos(angle), math.sin(angle)
    return (
        turn(cosine, -sine, transposed_times(fixed, rotation[0])),
        turn(cosine, -sine, transposed_times(fixed, rotation[1])),
        turn(cosine, -sine, transposed_times(fixed, rotation[2])),
    )


@inner
def _add_to(array: Floats, row: int, column: int, u: Vector) -> None:
    for axis in range(3):
        array[row, column + axis] += u[axis]


@brief_kernel
def frame_and_jacobian(model: Floats2, q: Floats1) -> tuple[Floats, Floats]:
    """The tip's `(4, 4)` frame in the base, and the `(dof, 6)` Jacobian of `tip_in_base`."""
    frame, jacobian = np.zeros((4, 4)), np.empty((len(q), 6))
    rotation, position = tip_in_base(model, q, jacobian)
    for row in range(3):
        _add_to(frame, row, 0, rotation[row])
        frame[row, 3] = position[row]
    frame[3, 3] = 1.0
    return frame, jacobian
