"""The greatest torque along a trajectory, bounded from above by adaptive sampling.

Each piece is swept on its own, so both sides of a jump in acceleration count. An interval of length
h has samples at its ends and middle. The smooth part of the torque stays within h³·max|τ‴| / (72√3)
of the parabola through them, and Coulomb friction within its values at the least and greatest
speed. An interval is halved until its bound is good enough.
"""

import math
from typing import NamedTuple

import numpy as np

from olocqs.dynamics.derivative_bounds import ORDERS, bound_derivatives, bound_third_derivative
from olocqs.dynamics.newton_euler import GRAVITY, WORK_COLUMNS, coulomb_friction, smooth_torque
from olocqs.trajectory.arrays import Floats, Floats1, Floats2, Floats3
from olocqs.trajectory.compiled import inner, kernel

ACCURACY = 1e-4  # of the limit: how far above the true peak a fully refined bound may lie

_PARABOLA_ERROR = 1 / (72 * math.sqrt(3))
# Rows of a sample.
_POSITION, _VELOCITY, _ACCELERATION, _TORQUE = range(4)


class _Workspace(NamedTuple):
    """What one sweep reads, and its scratch space. The last three are `(dof,)`."""

    model: Floats
    coefficients: Floats
    torque_limits: Floats
    work: Floats
    samples: Floats  # (3, 4, dof), in no fixed order
    sizes: Floats  # of the piece's derivatives
    third: Floats  # bounds on |τ‴| in the piece
    reached: Floats  # use that the piece is known to reach
    bounds: Floats  # bounds on use in the interval


@kernel
def sweep_torque(
    model: Floats2,
    breakpoints: Floats1,
    coefficients: Floats3,
    torque_limits: Floats1,
    step: float,
    floor: float,
) -> Floats:
    """`(pieces, dof)` bounds on |torque| / limit.

    A bound is refined until it is under `floor` or within `ACCURACY` of the truth, or until its
    samples are `step` [s] apart or nearer.
    """
    orders, pieces, dof = coefficients.shape
    use, scratch = np.zeros((pieces, dof)), np.zeros((3, dof))
    work, samples = np.zeros((len(model), WORK_COLUMNS)), np.zeros((3, 4, dof))
    sizes = np.zeros((max(orders, ORDERS), dof))
    sweep = _Workspace(
        model, coefficients, torque_limits, work, samples, sizes, scratch[0], scratch[1], scratch[2]
    )
    for piece in range(pieces):
        length = breakpoints[piece + 1] - breakpoints[piece]
        bound_derivatives(coefficients, piece, length, sizes)
        bound_third_derivative(model, sizes, work, sweep.third)
        _sweep_piece(sweep, piece, length, step, floor, use[piece])
    return use


@inner
def _sweep_piece(
    sweep: _Workspace, piece: int, length: float, step: float, floor: float, use: Floats
) -> None:
    for joint in range(len(use)):
        sweep.reached[joint] = 0.0
    first, middle, last = sweep.samples[0], sweep.samples[1], sweep.samples[2]
    _sample(sweep, piece, 0.0, first)
    _sample(sweep, piece, length, last)
    left, interval = length, length
    while True:
        _sample(sweep, piece, length - left + interval / 2, middle)
        margin = _bound_interval(sweep, first, middle, last, interval, floor)
        if margin < 1 and interval > 2 * step and left - interval / 2 < left:
            interval, middle, last = interval / 2, last, middle
            continue
        for joint in range(len(use)):
            use[joint] = max(use[joint], sweep.bounds[joint])
        left -= interval
        if left <= 0:
            return
        growth = min(0.9 * margin ** (1 / 3), 2.0) if margin > 1 else 0.9
        interval, first, last = min(max(interval * growth, 2 * step), left), last, first
        _sample(sweep, piece, length - left + interval, last)


@inner
def _sample(sweep: _Workspace, piece: int, time: float, sample: Floats) -> None:
    q, v, a = sample[_POSITION], sample[_VELOCITY], sample[_ACCELERATION]
    for joint in range(len(q)):
        value = slope = curvature = 0.0
        for term in range(len(sweep.coefficients)):
            curvature = curvature * time + 2 * slope
            slope = slope * time + value
            value = value * time + sweep.coefficients[term, piece, joint]
        q[joint], v[joint], a[joint] = value, slope, curvature
    smooth_torque(sweep.model, q, v, a, GRAVITY, sweep.work, sample[_TORQUE])
    for joint in range(len(q)):
        torque = sample[_TORQUE, joint] + coulomb_friction(sweep.model, joint, v[joint])
        sweep.reached[joint] = max(sweep.reached[joint], abs(torque) / sweep.torque_limits[joint])


@inner
def _bound_interval(
    sweep: _Workspace, first: Floats, middle: Floats, last: Floats, interval: float, floor: float
) -> float:
    """Fill `sweep.bounds`. Returns the ratio of the allowed to the actual interpolation error."""
    margin, spread = math.inf, _PARABOLA_ERROR * interval**3
    for joint in range(len(sweep.bounds)):
        limit = sweep.torque_limits[joint]
        least, greatest = _parabola_range(first, middle, last, _TORQUE, joint)
        slowest, fastest = _parabola_range(first, middle, last, _VELOCITY, joint)
        speed_error = spread * sweep.sizes[4, joint]
        least += coulomb_friction(sweep.model, joint, slowest - speed_error)
        greatest += coulomb_friction(sweep.model, joint, fastest + speed_error)
        fitted, error = max(greatest, -least) / limit, spread * sweep.third[joint] / limit
        sweep.bounds[joint] = fitted + error if fitted + error >= 0 else math.inf  # NaN: overflow
        reached = sweep.reached[joint]
        spare = max(floor, reached + ACCURACY * max(reached, 1.0)) - fitted
        if spare < margin * error:
            margin = spare / error
    return margin


@inner
def _parabola_range(
    first: Floats, middle: Floats, last: Floats, quantity: int, joint: int
) -> tuple[float, float]:
    """The least and greatest value of the parabola through three evenly spaced samples."""
    before, centre, after = first[quantity, joint], middle[quantity, joint], last[quantity, joint]
    slope, curvature = (after - before) / 2, before + after - 2 * centre
    vertex = centre - slope * slope / (2 * curvature) if abs(slope) < abs(curvature) else centre
    return min(before, after, vertex), max(before, after, vertex)
