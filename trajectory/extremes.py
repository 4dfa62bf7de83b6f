"""The exact least and greatest values of a trajectory's derivatives on each piece."""

import numpy as np

from olocqs.trajectory.arrays import Floats, Floats1, Floats3
from olocqs.trajectory.compiled import inline, inner, kernel, plain
from olocqs.trajectory.polynomials import cubic_range, derivative_at

# A turning point is bracketed to this share of an interval. The value there is off by its square.
_RESOLUTION, _BISECTIONS, _NEWTON_STEPS = 2.0**-32, 32, 8


@inline
def piece_range(
    coefficients: Floats, piece: int, joint: int, order: int, since: float, until: float
) -> tuple[float, float]:
    """The range of one joint's `order`th derivative between two times within a piece."""
    if len(coefficients) - order > 4:
        return _high_degree_range(coefficients, piece, joint, order, since, until)
    return cubic_range(
        derivative_at(coefficients, piece, joint, order + 3, since) / 6,
        derivative_at(coefficients, piece, joint, order + 2, since) / 2,
        derivative_at(coefficients, piece, joint, order + 1, since),
        derivative_at(coefficients, piece, joint, order, since),
        until - since,
    )


@inner
def window_range(
    breakpoints: Floats,
    coefficients: Floats,
    first: int,
    joint: int,
    order: int,
    since: float,
    until: float,
) -> tuple[float, float]:
    """The range of a derivative between two times; pieces before `first` are not looked at."""
    least, greatest = np.inf, -np.inf
    for piece in range(first, len(breakpoints) - 1):
        start, end = breakpoints[piece], breakpoints[piece + 1]
        if start > until:
            break
        if end >= since:
            left, right = max(since - start, 0.0), min(until, end) - start
            low, high = piece_range(coefficients, piece, joint, order, left, right)
            least, greatest = min(least, low), max(greatest, high)
    return least, greatest


@kernel
def derivative_ranges(breakpoints: Floats1, coefficients: Floats3) -> Floats:
    """`(4, 2, dof)`: the least and greatest position, velocity, acceleration and jerk."""
    ranges = np.empty((4, 2, coefficients.shape[2]))
    for order in range(4):
        for joint in range(coefficients.shape[2]):
            ranges[order, 0, joint], ranges[order, 1, joint] = window_range(
                breakpoints, coefficients, plain(0), joint, order, 0.0, breakpoints[-1]
            )
    return ranges


@inner
def _high_degree_range(
    coefficients: Floats, piece: int, joint: int, order: int, since: float, until: float
) -> tuple[float, float]:
    """Walk from each turning point to the next, since the curve is monotone between them."""
    least = greatest = derivative_at(coefficients, piece, joint, order, since)
    while since < until:
        since = _monotone_until(coefficients, piece, joint, order, since, until)
        value = derivative_at(coefficients, piece, joint, order, since)
        least, greatest = min(least, value), max(greatest, value)
    return least, greatest


@inner
def _monotone_until(
    coefficients: Floats, piece: int, joint: int, order: int, since: float, until: float
) -> float:
    """A time after `since` before which no derivative above `order` changes sign.

    The highest derivative is constant. Where a derivative keeps its sign, the one below it is
    monotone, so that one has a single zero.
    """
    for higher in range(len(coefficients) - 2, order, -1):
        first = derivative_at(coefficients, piece, joint, higher, since)
        if first * derivative_at(coefficients, piece, joint, higher, until) < 0:
            until = _past_zero(coefficients, piece, joint, higher, first, since, until)
    return until


@inner
def _past_zero(
    coefficients: Floats,
    piece: int,
    joint: int,
    order: int,
    first: float,
    since: float,
    until: float,
) -> float:
    """A time just after the zero of a monotone derivative, whose value at `since` is `first`.

    Newton's steps aim a little beyond the zero, so that they close the bracket from both sides.
    """
    resolution, time = _RESOLUTION * (until - since), (since + until) / 2
    for step in range(_NEWTON_STEPS + _BISECTIONS):
        value = derivative_at(coefficients, piece, joint, order, time)
        if first * value > 0:
            since, beyond = time, resolution / 4
        else:
            until, beyond = time, -resolution / 4
        if until - since <= resolution:
            break
        time += beyond - value / derivative_at(coefficients, piece, joint, order + 1, time)
        if step >= _NEWTON_STEPS or not since < time < until:
            time = (since + until) / 2
    return until
