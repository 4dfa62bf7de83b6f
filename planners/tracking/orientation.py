"""Orientation for the tracker, with its limits on the true angular velocity and its rates.

Three axes carry the angular velocity in the base frame, and the orientation is integrated from
it. Rotations do not commute, so those axes' positions say only roughly how far the tool has
turned. The error that the committed motion would make is predicted, and taken off its goal.
"""

import math

from olocqs.kinematics.rotation import Quaternion, apply_rotation_vector
from olocqs.kinematics.vectors import Vector, add, cross, scale
from olocqs.trajectory.arrays import Floats, Floats1, Floats3
from olocqs.trajectory.compiled import brief_kernel, inner
from olocqs.trajectory.polynomials import derivative_at, piece_at

TURNING = 3  # the index of the first rotational axis
_MOST_SUBSTEPS = 16
_GAUSS_POINT = math.sqrt(3) / 6


@brief_kernel
def integrate_orientation(
    breakpoints: Floats1,
    coefficients: Floats3,
    since: float,
    until: float,
    step: float,
    orientation: Quaternion,
) -> Quaternion:
    """`orientation` after the motion between two times, by the fourth-order Magnus method.

    A step of length h turns by Δθ + (√3/12)·h²·ω₂ × ω₁, with ω₁ and ω₂ at the two Gauss points.
    It is exact while the axis of rotation stands still.
    """
    for piece in range(piece_at(breakpoints, since), len(breakpoints) - 1):
        begins = max(since - breakpoints[piece], 0.0)
        length = min(until, breakpoints[piece + 1]) - breakpoints[piece] - begins
        if length < 0:
            break
        steps = min(math.ceil(length / step), _MOST_SUBSTEPS)
        for number in range(steps):
            h = length / steps
            middle = begins + (number + 0.5) * h
            early = _angular_velocity(coefficients, piece, middle - _GAUSS_POINT * h)
            late = _angular_velocity(coefficients, piece, middle + _GAUSS_POINT * h)
            commutator = scale(_GAUSS_POINT * h * h / 2, cross(late, early))
            orientation = apply_rotation_vector(
                orientation, add(scale(h / 2, add(early, late)), commutator)
            )
    return orientation


@inner
def _angular_velocity(coefficients: Floats, piece: int, time: float) -> Vector:
    return (
        derivative_at(coefficients, piece, TURNING, 1, time),
        derivative_at(coefficients, piece, TURNING + 1, 1, time),
        derivative_at(coefficients, piece, TURNING + 2, 1, time),
    )
