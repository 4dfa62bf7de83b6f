"""The checker's kernels. A fault is a row of (kind, joint, where, value, bound).

They derive what a start outside its limits may do on their own, so that a mistake in the planners'
formulas cannot hide here too.
"""

import math
from typing import NamedTuple

import numpy as np

from olocqs.trajectory.arrays import Floats, Floats1, Floats2, Floats3
from olocqs.trajectory.compiled import inline, inner, kernel, plain
from olocqs.trajectory.extremes import piece_range, window_range
from olocqs.trajectory.limits import ACCELERATION, JERK, LOWER, UPPER, VELOCITY
from olocqs.trajectory.pieces import AxisState, advanced
from olocqs.trajectory.polynomials import cubic_range, derivative_at, joint_state, piece_at
from olocqs.trajectory.problem import (
    END_ACCELERATION,
    END_VELOCITY,
    ORIGIN,
    START_ACCELERATION,
    START_VELOCITY,
)
from olocqs.trajectory.tolerances import CHECKER_SLACK, STOP_NOISE

# Kinds of fault. JUMP and LIMIT have the derivative's order added to them.
TIMES, NOT_FINITE, WAYPOINT, OVERSHOOT, JUMP, LIMIT = 0, 1, 2, 3, 4, 7
_KINDS = 11

# A breakpoint is an absolute time, so a piece's length is known to this share of the duration.
_TIME_ROUNDING = 8 * 2.0**-52


class Survey(NamedTuple):
    """One joint's extremes over a whole trajectory."""

    least: float
    greatest: float
    peaks: AxisState  # of |velocity|, |acceleration| and |jerk|
    jumps: AxisState  # the largest in position, velocity and acceleration
    finite: bool


@kernel
def scan(
    breakpoints: Floats1,
    coefficients: Floats3,
    waypoint_times: Floats1,
    limit_array: Floats2,
    waypoints: Floats2,
    boundary: Floats2,
    tolerance: float,
    overshoot: float,
) -> Floats:
    """`(faults, 5)`: at most one fault of each kind for each joint."""
    dof = coefficients.shape[2]
    found = np.empty((dof * _KINDS, 5))
    if not _times_are_sound(breakpoints, waypoint_times):
        return found[: _note(found, plain(0), TIMES, plain(0), 0.0, 0.0, 0.0)]
    count = plain(0)
    for joint in range(dof):
        start = (
            waypoints[0, joint],
            boundary[START_VELOCITY, joint],
            boundary[START_ACCELERATION, joint],
        )
        end = (
            waypoints[-1, joint],
            boundary[END_VELOCITY, joint],
            boundary[END_ACCELERATION, joint],
        )
        survey = _survey(breakpoints, coefficients, joint, start, end)
        if not survey.finite:
            count = _note(found, count, NOT_FINITE, joint, 0.0, 0.0, 0.0)
            continue
        slack = _slack(survey, limit_array, joint, breakpoints[-1])
        for order in range(3 if limit_array[JERK, joint] < np.inf else 2):
            if survey.jumps[order] > slack[order]:
                time = _time_of_jump(breakpoints, coefficients, joint, order, start, slack[order])
                count = _note(found, count, JUMP + order, joint, time, survey.jumps[order], 0.0)
        curve = (breakpoints, coefficients, joint)
        count = _check_derivatives(found, count, curve, limit_array, start, survey, slack)
        count = _check_range(found, count, curve, limit_array, start, survey, slack[0])
        count = _check_waypoints(
            found, count, curve, waypoint_times, waypoints, tolerance, slack[0]
        )
        if overshoot + tolerance < np.inf:
            origin, allowance = boundary[ORIGIN, joint], overshoot + tolerance
            count = _check_overshoot(
                found, count, curve, waypoint_times, waypoints, origin, allowance, slack[0]
            )
    return found[:count]


@inline
def _note(
    found: Floats, count: int, kind: int, joint: int, where: float, value: float, bound: float
) -> int:
    found[count, 0], found[count, 1] = kind, joint
    found[count, 2], found[count, 3], found[count, 4] = where, value, bound
    return count + 1


@inner
def _times_are_sound(breakpoints: Floats, waypoint_times: Floats) -> bool:
    end = breakpoints[-1]
    sound = end < np.inf and abs(waypoint_times[-1] - end) <= CHECKER_SLACK * max(1.0, end)
    for times in (breakpoints, waypoint_times):
        sound &= times[0] == 0
        for row in range(1, len(times)):
            sound &= times[row] >= times[row - 1]
    return bool(sound)


@inline
def _larger(sizes: AxisState, values: AxisState) -> AxisState:
    return (
        max(sizes[0], abs(values[0])),
        max(sizes[1], abs(values[1])),
        max(sizes[2], abs(values[2])),
    )


@inline
def _difference(first: AxisState, second: AxisState) -> AxisState:
    return first[0] - second[0], first[1] - second[1], first[2] - second[2]


@inner
def _survey(
    breakpoints: Floats, coefficients: Floats, joint: int, start: AxisState, end: AxisState
) -> Survey:
    least, greatest, total = np.inf, -np.inf, 0.0
    peaks = jumps = (0.0, 0.0, 0.0)
    arriving = start
    for piece in range(len(breakpoints) - 1):
        length = breakpoints[piece + 1] - breakpoints[piece]
        if len(coefficients) == 4:
            first, last, low, high, sizes = _cubic_extremes(coefficients, piece, joint, length)
        elif len(coefficients) == 6:
            first, last, low, high, sizes = _quintic_extremes(coefficients, piece, joint, length)
        else:
            first, last, low, high, sizes = _any_extremes(coefficients, piece, joint, length)
        least, greatest = min(least, low), max(greatest, high)
        peaks = _larger(peaks, sizes)
        jumps = _larger(jumps, _difference(first, arriving))
        arriving = last
        total += last[0]
    jumps = _larger(jumps, _difference(end, arriving))
    return Survey(least, greatest, peaks, jumps, math.isfinite(total))


@inline
def _cubic_extremes(
    coefficients: Floats, piece: int, joint: int, length: float
) -> tuple[AxisState, AxisState, float, float, AxisState]:
    """A piece's first and last state, its range of position, and the peaks of |v|, |a| and |j|."""
    c3, c2 = coefficients[0, piece, joint], coefficients[1, piece, joint]
    first = (coefficients[3, piece, joint], coefficients[2, piece, joint], 2 * c2)
    last = advanced(first, 6 * c3, length)
    slowest, fastest = min(first[1], last[1]), max(first[1], last[1])
    if first[2] * last[2] < 0:
        turning = first[1] - c2 * c2 / (3 * c3)
        slowest, fastest = min(slowest, turning), max(fastest, turning)
    low, high = min(first[0], last[0]), max(first[0], last[0])
    if slowest < 0 < fastest:
        low, high = cubic_range(c3, c2, first[1], first[0], length)
    sizes = (max(fastest, -slowest), max(abs(first[2]), abs(last[2])), abs(6 * c3))
    return first, last, low, high, sizes


@inline
def _quintic_extremes(
    coefficients: Floats, piece: int, joint: int, length: float
) -> tuple[AxisState, AxisState, float, float, AxisState]:
    """`_cubic_extremes` for a quintic. Only a turn of velocity or position needs a search."""
    own = coefficients[:, piece, joint]
    c5, c4, c3, c2, c1, c0 = own[0], own[1], own[2], own[3], own[4], own[5]
    first, last = (c0, c1, 2 * c2), joint_state(coefficients, piece, joint, length)
    least_j, most_j = cubic_range(0.0, 60 * c5, 24 * c4, 6 * c3, length)
    least_a, most_a = min(first[2], last[2]), max(first[2], last[2])
    if least_j < 0 < most_j:
        least_a, most_a = cubic_range(20 * c5, 12 * c4, 6 * c3, 2 * c2, length)
    least_v, most_v = min(c1, last[1]), max(c1, last[1])
    if least_a < 0 < most_a:
        least_v, most_v = piece_range(coefficients, piece, joint, plain(1), 0.0, length)
    low, high = min(c0, last[0]), max(c0, last[0])
    if least_v < 0 < most_v:
        low, high = piece_range(coefficients, piece, joint, plain(0), 0.0, length)
    sizes = (max(most_v, -least_v), max(most_a, -least_a), max(most_j, -least_j))
    return first, last, low, high, sizes


@inner
def _any_extremes(
    coefficients: Floats, piece: int, joint: int, length: float
) -> tuple[AxisState, AxisState, float, float, AxisState]:
    """`_cubic_extremes` for a piece of any degree."""
    first = joint_state(coefficients, piece, joint, 0.0)
    last = joint_state(coefficients, piece, joint, length)
    low = high = 0.0
    sizes = (0.0, 0.0, 0.0)
    for order in range(3, -1, -1):
        if order < 3 and (low >= 0 or high <= 0):  # the derivative above keeps its sign
            low, high = min(first[order], last[order]), max(first[order], last[order])
        else:
            low, high = piece_range(coefficients, piece, joint, order, 0.0, length)
        if order:
            sizes = (max(high, -low), sizes[0], sizes[1])
    return first, last, low, high, sizes


@inline
def _slack(survey: Survey, limit_array: Floats, joint: int, duration: float) -> AxisState:
    """How far position, velocity and acceleration may be off through rounding alone."""
    rounding = _TIME_ROUNDING * duration
    return (
        CHECKER_SLACK * max(1.0, survey.greatest, -survey.least) + rounding * survey.peaks[0],
        CHECKER_SLACK * limit_array[VELOCITY, joint] + rounding * survey.peaks[1],
        CHECKER_SLACK * limit_array[ACCELERATION, joint] + rounding * survey.peaks[2],
    )


@inner
def _time_of_jump(
    breakpoints: Floats,
    coefficients: Floats,
    joint: int,
    order: int,
    start: AxisState,
    slack: float,
) -> float:
    arriving = start[order]
    for piece in range(len(breakpoints) - 1):
        if abs(derivative_at(coefficients, piece, joint, order, 0.0) - arriving) > slack:
            return float(breakpoints[piece])
        length = breakpoints[piece + 1] - breakpoints[piece]
        arriving = derivative_at(coefficients, piece, joint, order, length)
    return float(breakpoints[-1])


@inline
def _unavoidable_peak_speed(start: AxisState, jerk: float) -> float:
    """The peak speed of a joint that takes its acceleration to 0 at once."""
    _, velocity, acceleration = start
    return max(abs(velocity), abs(velocity + acceleration * abs(acceleration) / (2 * jerk)))


@inner
def _check_derivatives(
    found: Floats,
    count: int,
    curve: tuple[Floats, Floats, int],
    limit_array: Floats,
    start: AxisState,
    survey: Survey,
    slack: AxisState,
) -> int:
    """A start that cannot keep its limits may go no further out, and has a set time to return."""
    breakpoints, coefficients, joint = curve
    speed, acceleration, jerk = (
        limit_array[VELOCITY, joint],
        limit_array[ACCELERATION, joint],
        limit_array[JERK, joint],
    )
    if survey.peaks[2] > jerk * (1 + CHECKER_SLACK):
        count = _note(found, count, LIMIT + 3, joint, 0.0, survey.peaks[2], jerk)
    forced = (_unavoidable_peak_speed(start, jerk), abs(start[2]))
    granted = (forced[1] + 2 * acceleration) / jerk + max(forced[0] - speed, 0.0) / acceleration
    outside = max(forced[0] / speed, forced[1] / acceleration) > 1 + CHECKER_SLACK / 2
    for order in range(1, 3):
        peak, bound = survey.peaks[order - 1], limit_array[order - 1, joint]
        if outside and peak <= max(forced[order - 1], bound) + slack[order]:
            since = granted * (1 + CHECKER_SLACK)
            first = piece_at(breakpoints, since)
            low, high = window_range(breakpoints, coefficients, first, joint, order, since, np.inf)
            peak = max(high, -low)
        if peak > bound + slack[order]:
            count = _note(found, count, LIMIT + order, joint, 0.0, peak, bound)
    return count


@inner
def _first_turn(start: AxisState, a_max: float, jerk: float) -> tuple[float, float]:
    """When and where a joint turns back that brakes downwards as hard as it can."""
    _, velocity, acceleration = start
    if velocity <= 0 and (acceleration <= 0 or velocity + acceleration**2 / (2 * jerk) <= 0):
        return 0.0, start[0]
    ramp, state = 0.0, start
    if jerk < np.inf:
        at_turn = math.sqrt(acceleration**2 + 2 * jerk * velocity)
        ramp = max(acceleration + min(at_turn, a_max), 0.0) / jerk
        state = advanced(start, -jerk, ramp)
    hold = max(state[1], 0.0) / a_max
    return ramp + hold, state[0] + state[1] * hold / 2


@inner
def _check_range(
    found: Floats,
    count: int,
    curve: tuple[Floats, Floats, int],
    limit_array: Floats,
    start: AxisState,
    survey: Survey,
    slack: float,
) -> int:
    """A start outside its range may go no further out than stopping takes, and must stay in
    the range from the first breakpoint at which it is back. So must one that cannot help leaving it
    by up to `STOP_NOISE`, once it has had the time to turn.
    """
    breakpoints, coefficients, joint = curve
    lower, upper = limit_array[LOWER, joint] - slack, limit_array[UPPER, joint] + slack
    least, greatest = survey.least, survey.greatest
    near = CHECKER_SLACK * max(1.0, abs(start[0]))
    inner_lower, inner_upper = limit_array[LOWER, joint] - near, limit_array[UPPER, joint] + near
    acceleration, jerk = limit_array[ACCELERATION, joint], limit_array[JERK, joint]
    excused, turned = False, 0.0
    if not inner_lower <= start[0] <= inner_upper:
        speed = _unavoidable_peak_speed(start, jerk)
        stopping = speed * ((abs(start[2]) + 2 * acceleration) / jerk + speed / acceleration)
        reach = stopping + slack
        excused = min(lower, start[0] - reach) <= least and greatest <= max(upper, start[0] + reach)
    elif (least < lower) != (greatest > upper):
        sign, row = (1.0, UPPER) if greatest > upper else (-1.0, LOWER)
        outwards = (sign * (start[0] - limit_array[row, joint]), sign * start[1], sign * start[2])
        turned, forced = _first_turn(outwards, acceleration, jerk)
        beyond = max(lower - least, greatest - upper)
        excused = near / 4 < forced <= STOP_NOISE + near and beyond <= 2 * forced
    if excused:
        back, pieces = plain(0), len(breakpoints) - 1
        while back < pieces and not (
            breakpoints[back] >= turned * (1 - CHECKER_SLACK)
            and inner_lower <= coefficients[-1, back, joint] <= inner_upper
        ):
            back += 1
        least, greatest = window_range(
            breakpoints, coefficients, back, joint, plain(0), 0.0, np.inf
        )
    if least < lower:
        return _note(found, count, LIMIT, joint, 0.0, least, limit_array[LOWER, joint])
    if greatest > upper:
        return _note(found, count, LIMIT, joint, 0.0, greatest, limit_array[UPPER, joint])
    return count


@inner
def _check_waypoints(
    found: Floats,
    count: int,
    curve: tuple[Floats, Floats, int],
    waypoint_times: Floats,
    waypoints: Floats,
    tolerance: float,
    slack: float,
) -> int:
    breakpoints, coefficients, joint = curve
    for row in range(1, len(waypoint_times) - 1):
        piece = piece_at(breakpoints, waypoint_times[row])
        position = derivative_at(
            coefficients, piece, joint, 0, waypoint_times[row] - breakpoints[piece]
        )
        miss = abs(position - waypoints[row, joint])
        if miss > tolerance + slack:
            return _note(found, count, WAYPOINT, joint, float(row), miss, tolerance)
    return count


@inner
def _check_overshoot(
    found: Floats,
    count: int,
    curve: tuple[Floats, Floats, int],
    waypoint_times: Floats,
    waypoints: Floats,
    origin: float,
    allowance: float,
    slack: float,
) -> int:
    breakpoints, coefficients, joint = curve
    for row in range(1, len(waypoint_times)):
        since, until = waypoint_times[row - 1], waypoint_times[row]
        if until > since:
            before, after = waypoints[row - 1, joint], waypoints[row, joint]
            behind = origin if row == 1 else before
            lower = min(min(behind, after) - allowance, before)
            upper = max(max(behind, after) + allowance, before)
            first = piece_at(breakpoints, since)
            low, high = window_range(
                breakpoints, coefficients, first, joint, plain(0), since, until
            )
            if low < lower - slack:
                return _note(found, count, OVERSHOOT, joint, float(row), low, lower)
            if high > upper + slack:
                return _note(found, count, OVERSHOOT, joint, float(row), high, upper)
    return count
