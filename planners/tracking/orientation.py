"""Orientation for the tracker, with its limits on the true angular velocity and its rates.

Three axes carry the angular velocity in the base frame, and the orientation is integrated from
it. Rotations do not commute, so those axes' positions say only roughly how far the tool has
turned. The error that the committed motion would make is predicted, and taken off its goal.
"""

from __future__ import annotations

import math

from olocqs.kinematics.vectors import Vector, add, cross, dot, scale
from olocqs.trajectory.arrays import Floats
from olocqs.trajectory.compiled import brief_kernel, inner
from olocqs.trajectory.polynomials import derivative_at, piece_at

Quaternion = tuple[float, float, float, float]  # xyzw

TURNING = 3  # the first of the three axes
_MOST_SUBSTEPS = 16
_GAUSS_POINT = math.sqrt(3) / 6


@inner
def rotation_of(vector: Vector) -> Quaternion:
    """The rotation about `vector` by its length."""
    angle = math.sqrt(dot(vector, vector))
    x, y, z = scale(math.sin(angle / 2) / angle if angle else 0.5, vector)
    return x, y, z, math.cos(angle / 2)


@inner
def vector_of(rotation: Quaternion) -> Vector:
    """The inverse of `rotation_of`, the short way round."""
    x, y, z, w = rotation
    sine = math.sqrt(x * x + y * y + z * z)
    angle = math.copysign(2 * math.atan2(sine, abs(w)), w)
    return scale(angle / sine if sine else 0.0, (x, y, z))


@inner
def after(first: Quaternion, then: Quaternion) -> Quaternion:
    """One rotation and then another, both about axes of the base; of unit length."""
    u, w = (then[0], then[1], then[2]), (first[0], first[1], first[2])
    x, y, z = add(add(scale(then[3], w), scale(first[3], u)), cross(u, w))
    scalar = then[3] * first[3] - dot(u, w)
    length = math.sqrt(x * x + y * y + z * z + scalar * scalar)
    return x / length, y / length, z / length, scalar / length


@inner
def way_between(start: Quaternion, end: Quaternion) -> Vector:
    """The shortest rotation from one orientation to another, as a vector in the base frame."""
    return vector_of(after((-start[0], -start[1], -start[2], start[3]), end))


@brief_kernel
def turned(
    breakpoints: Floats,
    coefficients: Floats,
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
            early = _spin(coefficients, piece, middle - _GAUSS_POINT * h)
            late = _spin(coefficients, piece, middle + _GAUSS_POINT * h)
            twist = scale(_GAUSS_POINT * h * h / 2, cross(late, early))
            orientation = after(
                orientation, rotation_of(add(scale(h / 2, add(early, late)), twist))
            )
    return orientation


@inner
def _spin(coefficients: Floats, piece: int, time: float) -> Vector:
    return (
        derivative_at(coefficients, piece, TURNING, 1, time),
        derivative_at(coefficients, piece, TURNING + 1, 1, time),
        derivative_at(coefficients, piece, TURNING + 2, 1, time),
    )
