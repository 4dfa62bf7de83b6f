"""The check of a motion against straight segments whose corners may be cut.

Distances are Euclidean, in joint space. At a waypoint's time the arm is within that waypoint's
deviation of it. From then on it stays that near the next segment until it joins it, follows the
segment exactly, and after leaving it stays within the next waypoint's deviation of it.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from olocqs.trajectory.arrays import Floats, Ints, as_floats
from olocqs.trajectory.errors import InputError
from olocqs.trajectory.problem import Problem, distance
from olocqs.trajectory.trajectory import Trajectory

_POSITION_SLACK = 1e-8  # relative to the largest position, or to 1
_MOST_HALVINGS = 24  # each brings a control polygon four times nearer to its curve


def deviation_rows(deviation: ArrayLike, count: int) -> Floats:
    """`(count,)` from a user's one number, or one number for each waypoint row."""
    values = as_floats(deviation, "deviation")
    if not values.ndim:
        return np.full(count, distance(float(values), "deviation"))
    if values.shape != (count,):
        found = f"{len(values)} values" if values.ndim == 1 else f"shape {values.shape}"
        raise InputError(
            f"deviation has {found}; give one number, or one for each of the {count} waypoint "
            "rows (the first and last are not used)"
        )
    for row in np.flatnonzero(~(values >= 0)):
        distance(values[row], f"deviation of waypoint row {row}")
    return values


def deviation_faults(trajectory: Trajectory, problem: Problem) -> list[str]:
    """Each corner that is cut too far and each segment that is not followed."""
    points, times = problem.waypoints, trajectory.waypoint_times
    fits = points.shape == (len(times), trajectory.dof)  # the checker reports it if not
    if problem.deviation is None or not fits or len(points) < 2:
        return []
    allowed = np.concatenate(([0.0], problem.deviation[1:-1], [0.0]))
    slack = _POSITION_SLACK * max(1.0, float(np.abs(points).max()))
    passed = trajectory(times)
    missed = np.linalg.norm(passed - points, axis=1)
    faults = [
        f"waypoint row {row} is missed by {missed[row]:.6g}; its deviation is {allowed[row]:.6g}"
        for row in np.flatnonzero(missed[1:-1] > allowed[1:-1] + slack) + 1
    ]
    return faults + _segment_faults(trajectory, points, passed, allowed, slack)


def _segment_faults(
    trajectory: Trajectory, points: Floats, passed: Floats, allowed: Floats, slack: float
) -> list[str]:
    control, segment = _bezier_pieces(trajectory)
    count = len(points) - 1
    # Pieces `joined` to `left - 1` of each segment lie between its first and last contact.
    end, piece = np.nonzero(_distances(control[[0, -1]], points, segment) <= slack)
    joined, left = np.full(count, len(segment) + 1), np.full(count, -1)
    np.minimum.at(joined, segment[piece], piece + end)
    np.maximum.at(left, segment[piece], piece + end)
    followed = (left >= 0) | (_distances(passed[:-1], points, np.arange(count)) <= slack)
    followed |= np.linalg.norm(np.diff(points, axis=0), axis=1) <= slack
    faults = [
        f"the motion never joins the straight segment from waypoint row {row} to {row + 1}"
        for row in np.flatnonzero(~followed)
    ]
    order = np.arange(len(segment))
    bounds = np.where(order >= left[segment], allowed[segment + 1], 0.0)
    bounds = np.where(order < joined[segment], allowed[segment], bounds)
    bounds[~followed[segment]] = np.inf
    return faults + [
        f"the motion is {found:.6g} off the straight segment from waypoint row {row} to "
        f"{row + 1}, where {bound:.6g} is allowed"
        for row, (found, bound) in sorted(
            _violations(control, points, segment, bounds, slack).items()
        )
    ]


def _violations(
    control: Floats, points: Floats, segment: Ints, bounds: Floats, slack: float
) -> dict[int, tuple[float, float]]:
    """For each segment whose pieces leave their `bounds`: a distance reached, and its bound.

    Distance from a segment is convex, so a Bézier curve's control points bound it from above,
    and its ends from below. Pieces that neither bound decides are halved.
    """
    found: dict[int, tuple[float, float]] = {}
    for _ in range(_MOST_HALVINGS):
        distances = _distances(control, points, segment)
        reached = np.maximum(distances[0], distances[-1])
        for piece in np.flatnonzero(reached > bounds + 2 * slack):
            row = int(segment[piece])
            found[row] = max(found.get(row, (0.0, 0.0)), (reached[piece], bounds[piece]))
        unsure = distances.max(axis=0) > bounds + 3 * slack
        if found:
            unsure &= ~np.isin(segment, list(found))
        if not unsure.any():
            break
        control = _halved(control[:, unsure])
        segment, bounds = np.tile(segment[unsure], 2), np.tile(bounds[unsure], 2)
    return found


def _bezier_pieces(trajectory: Trajectory) -> tuple[Floats, Ints]:
    """The pieces, split at the waypoint times: `(degree + 1, m, dof)` control points, and the
    `(m,)` segment that each belongs to."""
    breakpoints, times = trajectory.breakpoints, trajectory.waypoint_times
    cuts = np.union1d(breakpoints, times[times < trajectory.duration])
    piece = np.searchsorted(breakpoints, cuts[:-1], side="right") - 1
    segment = np.minimum(np.searchsorted(times, cuts[:-1], side="right") - 1, len(times) - 2)
    powers = trajectory.coefficients[::-1, piece]
    degree = len(powers) - 1
    offset = (cuts[:-1] - breakpoints[piece])[:, None]
    for low in range(degree):  # Taylor shift, by Horner's rule
        for power in range(degree - 1, low - 1, -1):
            powers[power] += offset * powers[power + 1]
    orders = range(degree + 1)
    powers *= (np.diff(cuts) ** np.array(orders)[:, None])[..., None]
    basis = [
        [math.comb(row, power) / math.comb(degree, power) for power in orders] for row in orders
    ]
    return np.tensordot(basis, powers, axes=1), segment


def _halved(control: Floats) -> Floats:
    """Every first half, then every second half, by de Casteljau's rule."""
    first, second = [], []
    while len(control):
        first.append(control[0])
        second.append(control[-1])
        control = (control[:-1] + control[1:]) / 2
    return np.concatenate((first, second[::-1]), axis=1)


def _distances(positions: Floats, points: Floats, segment: Ints) -> Floats:
    """From `(..., m, dof)` positions to their `(m,)` segments."""
    step = points[segment + 1] - points[segment]
    offset = positions - points[segment]
    along = (offset * step).sum(axis=-1) / np.maximum((step * step).sum(axis=-1), 1e-300)
    distances: Floats = np.linalg.norm(offset - along.clip(0, 1)[..., None] * step, axis=-1)
    return distances
