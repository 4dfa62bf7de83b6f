"""Giving a run of pieces an even parameter.

An uneven parameter puts a third derivative into the path that is not in its shape. The time law
would have to cancel it, which a spline does only roughly. Such a run is put in terms of its arc
length, unless it has a cusp, where arc length is not smooth.
"""

import numpy as np

from olocqs.planners.convex.path import HERMITE, LARGEST_JUMP, Pieces, combined, composed, dot, size
from olocqs.trajectory.arrays import Floats
from olocqs.trajectory.polynomials import padded

_CUSP = 0.02  # of a piece's greatest |q'|: anything less is taken for a cusp
_GAIN = 0.75  # arc length is used if it shortens a steady, jerk-limited motion to this share
_PARTS_A_FOLD = 2  # parts of a piece, for each change of |q'| by a factor of e
_MOST_PARTS = 512
_PROBES = np.linspace(0.0, 1.0, 17)
_GAUSS_POINTS, _GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(6)


def evened(run: Pieces, bends: Floats, fit_jerk: Floats | float) -> Pieces:
    """The same path, without the `bends` that `smooth_runs` found in its parameter.

    A run whose own third derivative is within `fit_jerk`, `(dof,)`, is even enough as it is.
    """
    jerks = _derivative(run, _PROBES, 3)
    if (np.abs(jerks) <= fit_jerk * run.lengths[:, None] ** 3).all() and not bends.any():
        return run
    own = np.cbrt(size(jerks)).sum()
    lifted = _lifted(run)
    q1, q2, q3 = (_derivative(lifted, _PROBES, order) for order in (1, 2, 3))
    rate = size(q1)
    turned = (dot(q1[1:], q1[:-1]) <= 0).any()
    if turned or (rate.min(axis=0) < _CUSP * rate.max(axis=0)).any():
        return _straightened(run, bends)
    slope = dot(q1, q2) / rate**2
    bend = (dot(q2, q2) + dot(q1, q3)) / rate**2 - slope**2
    third = q3 - 3 * q2 * slope[..., None] + q1 * (3 * slope**2 - bend)[..., None]
    if np.cbrt(size(third[..., :-1])).sum() > _GAIN * own and not bends.any():
        return run
    folds = np.maximum(np.abs(slope), np.sqrt(np.abs(bend))).max(axis=0)
    counts = np.ceil(_PARTS_A_FOLD * folds + 0.5).astype(np.int64)
    while counts.max() <= _MOST_PARTS:
        source = np.arange(len(counts)).repeat(counts)
        widths, places = 1 / counts[source], np.arange(len(source)) - source.searchsorted(source)
        parts = lifted.only(source)
        cut = composed(parts.coefficients, np.array((widths, places * widths)))
        fitted, errors = _by_arc_length(parts._replace(coefficients=cut))
        if errors.max() <= LARGEST_JUMP:
            return fitted
        counts[np.unique(source[~(errors <= LARGEST_JUMP)])] *= 2
    return _straightened(run, bends)


def _derivative(pieces: Pieces, at: Floats, order: int) -> Floats:
    """`(len(at), pieces, dof)`, by each piece's own parameter."""
    powers = np.arange(len(pieces.coefficients) - 1.0, -1.0, -1.0)
    factors = (powers[:, None] - np.arange(order)).prod(axis=1)
    weights = factors * at[:, None] ** np.maximum(powers - order, 0)
    return combined(weights, pieces.coefficients)


def _lifted(run: Pieces) -> Pieces:
    """With one more coordinate, which moves only at an end where q' is small, to give it length."""
    coefficients = padded(run.coefficients, 4, more_joints=1)
    rates = size(_derivative(run.only(np.array([0, -1])), _PROBES, 1))
    for end, cubic in enumerate(((1.0, -3.0, 3.0, 0.0), (1.0, 0.0, 0.0, 0.0))):
        if rates[-end, end] < 5 * _CUSP * rates[:, end].max():
            coefficients[-4:, -end, -1] += rates[:, end].max() / 3 * np.array(cubic)
    return run._replace(coefficients=coefficients)


def _by_arc_length(lifted: Pieces) -> tuple[Pieces, Floats]:
    """The quintics with each piece's end states by arc length, and how far off they are midway."""
    early, late = (
        _GAUSS_WEIGHTS @ size(_derivative(lifted, (1 + 2 * half + _GAUSS_POINTS) / 4, 1)) / 4
        for half in range(2)
    )
    lengths, terms = early + late, lifted.coefficients
    q1, q2 = (_derivative(lifted, np.array([0.0, 1.0]), order) for order in (1, 2))
    rate = size(q1)[..., None]
    normal = q2 - q1 * (q1 * q2).sum(axis=2, keepdims=True) / rate**2
    steps, scale = np.array((0 * terms[0], terms[:-1].sum(axis=0))), lengths[:, None] / rate
    ends = np.stack((steps, q1 * scale, normal * scale**2), axis=1)
    quintics = np.tensordot(HERMITE, ends, ((0, 1), (0, 1)))
    quintics[-1] = terms[-1]
    middle = composed(quintics, (early / lengths)[None]) - _derivative(lifted, np.array([0.5]), 0)
    return Pieces(quintics[..., :-1].copy(), lengths, lifted.segment), size(middle[0, :, :-1])


def _straightened(run: Pieces, bends: Floats) -> Pieces:
    """Take out each bend with a cubic change of parameter, over the first part of its piece."""
    if not bends.any():
        return run
    share = np.where(bends != 0, 0.5 / np.maximum(np.abs(bends), 1.0), 0.0)
    gain, zero = -bends * share, np.zeros(len(bends))
    split, rate = share * (1 + gain / 3), 1 + gain / 2
    maps = np.array(
        [(-share * gain / 6, share * gain / 2, share, zero), (zero, zero, 1 - split, split)]
    )
    lengths = np.column_stack((share * rate, 1 - split)) * (run.lengths / rate.cumprod())[:, None]
    doubled = run.only(np.arange(len(bends)).repeat(2))
    coefficients = composed(doubled.coefficients, maps.transpose(1, 2, 0).reshape(4, -1))
    return Pieces(coefficients, lengths.ravel(), doubled.segment).only(lengths.ravel() > 0)
