"""The unknowns: a state at each knot, and a duration for each cell between two knots.

A cell is the cubic spline of three equal pieces that joins its two states. Its derivative of order
m, at a fixed fraction of the cell, is a constant combination of (q₀, v₀T, a₀T², q₁, v₁T, a₁T²),
over Tᵐ. The six constants are that sample's *weights*. A *place* is a cell's index plus a fraction.
"""

from typing import NamedTuple

import numpy as np

from olocqs.trajectory.arrays import Floats, Floats1, Floats3, Ints, Ints1, Ints2
from olocqs.trajectory.compiled import inline, inner, kernel
from olocqs.trajectory.trajectory import Trajectory, from_arrays

PIECES = 3


def _unit_cell() -> Floats:
    """`(PIECES, 4, 6)` weights of position to jerk at the start of each piece."""
    q0, v0, a0, q1, v1, a1 = np.eye(6)
    total = 3 * (v1 - v0) - (a0 + a1) / 2
    difference = 18 * (q1 - q0) - 9 * (v0 + v1) - 7 * (a0 - a1) / 6
    rows, q, v, a = [], q0, v0, a0
    for following in ((total + difference) / 2, (total - difference) / 2, a1):
        rows.append((q, v, a, 3 * (following - a)))
        q, v, a = q + v / 3 + (2 * a + following) / 54, v + (a + following) / 6, following
    return np.array(rows)


UNIT_CELL = _unit_cell()


class Stencil(NamedTuple):
    """Where n samples are taken, each of k quantities. Those of one kind share their weights.

    Attributes:
        cells, kinds: `(n,)`
        weights: `(kinds, k, 6)`
        orders: `(kinds, k)` the orders of derivative that the weights give.
    """

    cells: Ints1
    kinds: Ints1
    weights: Floats3
    orders: Ints2

    @classmethod
    def of(cls, cells: Ints, kinds: Ints, weights: Floats) -> Stencil:
        """Its quantities are the position and its next derivatives."""
        orders = np.tile(np.arange(weights.shape[1]), (len(weights), 1))
        return cls(cells, kinds, weights, orders)

    @classmethod
    def at(cls, places: Floats, count: int) -> Stencil:
        """Position, velocity and acceleration, at places among `count` cells."""
        cells = np.minimum(places.astype(np.int64), count - 1)
        return cls.of(cells, np.arange(len(cells)), weights_at(places - cells, 3))


def in_each_cell(count: int, kinds: int, at_start: bool = False) -> tuple[Ints, Ints]:
    """The cells and kinds of a `Stencil`. `at_start`, one of a further kind comes before all."""
    cells, own = np.divmod(np.arange(-at_start, count * kinds), kinds)
    if at_start:
        cells[0], own[0] = 0, kinds
    return cells, own


class Samples(NamedTuple):
    """Values of the spline, and their derivatives by the unknowns of their own cells.

    Each of n samples holds k quantities, such as a position and a velocity.

    Attributes:
        cells: `(n,)`
        values: `(n, k, dof)`
        by_state: `(n, k, 6)` by the same joint's q₀, v₀, a₀, q₁, v₁ and a₁.
        by_duration: `(n, k, dof)` by the logarithm of the cell's duration.
    """

    cells: Ints
    values: Floats
    by_state: Floats
    by_duration: Floats


class Spline(NamedTuple):
    """`(cells + 1, 3, dof)` positions, velocities and accelerations, and `(cells,)` times [s]."""

    states: Floats
    durations: Floats

    @property
    def knot_times(self) -> Floats:
        return np.concatenate(([0.0], np.cumsum(self.durations)))

    def sample(self, stencil: Stencil) -> Samples:
        return Samples(stencil.cells, *_sample(self.states, self.durations, *stencil))

    def times_at(self, places: Floats) -> Floats:
        times: Floats = np.interp(places, np.arange(len(self.states)), self.knot_times)
        return times

    def trajectory(self, places: Floats, names: tuple[str, ...]) -> Trajectory:
        """The motion, which passes its waypoints at `places`."""
        count, dof = len(self.durations), self.states.shape[2]
        cells, pieces = in_each_cell(count, PIECES)
        values = self.sample(Stencil.of(cells, pieces, UNIT_CELL)).values
        last = np.concatenate((self.states[-1], np.zeros((1, dof))))
        terms = np.concatenate((values, last[None])) / np.array([[1], [1], [2], [6]])
        starts = np.append(cells + pieces / PIECES, (count, count))
        coefficients = np.ascontiguousarray(terms.swapaxes(0, 1)[::-1])
        return from_arrays(self.times_at(starts), coefficients, self.times_at(places), names)


@inline
def weight_at(fraction: float, order: int, unknown: int) -> float:
    """One weight of the derivative of an order up to 2, at a fraction of a cell."""
    piece = min(int(PIECES * fraction), PIECES - 1)
    offset, weight = fraction - piece / PIECES, UNIT_CELL[piece, 3, unknown]
    for lower in range(2, order - 1, -1):
        weight = UNIT_CELL[piece, lower, unknown] + weight * offset / (lower + 1 - order)
    return float(weight)


@inner
def write_sample(states: Floats, durations: Floats, place: float, sample: Floats) -> None:
    """`(orders, dof)` position, and up to two of its derivatives by the place."""
    cell = min(int(place), len(durations) - 1)
    fraction, duration = place - cell, durations[cell]
    for order in range(len(sample)):
        for joint in range(states.shape[2]):
            sample[order, joint] = 0.0
        for end in range(2):
            by_q = weight_at(fraction, order, 3 * end)
            by_v = weight_at(fraction, order, 3 * end + 1) * duration
            by_a = weight_at(fraction, order, 3 * end + 2) * duration * duration
            knot = cell + end
            for joint in range(states.shape[2]):
                q, v, a = states[knot, 0, joint], states[knot, 1, joint], states[knot, 2, joint]
                sample[order, joint] += by_q * q + by_v * v + by_a * a


@kernel
def weights_at(fractions: Floats1, orders: int) -> Floats:
    """`(n, orders, 6)` weights of position and its next derivatives, at fractions of a cell."""
    weights = np.empty((len(fractions), orders, 6))
    for row in range(len(fractions)):
        for order in range(orders):
            for unknown in range(6):
                weights[row, order, unknown] = weight_at(fractions[row], order, unknown)
    return weights


@kernel
def _sample(
    states: Floats3, durations: Floats1, cells: Ints1, kinds: Ints1, weights: Floats3, orders: Ints2
) -> tuple[Floats, Floats, Floats]:
    count, quantities, dof = len(cells), orders.shape[1], states.shape[2]
    values, by_duration = np.empty((count, quantities, dof)), np.empty((count, quantities, dof))
    by_state = np.empty((count, quantities, 6))
    for row in range(count):
        cell, kind = cells[row], kinds[row]
        start, end, duration = states[cell], states[cell + 1], durations[cell]
        for quantity in range(quantities):
            order, scale, own = orders[kind, quantity], 1.0, by_state[row, quantity]
            for _ in range(order):
                scale /= duration
            for power in range(3):
                own[power] = weights[kind, quantity, power] * scale
                own[3 + power] = weights[kind, quantity, 3 + power] * scale
                scale *= duration
            for joint in range(dof):
                # From the difference of the positions, whose weights are large and opposite.
                by_q = own[3] * (end[0, joint] - start[0, joint])
                by_v = own[1] * start[1, joint] + own[4] * end[1, joint]
                by_a = own[2] * start[2, joint] + own[5] * end[2, joint]
                change = by_q + by_v + by_a
                values[row, quantity, joint] = change if order else start[0, joint] + change
                by_duration[row, quantity, joint] = by_v + 2 * by_a - order * change
    return values, by_state, by_duration
