"""Numerical inverse kinematics: Levenberg-Marquardt steps that keep within bounds.

A step is W·Jᵀ·(J·W·Jᵀ + λ)⁻¹·e, where e is the tip's error and W weighs the joints. λ shrinks with
|e|², so convergence is quadratic at a regular answer and steps stay short at a singular one.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from olocqs.kinematics.forward import tip_in_base
from olocqs.kinematics.vectors import Vector, add, cross, dot, scale, store
from olocqs.trajectory.arrays import Floats
from olocqs.trajectory.compiled import inner, kernel

POSE_TOLERANCE = 5e-7  # on the length of (distance [m], angle [rad])

_EXACT = 1e-12
_MOST_STEPS = 300
_STALL = 1e-4  # a step that gains less than this share of the error ends the descent


class _Point(NamedTuple):
    q: Floats
    jacobian: Floats
    error: Floats  # (2, 3): the move and the turn that would take the tip to its goal


@kernel
def descend(
    model: Floats, frame: Floats, bounds: Floats, weights: Floats, seeds: Floats
) -> tuple[Floats, Floats]:
    """From each of `(n, dof)` seeds, where the descent ends, and `(n, 2)` how far off the tip is.

    Args:
        frame: the `(4, 4)` goal.
        bounds: `(2, dof)` lower and upper.
        weights: `(dof,)` up to 1; a joint with more does more of the moving.
    """
    count, dof = seeds.shape
    ends, misses = np.empty((count, dof)), np.empty((count, 2))
    vectors, system = np.empty((3, dof)), np.empty((6, 7))
    best = _Point(vectors[0], np.empty((dof, 6)), np.empty((2, 3)))
    trial = _Point(vectors[1], np.empty((dof, 6)), np.empty((2, 3)))
    for seed in range(count):
        for joint in range(dof):
            best.q[joint] = min(max(seeds[seed, joint], bounds[0, joint]), bounds[1, joint])
        size, caution = _measure(model, frame, best), 0.1
        for _ in range(_MOST_STEPS):
            if not size > _EXACT or caution > 1e6:
                break
            _step(best, bounds, weights, caution * size * size + 1e-15, system, vectors[2], trial.q)
            share = _measure(model, frame, trial) / size
            if share < 1:
                best, trial, size, caution = trial, best, size * share, caution / 3
            else:
                caution *= 8
            # Once near enough, do not chase rounding along a singular direction.
            if (size < POSE_TOLERANCE / 2 and share > 0.5) or 1 - _STALL < share < 1:
                break
        for joint in range(dof):
            ends[seed, joint] = best.q[joint]
        for part in range(2):
            x, y, z = best.error[part, 0], best.error[part, 1], best.error[part, 2]
            misses[seed, part] = math.sqrt(x * x + y * y + z * z)
    return ends, misses


@inner
def _measure(model: Floats, frame: Floats, point: _Point) -> float:
    """Fill the point's Jacobian and error, and return the error's length.

    Over the axes r of the tip and g of the goal, Σ r × g = 2·sin θ·axis and Σ r·g = 1 + 2·cos θ.
    """
    rotation, position = tip_in_base(model, point.q, point.jacobian)
    move = add((frame[0, 3], frame[1, 3], frame[2, 3]), scale(-1.0, position))
    axis: Vector = (0.0, 0.0, 0.0)
    trace = 0.0
    for k in range(3):
        tip = rotation[0][k], rotation[1][k], rotation[2][k]
        goal = frame[0, k], frame[1, k], frame[2, k]
        axis, trace = add(axis, cross(tip, goal)), trace + dot(tip, goal)
    length = math.sqrt(dot(axis, axis))
    angle = math.atan2(length, trace - 1)
    store(point.error, 0, 0, move)
    store(point.error, 1, 0, scale(angle / length, axis) if length > 0 else (0.0, 0.0, angle))
    return math.sqrt(dot(move, move) + angle * angle)


@inner
def _step(
    point: _Point,
    bounds: Floats,
    weights: Floats,
    damping: float,
    system: Floats,
    active: Floats,
    moved: Floats,
) -> None:
    """Fill `moved`. A joint that pushes against its bound is taken out, and the rest step anew."""
    for joint in range(len(moved)):
        active[joint] = weights[joint]
    blocked = True
    while blocked:
        _solve(point, active, damping, system)
        blocked = False
        for joint in range(len(moved)):
            change = 0.0
            for axis in range(6):
                change += active[joint] * point.jacobian[joint, axis] * system[axis, 6]
            moved[joint] = min(max(point.q[joint] + change, bounds[0, joint]), bounds[1, joint])
            if (
                change != 0
                and active[joint] > 0
                and point.q[joint] == bounds[int(change > 0), joint]
            ):
                active[joint], blocked = 0.0, True


@inner
def _solve(point: _Point, weights: Floats, damping: float, system: Floats) -> None:
    """Leave (J·W·Jᵀ + λ)⁻¹·e in the last column of `system`, by symmetric elimination."""
    for row in range(6):
        for column in range(row, 6):
            total = damping if row == column else 0.0
            for joint in range(len(weights)):
                total += weights[joint] * point.jacobian[joint, row] * point.jacobian[joint, column]
            system[row, column] = total
        system[row, 6] = point.error[row // 3, row % 3]
    for pivot in range(6):
        system[pivot, pivot] = max(system[pivot, pivot], damping)
        for row in range(pivot + 1, 6):
            factor = system[pivot, row] / system[pivot, pivot]
            for column in range(row, 7):
                system[row, column] -= factor * system[pivot, column]
    for row in range(5, -1, -1):
        for column in range(row + 1, 6):
            system[row, 6] -= system[row, column] * system[column, 6]
        system[row, 6] /= system[row, row]
