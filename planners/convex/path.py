"""A path to be timed, and its division into stretches along which the arm need not stop.

Only geometry counts. Where the direction and curvature go on through a knot but the parameter's
rate does not, the path is re-parameterised. Where they go on but for rounding, it is mended.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from olocqs.trajectory.arrays import Floats, Ints
from olocqs.trajectory.polynomials import padded

LARGEST_JUMP = 1e-7  # [rad or m] at a knot, that can be mended well within the promised 1e-6
_STANDSTILL = 1e-12  # [rad or m]: a piece that moves less is left out
_ROUNDING = 1e-10  # of a piece's extent: a smaller term is 0
_MENDABLE = 1e-4  # of a derivative's size: a larger jump in it is meant

# The quintics on [0, 1] with a unit value, slope or curvature at one end, and the others 0.
HERMITE = np.array(
    [
        [[-6, 15, -10, 0, 0, 1], [-3, 8, -6, 0, 1, 0], [-0.5, 1.5, -1.5, 0.5, 0, 0]],
        [[6, -15, 10, 0, 0, 0], [-3, 7, -4, 0, 0, 0], [0.5, -1, 0.5, 0, 0, 0]],
    ]
)


class Path(NamedTuple):
    """A continuous piecewise polynomial q(s), of any degree.

    Attributes:
        breakpoints: `(pieces + 1,)`, never falling.
        coefficients: `(degree + 1, pieces, dof)`, as for `scipy.interpolate.PPoly`.
        marks: `(n,)` the s of each waypoint, from the first breakpoint to the last.
        timed: s is already a time [s].
    """

    breakpoints: Floats
    coefficients: Floats
    marks: Floats
    timed: bool = False


class Pieces(NamedTuple):
    """Polynomials that each have a parameter of their own, from 0 to 1.

    Attributes:
        coefficients: `(degree + 1, pieces, dof)`, highest power first.
        lengths: `(pieces,)` in the parameter that they share.
        segment: `(pieces,)` the number of the last waypoint before each.
    """

    coefficients: Floats
    lengths: Floats
    segment: Ints

    def only(self, chosen: slice | NDArray[np.bool_] | Ints) -> Pieces:
        coefficients = np.ascontiguousarray(self.coefficients[:, chosen])
        return Pieces(coefficients, self.lengths[chosen], self.segment[chosen])

    def extents(self) -> Floats:
        """`(pieces,)` bounds on how far each moves [rad or m]."""
        extents: Floats = np.abs(self.coefficients[:-1]).sum(axis=0).max(axis=1)
        return extents

    def ends(self) -> Floats:
        """`(2, 3, pieces, dof)` q, q' and q'' at each one's start and end."""
        powers = np.arange(len(self.coefficients) - 1.0, -1.0, -1.0)
        weights = np.array((powers**0, powers, powers * (powers - 1)))
        both = np.array((weights * (powers == np.arange(3)[:, None]), weights))
        scale = self.lengths[:, None] ** np.arange(3)[:, None, None]
        ends: Floats = combined(both, self.coefficients) / scale
        return ends

    def vanishing(self, ends: Floats) -> NDArray[np.bool_]:
        """`(2, 3, pieces)` which of its `ends` are 0 but for rounding."""
        terms = np.abs(ends).max(axis=3) * self.lengths ** np.arange(3)[:, None]
        return np.asarray(terms <= _ROUNDING * self.extents() + 1e-15)


class _Knots(NamedTuple):
    """What the pieces do where they meet; each is `(pieces - 1,)`.

    Attributes:
        stop: the path is not smooth enough, or is at rest anyway.
        ratio: the parameter's rate before, over that after, at equal speed.
        bend: the jump in q'' that is along q', over q', in the earlier piece's parameter.
    """

    stop: NDArray[np.bool_]
    ratio: Floats
    bend: Floats


def smooth_runs(path: Path, order: int, stops: Ints) -> list[tuple[Pieces, Floats]]:
    """The runs of pieces whose shape has `order` continuous derivatives, 1 or 2.

    Standstills are left out. A run also ends at each waypoint whose number is in `stops`. In each,
    q' is continuous. q'' may jump along q', and each run comes with `(pieces,)` those jumps, over
    q', in the own parameter of the piece that they begin.
    """
    pieces = moving_pieces(path)
    if len(pieces.lengths) < 2:
        return [(pieces, np.zeros(1))] * len(pieces.lengths)
    knots = _classify(pieces, order, stops)
    bends = np.append(0.0, knots.bend * knots.ratio) * pieces.lengths
    logs = np.append(0.0, np.log(knots.ratio).cumsum())
    firsts = np.r_[0, np.flatnonzero(knots.stop) + 1, len(logs)]
    logs -= np.repeat(logs[firsts[:-1]], np.diff(firsts))
    pieces = pieces._replace(lengths=pieces.lengths * np.exp(logs))
    pieces = _mended(pieces, knots.stop, bends, order)
    return [(pieces.only(slice(*own)), bends[slice(*own)]) for own in pairwise(firsts)]


def moving_pieces(path: Path) -> Pieces:
    """The path's pieces, cut at its marks, but for those that stand still."""
    breakpoints, coefficients, marks, _ = path
    edges = np.union1d(breakpoints, marks)
    source, lengths = breakpoints.searchsorted(edges[:-1], "right") - 1, np.diff(edges)
    shifted = composed(
        coefficients[:, source], np.array((lengths, edges[:-1] - breakpoints[source]))
    )
    segment = np.clip(marks.searchsorted(edges[:-1], "right") - 1, 0, max(len(marks) - 2, 0))
    pieces = Pieces(shifted, lengths, segment)
    return pieces.only(pieces.extents() > _STANDSTILL)


def composed(outer: Floats, inside: Floats) -> Floats:
    """outer(inside(w)) for `(terms, pieces, dof)` and `(terms, pieces)` polynomials."""
    result = outer[:1]
    for term in outer[1:]:
        product = np.zeros((len(result) + len(inside) - 1, *term.shape))
        for k, factor in enumerate(inside):
            product[k : k + len(result)] += result * factor[:, None]
        product[-1] += term
        result = product
    return result


def combined(weights: Floats, terms: Floats) -> Floats:
    """`(..., pieces, dof)` sums of `(k, pieces, dof)` terms, with `(..., k)` weights."""
    sums: Floats = weights @ terms.reshape(len(terms), -1)
    return sums.reshape(*weights.shape[:-1], *terms.shape[1:])


def dot(one: Floats, other: Floats) -> Floats:
    """Along the last axis."""
    products: Floats = np.einsum("...j,...j", one, other)
    return products


def size(vectors: Floats) -> Floats:
    sizes: Floats = np.sqrt(dot(vectors, vectors))
    return sizes


def _classify(pieces: Pieces, order: int, stops: Ints) -> _Knots:
    ends = pieces.ends()
    vanishing = pieces.vanishing(ends)
    (_, v0, a0), (_, v1, a1) = ends[1, :, :-1], ends[0, :, 1:]
    either = vanishing[1, :, :-1] | vanishing[0, :, 1:]
    still = vanishing[1, 1, :-1] & vanishing[0, 1, 1:]
    speed, turn = size(v0), size(a0)

    def tolerances(ratio: Floats) -> tuple[Floats, Floats]:
        """The jumps in q' and q'' that are slight, and whose mending moves the path little."""
        length = np.maximum(pieces.lengths[:-1], pieces.lengths[1:] * ratio)
        slight = _MENDABLE * (speed + turn * length)
        return (
            np.minimum(slight, 2 * LARGEST_JUMP / length),
            np.minimum(slight / length, 10 * LARGEST_JUMP / length**2),
        )

    ratio = np.ones(len(speed))
    uneven = ~either[1] & (size(v1 - v0) > tolerances(ratio)[0])
    ratio[uneven] = size(v1[uneven]) / speed[uneven]
    cusp = still & ~either[2]
    ratio[cusp] = np.sqrt(size(a1[cusp]) / turn[cusp])
    v_tolerance, a_tolerance = tolerances(ratio)
    stop = (size(v1 / ratio[:, None] - v0) > v_tolerance) | (still & (either[2] | (order < 2)))
    stop |= np.diff(stops.searchsorted(pieces.segment, "right")) > 0
    bend = np.zeros(len(speed))
    if order == 2:
        jump = a1 / ratio[:, None] ** 2 - a0
        bent = ~either[1] & (size(jump) > a_tolerance)
        bend[bent] = (jump[bent] * v0[bent]).sum(axis=1) / speed[bent] ** 2
        stop |= size(jump - bend[:, None] * v0) > a_tolerance
    return _Knots(stop, np.where(stop, 1.0, ratio), np.where(stop, 0.0, bend))


def _mended(pieces: Pieces, stop: NDArray[np.bool_], bends: Floats, order: int) -> Pieces:
    """Close what is left of each jump, with a quintic on the larger of the two pieces."""
    ends, lengths, extents = pieces.ends(), pieces.lengths, pieces.extents()
    jumps = ends[0, :, 1:] - ends[1, :, :-1]
    jumps[2] -= (bends / lengths)[1:, None] * ends[1, 1, :-1]
    jumps[1:, stop], jumps[order + 1 :] = 0.0, 0.0
    sizes = np.abs(ends[1, :, :-1]).max(axis=2, keepdims=True)
    sizes[0] = (1 + sizes[0]) / 100
    jumps[np.abs(jumps) <= _ROUNDING * sizes] = 0.0
    if not jumps.any():
        return pieces
    coefficients = padded(pieces.coefficients, HERMITE.shape[2])
    later = extents[1:] > extents[:-1]
    for side, own, signs in ((0, slice(1, None), -1.0 * later), (1, slice(-1), 1.0 * ~later)):
        scaled = jumps * (signs * lengths[own] ** np.arange(3)[:, None])[:, :, None]
        coefficients[-6:, own] += combined(HERMITE[side].T, scaled)
    return pieces._replace(coefficients=coefficients)
