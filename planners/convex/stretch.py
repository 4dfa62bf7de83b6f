"""A smooth run of a path, in a parameter u from 0 to 1 that eases in and out where the arm rests.

With s = ease(u), q' and q'' vanish at a rest (only q', with no jerk limit), so that x = (du/dt)² is
positive and smooth from end to end. Primes are d/du.
"""

import math
from typing import NamedTuple

import numpy as np

from olocqs.planners.convex.path import Pieces
from olocqs.trajectory.arrays import Floats, Floats1, Floats2, Floats3, Ints1
from olocqs.trajectory.compiled import inline, inner, kernel
from olocqs.trajectory.limits import ACCELERATION, JERK, VELOCITY

SAMPLES = 4  # in each span, evenly spaced from end to end
_ROUNDING = 1e-10  # of a derivative's peak: less would not show as a jump from rest

Derivatives = tuple[float, float, float, float]


class Stretch(NamedTuple):
    """Its pieces' parameter s also runs from 0 to 1.

    Attributes:
        coefficients, lengths, segment: as for `Pieces`.
        starts: `(pieces,)` the s at which each piece begins.
        breaks: `(pieces + 1,)` the u of each end of a piece.
        ease: the polynomial s(u), highest power first.
        rates: `(2, 2)` x and x' at each end, where the arm moves; `nan` where they are free.
        order: how many derivatives of the motion are continuous: 2 with a jerk limit, else 1.
    """

    coefficients: Floats3
    lengths: Floats1
    segment: Ints1
    starts: Floats1
    breaks: Floats1
    ease: Floats1
    rates: Floats2
    order: int


def make_stretch(run: Pieces, motion: Floats, table: Floats) -> Stretch:
    """`motion`, `(2, 2, dof)`, is the velocity and acceleration at each end, along the path."""
    run = run._replace(lengths=run.lengths / run.lengths.sum())
    every = run.ends()
    ends, sizes = every[[0, 1], :, [0, -1]], np.abs(every).max(axis=(0, 2, 3))
    vanishing = np.abs(ends).max(axis=2) <= _ROUNDING * np.maximum(sizes, run.extents().sum())
    jerk_limited = bool(np.isfinite(table[JERK]).any())
    slope, rates = np.ones(1), np.full((2, 2), math.nan)
    for end, (velocity, acceleration) in enumerate(motion):
        _, tangent, bend = ends[end]
        power, least = 1 + jerk_limited, 0.0
        if velocity.any():
            speed = float(velocity @ tangent / (tangent @ tangent))
            rates[end] = speed, (acceleration - bend * speed**2) @ tangent / (tangent @ tangent)
            least = min(speed * _slowness(tangent, table), 1.0)
        elif vanishing[end, 1]:
            power = int(jerk_limited and not vanishing[end, 2])
        factor = np.poly([float(end)] * power) * (1 - 2 * end) ** power * np.array([1 - least])
        factor[-1] += least
        slope = np.convolve(slope, factor)
    ease = np.append(slope / np.arange(len(slope), 0, -1), 0.0)
    ease /= ease.sum()
    for end in np.flatnonzero(~np.isnan(rates[:, 0])).tolist():
        first, second = (np.polyval(np.polyder(ease, order), end) for order in (1, 2))
        x = (rates[end, 0] / first) ** 2
        rates[end] = x, 2 * (rates[end, 1] - second * x) / first if jerk_limited else math.nan
    starts = run.lengths.cumsum() - run.lengths
    return Stretch(*run, starts, _invert(ease, starts), ease, rates, 1 + jerk_limited)


def _slowness(tangent: Floats, table: Floats) -> float:
    """About dt/ds at full speed, on a straight path with this tangent."""
    v, a, j = (np.abs(tangent) / table[[VELOCITY, ACCELERATION, JERK]]).max(axis=1)
    return float(max(v, math.sqrt(a), j ** (1 / 3)))


@kernel
def _invert(ease: Floats1, starts: Floats1) -> Floats:
    breaks = np.zeros(len(starts) + 1)
    breaks[-1] = 1.0
    for piece in range(1, len(starts)):
        low, high = breaks[piece - 1], 1.0
        for _ in range(60):
            middle = (low + high) / 2
            if _eased(ease, middle)[0] < starts[piece]:
                low = middle
            else:
                high = middle
        breaks[piece] = high
    return breaks


@inline
def _horner(values: Derivatives, at: float, term: float) -> Derivatives:
    """One step of Horner's rule, for a polynomial and its first three derivatives."""
    f0, f1, f2, f3 = values
    return f0 * at + term, f1 * at + f0, f2 * at + 2 * f1, f3 * at + 3 * f2


@inline
def _eased(ease: Floats, u: float) -> Derivatives:
    values = (0.0, 0.0, 0.0, 0.0)
    for term in range(len(ease)):
        values = _horner(values, u, ease[term])
    return values


@inner
def position_at(stretch: Stretch, piece: int, u: float, position: Floats) -> None:
    """Fill `position`, `(dof,)`, with q alone."""
    own, coefficients = _within(stretch, piece, _eased(stretch.ease, u)[0]), stretch.coefficients
    for joint in range(len(position)):
        value = 0.0
        for term in range(len(coefficients)):
            value = value * own + coefficients[term, piece, joint]
        position[joint] = value


@inline
def _within(stretch: Stretch, piece: int, s: float) -> float:
    """A piece's own parameter."""
    return float(min(max((s - stretch.starts[piece]) * (1 / stretch.lengths[piece]), 0.0), 1.0))


@inner
def point_at(stretch: Stretch, piece: int, u: float, point: Floats) -> None:
    """Fill `point`, `(4, dof)`, with q, q', q'' and q''' of one piece."""
    s, s1, s2, s3 = _eased(stretch.ease, u)
    scale, coefficients = 1 / stretch.lengths[piece], stretch.coefficients
    own = _within(stretch, piece, s)
    s1, s2, s3 = s1 * scale, s2 * scale, s3 * scale
    for joint in range(point.shape[1]):
        values = (0.0, 0.0, 0.0, 0.0)
        for term in range(len(coefficients)):
            values = _horner(values, own, coefficients[term, piece, joint])
        q, q1, q2, q3 = values
        point[0, joint], point[1, joint] = q, q1 * s1
        point[2, joint] = q2 * s1 * s1 + q1 * s2
        point[3, joint] = (q3 * s1 * s1 + 3 * q2 * s2) * s1 + q1 * s3


@kernel
def sample_path(stretch: Stretch, nodes: Floats1, piece: Ints1) -> Floats:
    """`(spans, SAMPLES, 4, dof)` q to q''', in the spans between `nodes`, each of one `piece`."""
    points = np.empty((len(piece), SAMPLES, 4, stretch.coefficients.shape[2]))
    for span in range(len(piece)):
        for sample in range(SAMPLES):
            point_at(stretch, piece[span], sample_at(nodes, span, sample), points[span, sample])
    return points


@inline
def sample_at(nodes: Floats, span: int, sample: int) -> float:
    """The u of one of a span's samples; at its ends, exactly that of the node."""
    share = sample / (SAMPLES - 1)
    return float(nodes[span] * (1 - share) + nodes[span + 1] * share)
