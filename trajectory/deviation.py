"""The check of a motion against straight segments whose corners may be cut.

Distances are Euclidean, in joint space. At a waypoint's time the arm is within that waypoint's
deviation of it. From then on it stays that near the next segment until it joins it, follows the
segment exactly, and after leaving it stays within the next waypoint's deviation of it.

A waypoint within `ON_RUN` of its deviation of a straight run is on that run, so its two segments
are followed only so nearly. So is the first segment, from a moving start.
"""

import numpy as np
from numpy.typing import ArrayLike

from olocqs.trajectory.arrays import Floats, as_floats
from olocqs.trajectory.errors import InputError
from olocqs.trajectory.problem import END_VELOCITY, Problem, distance
from olocqs.trajectory.segment_distance import (
    distances,
    greatest_distances,
    position_slack,
    spans_of,
)
from olocqs.trajectory.trajectory import Trajectory

ON_RUN = 0.01  # of a deviation: what is so near to a straight line is on it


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
    slack = position_slack(points)
    passed = trajectory(times)
    missed = np.linalg.norm(passed - points, axis=1)
    faults = [
        f"waypoint row {row} is missed by {missed[row]:.6g}; its deviation is {allowed[row]:.6g}"
        for row in np.flatnonzero(missed[1:-1] > allowed[1:-1] + slack) + 1
    ]
    near = _noise_allowed(points, allowed) + slack
    if problem.boundary[:END_VELOCITY].any():
        near[0] = max(near[0], start_noise(problem) + slack)
    return faults + _segment_faults(trajectory, points, passed, allowed, near, slack)


def start_noise(problem: Problem) -> float:
    """How far a start that does not move along the first segment may take the arm from it."""
    return 0.0 if problem.deviation is None else ON_RUN * float(problem.deviation[:2].max())


def _noise_allowed(points: Floats, allowed: Floats) -> Floats:
    """`(n - 1,)` how far from each segment counts as on it; 0 between two true corners."""
    aside = np.full(len(points), np.inf)
    for first in (0, 1):  # every other point makes a polyline of the neighbours of the rest
        middles = points[first + 1 : -1 : 2]
        aside[first + 1 : -1 : 2] = distances(middles, points[first::2], np.arange(len(middles)))
    gaps = ON_RUN * allowed
    widest = np.maximum(gaps, np.maximum(np.roll(gaps, 1), np.roll(gaps, -1)))
    gaps[aside > 3 * widest] = 0.0
    return np.maximum(gaps[:-1], gaps[1:])


def _segment_faults(
    trajectory: Trajectory,
    points: Floats,
    passed: Floats,
    allowed: Floats,
    near: Floats,
    slack: float,
) -> list[str]:
    spans, count = spans_of(trajectory), len(points) - 1
    segment, ends = spans.segment, trajectory(spans.times)
    # Spans `joined` to `left - 1` of each segment lie between its first and last contact.
    end, span = np.nonzero(
        distances(np.array((ends[:-1], ends[1:])), points, segment) <= near[segment]
    )
    joined, left = np.full(count, len(segment) + 1), np.full(count, -1)
    np.minimum.at(joined, segment[span], span + end)
    np.maximum.at(left, segment[span], span + end)
    followed = (left >= 0) | (distances(passed[:-1], points, np.arange(count)) <= near)
    followed |= np.linalg.norm(np.diff(points, axis=0), axis=1) <= 2 * near
    faults = [
        f"the motion never joins the straight segment from waypoint row {row} to {row + 1}"
        for row in np.flatnonzero(~followed)
    ]
    order = np.arange(len(segment))
    bounds = np.where(order >= left[segment], allowed[segment + 1], 0.0)
    bounds = np.where(order < joined[segment], allowed[segment], bounds)
    bounds = np.where(followed[segment], np.maximum(bounds, 2 * (near[segment] - slack)), np.inf)
    reached = greatest_distances(trajectory, spans, points, bounds + 2 * slack, slack)
    beyond = np.flatnonzero(reached > bounds + 2 * slack)
    worst = {segment[span]: span for span in beyond[reached[beyond].argsort()]}
    return faults + [
        f"the motion is {reached[span]:.6g} off the straight segment from waypoint row {row} to "
        f"{row + 1}, where {bounds[span]:.6g} is allowed"
        for row, span in sorted(worst.items())
    ]
