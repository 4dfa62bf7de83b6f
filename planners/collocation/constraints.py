"""The form that every constraint takes, c ≥ 0, and the bounds on each joint's own motion.

A polynomial stays within the hull of its Bézier points, so bounding those bounds the motion.
"""

from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import NDArray

from olocqs.planners.collocation.jacobians import DenseJacobian, JointJacobian
from olocqs.planners.collocation.spline import UNIT_CELL, Samples, Spline, Stencil, in_each_cell
from olocqs.trajectory.arrays import Floats, Ints
from olocqs.trajectory.tolerances import PLANNING_SLACK

_Q, _V, _A, _J = UNIT_CELL.swapaxes(0, 1)
_AT_END = np.eye(6)[3:]
_NEXT_Q, _NEXT_V, _NEXT_A = (np.vstack((own[1:], _AT_END[k])) for k, own in enumerate((_Q, _V, _A)))
# The weights of some Bézier points of a cell, and their order of derivative. A point at the end of
# a piece lies between its neighbours, so it needs no bound unless theirs differ.
POSITIONS = np.vstack((_Q + _V / 9, _NEXT_Q - _NEXT_V / 9)), 0
VELOCITIES, KNOT_VELOCITIES = (_V + _A / 6, 1), (np.eye(6)[[1, 4]], 1)
ACCELERATIONS, JERKS = (_NEXT_A, 2), (_J, 3)

FAR = 1e4  # the value of a constraint that cannot bind


class Constraints(ABC):
    """A family of constraints, linearised at one iterate. Its methods take flat arrays.

    Attributes:
        values: each c, scaled so that 1 is the whole of the room that there is.
        cells: the cell of each; it broadcasts to the shape of `values`.
        density: the share of its cell's barrier that each gets; it broadcasts likewise.
        allowance: c may be this far below 0, as the gate's bound lies further out; it broadcasts
            likewise. It is never 0: from a state of a quickest motion, or with no overshoot, only
            c = 0 may be feasible.
        greatest: the greatest value that c has at a feasible point.
        holds_turns: it is what makes the motion turn; see `Settings.first_hold`.
    """

    values: Floats
    cells: Ints
    density: Floats | float = 1.0
    allowance: Floats | float = PLANNING_SLACK
    greatest = 1.0
    holds_turns = False

    @abstractmethod
    def add_curvature(self, weights: Floats, multipliers: Floats, band: Floats) -> None:
        """band += Σ weight·∇c·∇cᵀ, and the convex part of -Σ multiplier·∇²c."""

    @abstractmethod
    def add_forces(self, forces: Floats, right: Floats) -> None:
        """right += Σ force·∇c"""

    @abstractmethod
    def changes(self, step: Floats) -> Floats:
        """∇c·step"""

    def excursion(self, step: Floats) -> float:
        """How far a step goes where ∇c says nothing, as a share of the room."""
        return 0.0


class Bounds(Constraints):
    """Lower and upper bounds on `(n, d)` quantities y, which are in units of their room."""

    greatest = 2.0

    def __init__(
        self, jacobian: JointJacobian | DenseJacobian, above_lower: Floats, below_upper: Floats
    ) -> None:
        self.jacobian, self.cells = jacobian, jacobian.cells[:, None]
        self.values = np.minimum((above_lower, below_upper), FAR)

    def add_curvature(self, weights: Floats, multipliers: Floats, band: Floats) -> None:
        lower, upper = weights.reshape(self.values.shape)
        self.jacobian.add_curvature(self._scaled(self._scaled(lower + upper)), band)

    def add_forces(self, forces: Floats, right: Floats) -> None:
        lower, upper = forces.reshape(self.values.shape)
        self.jacobian.add_forces(self._scaled(lower - upper), right)

    def changes(self, step: Floats) -> Floats:
        change = self._scaled(self.jacobian.times(step)).ravel()
        return np.concatenate((change, -change))

    def _scaled(self, values: Floats) -> Floats:
        """From the Jacobian's units to those of y."""
        return values


class BezierPoints:
    """Some Bézier points of every cell, with `(n, dof)` bounds that stay the same in a solve."""

    def __init__(self, spline: Spline, free: Floats, points: list[tuple[Floats, int]]) -> None:
        """`free` is 1 for each of the spline's states that is an unknown, and otherwise 0."""
        weights = np.vstack([own for own, _ in points] + [_A[0]])[:, None]
        orders = np.concatenate([[order] * len(own) for own, order in points] + [[2]])[:, None]
        jumps = bool(2 in orders[:-1] and free[0, 2].any())  # at the start, with no jerk limit
        self.cells, kinds = in_each_cell(len(spline.durations), len(weights) - 1, jumps)
        self._stencil = Stencil(self.cells, kinds, weights, orders)

    @property
    def orders(self) -> Ints:
        """`(n,)` of derivative."""
        return self._stencil.orders[:, 0].take(self._stencil.kinds)

    def variable(self, spline: Spline, free: Floats) -> NDArray[np.bool_]:
        """`(n, dof)` those that a step can change. A fixed state may lie right on its bound."""
        cells, kinds, weights, _ = self._stencil
        ends = np.concatenate((free[:-1], free[1:]), axis=1)
        moved = ((np.abs(weights[:, 0]) > 1e-12) @ ends)[cells, kinds] > 0
        found: NDArray[np.bool_] = moved | (np.abs(self.sample(spline).by_duration[:, 0]) > 1e-12)
        return found

    def sample(self, spline: Spline) -> Samples:
        return spline.sample(self._stencil)


class RateBounds(Bounds):
    """Velocity, acceleration and jerk. `inverse_limits` is 0 where there is none."""

    def __init__(self, points: BezierPoints, inverse_limits: Floats, spline: Spline) -> None:
        samples = points.sample(spline)
        self._points, self._inverse_limits = points, inverse_limits
        self._rates, self._durations = samples.values[:, 0], spline.durations
        use = self._rates * inverse_limits
        super().__init__(JointJacobian.of(samples), 1 + use, 1 - use)

    def add_correction(self, weights: Floats, step: Floats, moved: Spline, right: Floats) -> None:
        """right += the forces against what a step to `moved` did beyond the linear model.

        A rate of order m answers to the states as 1/Tᵐ. So each error is scaled back to the cell's
        former duration, or a cell that shrinks would be corrected several times over.
        """
        points = self._points
        errors = self._rates + self.jacobian.times(step) - points.sample(moved).values[:, 0]
        errors *= ((moved.durations / self._durations)[points.cells] ** points.orders)[:, None]
        both = weights.reshape(self.values.shape).sum(axis=0)
        self.jacobian.add_forces(self._scaled(self._scaled(both * errors)), right)

    def _scaled(self, values: Floats) -> Floats:
        return values * self._inverse_limits


class PositionBounds(Bounds):
    """`bounds` is `(3, n, dof)`: lower and upper bounds, and the inverse of a typical step."""

    greatest = FAR

    def __init__(self, points: BezierPoints, bounds: Floats, spline: Spline) -> None:
        samples = points.sample(spline)
        positions, (lower, upper, self._scale) = samples.values[:, 0], bounds
        super().__init__(
            JointJacobian.of(samples),
            (positions - lower) * self._scale,
            (upper - positions) * self._scale,
        )

    def _scaled(self, values: Floats) -> Floats:
        scaled: Floats = values * self._scale
        return scaled


class LeastDurations(Constraints):
    """log(T / least) ≥ 0, for each cell."""

    greatest = FAR

    def __init__(self, least: Floats, spline: Spline) -> None:
        stride = spline.states[0].size + 1
        self.values, self.cells = np.log(spline.durations / least), np.arange(len(least))
        self._unknowns = slice(stride - 1, None, stride)

    def add_curvature(self, weights: Floats, multipliers: Floats, band: Floats) -> None:
        band[self._unknowns, 0] += weights

    def add_forces(self, forces: Floats, right: Floats) -> None:
        right[self._unknowns] += forces

    def changes(self, step: Floats) -> Floats:
        return step[self._unknowns]
