"""The convex timing of a spline through the waypoints: a floor under torque and tool speed limits.

Close points leave the arm no other path, so there it is as fast as collocation, and far cheaper.
"""

from __future__ import annotations

import numpy as np

from olocqs.planners.convex.curve_input import read_curve
from olocqs.planners.convex.path_timing import PathTiming
from olocqs.planners.method import Request
from olocqs.trajectory.arrays import Floats
from olocqs.trajectory.problem import ORIGIN

_FEWEST_POINTS = 16
_STRAIGHT_ON = 0.95  # the cosine of the angle between successive segments
_MOST_CORNERS = 0.05  # the share of the points at which a path may turn by more


def spline_timing(request: Request) -> PathTiming | None:
    """For many close points, off line, from rest to rest. Its plan may break a position bound."""
    problem = request.problem
    rows = problem.waypoints
    if request.open_ended or request.committed is not None or problem.boundary[:ORIGIN].any():
        return None
    marks = np.append(0.0, np.cumsum(np.linalg.norm(np.diff(rows, axis=0), axis=1)))
    knots, distinct = np.unique(marks, return_index=True)
    if len(knots) < _FEWEST_POINTS or not _fixes_the_path(rows):
        return None
    from scipy.interpolate import make_interp_spline  # slow to import, and seldom needed

    path = read_curve(make_interp_spline(knots, rows[distinct], 5))
    return PathTiming(path._replace(marks=marks), problem, request.robot)


def _fixes_the_path(waypoints: Floats) -> bool:
    """Whether `(n, dof)` points turn so little from each to the next that no other path pays."""
    steps = np.diff(waypoints, axis=0)
    lengths = np.linalg.norm(steps, axis=1)
    directions = steps[lengths > 0] / lengths[lengths > 0, None]
    cosines = (directions[1:] * directions[:-1]).sum(axis=1)
    return bool(np.mean(cosines < _STRAIGHT_ON) < _MOST_CORNERS)
