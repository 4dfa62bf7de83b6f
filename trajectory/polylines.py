"""Curves as polylines that are short enough to draw, and that keep their peaks and steps."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from olocqs.trajectory.arrays import Floats, Floats1
from olocqs.trajectory.compiled import kernel
from olocqs.trajectory.curve import Curve

_EVEN_SAMPLES = 4000
_MOST_SAMPLES_A_PIECE, _SAMPLES_IN_PIECES = 8, 400_000
_PIECES_A_BATCH = 20_000
_FIDELITY = 1e-4  # of a curve's span


def sample_times(trajectory: Curve) -> Iterator[Floats]:
    """Rising times: an even grid, the waypoints, both sides of each breakpoint, turning points.

    They come in batches, to bound memory. Each batch begins where the one before it ended.
    """
    knots = np.union1d(trajectory.breakpoints, trajectory.waypoint_times)
    even = np.linspace(0, trajectory.duration, _EVEN_SAMPLES)
    degree = len(trajectory.coefficients) - 1
    affordable = min(_SAMPLES_IN_PIECES // len(knots), _MOST_SAMPLES_A_PIECE)
    fractions = np.linspace(0, 1, max(affordable, 2 * degree - 4), endpoint=False)
    for first in range(0, max(len(knots) - 1, 1), _PIECES_A_BATCH):
        own = knots[first : first + _PIECES_A_BATCH + 1]
        within = own[:-1, None] + np.outer(np.diff(own), fractions)
        grid = even[(own[0] < even) & (even < own[-1])]
        times = np.unique(np.r_[within.ravel(), np.nextafter(own[1:], 0), own[-1], grid])
        turns = [_zeros(times, trajectory(times, order)) for order in range(1, min(degree, 4))]
        yield np.union1d(times, np.concatenate(turns))


def polyline(times: Floats, values: Floats, most: int) -> Floats:
    """`(2, n)` times and values: a subset of the samples that has the least and the greatest.

    It strays from the samples by a ten-thousandth of their span. If that takes more than about
    `most` points, it keeps the least and the greatest of each short run of them instead.
    """
    values = np.ascontiguousarray(values)
    kept = _corners(times, values, _FIDELITY * float(np.ptp(values)))
    kept[[values.argmin(), values.argmax()]] = True
    rows = np.flatnonzero(kept)
    if len(rows) > most:
        length = -(-2 * len(rows) // most)
        runs = np.pad(rows, (0, -len(rows) % length), "edge").reshape(-1, length)
        peaks = np.c_[values[runs].argmin(axis=1), values[runs].argmax(axis=1)]
        rows = np.union1d(np.take_along_axis(runs, peaks, axis=1), rows[[0, -1]])
    return np.array([times[rows], values[rows]])


def _zeros(times: Floats, slopes: Floats) -> Floats:
    """Where any column of `slopes` changes sign, by linear interpolation."""
    row, column = np.nonzero(slopes[:-1] * slopes[1:] < 0)
    before, after = slopes[row, column], slopes[row + 1, column]
    zeros: Floats = times[row] + (times[row + 1] - times[row]) * before / (before - after)
    return zeros


@kernel
def _corners(times: Floats1, values: Floats1, tolerance: float) -> NDArray[np.bool_]:
    """Which samples to join so that none is further than `tolerance` above or below the line.

    From the last corner, each sample allows a fan of slopes. The line ends at the last sample
    whose own slope lies within all the fans before it.
    """
    kept = np.zeros(len(times), np.bool_)
    kept[0] = kept[-1] = True
    corner, low, high = 0, -np.inf, np.inf
    for row in range(1, len(times)):
        if not low <= (values[row] - values[corner]) / (times[row] - times[corner]) <= high:
            corner, low, high = row - 1, -np.inf, np.inf
            kept[corner] = True
        rise, run = values[row] - values[corner], times[row] - times[corner]
        low, high = max(low, (rise - tolerance) / run), min(high, (rise + tolerance) / run)
    return kept
