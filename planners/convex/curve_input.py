"""A user's curve as a `Path`, and its end velocities as a problem's boundary conditions."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from olocqs.dynamics.newton_euler import holding_torques
from olocqs.kinematics.robot import Robot, model_of
from olocqs.planners.convex.path import LARGEST_JUMP, Path, moving_pieces
from olocqs.trajectory.arrays import Floats, as_floats, joint_label, joint_row, wrong_count
from olocqs.trajectory.errors import InputError
from olocqs.trajectory.extremes import derivative_ranges
from olocqs.trajectory.limits import LOWER, UPPER, Limits, limit_table
from olocqs.trajectory.polynomials import evaluate, padded
from olocqs.trajectory.problem import END_VELOCITY, ORIGIN, START_VELOCITY, UNIT_REMINDER, Problem
from olocqs.trajectory.tolerances import ON_LIMIT_SLACK
from olocqs.trajectory.trajectory import Trajectory, to_arrays

PATH_TOLERANCE = 1e-6  # [rad or m]
_ALONG = 1e-3  # [rad]: an end velocity this near the curve's direction is along it, but rounded
_HOLDING_SAMPLES = 200


def read_curve(curve: Any) -> Path:
    """A SciPy `PPoly`, `BPoly` or `BSpline`, or a `Trajectory`, with finite numbers."""
    if isinstance(curve, Trajectory):
        breakpoints, coefficients, times = to_arrays(curve)
        inside = np.clip(times[1:-1], 0.0, curve.duration)
        last = [curve.duration] * (len(times) > 1 or curve.duration > 0)
        return Path(breakpoints, coefficients, np.concatenate(([0.0], inside, last)), timed=True)
    from scipy.interpolate import BPoly, BSpline, PPoly

    if not isinstance(curve, PPoly | BPoly | BSpline):
        raise InputError(
            f"the curve must be a SciPy PPoly or BSpline, or a Trajectory, not {curve!r:.60}; "
            "for waypoints, use plan"
        )
    spline = isinstance(curve, BSpline)
    if curve.c.ndim - (not spline) > 2 or np.iscomplexobj(curve.c):
        shape = curve.c.shape[2 - spline :]
        raise InputError(
            f"the curve's values are {curve.c.dtype} of shape {shape}; each must be a row of "
            "joint positions"
        )
    knots = np.unique(curve.t[curve.k : len(curve.t) - curve.k]) if spline else curve.x
    knots = as_floats(knots, "the curve's knots")
    if not np.isfinite(knots).all():
        raise InputError(f"the curve's knot {np.isfinite(knots).argmin()} is not finite")
    if isinstance(curve, PPoly):
        coefficients = as_floats(curve.c, "the curve").reshape(*curve.c.shape[:2], -1)
    else:
        axis, orders = curve.axis, range(curve.k if spline else len(curve.c) - 1, -1, -1)
        terms = [np.moveaxis(curve(knots[:-1], k), axis, 0) / math.factorial(k) for k in orders]
        coefficients = np.array(terms).reshape(len(orders), len(knots) - 1, -1)
    for piece, joint in np.argwhere(~np.isfinite(coefficients).all(axis=0))[:1]:
        raise InputError(
            f"the curve's joint {joint + 1} is not finite between {knots[piece]:.6g} and "
            f"{knots[piece + 1]:.6g} (piece {piece})"
        )
    if knots[-1] < knots[0]:  # a PPoly may run downward; it is followed from its first knot
        knots = -knots
        coefficients = (
            coefficients * (-1.0) ** np.arange(len(coefficients) - 1, -1, -1)[:, None, None]
        )
    return Path(knots, padded(coefficients, 4), knots)


def curve_problem(path: Path, limits: Limits, robot: Robot | None) -> Problem:
    """From rest to rest through the marks. Raises `InputError` for a path that is unfit."""
    if (dof := path.coefficients.shape[2]) != limits.dof:
        raise InputError(f"each point of the curve has {wrong_count(dof, limits.dof)}")
    _check_continuity(path, limits)
    _check_range(path, limits)
    if robot is not None and limits.torque is not None:
        _check_holding(path, limits, robot)
    rows, boundary = _values(path, path.marks), np.zeros((5, dof))
    boundary[ORIGIN] = rows[0]
    return Problem(limits, rows, boundary, PATH_TOLERANCE)


def _values(path: Path, at: Floats, order: int = 0) -> Floats:
    """`(len(at), dof)` derivatives, from the pieces that have a length."""
    breakpoints, coefficients = _solid(path)
    return evaluate(breakpoints - breakpoints[0], coefficients, at - breakpoints[0], order)


def _solid(path: Path) -> tuple[Floats, Floats]:
    kept = np.diff(path.breakpoints) > 0
    kept[0] |= not kept.any()
    breakpoints = np.append(path.breakpoints[:-1][kept], path.breakpoints[-1])
    return breakpoints, np.ascontiguousarray(path.coefficients[:, kept])


def _check_continuity(path: Path, limits: Limits) -> None:
    breakpoints, coefficients = _solid(path)
    lengths, arriving = np.diff(breakpoints)[:-1, None], 0 * coefficients[0, :-1]
    for term in coefficients[:, :-1]:
        arriving = arriving * lengths + term
    jumps = coefficients[-1, 1:] - arriving
    for knot, joint in np.argwhere(~(np.abs(jumps) <= LARGEST_JUMP))[:1]:
        raise InputError(
            f"the curve's {joint_label(limits.joint_names, joint)} jumps by "
            f"{jumps[knot, joint]:.3g} at {breakpoints[knot + 1]:.6g}"
        )


def _check_range(path: Path, limits: Limits) -> None:
    if limits.position is None:
        return
    breakpoints, coefficients = _solid(path)
    lower, upper = limit_table(limits)[[LOWER, UPPER]]

    def outside(first: int, last: int) -> Floats:
        """`(dof,)` each joint's extreme in those pieces, where it is out of range; else `nan`."""
        own = breakpoints[first : last + 1] - breakpoints[first]
        low, high = derivative_ranges(own, coefficients[:, first:last].copy())[0]
        slack = ON_LIMIT_SLACK * np.maximum(1.0, np.maximum(high, -low))
        return np.where(low < lower - slack, low, np.where(high > upper + slack, high, math.nan))

    first, last = 0, len(breakpoints) - 1
    if np.isnan(outside(first, last)).all():
        return
    while last - first > 1:
        middle = (first + last) // 2
        first, last = (middle, last) if np.isnan(outside(first, middle)).all() else (first, middle)
    values = outside(first, last)
    joint = int(np.isnan(values).argmin())
    far = abs(values[joint]) > max(math.pi, 1.5 * max(upper[joint], -lower[joint]))
    raise InputError(
        f"the curve's {joint_label(limits.joint_names, joint)} reaches {values[joint]:.9g} between "
        f"{breakpoints[first]:.6g} and {breakpoints[last]:.6g}, outside its range "
        f"[{lower[joint]:.9g}, {upper[joint]:.9g}]" + (UNIT_REMINDER if far else "")
    )


def _check_holding(path: Path, limits: Limits, robot: Robot) -> None:
    knots = path.breakpoints
    at = np.union1d(knots, np.linspace(knots[0], knots[-1], _HOLDING_SAMPLES))
    use = np.abs(holding_torques(model_of(robot), _values(path, at))) / limits.torque
    sample, joint = np.unravel_index(use.argmax(), use.shape)
    if use[sample, joint] > 1:
        raise InputError(
            f"at {at[sample]:.6g} on the curve, {joint_label(limits.joint_names, int(joint))}: "
            f"holding it against gravity takes {use[sample, joint]:.4g} × its torque limit. Move "
            "the curve or lighten the payload"
        )


def with_end_velocity(problem: Problem, path: Path, given: ArrayLike | None, end: int) -> Problem:
    """The problem with a user's velocity at its start (`end` = 0) or its end (1).

    It is a row of joint velocities, or one number: the rate of the curve's parameter. The speed is
    steady there, unless the path is `timed` and this is its own velocity: it keeps its own then.
    """
    if given is None:
        return problem
    what, limits = ("start_velocity", "end_velocity")[end], problem.limits
    pieces = moving_pieces(path)
    tangent, bend = np.zeros((2, limits.dof))
    if len(pieces.lengths) and not pieces.vanishing(ends := pieces.ends())[end, 1, -end]:
        _, tangent, bend = ends[end, :, -end]
    if as_floats(given, what).ndim:
        velocity = joint_row(given, limits.joint_names, what)
    elif 0 <= (rate := float(as_floats(given, what))) < math.inf:
        velocity = rate * tangent
    else:
        raise InputError(f"{what} is {rate:g}; it must be finite and 0 or more")
    if (np.abs(velocity) <= ON_LIMIT_SLACK * np.minimum(limits.velocity, 1.0)).all():
        return problem
    if not tangent.any():
        raise InputError(f"{what} must be 0, as the curve's own derivative is 0 there")
    rate = float(velocity @ tangent / (tangent @ tangent))
    if not rate > 0 or np.linalg.norm(velocity - rate * tangent) > _ALONG * np.linalg.norm(
        velocity
    ):
        direction = (tangent / np.linalg.norm(tangent)).round(6).tolist()
        raise InputError(f"{what} is not along the curve, whose direction there is {direction}")
    velocity = rate * tangent
    for joint in np.flatnonzero(np.abs(velocity) > limits.velocity * (1 + ON_LIMIT_SLACK))[:1]:
        raise InputError(
            f"{what}, {joint_label(limits.joint_names, joint)}: {velocity[joint]:.9g} is beyond "
            f"its limit of {limits.velocity[joint]:.9g}"
        )
    if not (path.timed and abs(rate - 1) < PATH_TOLERANCE):
        bend = bend - tangent * (bend @ tangent) / (tangent @ tangent)
    boundary, row = problem.boundary.copy(), (START_VELOCITY, END_VELOCITY)[end]
    boundary[row], boundary[row + 1] = velocity, bend * rate**2 * (limits.jerk is not None)
    return problem._replace(boundary=boundary)
