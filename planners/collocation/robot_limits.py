"""Torque and tool speed, held at the Bézier points of the parabola through each piece's samples.

The samples are at a piece's ends and middle. The derivatives of the torque are found at the
knots, and interpolated between them.
"""

import numpy as np

from olocqs.dynamics.newton_euler import (
    GRAVITY,
    WORK_COLUMNS,
    coulomb_friction,
    mass_matrix,
    smooth_torque,
)
from olocqs.kinematics.forward import frame_and_jacobian, tip_in_base
from olocqs.planners.collocation.constraints import Bounds, Constraints
from olocqs.planners.collocation.jacobians import DenseJacobian
from olocqs.planners.collocation.spline import (
    PIECES,
    Samples,
    Spline,
    Stencil,
    in_each_cell,
    weights_at,
)
from olocqs.trajectory.arrays import Floats, Floats1, Floats2, Floats3
from olocqs.trajectory.compiled import inner, kernel

MARGIN = 1e-3  # of a limit, for what a parabola misses and for the gate's own accuracy

_PER_CELL = 2 * PIECES
_NUDGE = 1e-6  # of a finite difference [rad, m or s]
# Dry friction helps a joint to brake only gradually, up to this share of the joint's peak speed.
_FRICTION_BAND = 0.15


class Grid:
    """The motion's start, then the middle and the end of every piece."""

    def __init__(self, count: int, quantities: int) -> None:
        self.cells, kinds = in_each_cell(count, _PER_CELL, at_start=True)
        fractions = np.append(np.arange(1, _PER_CELL + 1) / _PER_CELL, 0.0)
        self._stencil = Stencil.of(self.cells, kinds, weights_at(fractions, quantities))
        self._bezier, middles = self._stencil.weights.copy(), slice(0, _PER_CELL, 2)
        self._bezier[middles] *= 2
        for end in (-0.5, 0.5):
            self._bezier[middles] -= weights_at(fractions[middles] + end / PIECES, quantities) / 2

    def sample(self, spline: Spline) -> tuple[Floats, Samples]:
        """`(n, quantities, dof)` states, and the samples of their Bézier points."""
        states = spline.sample(self._stencil).values
        return states, spline.sample(self._stencil._replace(weights=self._bezier))


def joint_speeds(waypoints: Floats, model: Floats, tool_speed: Floats) -> Floats:
    """`(segments,)` the |q̇| at which each takes as long as its tip's chord at the tool speed."""
    tips = np.array([frame_and_jacobian(model, q)[0][:3, 3] for q in waypoints])
    steps, chords = (np.linalg.norm(np.diff(x, axis=0), axis=1) + 1e-12 for x in (waypoints, tips))
    speeds: Floats = tool_speed * steps / chords
    return speeds


class TorqueBounds(Bounds):
    """`limits` is `(dof,)`. With `fixed_start`, the first sample's torque is given."""

    allowance = MARGIN / 2

    def __init__(
        self, grid: Grid, model: Floats, limits: Floats, fixed_start: bool, spline: Spline
    ) -> None:
        states, samples = grid.sample(spline)
        bands = _FRICTION_BAND * np.abs(states[:, 1]).max(axis=0) + _NUDGE
        least, greatest, derivatives = _torques(model, limits * (1 - MARGIN), bands, states)
        if fixed_start:
            least[0] = greatest[0] = derivatives[0] = 0.0
        super().__init__(DenseJacobian.of(samples, derivatives), 1 + least, 1 - greatest)


class ToolSpeedBounds(Constraints):
    """1 - |y|² ≥ 0, where y is the tip's velocity over its limit. `limits` is `(cells,)` [m/s]."""

    allowance = MARGIN

    def __init__(self, grid: Grid, model: Floats, limits: Floats, spline: Spline) -> None:
        (states, samples), self.cells = grid.sample(spline), grid.cells
        own = limits[grid.cells] * (1 - MARGIN)
        knots = slice(_PER_CELL, -1, _PER_CELL)
        own[knots] = np.minimum(own[knots], limits[1:] * (1 - MARGIN))
        squares, derivatives = _tool_speeds(model, own, states)
        squares[[0, -1]] = derivatives[[0, -1]] = 0.0  # the ends' velocities are given
        self.values, self._jacobian = 1 - squares, DenseJacobian.of(samples, derivatives)

    def add_curvature(self, weights: Floats, multipliers: Floats, band: Floats) -> None:
        twice = 2 * multipliers
        self._jacobian.add_curvature(np.column_stack((twice, twice, twice, weights)), band)

    def add_forces(self, forces: Floats, right: Floats) -> None:
        self._jacobian.add_forces(np.outer(forces, (0, 0, 0, 1)), right)

    def changes(self, step: Floats) -> Floats:
        return self._jacobian.times(step)[:, 3]


@inner
def _to_bezier(values: Floats) -> None:
    """Turn the `(n, d)` values at the pieces' middles into their parabolas' control points."""
    for middle in range(1, len(values), 2):
        for column in range(values.shape[1]):
            ends = values[middle - 1, column] + values[middle + 1, column]
            values[middle, column] = 2 * values[middle, column] - ends / 2


@inner
def _interpolate(derivatives: Floats) -> None:
    """Fill in the rows between the knots' rows."""
    for knot in range(0, len(derivatives) - 1, _PER_CELL):
        before, after = derivatives[knot], derivatives[knot + _PER_CELL]
        for sample in range(1, _PER_CELL):
            own, share = derivatives[knot + sample], sample / _PER_CELL
            for column in range(len(own)):
                own[column] = before[column] + share * (after[column] - before[column])


@kernel
def _torques(
    model: Floats2, limits: Floats1, bands: Floats1, states: Floats3
) -> tuple[Floats, Floats, Floats]:
    """`(n, dof)` least and greatest torques over limits, and `(n, dof, 3, dof)` derivatives."""
    count, _, dof = states.shape
    use, derivatives = np.empty((count, dof)), np.empty((count, dof, 3, dof))
    work, mass = np.empty((len(model), WORK_COLUMNS)), np.empty((dof, dof))
    state, torque, nudged = np.empty((3, dof)), np.empty(dof), np.empty(dof)
    for row in range(count):
        for order in range(3):
            for joint in range(dof):
                state[order, joint] = states[row, order, joint]
        smooth_torque(model, state[0], state[1], state[2], GRAVITY, work, torque)
        for joint in range(dof):
            use[row, joint] = torque[joint] / limits[joint]
        if row % _PER_CELL:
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
    _interpolate(derivatives.reshape(count, 3 * dof * dof))
    _to_bezier(use)
    least, greatest = np.empty((count, dof)), np.empty((count, dof))
    for row in range(count):
        for joint in range(dof):
            for sign, extremes in ((-1.0, least), (1.0, greatest)):
                friction, slope = _friction(model, states, row, joint, sign, bands[joint])
                extremes[row, joint] = use[row, joint] + friction / limits[joint]
                if sign * use[row, joint] > 0:  # the two bounds share the nearer one's gradient
                    derivatives[row, joint, 1, joint] += slope / limits[joint]
    return least, greatest, derivatives


@inner
def _friction(
    model: Floats, states: Floats, row: int, joint: int, sign: float, band: float
) -> tuple[float, float]:
    """A smooth bound on dry friction in the direction `sign` near a sample, and its slope."""
    along, against = coulomb_friction(model, joint, sign), coulomb_friction(model, joint, -sign)
    speed = -np.inf
    for near in range(max(row - 1, 0), min(row + 2, len(states))):
        speed = max(speed, sign * states[near, 1, joint])
    x, step = min(max(-speed / band, 0.0), 1.0), against - along
    return along + step * x * x * (3 - 2 * x), -sign * step * 6 * x * (1 - x) / band


@kernel
def _tool_speeds(model: Floats2, limits: Floats1, states: Floats3) -> tuple[Floats, Floats]:
    """`(n,)` |y|², and `(n, 4, 2, dof)` derivatives of y's three components and of -|y|².

    The tip's velocity J·v changes with the position as J does with time.
    """
    count, _, dof = states.shape
    velocities, derivatives = np.zeros((count, 3)), np.zeros((count, 4, 2, dof))
    jacobian, later, ahead = np.empty((dof, 6)), np.empty((dof, 6)), np.empty(dof)
    for row in range(count):
        for joint in range(dof):
            ahead[joint] = states[row, 0, joint] + _NUDGE * states[row, 1, joint]
        tip_in_base(model, states[row, 0], jacobian)
        tip_in_base(model, ahead, later)
        for axis in range(3):
            for joint in range(dof):
                turning = (later[joint, axis] - jacobian[joint, axis]) / _NUDGE
                velocities[row, axis] += jacobian[joint, axis] * states[row, 1, joint]
                derivatives[row, axis, 0, joint] = turning / limits[row]
                derivatives[row, axis, 1, joint] = jacobian[joint, axis] / limits[row]
    _to_bezier(velocities)
    squares = np.zeros(count)
    for row in range(count):
        for axis in range(3):
            use, own = velocities[row, axis] / limits[row], derivatives[row]
            squares[row] += use * use
            for order in range(2):
                for joint in range(dof):
                    own[3, order, joint] -= 2 * use * own[axis, order, joint]
    return squares, derivatives
