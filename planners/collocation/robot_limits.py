"""Torque and tool speed, held at the ends and the middle of each piece.

Each sample also leaves room for the peak of the parabola through its piece's three samples. The
derivatives of the model are found at the pieces' ends, and averaged for their middles.
"""

from __future__ import annotations

import numpy as np

from olocqs.dynamics.newton_euler import (
    GRAVITY,
    WORK_COLUMNS,
    coulomb_friction,
    mass_matrix,
    smooth_torque,
)
from olocqs.kinematics.forward import tip_in_base
from olocqs.planners.collocation.constraints import Bounds, Constraints
from olocqs.planners.collocation.jacobians import DenseJacobian
from olocqs.planners.collocation.spline import PIECES, Samples, Spline, weights_at
from olocqs.trajectory.arrays import Floats, Floats1, Floats2, Floats3
from olocqs.trajectory.compiled import inline, inner, kernel

MARGIN = 1.5e-3  # of a limit, for what a parabola misses and for the gate's own accuracy

_PER_CELL = 2 * PIECES
_NUDGE = 1e-6  # of a finite difference [rad, m or s]
# Dry friction is taken to change sign gradually, from this far beyond rest [rad/s or m/s].
_FRICTION_BAND = 0.02


class Grid:
    """The motion's start, then the middle and the end of every piece."""

    def __init__(self, count: int, quantities: int) -> None:
        self.cells = np.append(0, np.repeat(np.arange(count), _PER_CELL))
        fractions = np.append(0.0, np.tile(np.arange(1, _PER_CELL + 1) / _PER_CELL, count))
        self._weights = weights_at(fractions, quantities)
        self._orders = np.tile(np.arange(quantities), (len(fractions), 1))

    def sample(self, spline: Spline) -> Samples:
        return spline.sample(self.cells, self._weights, self._orders)


class TorqueBounds(Bounds):
    """`limits` is `(dof,)`. With `fixed_start`, the first sample's torque is given."""

    allowance = MARGIN / 2

    def __init__(
        self, grid: Grid, model: Floats, limits: Floats, fixed_start: bool, spline: Spline
    ) -> None:
        samples = grid.sample(spline)
        least, greatest, derivatives = _torques(model, limits * (1 - MARGIN), samples.values)
        if fixed_start:
            least[0] = greatest[0] = derivatives[0] = 0.0
        super().__init__(DenseJacobian.of(samples, derivatives), 1 + least, 1 - greatest)


class ToolSpeedBounds(Constraints):
    """1 - |y|² ≥ 0, where y is the tip's velocity over its limit. `limits` is `(cells,)` [m/s]."""

    allowance = MARGIN

    def __init__(self, grid: Grid, model: Floats, limits: Floats, spline: Spline) -> None:
        samples, self.cells = grid.sample(spline), grid.cells
        own = limits[grid.cells] * (1 - MARGIN)
        knots = slice(_PER_CELL, -1, _PER_CELL)
        own[knots] = np.minimum(own[knots], limits[1:] * (1 - MARGIN))
        squares, derivatives = _tool_speeds(model, own, samples.values)
        squares[[0, -1]] = derivatives[[0, -1]] = 0.0  # the ends' velocities are given
        self.values, self._jacobian = 1 - squares, DenseJacobian.of(samples, derivatives)

    def add_curvature(self, weights: Floats, multipliers: Floats, band: Floats) -> None:
        twice = 2 * multipliers
        self._jacobian.add_curvature(np.column_stack((twice, twice, twice, weights)), band)

    def add_forces(self, forces: Floats, right: Floats) -> None:
        self._jacobian.add_forces(np.outer(forces, (0, 0, 0, 1)), right)

    def changes(self, step: Floats) -> Floats:
        return self._jacobian.times(step)[:, 3]


@inline
def _bulge(first: float, middle: float, last: float) -> float:
    """How far the parabola through three evenly spaced values rises above the greatest."""
    slope, bend = (last - first) / 2, first + last - 2 * middle
    if bend >= -abs(slope):
        return 0.0
    return middle - slope * slope / (2 * bend) - max(first, middle, last)


@inner
def _raise_to_peaks(values: Floats, sign: float, peaks: Floats) -> None:
    """Move each of a grid's values outwards by the greater bulge of its pieces."""
    peaks[0] = values[0]
    for first in range(0, len(values) - 1, 2):
        middle, last = values[first + 1], values[first + 2]
        bulge = _bulge(sign * values[first], sign * middle, sign * last)
        peaks[first] = sign * max(sign * peaks[first], sign * values[first] + bulge)
        peaks[first + 1], peaks[first + 2] = middle + sign * bulge, last + sign * bulge


@inner
def _average_middles(derivatives: Floats) -> None:
    """`derivatives` has a row for each sample."""
    for middle in range(1, len(derivatives), 2):
        before, own, after = derivatives[middle - 1], derivatives[middle], derivatives[middle + 1]
        for column in range(len(own)):
            own[column] = (before[column] + after[column]) / 2


@kernel
def _torques(model: Floats2, limits: Floats1, states: Floats3) -> tuple[Floats, Floats, Floats]:
    """`(n, dof)` least and greatest torques over limits, and `(n, dof, 3, dof)` derivatives."""
    count, _, dof = states.shape
    use, derivatives = np.empty((dof, count)), np.empty((count, dof, 3, dof))
    work, mass = np.empty((len(model), WORK_COLUMNS)), np.empty((dof, dof))
    state, torque, nudged = np.empty((3, dof)), np.empty(dof), np.empty(dof)
    for row in range(count):
        for order in range(3):
            for joint in range(dof):
                state[order, joint] = states[row, order, joint]
        smooth_torque(model, state[0], state[1], state[2], GRAVITY, work, torque)
        for joint in range(dof):
            use[joint, row] = torque[joint] / limits[joint]
        if row % 2:
            continue
        mass_matrix(model, state[0], work, mass)
        for joint in range(dof):
            for order in range(2):
                state[order, joint] += _NUDGE
                smooth_torque(model, state[0], state[1], state[2], GRAVITY, work, nudged)
                state[order, joint] = states[row, order, joint]
                for other in range(dof):
                    change = (nudged[other] - torque[other]) / limits[other]
                    derivatives[row, other, order, joint] = change / _NUDGE
            for other in range(dof):
                derivatives[row, other, 2, joint] = mass[joint, other] / limits[other]
    _average_middles(derivatives.reshape(count, 3 * dof * dof))
    least, greatest, peaks = np.empty((count, dof)), np.empty((count, dof)), np.empty(count)
    for joint in range(dof):
        for sign, extremes in ((-1.0, least), (1.0, greatest)):
            _raise_to_peaks(use[joint], sign, peaks)
            for row in range(count):
                friction = _friction(model, states, row, joint, sign)
                extremes[row, joint] = peaks[row] + friction / limits[joint]
    return least, greatest, derivatives


@inner
def _friction(model: Floats, states: Floats, row: int, joint: int, sign: float) -> float:
    """The most dry friction in the direction `sign`, between a sample's two neighbours."""
    along, against = coulomb_friction(model, joint, sign), coulomb_friction(model, joint, -sign)
    speed = -np.inf
    for near in range(max(row - 1, 0), min(row + 2, len(states))):
        speed = max(speed, sign * states[near, 1, joint])
    return float(along + (against - along) * min(max(-speed / _FRICTION_BAND - 1, 0.0), 1.0))


@kernel
def _tool_speeds(model: Floats2, limits: Floats1, states: Floats3) -> tuple[Floats, Floats]:
    """`(n,)` |y|², and `(n, 4, 2, dof)` derivatives of y's three components and of -|y|².

    The tip's velocity J·v changes with the position as J does with time.
    """
    count, _, dof = states.shape
    velocities, derivatives = np.empty((count, 3)), np.zeros((count, 4, 2, dof))
    jacobian, later, ahead = np.empty((dof, 6)), np.empty((dof, 6)), np.empty(dof)
    for row in range(count):
        for joint in range(dof):
            ahead[joint] = states[row, 0, joint] + _NUDGE * states[row, 1, joint]
        tip_in_base(model, states[row, 0], jacobian)
        tip_in_base(model, ahead, later)
        own, scale = derivatives[row], 1 / limits[row]
        for axis in range(3):
            speed = 0.0
            for joint in range(dof):
                speed += jacobian[joint, axis] * states[row, 1, joint]
            velocities[row, axis] = speed
            for joint in range(dof):
                own[axis, 0, joint] = (later[joint, axis] - jacobian[joint, axis]) * scale / _NUDGE
                own[axis, 1, joint] = jacobian[joint, axis] * scale
                for order in range(2):
                    own[3, order, joint] -= 2 * speed * scale * own[axis, order, joint]
    peaks = np.zeros(count)
    for first in range(0, count - 1, 2):
        piece = velocities[first : first + 3]
        sampled = max(_square(piece, -1.0), _square(piece, 0.0), _square(piece, 1.0))
        bulge = 0.0
        for probe in range(-7, 8):
            bulge = max(bulge, _square(piece, probe / 8) - sampled)
        for row in range(first, first + 3):
            square = _square(piece, row - first - 1.0) + bulge
            peaks[row] = max(peaks[row], square / limits[row] ** 2)
    return peaks, derivatives


@inner
def _square(vectors: Floats, x: float) -> float:
    """|y|² on the parabola through `(3, 3)` vectors at x = -1, 0 and 1."""
    square = 0.0
    for axis in range(3):
        first, middle, last = vectors[0, axis], vectors[1, axis], vectors[2, axis]
        square += (middle + x * (last - first + x * (first + last - 2 * middle)) / 2) ** 2
    return square
