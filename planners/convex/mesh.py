"""The cubic B-spline that holds x(u) = (du/dt)², and where its knots go.

A cell lies between two knots. A span is the part of a cell that lies in one piece of the path, so
that everything is smooth within it.
"""

import math
from typing import NamedTuple

import numpy as np

from olocqs.planners.convex.stretch import SAMPLES, Stretch, sample_at
from olocqs.planners.convex.timing_settings import TIMING
from olocqs.trajectory.arrays import Floats, Floats1, Ints1
from olocqs.trajectory.compiled import inline, inner, kernel

_GAUSS_POINTS, _GAUSS_WEIGHTS = (tuple(row.tolist()) for row in np.polynomial.legendre.leggauss(6))

Cubic = tuple[float, float, float, float]  # lowest power first


class Mesh(NamedTuple):
    """Attributes:
    knots: `(n + 4,)` for n coefficients, with 0 and 1 four times each.
    nodes: `(spans + 1,)` the u of the spans' ends.
    cell: `(spans,)` the first of the four coefficients that bear on each span.
    piece: `(spans,)` the piece in which each lies.
    """

    knots: Floats1
    nodes: Floats1
    cell: Ints1
    piece: Ints1

    def centres(self) -> Floats:
        """`(n,)` the u that each coefficient stands for: its Greville abscissa."""
        return (self.knots[1:-3] + self.knots[2:-2] + self.knots[3:-1]) / 3

    def samples(self) -> Floats:
        """`(spans, SAMPLES)` the u of each sample."""
        return self.nodes[:-1, None] + np.diff(self.nodes)[:, None] * np.linspace(0, 1, SAMPLES)


def mesh_on(stretch: Stretch, edges: Floats) -> Mesh:
    """The mesh whose cells have these `edges`, which rise from 0 to 1.

    A knot on a break is repeated, so that x can undo a jump in the path's higher derivatives.
    """
    breaks = stretch.breaks
    counts = np.where(breaks[breaks.searchsorted(edges)] == edges, 4 - stretch.order, 1)
    counts[0] = counts[-1] = 4
    knots, nodes = edges.repeat(counts), np.union1d(edges, breaks)
    cell, piece = (own.searchsorted(nodes[:-1], "right") for own in (knots, breaks))
    return Mesh(knots, nodes, cell - 4, piece - 1)


def refined(stretch: Stretch, mesh: Mesh, times: Floats, wanted: Floats, fineness: float) -> Mesh:
    """A mesh with about `fineness` × `wanted` cells in each span of an old one.

    `times` are the old spans' durations. Cells shrink toward the ends, and change size gradually.
    """
    widths, clock = np.diff(mesh.nodes), np.append(0.0, times.cumsum())
    wanted = fineness * (wanted + TIMING.cells_by_time * times / clock[-1])
    shortest = TIMING.shortest_cell * clock[-1] / wanted.sum()
    sizes = widths / np.minimum(wanted, times / shortest)
    brief = TIMING.end_cell * clock[-1] / fineness
    first, last = np.interp((brief, clock[-1] - brief), clock, mesh.nodes)
    slope = TIMING.cell_growth / math.sqrt(fineness)
    rise = slope * (mesh.nodes[:-1] + widths / 2)
    sizes = np.minimum(sizes, np.minimum(first + rise, 1 - last + slope - rise))
    sizes = np.minimum.accumulate(sizes - rise) + rise
    sizes = np.minimum.accumulate((sizes + rise)[::-1])[::-1] - rise
    counts = np.append(0.0, (widths / np.maximum(sizes, 1e-12)).cumsum())
    edges = np.interp(np.linspace(0, counts[-1], math.ceil(counts[-1]) + 1), counts, mesh.nodes)
    return mesh_on(stretch, _snapped(edges, stretch.breaks))


def _snapped(edges: Floats, breaks: Floats) -> Floats:
    """Move each edge to the nearest break within half a cell. A cell that this crushes goes."""
    inside, widths = edges[1:-1], np.diff(edges)
    nearest = breaks[((breaks[:-1] + breaks[1:]) / 2).searchsorted(inside)]
    near = (-widths[:-1] < 2 * (nearest - inside)) & (2 * (nearest - inside) <= widths[1:])
    inside[near] = nearest[near]
    kept: Floats = edges[np.append(True, np.diff(edges) > widths / 10)]
    return kept


@inner
def cell_cubic(knots: Floats, cell: int, c0: float, c1: float, c2: float, c3: float) -> Cubic:
    """The spline with these four coefficients, in powers of the distance into the cell."""
    t1, t2, t3 = knots[cell + 1], knots[cell + 2], knots[cell + 3]
    t4, t5, t6 = knots[cell + 4], knots[cell + 5], knots[cell + 6]
    d0, d1, d2 = 3 * (c1 - c0) / (t4 - t1), 3 * (c2 - c1) / (t5 - t2), 3 * (c3 - c2) / (t6 - t3)
    e0, e1 = 2 * (d1 - d0) / (t4 - t2), 2 * (d2 - d1) / (t5 - t3)
    left, right = c0 + d0 * (t3 - t1) / 3, c1 + d1 * (t3 - t2) / 3
    value = left + (right - left) * (t3 - t2) / (t4 - t2)
    return value, d0 + e0 * (t3 - t2) / 2, e0 / 2, (e1 - e0) / (6 * (t4 - t3))


@inline
def span_cubic(mesh: Mesh, x: Floats, span: int) -> tuple[Cubic, float]:
    """The spline with coefficients `x` in a span, and the u from which its powers count."""
    cell = mesh.cell[span]
    cubic = cell_cubic(mesh.knots, cell, x[cell], x[cell + 1], x[cell + 2], x[cell + 3])
    return cubic, mesh.knots[cell + 3]


@inline
def cubic_at(cubic: Cubic, at: float) -> tuple[float, float, float]:
    """Its value and first two derivatives."""
    c0, c1, c2, c3 = cubic
    return (
        c0 + at * (c1 + at * (c2 + at * c3)),
        c1 + at * (2 * c2 + 3 * at * c3),
        2 * c2 + 6 * at * c3,
    )


@inner
def travel_time(cubic: Cubic, since: float, width: float) -> float:
    """∫ du/√x, by Gauss-Legendre quadrature."""
    total = 0.0
    for k in range(len(_GAUSS_POINTS)):
        at = since + width * (1 + _GAUSS_POINTS[k]) / 2
        total += _GAUSS_WEIGHTS[k] / math.sqrt(cubic_at(cubic, at)[0])
    return total * width / 2


@kernel
def sample_spline(mesh: Mesh, x: Floats1) -> tuple[Floats, Floats]:
    """`(2, spans, SAMPLES)` x and x', and `(spans,)` durations [s]."""
    values, times = np.empty((2, len(mesh.cell), SAMPLES)), np.empty(len(mesh.cell))
    for span in range(len(times)):
        cubic, origin = span_cubic(mesh, x, span)
        width = mesh.nodes[span + 1] - mesh.nodes[span]
        times[span] = travel_time(cubic, mesh.nodes[span] - origin, width)
        for sample in range(SAMPLES):
            at = sample_at(mesh.nodes, span, sample) - origin
            values[0, span, sample], values[1, span, sample], _ = cubic_at(cubic, at)
    return values, times
