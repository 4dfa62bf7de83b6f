"""Keeping near the waypoints, and in a tube near the straight segments between them.

A waypoint slides along the spline, so only the part of a change that is across the motion counts.
Where waypoints are far apart, a tube also holds evenly spaced samples near the segment that each is
on, along which they slide in turn.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from olocqs.planners.collocation.constraints import Bounds, Constraints
from olocqs.planners.collocation.decimation import waypoint_radii
from olocqs.planners.collocation.jacobians import DenseJacobian, JointJacobian
from olocqs.planners.collocation.margins import margins_at
from olocqs.planners.collocation.spline import Samples, Spline, Stencil
from olocqs.trajectory.arrays import Floats, Floats1, Floats2, Floats3, Ints1
from olocqs.trajectory.compiled import inner, kernel
from olocqs.trajectory.tolerances import PLANNING_SLACK

SAMPLES_A_CELL = 6


class Corridor(NamedTuple):
    """The polyline to keep near.

    Attributes:
        points: `(n, dof)`; on line, the first is the waypoint last passed.
        radii: `(n - 1,)` of each segment [rad or m].
        tube: the radii are Euclidean, and hold between the waypoints. If not, they hold for each
            joint, at the waypoints alone.
        pinned: `(n,)` the waypoints that keep their places, the two ends among them.
        waypoint_radii: `(n,)` the lesser of each waypoint's two.
    """

    points: Floats
    radii: Floats
    tube: bool
    pinned: NDArray[np.bool_]
    waypoint_radii: Floats

    @classmethod
    def of(cls, points: Floats, radii: Floats, tube: bool, pinned: NDArray[np.bool_]) -> Corridor:
        return cls(points, radii, tube, pinned, waypoint_radii(radii))

    def detours(self, ends: Floats) -> NDArray[np.bool_]:
        """`(2, n)` the inner waypoints that an end neither holds nor is heading towards.

        `ends` is `(2, 3, dof)`, the first and last state. No step of the solver moves those.
        """
        offsets, headings = self.points - ends[:, :1], ends[:, 1:2] * [[[1.0]], [[-1.0]]]
        radii = self.waypoint_radii[:, None]
        if self.tube:
            outside = np.linalg.norm(offsets, axis=2) > radii[:, 0]
        else:  # to the nearest point of each box
            offsets -= offsets.clip(-radii, radii)
            outside = offsets.any(axis=2)
        outside[:, [0, -1]] = False
        found: NDArray[np.bool_] = outside & ((offsets * headings).sum(axis=2) <= 0)
        return found


class Offsets(NamedTuple):
    """Where some samples of the spline are, from the nearest points that they may aim at.

    A tube also holds the bulge between two samples, to second order. So each stands for its own
    position or for the control point q - a·gap²/8 of a parabola through it, whichever is further.

    Attributes:
        samples: of position.
        offsets: `(n, dof)` in units of `radii`, `(n,)`.
        slides: `(n, dof)` a direction in which a change costs nothing, of length 1 at most.
        bends: `(n, dof)` each joint's |d²q/ds²| along the slides; no rows for a tube.
        margins: `(n,)` the shares by which the `radii` are drawn in.
    """

    samples: Samples
    offsets: Floats
    radii: Floats
    slides: Floats
    bends: Floats
    margins: Floats


def tube_samples(places: Floats, count: int) -> Floats:
    """The places of evenly spaced samples, but for those with waypoints close on both sides."""
    even = np.arange(1, count * SAMPLES_A_CELL) / SAMPLES_A_CELL
    return even[np.diff(places)[places.searchsorted(even) - 1] > 0.8 / SAMPLES_A_CELL]


def offsets(
    corridor: Corridor,
    spline: Spline,
    places: Floats,
    free: NDArray[np.bool_],
    even: Floats,
    margins: Floats,
) -> Offsets:
    """Those of the inner waypoints, at their `places`, then of the samples at `even`.

    `margins` are the knots'. A sample on a knot holds the bulges on both its sides, so it counts as
    part of the longer cell.
    """
    shorter = np.append(False, spline.durations[1:] < spline.durations[:-1])
    earlier = (even % 1 == 0) & shorter[even.astype(np.int64)]
    where = np.concatenate((places[1:-1], np.where(earlier, np.nextafter(even, 0), even)))
    margins = margins_at(margins, where)
    cells, kinds, weights, _ = stencil = Stencil.at(where, len(spline.durations))
    segments = np.minimum(places.searchsorted(even, "right"), len(places) - 1) - 1
    sags, *found = _offsets(
        spline.sample(stencil).values,
        spline.durations[cells],
        corridor.points,
        corridor.radii,
        places,
        free.astype(np.float64),
        segments,
        margins,
        corridor.tube / SAMPLES_A_CELL,
    )
    weights = weights[:, :1] - sags[:, None, None] * weights[:, 2:]
    return Offsets._make((spline.sample(Stencil.of(cells, kinds, weights)), *found, margins))


class TubeBounds(Constraints):
    """1 - |offset|² ≥ 0."""

    holds_turns = True

    def __init__(self, found: Offsets, density: Floats) -> None:
        self._found, self.cells, self.density = found, found.samples.cells, density
        self._jacobian = JointJacobian.of(found.samples)
        self.allowance = found.margins + PLANNING_SLACK
        self._gradients = -2 * found.offsets / found.radii[:, None]
        self.values = 1 - _dot(found.offsets, found.offsets)[:, 0]

    def add_curvature(self, weights: Floats, multipliers: Floats, band: Floats) -> None:
        found = self._found
        across = 2 * multipliers / found.radii**2
        self._jacobian.add_curvature(np.repeat(across[:, None], found.offsets.shape[1], 1), band)
        directions = np.stack((self._gradients, found.slides), axis=1)[:, :, None]
        dense = DenseJacobian.of(found.samples, directions)
        dense.add_curvature(np.column_stack((weights, -across)), band)

    def add_forces(self, forces: Floats, right: Floats) -> None:
        self._jacobian.add_forces(forces[:, None] * self._gradients, right)

    def changes(self, step: Floats) -> Floats:
        return _dot(self._jacobian.times(step), self._gradients)[:, 0]

    def excursion(self, step: Floats) -> float:
        """Across the tube, in radii, or in a sample's distance from the axis if that is more.

        On the axis ∇c is 0, and does not see the wall.
        """
        moves, found = self._jacobian.times(step), self._found
        squares = _dot(moves, moves - _dot(moves, found.slides) * found.slides)[:, 0]
        squares /= np.maximum(1 - self.values, 1.0)
        return float((np.sqrt(np.abs(squares)) / found.radii).max(initial=0.0))


class ToleranceBounds(Bounds):
    """|offset| ≤ 1 for each joint. A change counts once its part along the slide t is taken out."""

    holds_turns = True

    def __init__(self, found: Offsets, density: Floats) -> None:
        super().__init__(JointJacobian.of(found.samples), 1 + found.offsets, 1 - found.offsets)
        self._found, self.density = found, density[:, None]
        self.allowance = found.margins[:, None] + PLANNING_SLACK

    def add_curvature(self, weights: Floats, multipliers: Floats, band: Floats) -> None:
        """(I - ttᵀ)·D·(I - ttᵀ) = D - c·ggᵀ + c·(t - g)(t - g)ᵀ, with c = tᵀDt and g = Dt/c.

        A slide also follows the path's bend. That curvature is taken at its worst, or a step would
        slide right round a sharp corner.
        """
        found, slides = self._found, self._found.slides
        diagonal = weights.reshape(self.values.shape).sum(axis=0) / found.radii[:, None] ** 2
        self.jacobian.add_curvature(diagonal, band)
        along = _dot(diagonal * slides, slides)
        pull = diagonal * slides / np.maximum(along, 1e-300)
        forces = multipliers.reshape(self.values.shape).sum(axis=0) / found.radii[:, None]
        directions = np.stack((pull, slides - pull, slides), axis=1)[:, :, None]
        dense = DenseJacobian.of(found.samples, directions)
        dense.add_curvature(np.hstack((-along, along, _dot(forces, found.bends))), band)

    def _scaled(self, values: Floats) -> Floats:
        slides = self._found.slides
        return (values - slides * _dot(slides, values)) / self._found.radii[:, None]


def _dot(one: Floats, other: Floats) -> Floats:
    """`(n, 1)` products of rows."""
    products: Floats = np.einsum("ij,ij->i", one, other)[:, None]
    return products


@kernel
def _offsets(
    values: Floats3,
    durations: Floats1,
    points: Floats2,
    radii: Floats1,
    places: Floats1,
    free: Floats1,
    segments: Ints1,
    margins: Floats1,
    widest_gap: float,
) -> tuple[Floats, Floats, Floats, Floats, Floats]:
    """For the inner waypoints and then the samples on `segments`: gap²/8 where the control point
    counts, or else 0, and the arrays of `Offsets`. A gap is in cells.
    """
    count, _, dof = values.shape
    offsets, slides = np.empty((count, dof)), np.empty((count, dof))
    own_radii, sags, inner_points = np.empty(count), np.empty(count), len(points) - 2
    bends = np.empty((0 if widest_gap else inner_points, dof))
    for row in range(count):
        q, v, a = values[row, 0], values[row, 1], values[row, 2]
        offset, along, duration = offsets[row], slides[row], durations[row]
        point = row + 1 if row < inner_points else segments[row - inner_points]
        for joint in range(dof):
            offset[joint] = q[joint] - points[point, joint]
            along[joint] = points[point + 1, joint] - points[point, joint]
        radius, gap = radii[point], widest_gap
        if row < inner_points:
            radius = min(radius, radii[point - 1])
            gap = min(max(places[point] - places[row], places[point + 1] - places[point]), gap)
            square = (
                inner_product(v, v) + max(inner_product(offset, a), 0.0) + (radius / duration) ** 2
            )
            for joint in range(dof):
                along[joint] = free[point] * v[joint] / np.sqrt(square)
        else:
            square = max(inner_product(along, along), 1e-300)
            share = inner_product(offset, along) / square
            for joint in range(dof):
                offset[joint] -= min(max(share, 0.0), 1.0) * along[joint]
                along[joint] *= 1 / np.sqrt(square) if 0 < share < 1 else 0.0
        sag, forwards, outer = (gap * duration) ** 2 / 8, inner_product(a, along), 0.0
        for joint in range(dof):
            outer += (offset[joint] - sag * (a[joint] - forwards * along[joint])) ** 2
        if row < len(bends):
            for joint in range(dof):
                bends[row, joint] = abs(a[joint] - forwards * along[joint]) / square
        own_radii[row] = radius * (1 - margins[row])
        bulges = outer > inner_product(offset, offset)
        sags[row] = bulges * gap**2 / 8
        for joint in range(dof):
            offset[joint] -= bulges * sag * (a[joint] - forwards * along[joint])
            offset[joint] /= own_radii[row]
    return sags, offsets, own_radii, slides, bends


@inner
def inner_product(one: Floats, other: Floats) -> float:
    total = 0.0
    for joint in range(len(one)):
        total += one[joint] * other[joint]
    return total
