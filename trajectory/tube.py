"""The check of a motion against a tube about the straight segments between its waypoints.

At a waypoint's time the arm is within the lesser radius of its two segments of that waypoint, and
until the next one's it is within the segment's radius of the segment.
"""

import numpy as np

from olocqs.trajectory.arrays import Floats
from olocqs.trajectory.problem import ORIGIN, Problem
from olocqs.trajectory.segment_distance import greatest_distances, position_slack, spans_of
from olocqs.trajectory.trajectory import Trajectory

_USE_ACCURACY = 1e-4  # of the least radius


def tube_faults(trajectory: Trajectory, problem: Problem) -> list[str]:
    """Each waypoint that is missed, and each segment that is left, by more than the radius."""
    if (tube := problem.tube) is None:
        return []
    slack = position_slack(problem.waypoints)
    missed, strayed = _distances(trajectory, problem, tube, slack)
    allowed = np.minimum(tube[:-1], tube[1:])
    return [
        f"waypoint row {k + 1} is missed by {missed[k]:.6g}; the tube there is {allowed[k]:.6g}"
        for k in np.flatnonzero(missed > allowed + slack)
    ] + [
        f"the motion is {strayed[k]:.6g} off the straight segment from waypoint row {k} to "
        f"{k + 1}; the tube there is {tube[k]:.6g}"
        for k in np.flatnonzero(strayed > tube + slack)
    ]


def tube_use(trajectory: Trajectory, problem: Problem, tube: Floats) -> float:
    """The greatest distance from a segment or a waypoint, over the radius there."""
    radii = np.maximum(tube, position_slack(problem.waypoints))
    missed, strayed = _distances(trajectory, problem, 0 * tube, _USE_ACCURACY * radii.min())
    at_waypoints = missed / np.minimum(radii[:-1], radii[1:])
    return float(max((strayed / radii).max(), at_waypoints.max(initial=0.0)))


def _distances(
    trajectory: Trajectory, problem: Problem, floors: Floats, accuracy: float
) -> tuple[Floats, Floats]:
    """From each of the `n - 2` intermediate waypoints, and from each of the `n - 1` segments."""
    points, spans = problem.waypoints.copy(), spans_of(trajectory)
    points[0] = problem.boundary[ORIGIN]
    missed = np.linalg.norm(trajectory(trajectory.waypoint_times[1:-1]) - points[1:-1], axis=1)
    reached = greatest_distances(trajectory, spans, points, floors[spans.segment], accuracy)
    strayed = np.zeros(len(floors))
    np.maximum.at(strayed, spans.segment, reached)
    return missed, strayed
