"""Which waypoints only fill in a straight run, exactly or but for rounding and noise."""

import numpy as np
from numpy.typing import NDArray

from olocqs.trajectory.arrays import Floats, Ints

Flags = NDArray[np.bool_]

# A run is a part of a curve, and not straight, unless the path turns this many times more at both
# of its ends than along it. A curve's turning is best left spread over all of its points.
_CORNER_RATIO = 4.0


def run_ends(points: Floats, fixed: Flags, gaps: Floats, rounding: float) -> Ints:
    """The indices of those of `(n, dof)` distinct points that are vertices.

    They include the ends and the `fixed` points. Each other point is within its entry of `gaps`,
    or within `rounding`, of the segment between two of them.
    """
    exact = np.union1d(_turning_points(points, rounding), np.flatnonzero(fixed))
    if len(exact) < 3:
        return exact
    # A vertex's neighbours on its two segments move with it, so their gaps bind it too.
    ahead = np.minimum.reduceat(gaps, exact[:-1])
    behind = np.minimum.reduceat(gaps[1:], exact[:-1])
    own = np.r_[0.0, np.minimum(behind[:-1], ahead[1:]), 0.0]
    kept: Ints = exact[_noisy_run_ends(points[exact], np.where(fixed[exact], 0.0, own))]
    return kept


def _noisy_run_ends(points: Floats, gaps: Floats) -> Flags:
    """Ramer-Douglas-Peucker. A point with no gap is always kept."""
    kept = np.ones(len(points), dtype=bool)
    for _ in range(2):  # the second pass drops a point that was split at only by chance
        rows = np.flatnonzero(kept)
        aside = _nearest(points[rows[:-2]], points[rows[1:-1]], points[rows[2:]])[1]
        kept[rows[1:-1]] = aside >= 2 * gaps[rows[1:-1]]
        if kept.all():
            return kept
        run, errors = _split_until_within(points, gaps, kept)
    rows = np.flatnonzero(kept)
    chords = np.diff(points[rows], axis=0)
    lengths = np.linalg.norm(chords, axis=1).clip(min=1e-300)
    turns = np.full(len(rows), np.inf)
    turns[1:-1] = np.linalg.norm(np.diff(chords / lengths[:, None], axis=0), axis=1)
    turns[gaps[rows] == 0] = np.inf
    bends = 8 * np.maximum.reduceat(errors, rows[:-1]) / lengths  # of an arc with that sagitta
    curved = np.minimum(turns[:-1], turns[1:]) < _CORNER_RATIO * bends
    flags: Flags = kept | curved[run]
    return flags


def _split_until_within(points: Floats, gaps: Floats, kept: Flags) -> tuple[Ints, Floats]:
    """Add each run's worst point to `kept`, until all are within their gaps.

    Returns each point's run, and its distance from where an arm that never turns back passes it.
    """
    while True:
        rows = np.flatnonzero(kept)
        run = np.minimum(np.cumsum(kept) - 1, len(rows) - 2)
        first, last = points[rows[run]], points[rows[run + 1]]
        fraction, aside = _nearest(first, points, last)
        progress, lengths = 2 * run + fraction, np.linalg.norm(last - first, axis=1)
        errors = np.hypot(aside, (np.maximum.accumulate(progress) - progress) * lengths) * ~kept
        failing = np.logical_or.reduceat(errors > gaps, rows[:-1])
        failing |= (lengths[rows[:-1]] == 0) & (np.diff(rows) > 1)
        if not failing.any():
            return run, errors
        kept |= failing[run] & (errors == np.maximum.reduceat(errors, rows[:-1])[run])


def _nearest(first: Floats, middle: Floats, last: Floats) -> tuple[Floats, Floats]:
    """How far along each segment, from 0 to 1, a `middle` point is nearest, and how near."""
    chord, offset = last - first, middle - first
    fraction = (offset * chord).sum(axis=1) / np.maximum((chord * chord).sum(axis=1), 1e-300)
    fraction = fraction.clip(0, 1)
    return fraction, np.linalg.norm(offset - fraction[:, None] * chord, axis=1)


def _turning_points(points: Floats, gap: float) -> Ints:
    """The indices of the ends, and of the points that do not lie between their neighbours."""
    if len(points) < 3:
        return np.arange(len(points))
    turns = np.ones(len(points), dtype=bool)
    turns[1:-1] = ~_is_between(points[:-2], points[1:-1], points[2:], gap)
    kept, dropped = np.flatnonzero(turns), np.flatnonzero(~turns)
    if len(dropped):  # many slight turns can add up to a curve
        after = np.searchsorted(kept, dropped)
        straight = _is_between(points[kept[after - 1]], points[dropped], points[kept[after]], gap)
        turns[dropped[np.isin(after, after[~straight])]] = True
    return np.flatnonzero(turns)


def _is_between(first: Floats, middle: Floats, last: Floats, gap: float) -> Flags:
    fraction, aside = _nearest(first, middle, last)
    return (aside <= gap) & (fraction > 0) & (fraction < 1)
