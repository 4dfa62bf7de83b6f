"""3-vectors as tuples, which kernels keep in registers."""

from olocqs.trajectory.arrays import Floats
from olocqs.trajectory.compiled import inner

Vector = tuple[float, float, float]


@inner
def load(array: Floats, row: int, column: int) -> Vector:
    return array[row, column], array[row, column + 1], array[row, column + 2]


@inner
def store(array: Floats, row: int, column: int, u: Vector) -> None:
    array[row, column], array[row, column + 1], array[row, column + 2] = u


@inner
def add(u: Vector, w: Vector) -> Vector:
    return u[0] + w[0], u[1] + w[1], u[2] + w[2]


@inner
def scale(factor: float, u: Vector) -> Vector:
    return factor * u[0], factor * u[1], factor * u[2]


@inner
def dot(u: Vector, w: Vector) -> float:
    return u[0] * w[0] + u[1] * w[1] + u[2] * w[2]


@inner
def cross(u: Vector, w: Vector) -> Vector:
    return u[1] * w[2] - u[2] * w[1], u[2] * w[0] - u[0] * w[2], u[0] * w[1] - u[1] * w[0]


@inner
def turn(cosine: float, sine: float, u: Vector) -> Vector:
    """`u` rotated about z."""
    return cosine * u[0] - sine * u[1], sine * u[0] + cosine * u[1], u[2]


Matrix = tuple[Vector, Vector, Vector]


@inner
def load_matrix(array: Floats, row: int, column: int) -> Matrix:
    """The 3×3 matrix stored row by row from `column` on."""
    return load(array, row, column), load(array, row, column + 3), load(array, row, column + 6)


@inner
def times(matrix: Matrix, u: Vector) -> Vector:
    return dot(matrix[0], u), dot(matrix[1], u), dot(matrix[2], u)


@inner
def transposed_times(matrix: Matrix, u: Vector) -> Vector:
    return add(add(scale(u[0], matrix[0]), scale(u[1], matrix[1])), scale(u[2], matrix[2]))
