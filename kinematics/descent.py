"""Numerical inverse kinematics: Levenberg-Marquardt steps that keep within bounds.

A step is W·Jᵀ·(J·W·Jᵀ + λ)⁻¹·e, where e is the tip's error and W weighs the joints. λ shrinks with
|e|², so convergence is quadratic at a regular solution and steps stay short at a singular one.
"""

import math
from typing import NamedTuple

import numpy as np

from olocqs.kinematics.damped_least_squares import damped_step, pose_error
from olocqs.trajectory.arrays import Floats, Floats1, Floats2
from olocqs.trajectory.compiled import inner, kernel

POSE_TOLERANCE = 5e-7  # on the length of (distance [m], angle [rad])

_EXACT = 1e-12
_MOST_STEPS = 300
_STALL = 1e-4  # a step that gains less than this fraction of the error ends the descent


class _Iterate(NamedTuple):
    q: Floats  # (dof,)
    jacobian: Floats  # (dof, 6)
    error: Floats  # (6,)


@kernel
def descend(
    model: Floats2, frame: Floats2, bounds: Floats2, weights: Floats1, seeds: Floats2
) -> tuple[Floats, Floats]:
    """Descend from each of `(n, dof)` seeds.

    Args:
        frame: the `(4, 4)` goal.
        bounds: `(2, dof)` lower and upper.
        weights: `(dof,)` up to 1; a joint with more does more of the moving.

    Returns:
        The `(n, dof)` final configurations, and `(n, 2)` their distance [m] and angle [rad] from
        the goal.
    """
    count, dof = seeds.shape
    ends, residuals = np.empty((count, dof)), np.empty((count, 2))
    basis, system = np.empty((dof, 6)), np.empty((6, 7))
    best = _Iterate(np.empty(dof), np.empty((dof, 6)), np.empty(6))
    trial = _Iterate(np.empty(dof), np.empty((dof, 6)), np.empty(6))
    for seed in range(count):
        for joint in range(dof):
            best.q[joint] = min(max(seeds[seed, joint], bounds[0, joint]), bounds[1, joint])
        size, gain = pose_error(model, frame, best.q, best.jacobian, best.error), 0.1
        for _ in range(_MOST_STEPS):
            if not size > _EXACT or gain > 1e6:
                break
            _bounded_step(best, bounds, weights, gain * size * size + 1e-15, basis, system, trial.q)
            ratio = pose_error(model, frame, trial.q, trial.jacobian, trial.error) / size
            if ratio < 1:
                best, trial, size, gain = trial, best, size * ratio, gain / 3
            else:
                gain *= 8
            # Once near enough, do not follow rounding along a singular direction.
            if (size < POSE_TOLERANCE / 2 and ratio > 0.5) or 1 - _STALL < ratio < 1:
                break
        for joint in range(dof):
            ends[seed, joint] = best.q[joint]
        for part in range(2):
            x, y, z = best.error[3 * part], best.error[3 * part + 1], best.error[3 * part + 2]
            residuals[seed, part] = math.sqrt(x * x + y * y + z * z)
    return ends, residuals


@inner
def _bounded_step(
    start: _Iterate,
    bounds: Floats,
    weights: Floats,
    damping: float,
    basis: Floats,
    system: Floats,
    q: Floats,
) -> None:
    """Fill `q`. A joint that presses on its bound is held, and the rest step anew."""
    for joint in range(len(q)):
        for axis in range(6):
            basis[joint, axis] = weights[joint] * start.jacobian[joint, axis]
    blocked = True
    while blocked:
        damped_step(start.jacobian, basis, start.error, damping, system, q)
        blocked = False
        for joint in range(len(q)):
            change = q[joint]
            q[joint] = min(max(start.q[joint] + change, bounds[0, joint]), bounds[1, joint])
            if abs(change) > 0 and start.q[joint] == bounds[int(change > 0), joint]:
                blocked = True
                for axis in range(6):
                    basis[joint, axis] = 0.0
