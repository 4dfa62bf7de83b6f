"""Kernels over piecewise polynomials in SciPy's `PPoly` layout.

`breakpoints` is `(pieces + 1,)`. `coefficients` is `(degree + 1, pieces, dof)`, highest power
first, in the time since the piece began; the degree is at least 3.
"""

import math

import numpy as np

from olocqs.trajectory.arrays import Floats, Floats1, Floats2, Floats3
from olocqs.trajectory.compiled import brief_kernel, inline, inner, kernel


def padded(coefficients: Floats, terms: int, more_joints: int = 0) -> Floats:
    """A copy of `(terms, pieces, dof)` polynomials, with zeros up to this many terms."""
    own, pieces, dof = coefficients.shape
    copy = np.zeros((max(terms, own), pieces, dof + more_joints))
    copy[-own:, :, :dof] = coefficients
    return copy


@inner
def piece_at(breakpoints: Floats, time: float) -> int:
    """The last piece that begins at or before `time`; the first piece if there is none."""
    low, high = 0, len(breakpoints) - 1
    while high - low > 1:
        middle = (low + high) // 2
        if breakpoints[middle] <= time:
            low = middle
        else:
            high = middle
    return low


@inner
def derivative_at(coefficients: Floats, piece: int, joint: int, order: int, time: float) -> float:
    """One joint's `order`th derivative, `time` into a piece, by Horner's rule."""
    degree = coefficients.shape[0] - 1
    value = 0.0
    for power in range(degree, order - 1, -1):
        term = coefficients[degree - power, piece, joint]
        for step in range(order):
            term *= power - step
        value = value * time + term
    return value


@inline
def joint_state(
    coefficients: Floats, piece: int, joint: int, time: float
) -> tuple[float, float, float]:
    """`derivative_at` for orders 0 to 2, in one pass and to the same bits."""
    degree = coefficients.shape[0] - 1
    position = velocity = acceleration = 0.0
    for power in range(degree, -1, -1):
        term = coefficients[degree - power, piece, joint]
        position = position * time + term
        if power >= 1:
            velocity = velocity * time + term * power
        if power >= 2:
            acceleration = acceleration * time + term * power * (power - 1)
    return position, velocity, acceleration


@inner
def cubic_range(c3: float, c2: float, c1: float, c0: float, length: float) -> tuple[float, float]:
    """The least and greatest of c3·t³ + c2·t² + c1·t + c0 on [0, length]."""
    last = ((c3 * length + c2) * length + c1) * length + c0
    least, greatest = min(c0, last), max(c0, last)
    discriminant = c2 * c2 - 3 * c3 * c1
    if discriminant >= 0:
        stable = -(c2 + math.copysign(math.sqrt(discriminant), c2))
        for top, bottom in ((stable, 3 * c3), (c1, stable)):
            if bottom != 0 and 0 < top / bottom < length:
                turn = top / bottom
                value = ((c3 * turn + c2) * turn + c1) * turn + c0
                least, greatest = min(least, value), max(greatest, value)
    return least, greatest


@kernel
def evaluate(breakpoints: Floats1, coefficients: Floats3, times: Floats1, order: int) -> Floats:
    """`(len(times), dof)` derivatives, with times outside the motion moved to its nearer end."""
    values = np.empty((len(times), coefficients.shape[2]))
    for row in range(len(times)):
        time = min(max(times[row], 0.0), breakpoints[-1])
        piece = piece_at(breakpoints, time)
        for joint in range(coefficients.shape[2]):
            values[row, joint] = derivative_at(
                coefficients, piece, joint, order, time - breakpoints[piece]
            )
    return values


@brief_kernel
def write_state(breakpoints: Floats1, coefficients: Floats3, time: float, state: Floats2) -> None:
    """Fill `state`, `(3, dof)`, with the position, velocity and acceleration at `time`."""
    time = min(max(time, 0.0), breakpoints[-1])
    piece = piece_at(breakpoints, time)
    time -= breakpoints[piece]
    for joint in range(coefficients.shape[2]):
        values = joint_state(coefficients, piece, joint, time)
        state[0, joint], state[1, joint], state[2, joint] = values
