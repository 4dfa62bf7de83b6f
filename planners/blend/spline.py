"""Fitting quintic pieces to joint samples. A piece has `NODES` evenly spaced samples."""

import math

import numpy as np

from olocqs.trajectory.arrays import Floats

NODES = 7
FRACTIONS = np.linspace(0, 1, NODES)

_FADE_TIME = 0.25  # [s] over which a start that is slightly off the path is brought onto it


def _derivative_rows(fractions: Floats, degree: int, order: int) -> Floats:
    """What takes a polynomial's coefficients, lowest first, to its derivative at `fractions`."""
    powers = range(degree + 1)
    return np.array(
        [[math.perm(p, order) * x ** max(p - order, 0) for p in powers] for x in fractions.tolist()]
    )


_ENDS = FRACTIONS[[0, -1]]
_INTERPOLATE = np.linalg.inv(_derivative_rows(FRACTIONS, NODES - 1, 0))
# From the samples to the first and second derivative at each end: (order, end, sample).
_END_RATES = np.array([_derivative_rows(_ENDS, NODES - 1, k) @ _INTERPOLATE for k in (1, 2)])
# From (position, velocity, acceleration) at (start, end) to the quintic; its entries are halves.
_HERMITE = np.linalg.inv(np.vstack([_derivative_rows(_ENDS, 5, k) for k in range(3)])).round(9)
_AT_NODES = np.array([_derivative_rows(FRACTIONS, 5, order) for order in range(4)])
_RESIDUAL = np.eye(NODES) - _AT_NODES[0] @ _HERMITE @ np.vstack(
    (np.eye(NODES)[[0, -1]], *_END_RATES)
)


def fitted(knots: Floats, samples: Floats, kinks: np.ndarray, start: Floats, order: int) -> Floats:
    """`(6, pieces, dof)` quintics, lowest power first, in the fraction of each piece.

    They go from the `(3, dof)` state `start` to rest, with `order` continuous derivatives.

    Args:
        samples: `(pieces, NODES, dof)`; a piece's last is the next one's first.
        kinks: `(pieces - 1,)` whether the path's acceleration may jump between two pieces.
    """
    lengths = np.diff(knots)
    scales = (lengths ** np.arange(3)[:, None])[:, None, :, None]
    states = np.empty((3, 2, len(lengths), samples.shape[2]))
    states[0] = samples[:, 0], samples[:, -1]
    states[1:] = np.einsum("oen,cnj->oecj", _END_RATES, samples - samples[:, :1]) / scales[1:]
    # Two pieces estimate each knot. The shorter is the more accurate, and the easier to upset.
    weight = (1 / (1 + (lengths[1:] / lengths[:-1]) ** 4))[:, None]
    agreed = (1 - weight) * states[1:, 1, :-1] + weight * states[1:, 0, 1:]
    for ends in (states[1:, 1, :-1], states[1:, 0, 1:]):
        ends[0] = agreed[0]
        ends[1, ~kinks] = agreed[1, ~kinks]
    states[1 : order + 1, 1, -1] = 0.0
    if start[1:].any():
        _fade_in(states, knots, start[: order + 1] - states[: order + 1, 0, 0])
    states[: order + 1, 0, 0] = start[: order + 1]
    return _quintics(states * scales)


def roughness(samples: Floats) -> Floats:
    """`(pieces,)` how far the samples are from the quintic that has their own end states."""
    errors: Floats = np.abs(_RESIDUAL @ (samples - samples[:, :1])).max(axis=(1, 2))
    return errors


def at_nodes(quintics: Floats, knots: Floats) -> Floats:
    """`(4, pieces, NODES, dof)` position, velocity, acceleration and jerk."""
    values: Floats = np.matmul(_AT_NODES[:, None], quintics.transpose(1, 0, 2))
    return values / (np.diff(knots) ** np.arange(4)[:, None])[..., None, None]


def as_coefficients(quintics: Floats, knots: Floats, end: Floats) -> Floats:
    """In a trajectory's layout, with the last piece that rests at `end`."""
    coefficients = np.zeros((6, len(knots), len(end)))
    coefficients[::-1, :-1] = quintics / (np.diff(knots) ** np.arange(6)[:, None])[..., None]
    coefficients[-1, -1] = end
    return coefficients


def _quintics(states: Floats) -> Floats:
    """From `(3, 2, ...)` states, with derivatives by the fraction of a piece."""
    origin, relative = states[0, 0], states.copy()
    relative[0] -= origin
    quintics: Floats = np.tensordot(_HERMITE, relative.reshape(6, *origin.shape), axes=1)
    quintics[0] = origin
    return quintics


def _fade_in(states: Floats, knots: Floats, gap: Floats) -> None:
    """Add a quintic that begins with the state `gap` and dies away at a knot."""
    last = min(int(knots.searchsorted(_FADE_TIME)), len(knots) - 1)
    span, ends = knots[last], np.zeros((3, 2, gap.shape[1]))
    ends[: len(gap), 0] = gap * span ** np.arange(len(gap))[:, None]
    quintic = _quintics(ends)
    for order in range(3):
        values = _derivative_rows(knots[:last] / span, 5, order) @ quintic / span**order
        states[order, 0, :last] += values
        states[order, 1, : last - 1] += values[1:]
