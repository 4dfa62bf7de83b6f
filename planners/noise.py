"""The note on waypoints whose noise or rounding, passed exactly, makes the motion slow."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from olocqs.planners import verify
from olocqs.planners.method import Method, Request
from olocqs.trajectory.arrays import Floats
from olocqs.trajectory.errors import PlanningError
from olocqs.trajectory.limits import ACCELERATION, JERK, limit_table
from olocqs.trajectory.notes import note
from olocqs.trajectory.problem import sub_problem
from olocqs.trajectory.trajectory import Trajectory

_FEWEST_POINTS = 30  # below this, noise cannot be told from the path's shape
_WINDOW = 7  # points, whose difference of order 6 all but cancels a smooth path
_MOST_WINDOWS = 500
_QUANTILE, _QUANTILE_OF_NORMAL = 0.75, 1.15  # of |noise|; the rest may be corners, or standstill
_TUBE_IN_DEVIATIONS = 3.0
_WIDEST_TUBE = 0.02  # of the path's extent; anything rougher is its shape
_LEAST_LIMIT_USE = 0.02  # that one standard deviation takes, for noise to be worth a trial
_MOST_TRIED = 1000  # segments; those in the middle of a longer path stand for all
_LEAST_SAVING = 0.1  # of the travel time


def note_noise(method: Method, request: Request, motion: Trajectory) -> None:
    """If no room was given and noise costs time, say which tube would save how much."""
    problem = request.problem
    if problem.tolerance or problem.tube is not None or "tube" not in method.segment_options:
        return
    if (radius := tube_for_noise(request, motion)) is None:
        return
    segments = len(problem.waypoints) - 1
    first = max(segments - _MOST_TRIED, 0) // 2
    part = sub_problem(problem, first, first + _MOST_TRIED)
    count = len(part.waypoints) - 1
    trial = request._replace(problem=part._replace(tube=np.full(count, radius)))
    try:
        quicker = verify.first_valid(method.solve(trial), trial)[1].trajectory.duration
    except PlanningError:
        return
    share = 1 - quicker / np.ptp(motion.waypoint_times[first : first + count + 1])
    if share > _LEAST_SAVING:
        note(
            f"the waypoints look noisy or rounded, and passing them exactly takes "
            f"{motion.duration:.3g} s. tube={radius:g} (--tube {radius:g}, in radians) would save "
            f"about {share * motion.duration:.3g} s of that"
        )


def tube_for_noise(request: Request, motion: Trajectory) -> float | None:
    """A round radius that holds the waypoints' noise; None if following it takes no effort."""
    points = request.problem.waypoints
    if len(points) < _FEWEST_POINTS:
        return None
    steps = np.linalg.norm(np.diff(points, axis=0), axis=1)
    moved = steps > 0
    if np.count_nonzero(moved) < _FEWEST_POINTS:
        return None
    points, lengths = points[np.r_[True, moved]], np.r_[0.0, np.cumsum(steps[moved])]
    by_row, by_length = (_noise(points, s) for s in (np.arange(len(points), dtype=float), lengths))
    noise = min(by_row, by_length, key=lambda sizes: float(sizes @ sizes))
    step = np.median(np.diff(motion.waypoint_times)[moved])
    table = limit_table(request.problem.limits)
    followable = step**2 * np.minimum(table[ACCELERATION], table[JERK] * max(step, 1e-300))
    radius = _TUBE_IN_DEVIATIONS * float(np.linalg.norm(noise))
    extent = np.linalg.norm(np.ptp(points, axis=0))
    if not (noise > _LEAST_LIMIT_USE * followable).any() or not 0 < radius < _WIDEST_TUBE * extent:
        return None
    decade = 10.0 ** math.floor(math.log10(radius))
    return float(f"{next(k * decade for k in (1, 2, 5, 10) if k * decade >= radius):.0e}")


def _noise(points: Floats, parameter: Floats) -> Floats:
    """`(dof,)` the standard deviation of `(n, dof)` points about a smooth curve in `parameter`.

    A divided difference, scaled so that its weights have length 1, keeps the size of white noise.
    """
    stride = len(points) // _MOST_WINDOWS + 1
    nodes = sliding_window_view(parameter, _WINDOW)[::stride]
    nodes = (nodes - nodes[:, :1]) / np.ptp(nodes, axis=1, keepdims=True).clip(min=1e-300)
    gaps = nodes[:, :, None] - nodes[:, None]
    products = (gaps + np.eye(_WINDOW)).prod(axis=2)
    weights = 1 / np.copysign(np.abs(products).clip(min=1e-100), products)
    weights /= np.linalg.norm(weights, axis=1, keepdims=True)
    differences = sliding_window_view(points, _WINDOW, axis=0)[::stride] @ weights[..., None]
    noise: Floats = np.quantile(np.abs(differences[..., 0]), _QUANTILE, axis=0)
    return noise / _QUANTILE_OF_NORMAL
