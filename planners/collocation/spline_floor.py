"""The convex timing of a spline through the waypoints: a floor under torque and tool speed limits.

Close points leave the arm no other path, so there it is as fast as collocation, and far cheaper.
"""

import numpy as np

from olocqs.planners.convex.curve_input import read_curve
from olocqs.planners.convex.path_timing import PathTiming
from olocqs.planners.method import Request
from olocqs.trajectory.arrays import Floats
from olocqs.trajectory.problem import ORIGIN

_FEWEST_POINTS = 16
_SAME_POINT = 1e-9  # [rad or m]; the checker cannot tell points this close apart
_STRAIGHT_ON = 0.95  # the cosine of the angle between successive segments
_MOST_CORNERS = 0.05  # the share of the points at which a path may turn by more


def spline_timing(request: Request) -> PathTiming | None:
    """For many close points, off line. Its plan may break a position bound.

    Both ends are at rest, or both move along the path, as they do in a seam between two windows.
    """
    problem = request.problem
    rows, ends = problem.waypoints, problem.boundary[:ORIGIN].reshape(2, 2, -1)
    if request.open_ended or request.committed is not None:
        return None
    steps = np.linalg.norm(np.diff(rows, axis=0), axis=1)
    marks = np.append(0.0, np.cumsum(steps * (steps > _SAME_POINT)))
    knots, distinct = np.unique(marks, return_index=True)
    points = rows[distinct]
    if len(knots) < _FEWEST_POINTS or not _fixes_the_path(points):
        return None
    conditions = None
    if ends.any():
        conditions = list(map(_derivatives, ends, points[[1, -1]] - points[[0, -2]], strict=True))
        if not all(conditions):
            return None
    from scipy.interpolate import make_interp_spline  # slow to import, and seldom needed

    path = read_curve(make_interp_spline(knots, points, 5, bc_type=conditions))
    return PathTiming(path._replace(marks=marks), problem, request.robot)


def _derivatives(end: Floats, chord: Floats) -> list[tuple[int, Floats]]:
    """q' and q'' by arc length, from `(2, dof)` v and a; none unless v is along the `chord`."""
    velocity, acceleration = end
    speed = float(np.linalg.norm(velocity))
    if not velocity @ chord > _STRAIGHT_ON * speed * np.linalg.norm(chord):
        return []
    tangent = velocity / speed
    return [(1, tangent), (2, (acceleration - (acceleration @ tangent) * tangent) / speed**2)]


def _fixes_the_path(waypoints: Floats) -> bool:
    """Whether `(n, dof)` points turn so little from each to the next that no other path pays."""
    steps = np.diff(waypoints, axis=0)
    lengths = np.linalg.norm(steps, axis=1)
    directions = steps[lengths > 0] / lengths[lengths > 0, None]
    cosines = (directions[1:] * directions[:-1]).sum(axis=1)
    return bool(np.mean(cosines < _STRAIGHT_ON) < _MOST_CORNERS)
