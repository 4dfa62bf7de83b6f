"""The algebra of rotations, for kernels and for Python alike.

A rotation is a unit quaternion (x, y, z, w) = (k, w), with Hamilton's product. A rotation vector
is the axis times the angle [rad]. All are tuples, and a matrix is a tuple of its rows.
"""

import math

from olocqs.kinematics.vectors import Matrix, Vector, add, cross, dot, scale
from olocqs.trajectory.compiled import inner

Quaternion = tuple[float, float, float, float]


@inner
def exp(vector: Vector) -> Quaternion:
    """The quaternion of a rotation vector. It is continuous: its sign never jumps."""
    angle = math.sqrt(dot(vector, vector))
    x, y, z = scale(math.sin(angle / 2) / angle if angle else 0.5, vector)
    return x, y, z, math.cos(angle / 2)


@inner
def log(rotation: Quaternion) -> Vector:
    """The rotation vector of a quaternion, with an angle of at most π."""
    x, y, z, w = rotation
    sine = math.sqrt(x * x + y * y + z * z)
    angle = math.copysign(2 * math.atan2(sine, abs(w)), w)
    return scale(angle / sine if sine else 0.0, (x, y, z))


@inner
def product(left: Quaternion, right: Quaternion) -> Quaternion:
    """(k₁, w₁)(k₂, w₂) = (w₁k₂ + w₂k₁ + k₁ × k₂, w₁w₂ − k₁·k₂): `right` first, in fixed axes."""
    x1, y1, z1, w1 = left
    x2, y2, z2, w2 = right
    return (
        w1 * x2 + w2 * x1 + (y1 * z2 - z1 * y2),
        w1 * y2 + w2 * y1 + (z1 * x2 - x1 * z2),
        w1 * z2 + w2 * z1 + (x1 * y2 - y1 * x2),
        w1 * w2 - (x1 * x2 + y1 * y2 + z1 * z2),
    )


@inner
def conjugate(rotation: Quaternion) -> Quaternion:
    """The inverse rotation."""
    return -rotation[0], -rotation[1], -rotation[2], rotation[3]


@inner
def normalised(rotation: Quaternion) -> Quaternion:
    x, y, z, w = rotation
    length = math.sqrt(x * x + y * y + z * z + w * w)
    return x / length, y / length, z / length, w / length


@inner
def apply_rotation_vector(orientation: Quaternion, vector: Vector) -> Quaternion:
    """exp(vector)·orientation, for a vector in the base's axes. Rounding does not build up."""
    return normalised(product(exp(vector), orientation))


@inner
def relative_rotation_vector(start: Quaternion, end: Quaternion) -> Vector:
    """log(end·start⁻¹): the shortest rotation from `start` to `end`, in the base's axes."""
    return log(normalised(product(end, conjugate(start))))


@inner
def rotate(rotation: Quaternion, vector: Vector) -> Vector:
    """v + 2k × (k × v + wv)"""
    axis = rotation[0], rotation[1], rotation[2]
    return add(
        vector, scale(2.0, cross(axis, add(cross(axis, vector), scale(rotation[3], vector))))
    )


@inner
def to_matrix(rotation: Quaternion) -> Matrix:
    x, y, z, w = rotation
    return (
        (1 - 2 * (y * y + z * z), 2 * (x * y - z * w), 2 * (x * z + y * w)),
        (2 * (x * y + z * w), 1 - 2 * (x * x + z * z), 2 * (y * z - x * w)),
        (2 * (x * z - y * w), 2 * (y * z + x * w), 1 - 2 * (x * x + y * y)),
    )


def from_matrix(matrix: Matrix) -> Quaternion:
    """The quaternion whose scalar is not negative. Not for kernels."""
    (a, b, c), (d, e, f), (g, h, i) = matrix
    # This is 4·q·qᵀ, whose row with the largest diagonal gives q most accurately.
    outer = (
        (1 + a - e - i, b + d, c + g, h - f),
        (b + d, 1 - a + e - i, f + h, c - g),
        (c + g, f + h, 1 - a - e + i, d - b),
        (h - f, c - g, d - b, 1 + a + e + i),
    )
    x, y, z, w = outer[max(range(4), key=lambda k: outer[k][k])]
    length = math.copysign(math.hypot(x, y, z, w), w)
    return x / length, y / length, z / length, w / length
