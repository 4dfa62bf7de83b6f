"""Constraints' gradients, and their part in Newton's equations.

The unknowns stand knot by knot: positions, velocities, accelerations, then the logarithm of the
next cell's duration. A cell's 6·dof + 1 unknowns are therefore adjacent, and the matrix is a band:
`band[row, k]` is the entry k right of the diagonal.
"""

from typing import NamedTuple

import numpy as np

from olocqs.planners.collocation.spline import Samples
from olocqs.trajectory.arrays import Floats, Floats1, Floats2, Floats3, Floats4, Ints1
from olocqs.trajectory.compiled import inline, kernel


class JointJacobian(NamedTuple):
    """Of `(n, dof)` values, each of which depends on one joint. See `Samples`."""

    cells: Ints1
    by_state: Floats2
    by_duration: Floats2

    @classmethod
    def of(cls, samples: Samples) -> JointJacobian:
        """That of each sample's one quantity."""
        return cls(samples.cells, samples.by_state[:, 0], samples.by_duration[:, 0])

    def times(self, step: Floats) -> Floats:
        return _joint_times(*self, step)

    def add_forces(self, forces: Floats, right: Floats) -> None:
        """right += Jᵀ·forces"""
        _joint_forces(*self, forces, right)

    def add_curvature(self, weights: Floats, band: Floats) -> None:
        """band += Jᵀ·diag(weights)·J"""
        _joint_curvature(*self, weights, band)


class DenseJacobian(NamedTuple):
    """Of `(n, d)` values that depend on every joint: `(n, d, 6·dof + 1)` gradients."""

    cells: Ints1
    gradients: Floats3

    @classmethod
    def of(cls, samples: Samples, derivatives: Floats) -> DenseJacobian:
        """By the chain rule, from `(n, d, k, dof)` derivatives by the samples' k quantities."""
        return cls(samples.cells, _chain(derivatives, samples.by_state, samples.by_duration))

    def times(self, step: Floats) -> Floats:
        return _dense_times(*self, step)

    def add_forces(self, forces: Floats, right: Floats) -> None:
        """right += Jᵀ·forces"""
        _dense_forces(*self, forces, right)

    def add_curvature(self, weights: Floats, band: Floats) -> None:
        """band += Jᵀ·diag(weights)·J"""
        _dense_curvature(*self, weights, band)


@inline
def _offset(unknown: int, dof: int) -> int:
    """Where the first joint's q₀, v₀, a₀, q₁, v₁ or a₁ stands among its cell's unknowns."""
    return unknown * dof + (unknown >= 3)


@kernel
def _joint_times(cells: Ints1, by_state: Floats2, by_duration: Floats2, step: Floats1) -> Floats:
    changes, dof = np.empty(by_duration.shape), by_duration.shape[1]
    for row in range(len(cells)):
        own = step[cells[row] * (3 * dof + 1) :]
        for joint in range(dof):
            change = by_duration[row, joint] * own[3 * dof]
            for unknown in range(6):
                change += by_state[row, unknown] * own[_offset(unknown, dof) + joint]
            changes[row, joint] = change
    return changes


@kernel
def _joint_forces(
    cells: Ints1, by_state: Floats2, by_duration: Floats2, forces: Floats2, right: Floats1
) -> None:
    dof = by_duration.shape[1]
    for row in range(len(cells)):
        own = right[cells[row] * (3 * dof + 1) :]
        for joint in range(dof):
            own[3 * dof] += by_duration[row, joint] * forces[row, joint]
            for unknown in range(6):
                own[_offset(unknown, dof) + joint] += by_state[row, unknown] * forces[row, joint]


@kernel
def _joint_curvature(
    cells: Ints1, by_state: Floats2, by_duration: Floats2, weights: Floats2, band: Floats2
) -> None:
    """Each run of rows in one cell is summed in a small block, and only then put in the band."""
    dof, first = by_duration.shape[1], 0
    block, gradient = np.empty((7, 8)), np.zeros(8)
    while first < len(cells):
        last, base = first + 1, cells[first] * (3 * dof + 1)
        while last < len(cells) and cells[last] == cells[first]:
            last += 1
        for joint in range(dof):
            for one in range(7):
                for other in range(8):
                    block[one, other] = 0.0
            for row in range(first, last):
                for one in range(6):
                    gradient[one] = by_state[row, one]
                gradient[6] = by_duration[row, joint]
                for one in range(7):
                    scaled = weights[row, joint] * gradient[one]
                    for other in range(8):
                        block[one, other] += scaled * gradient[other]
            for one in range(7):
                row = _offset(one, dof) + joint if one < 6 else 3 * dof
                for other in range(one, 7):
                    column = _offset(other, dof) + joint if other < 6 else 3 * dof
                    band[base + min(row, column), abs(column - row)] += block[one, other]
        first = last


@kernel
def _chain(derivatives: Floats4, by_state: Floats3, by_duration: Floats3) -> Floats:
    count, outputs, quantities, dof = derivatives.shape
    gradients = np.zeros((count, outputs, 6 * dof + 1))
    for row in range(count):
        for output in range(outputs):
            own = gradients[row, output]
            for quantity in range(quantities):
                for joint in range(dof):
                    derivative = derivatives[row, output, quantity, joint]
                    own[3 * dof] += derivative * by_duration[row, quantity, joint]
                    for unknown in range(6):
                        weight = by_state[row, quantity, unknown]
                        own[_offset(unknown, dof) + joint] += derivative * weight
    return gradients


@kernel
def _dense_times(cells: Ints1, gradients: Floats3, step: Floats1) -> Floats:
    count, outputs, width = gradients.shape
    changes = np.empty((count, outputs))
    for row in range(count):
        own = step[cells[row] * (width + 1) // 2 :]
        for output in range(outputs):
            change = 0.0
            for column in range(width):
                change += gradients[row, output, column] * own[column]
            changes[row, output] = change
    return changes


@kernel
def _dense_forces(cells: Ints1, gradients: Floats3, forces: Floats2, right: Floats1) -> None:
    count, outputs, width = gradients.shape
    for row in range(count):
        own = right[cells[row] * (width + 1) // 2 :]
        for output in range(outputs):
            force, gradient = forces[row, output], gradients[row, output]
            for column in range(width):
                own[column] += force * gradient[column]


@kernel
def _dense_curvature(cells: Ints1, gradients: Floats3, weights: Floats2, band: Floats2) -> None:
    """Four gradients of a cell at a time, so that the band is read and written less often."""
    count, outputs, width = gradients.shape
    rows, scales = gradients.reshape(count * outputs, width), weights.reshape(count * outputs)
    first = 0
    while first < len(rows):
        cell, last = cells[first // outputs], first
        while last < first + 3 and last + 1 < len(rows) and cells[(last + 1) // outputs] == cell:
            last += 1
        i, j, k = min(first + 1, last), min(first + 2, last), last
        w0, w1 = scales[first], scales[i] * (last > first)
        w2, w3 = scales[j] * (last > first + 1), scales[k] * (last > first + 2)
        for one in range(width):
            g0, g1, g2, g3 = rows[first, one:], rows[i, one:], rows[j, one:], rows[k, one:]
            s0, s1, s2, s3 = w0 * g0[0], w1 * g1[0], w2 * g2[0], w3 * g3[0]
            own = band[cell * (width + 1) // 2 + one]
            for other in range(width - one):
                own[other] += s0 * g0[other] + s1 * g1[other] + s2 * g2[other] + s3 * g3[other]
        first = last + 1
