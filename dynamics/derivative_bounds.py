"""Proven bounds on the third derivatives of torque and tip velocity, for use between samples.

It is the Newton-Euler recursion with every vector replaced by its size (the method of
majorants). Let θ have, as its derivatives, the sums of the greatest |q′|, |q″|... of the joints
up to a body. No derivative of that body's rotation matrix is then larger than the same derivative
of E = exp θ, taken at θ = 0. So a point r of the body accelerates no faster than A + |r|·E″,
where A bounds the origin's acceleration and gravity, and its lever about any joint changes no
faster than its length times E. Torque is a sum of products of the two: Leibniz's rule bounds it.

A slide of q counts as a turn of a lever of max(|q|, 1 m), which is never less.
"""

from olocqs.dynamics.newton_euler import GRAVITY
from olocqs.kinematics.model import (
    DRIVER,
    FIRST_MOMENT_SIZE,
    MASS,
    ORIGIN_SIZE,
    RATIO,
    ROTOR_INERTIA,
    SECOND_MOMENT_SIZE,
    SLIDES,
    VISCOUS,
)
from olocqs.trajectory.arrays import Floats
from olocqs.trajectory.compiled import inner

ORDERS = 6  # position to its fifth derivative

# A quantity and its first three derivatives.
_Series = tuple[float, float, float, float]
# Columns of `work`.
_LEVER, _FORCE, _MOMENT = range(3)


@inner
def bound_derivatives(coefficients: Floats, piece: int, length: float, sizes: Floats) -> None:
    """Fill `sizes`, `(degree + 1 or more, dof)`, with bounds on |q|, |q′|... over a piece.

    The polynomial is moved to the piece's middle, where its terms' sizes are then summed.
    """
    degree, half = coefficients.shape[0] - 1, length / 2
    for joint in range(coefficients.shape[2]):
        for power in range(degree + 1):
            sizes[power, joint] = coefficients[degree - power, piece, joint]
        _shift(sizes, joint, degree, half)
        for power in range(degree + 1):
            sizes[power, joint] = abs(sizes[power, joint])
        _shift(sizes, joint, degree, half)
        factorial = 1.0
        for power in range(2, degree + 1):
            factorial *= power
            sizes[power, joint] *= factorial


@inner
def _shift(terms: Floats, joint: int, degree: int, by: float) -> None:
    """Turn the terms of p(t), lowest power first, into those of p(t + by)."""
    for lowest in range(degree):
        for power in range(degree - 1, lowest - 1, -1):
            terms[power, joint] += by * terms[power + 1, joint]


@inner
def bound_third_derivative(model: Floats, sizes: Floats, work: Floats, bounds: Floats) -> None:
    """Fill `bounds`, `(dof,)`, for `smooth_torque`, from `(ORDERS or more, dof)` `sizes`."""
    _bound_wrenches(model, sizes, work)
    for joint in range(len(bounds)):
        bounds[joint] = model[joint, ROTOR_INERTIA] * sizes[5, joint]
        bounds[joint] += model[joint, VISCOUS] * sizes[4, joint]
    force = moment = 0.0
    for body in range(len(model) - 2, -1, -1):
        force += work[body, _FORCE]
        moment += work[body, _MOMENT]
        along_axis = force if model[body, SLIDES] else moment
        bounds[int(model[body, DRIVER])] += abs(model[body, RATIO]) * along_axis
        moment += work[body, _LEVER] * force


@inner
def bound_tip_snap(model: Floats, sizes: Floats) -> float:
    """A bound on the fourth derivative of the tip's position, from `sizes` as above."""
    d1 = d2 = d3 = d4 = bound = e4 = 0.0
    for body in range(len(model)):
        joint, ratio = int(model[body, DRIVER]), abs(model[body, RATIO])
        d1, d2 = d1 + ratio * sizes[1, joint], d2 + ratio * sizes[2, joint]
        d3, d4 = d3 + ratio * sizes[3, joint], d4 + ratio * sizes[4, joint]
        bound += model[body, ORIGIN_SIZE] * e4
        e4 = _exponential(d1, d2, d3, d4, 0.0)[1][2]
        if model[body, SLIDES]:
            bound += max(ratio * sizes[0, joint], 1.0) * e4
    return bound


@inner
def _bound_wrenches(model: Floats, sizes: Floats, work: Floats) -> None:
    d1 = d2 = d3 = d4 = d5 = 0.0
    origin: _Series = (GRAVITY, 0.0, 0.0, 0.0)
    swing: _Series = (0.0, 0.0, 0.0, 0.0)
    for body in range(len(model) - 1):
        joint, ratio = int(model[body, DRIVER]), abs(model[body, RATIO])
        d1, d2 = d1 + ratio * sizes[1, joint], d2 + ratio * sizes[2, joint]
        d3, d4 = d3 + ratio * sizes[3, joint], d4 + ratio * sizes[4, joint]
        d5 += ratio * sizes[5, joint]
        slide = max(ratio * sizes[0, joint], 1.0) if model[body, SLIDES] else 0.0
        origin = _plus(origin, model[body, ORIGIN_SIZE], swing)
        rotation, swing = _exponential(d1, d2, d3, d4, d5)
        origin = _plus(origin, slide, swing)
        carried, swung = _third_of_product(rotation, origin), _third_of_product(rotation, swing)
        first = model[body, FIRST_MOMENT_SIZE]
        work[body, _LEVER] = model[body, ORIGIN_SIZE] + slide
        work[body, _FORCE] = model[body, MASS] * carried + first * swung
        work[body, _MOMENT] = first * carried + model[body, SECOND_MOMENT_SIZE] * swung


@inner
def _exponential(d1: float, d2: float, d3: float, d4: float, d5: float) -> tuple[_Series, _Series]:
    """E and E″ from θ′ to θ⁽⁵⁾, by differentiating E′ = θ′·E."""
    e2 = d1 * d1 + d2
    e3 = d1 * e2 + 2 * d2 * d1 + d3
    e4 = d1 * e3 + 3 * d2 * e2 + 3 * d3 * d1 + d4
    e5 = d1 * e4 + 4 * d2 * e3 + 6 * d3 * e2 + 4 * d4 * d1 + d5
    return (1.0, d1, e2, e3), (e2, e3, e4, e5)


@inner
def _plus(u: _Series, factor: float, w: _Series) -> _Series:
    return u[0] + factor * w[0], u[1] + factor * w[1], u[2] + factor * w[2], u[3] + factor * w[3]


@inner
def _third_of_product(u: _Series, w: _Series) -> float:
    return u[0] * w[3] + 3 * (u[1] * w[2] + u[2] * w[1]) + u[3] * w[0]
