"""What a trajectory has to do: the planners' input and the checker's standard."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from olocqs.trajectory.arrays import Floats, Floats2, joint_label, joint_row, wrong_count
from olocqs.trajectory.compiled import brief_kernel
from olocqs.trajectory.errors import InputError, PlanningError
from olocqs.trajectory.limits import ACCELERATION, JERK, LOWER, UPPER, VELOCITY, Limits, limit_table
from olocqs.trajectory.notes import note
from olocqs.trajectory.pieces import velocity_at_zero_acceleration
from olocqs.trajectory.soft_limits import hard_table, reaching
from olocqs.trajectory.tolerances import INPUT_SLACK, ON_LIMIT_SLACK, STOP_NOISE

# Rows of `Problem.boundary`.
START_VELOCITY, START_ACCELERATION, END_VELOCITY, END_ACCELERATION, ORIGIN = range(5)

# Ends the error for a position so far out of its range that its unit is the likely fault.
UNIT_REMINDER = ", in radians or metres and not in degrees or millimetres"


class Problem(NamedTuple):
    """Checked input, in SI units. `make_problem` builds one from users' values.

    Attributes:
        waypoints: `(n, dof)`, the start first.
        boundary: `(5, dof)`, rows `START_VELOCITY` to `ORIGIN`. The origin is the waypoint last
            passed, which differs from the start when planning begins in mid-segment; the first
            segment's overshoot is measured from it, but always allows for the start itself.
        tolerance: how near each joint passes each intermediate waypoint.
        overshoot: how far a joint may leave the span of the two waypoints that it is between.
        deviation: `(n,)` how far each corner may be cut, for the `corners` method. With it, the
            intermediate waypoints are held to their deviation and not to `tolerance`.
        tube: `(n - 1,)` the Euclidean radius about each straight segment, the first of which
            begins at the origin. With it, `tolerance` is 0.
        tool_speed: `(n - 1,)` the tip's greatest speed in each segment [m/s]; `inf` for no limit.
        min_duration: `(n - 1,)` the least time of each segment [s].
        min_total: the least time of the whole motion [s].
    """

    limits: Limits
    waypoints: Floats
    boundary: Floats
    tolerance: float = 0.0
    overshoot: float = math.inf
    deviation: Floats | None = None
    tube: Floats | None = None
    tool_speed: Floats | None = None
    min_duration: Floats | None = None
    min_total: float = 0.0


def sub_problem(problem: Problem, first: int, last: int) -> Problem:
    """The part from waypoint row `first` to row `last`, both included.

    It is at rest where it was cut, and only the whole keeps `min_total`.
    """
    final = len(problem.waypoints) - 1
    last, boundary = min(last, final), problem.boundary.copy()
    if first > 0:
        boundary[:END_VELOCITY], boundary[ORIGIN] = 0.0, problem.waypoints[first]
    if last < final:
        boundary[END_VELOCITY:ORIGIN] = 0.0

    def part(values: Floats | None, end: int) -> Floats | None:
        return None if values is None else values[first:end]

    return problem._replace(
        waypoints=problem.waypoints[first : last + 1],
        boundary=boundary,
        deviation=part(problem.deviation, last + 1),
        tube=part(problem.tube, last),
        tool_speed=part(problem.tool_speed, last),
        min_duration=part(problem.min_duration, last),
        min_total=problem.min_total if (first, last) == (0, final) else 0.0,
    )


def make_problem(
    waypoints: ArrayLike,
    limits: Limits,
    *,
    start_velocity: ArrayLike | None = None,
    start_acceleration: ArrayLike | None = None,
    end_velocity: ArrayLike | None = None,
    end_acceleration: ArrayLike | None = None,
    tolerance: float = 0.0,
    overshoot: float | None = None,
    deviation: Floats | None = None,
) -> Problem:
    """Check users' values, and raise an `InputError` that names the row and joint at fault."""
    points = waypoint_rows(waypoints, limits)
    limits = reaching(limits, points)
    boundary = np.zeros((5, limits.dof))
    boundary[ORIGIN] = points[0]
    for row, what, values in (
        (START_VELOCITY, "start_velocity", start_velocity),
        (START_ACCELERATION, "start_acceleration", start_acceleration),
        (END_VELOCITY, "end_velocity", end_velocity),
        (END_ACCELERATION, "end_acceleration", end_acceleration),
    ):
        if values is not None:
            boundary[row] = joint_row(values, limits.joint_names, what)
    if end_velocity is not None:
        _check_end(boundary[END_VELOCITY], limits.velocity, limits, "velocity")
    if end_acceleration is not None:
        _check_end(boundary[END_ACCELERATION], limits.acceleration, limits, "acceleration")
        _check_arrival(boundary, limits)
    allowed = math.inf if overshoot is None else distance(overshoot, "overshoot")
    return Problem(limits, points, boundary, distance(tolerance, "tolerance"), allowed, deviation)


@brief_kernel
def _in_range(limit_array: Floats2, waypoints: Floats2) -> bool:
    """Whether there are rows, of the right width, all finite and within the position limits."""
    inside = len(waypoints) > 0 and waypoints.shape[1] == limit_array.shape[1]
    for row in range(len(waypoints) if inside else 0):
        for joint in range(limit_array.shape[1]):
            value = waypoints[row, joint]
            inside &= limit_array[LOWER, joint] <= value <= limit_array[UPPER, joint]
            inside &= math.isfinite(value)
    return bool(inside)


@brief_kernel
def complete_if_plain(limit_array: Floats2, waypoints: Floats2, boundary: Floats2) -> bool:
    """Whether every number is finite and well within its limits; if so, the origin is filled in."""
    plain = _in_range(limit_array, waypoints)
    for joint in range(limit_array.shape[1] if plain else 0):
        for row, forwards in ((START_VELOCITY, 1), (END_VELOCITY, -1)):
            v, a = boundary[row, joint], boundary[row + 1, joint]
            v_zero_a = velocity_at_zero_acceleration(v, forwards * a, 1 / limit_array[JERK, joint])
            plain &= (
                abs(v) <= limit_array[VELOCITY, joint]
                and abs(v_zero_a) <= limit_array[VELOCITY, joint]
            )
            plain &= abs(a) <= limit_array[ACCELERATION, joint]
        boundary[ORIGIN, joint] = waypoints[0, joint]
    return bool(plain)


def waypoint_rows(waypoints: ArrayLike, limits: Limits) -> Floats:
    """`(n, dof)` finite rows, all within the hard position limits but perhaps the start, row 0."""
    try:
        points = np.array(waypoints, dtype=np.float64, order="C")
    except TypeError, ValueError, OverflowError:
        points = np.empty(0)
    if points.ndim == 2 and _in_range(limit_table(limits), points):
        return points
    if points.ndim == 1 and len(points) and limits.dof > 1:
        raise InputError(
            f"waypoints must be rows of {limits.dof} joint positions, such as [start, target], "
            f"not the single list {points.tolist()!r:.80}"
        )
    if points.ndim == 2 and len(points) == limits.dof < points.shape[1] and limits.dof > 1:
        raise InputError(
            f"waypoint row 0 has {wrong_count(points.shape[1], limits.dof)}; "
            "if each column is a waypoint, transpose them"
        )
    if points.ndim != 2 or points.shape[1] != limits.dof or not np.isfinite(points).all():
        points = _row_by_row(waypoints, limits)
    if not len(points):
        raise InputError("there are no waypoints; give at least the start")
    limit_array = hard_table(limits)
    beyond = np.maximum(limit_array[LOWER] - points[1:], points[1:] - limit_array[UPPER])
    if (beyond > 0).any():
        for row in np.flatnonzero((beyond > STOP_NOISE).any(axis=1)) + 1:
            waypoint_row(points[row], limits, f"waypoint row {row}")
        _note_parked(beyond.max(axis=0), limits)
        points[1:] = points[1:].clip(limit_array[LOWER], limit_array[UPPER])
    return points


def waypoint_row(values: ArrayLike, limits: Limits, what: str) -> Floats:
    """`(dof,)` finite values within the hard position limits; errors call the row `what`."""
    row = joint_row(values, limits.joint_names, what)
    limit_array = hard_table(limits)
    inside: Floats = np.minimum(np.maximum(row, limit_array[LOWER]), limit_array[UPPER])
    beyond = np.abs(inside - row)
    if not beyond.any():
        return inside
    if beyond.max() > STOP_NOISE:
        joint = int((beyond > STOP_NOISE).argmax())
        far = abs(row[joint]) > max(math.pi, 1.5 * abs(inside[joint]))
        raise InputError(
            f"{what}, {joint_label(limits.joint_names, joint)}: {row[joint]:.9g} is outside "
            f"its range [{limit_array[LOWER, joint]:.9g}, {limit_array[UPPER, joint]:.9g}]"
            + (UNIT_REMINDER if far else "")
        )
    _note_parked(beyond, limits)
    return inside


def _note_parked(beyond: Floats, limits: Limits) -> None:
    """It names no value, so that a stream of noisy targets gets it once."""
    for joint in np.flatnonzero(beyond > INPUT_SLACK).tolist():
        note(
            f"{joint_label(limits.joint_names, joint)} is asked to go out of its range by "
            f"{STOP_NOISE:g} or less; that is taken for noise, and it is held to its limit"
        )


def distance(value: float, what: str) -> float:
    """`value` as a number that is 0 or more."""
    try:
        number = float(value)
    except TypeError, ValueError:
        raise InputError(f"{what} must be one number, not {value!r:.80}") from None
    if not number >= 0:
        raise InputError(f"{what} is {number:g}; it must be 0 or more")
    return number


def _row_by_row(waypoints: object, limits: Limits) -> Floats:
    rows = waypoints.tolist() if isinstance(waypoints, np.ndarray) else waypoints
    if not isinstance(rows, Sequence) or isinstance(rows, str):
        raise InputError(f"waypoints must be rows of joint positions, not {waypoints!r:.80}")
    names = limits.joint_names
    return np.array([joint_row(row, names, f"waypoint row {k}") for k, row in enumerate(rows)])


def _check_end(values: Floats, bounds: Floats, limits: Limits, name: str) -> None:
    for joint in np.flatnonzero(np.abs(values) > bounds * (1 + INPUT_SLACK)):
        raise InputError(
            f"end_{name}, {joint_label(limits.joint_names, int(joint))}: {values[joint]:.9g} "
            f"is beyond its limit of {bounds[joint]:.9g}"
        )


def _check_arrival(boundary: Floats, limits: Limits) -> None:
    """An end acceleration takes time to build up, in which the velocity changes too."""
    limit_array = limit_table(limits)
    v, a = (
        boundary[[START_VELOCITY, END_VELOCITY]],
        boundary[[START_ACCELERATION, END_ACCELERATION]],
    )
    at_start, earlier = velocity_at_zero_acceleration(v, -a, 1 / limit_array[JERK])
    allowed = np.maximum(limit_array[VELOCITY], np.abs(at_start))
    for joint in np.flatnonzero(np.abs(earlier) > allowed * (1 + ON_LIMIT_SLACK)):
        raise PlanningError(
            f"end_acceleration, {joint_label(limits.joint_names, int(joint))}: building up "
            f"{a[1, joint]:.9g} needs a velocity of {earlier[joint]:.9g} just before the end, "
            f"beyond its limit of {limit_array[VELOCITY, joint]:.9g}"
        )
