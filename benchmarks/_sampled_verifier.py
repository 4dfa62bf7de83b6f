"""A second opinion on the options, and on a trajectory of any degree, from dense samples.

It shares no code with the product's checker. A robot is a `_chain` arm.
"""

import math

import numpy as np
from _chain import tip_speeds, torques
from _verifier import SLACK, TIME_ROUNDING
from scipy.interpolate import CubicSpline, PPoly

_PER_PIECE = np.linspace(0, 1, 13)
_PROVEN_TO = 1e-4  # torque and tool speed may be this far over their limits
_ON_CURVE = 1e-6
_ORDERS = ("position", "velocity", "acceleration", "jerk")


def curve_of(scenario: dict) -> PPoly:
    points = np.array(scenario["waypoints"], float)
    knots = np.arange(len(points), dtype=float)
    if scenario["curve"] == 1:
        return PPoly(np.array((np.diff(points, axis=0), points[:-1])), knots)
    return CubicSpline(knots, points)


def option_faults(scenario: dict, trajectory) -> list[str]:
    """The kinds of fault against `tube`, `tool_speed`, `min_duration`, torque and `curve`."""
    points, passes = np.array(scenario["waypoints"], float), np.array(trajectory.waypoint_times)
    (q, v, a, _), segment = _samples(trajectory)
    segments, slack = len(points) - 1, 2 * SLACK * max(1.0, np.abs(points).max())
    missed = np.linalg.norm(
        PPoly(trajectory.coefficients, trajectory.breakpoints)(passes) - points, axis=1
    )
    broken = {}
    if "tube" in scenario:
        radii = np.broadcast_to(scenario["tube"], segments) + slack
        offset, step = q - points[segment], np.diff(points, axis=0)[segment]
        share = (offset * step).sum(axis=1) / np.maximum((step * step).sum(axis=1), 1e-300)
        aside = np.linalg.norm(offset - share.clip(0, 1)[:, None] * step, axis=1)
        at_ends = np.maximum(missed[:-1], missed[1:])
        broken["tube"] = (aside > radii[segment]).any() or (at_ends > radii).any()
    if "tool_speed" in scenario:
        limits = np.broadcast_to(scenario["tool_speed"], segments)[segment]
        broken["tool speed"] = (tip_speeds(q, v) > limits * (1 + _PROVEN_TO)).any()
    if "torque" in scenario["limits"]:
        limits = np.array(scenario["limits"]["torque"])
        broken["torque"] = (np.abs(torques(q, v, a)) > limits * (1 + _PROVEN_TO)).any()
    if "min_duration" in scenario:
        least = np.array(scenario["min_duration"]) * (1 - SLACK) - TIME_ROUNDING * passes[-1]
        broken["min duration"] = ((np.diff(passes) if least.ndim else passes[-1]) < least).any()
    if "curve" in scenario:
        off = np.r_[missed, _distances_from(curve_of(scenario), q[::5], segment[::5])]
        broken["off the curve"] = off.max() > _ON_CURVE * math.sqrt(points.shape[1])
    return [fault for fault, found in broken.items() if found]


def rest_to_rest_faults(scenario: dict, trajectory) -> list[str]:
    """The kinds of fault in continuity and the joints' limits, for a motion from rest to rest."""
    limits, points = scenario["limits"], np.array(scenario["waypoints"], float)
    values, _ = _samples(trajectory)
    scales = [max(1.0, np.abs(points).max()), *(limits.get(name, math.inf) for name in _ORDERS[1:])]
    rounding, found = TIME_ROUNDING * trajectory.duration, []
    for order, name in enumerate(_ORDERS):
        slack = 2 * SLACK * np.array(scales[order])
        if order < 3:
            slack = slack + rounding * np.abs(values[order + 1]).max(axis=0, initial=0)
        if order and (np.abs(values[order]) > scales[order] + slack).any():
            found.append(f"{name} limit")
        if order < 2 + ("jerk" in limits):
            pieces = values[order].reshape(-1, len(_PER_PIECE), points.shape[1])
            first, last = points[[0, -1]] * (order == 0)
            jumps = np.vstack((first, pieces[:, -1])) - np.vstack((pieces[:, 0], last))
            found += [f"{name} jumps"] * bool((np.abs(jumps) > slack).any())
    return found


def waypoint_faults(scenario: dict, trajectory) -> list[str]:
    """The kinds of fault against the waypoints, position limits and `overshoot`, from rest.

    A joint that starts out of its range may go no further out, and must stay in once it is back.
    """
    points, passes = np.array(scenario["waypoints"], float), np.array(trajectory.waypoint_times)
    (q, *_), segment = _samples(trajectory)
    room = scenario.get("tolerance", 0.0) + 2 * SLACK * max(1.0, np.abs(points).max())
    missed = np.abs(PPoly(trajectory.coefficients, trajectory.breakpoints)(passes) - points)
    lower, upper = np.transpose(scenario["limits"].get("position", (-math.inf, math.inf)))
    ends, slack = points[[segment, segment + 1]], 2 * SLACK * np.maximum(1.0, np.abs(q))
    beyond = np.maximum(ends.min(axis=0) - q, q - ends.max(axis=0))
    outside = np.maximum(lower - q, q - upper)
    allowed = np.where(np.logical_or.accumulate(outside <= 0), 0.0, outside[0])
    broken = {
        "waypoint missed": (missed > room).any(),
        "position limit": (outside > allowed + slack).any(),
        "overshoot": (beyond > scenario.get("overshoot", math.inf) + room).any(),
    }
    return [fault for fault, found in broken.items() if found]


def _samples(trajectory) -> tuple[list[np.ndarray], np.ndarray]:
    """Position to jerk, `(n, dof)` each, across each piece within a segment; and their segments."""
    knots, passes = np.array(trajectory.breakpoints), np.array(trajectory.waypoint_times)
    cuts = np.union1d(knots, passes[passes < knots[-1]])
    piece = np.searchsorted(knots, cuts[:-1], "right") - 1
    segment = np.minimum(np.searchsorted(passes, cuts[:-1], "right") - 1, len(passes) - 2)
    local = (cuts[:-1] - knots[piece])[:, None] + np.outer(np.diff(cuts), _PER_PIECE)
    curve = PPoly(np.array(trajectory.coefficients), knots)
    values = [
        np.polyval(curve.derivative(order).c[:, piece, None], local[..., None])
        for order in range(4)
    ]
    return [one.reshape(-1, trajectory.dof) for one in values], segment.repeat(len(_PER_PIECE))


def _distances_from(curve: PPoly, positions: np.ndarray, segment: np.ndarray) -> np.ndarray:
    """From each position to its piece of the curve: Gauss-Newton steps from a grid of starts."""
    low = segment[:, None].astype(float)
    high = np.nextafter(low + 1, 0)
    s, nearest = np.minimum(low + np.linspace(0, 1, 9), high), np.inf
    for _ in range(16):
        gap, slope = positions[:, None] - curve(s), curve(s, 1)
        nearest = np.minimum(nearest, np.linalg.norm(gap, axis=2).min(axis=1))
        step = (gap * slope).sum(axis=2) / np.maximum((slope * slope).sum(axis=2), 1e-300)
        s = (s + step.clip(-0.2, 0.2)).clip(low, high)
    return nearest
