"""A second opinion on a cubic trajectory. It shares no code with the product's checker."""

import math

import numba
import numpy as np

SLACK = 1e-8  # relative to the limit, or to max(1, |position|)
TIME_ROUNDING = 8 * 2.0**-52  # of a breakpoint, relative to the duration

FAULTS = (
    "position jumps",
    "velocity jumps",
    "acceleration jumps",
    "velocity limit",
    "acceleration limit",
    "jerk limit",
    "range",
    "waypoint missed",
    "overshoot",
    "idle joint moves",
)
_ENDS = ("start_velocity", "start_acceleration", "end_velocity", "end_acceleration")


def faults(scenario: dict, trajectory) -> list[str]:
    """The kinds of fault in a trajectory for a scenario in SI units; empty if it is valid."""
    times, passes = np.array(trajectory.breakpoints), np.array(trajectory.waypoint_times)
    cubics, points = np.array(trajectory.coefficients), np.array(scenario["waypoints"], float)
    limits, (rows, dof) = scenario["limits"], points.shape
    if cubics.shape != (4, len(times) - 1, dof) or len(passes) != rows:
        return ["shape"]
    if not _sound(times, passes, cubics):
        return ["times or numbers"]
    rates = [limits["velocity"], limits["acceleration"], limits.get("jerk", [math.inf] * dof)]
    broken = _judge(
        times,
        cubics,
        passes,
        points,
        np.array(rates, float),
        np.array(limits.get("position", [(-math.inf, math.inf)] * dof), float),
        np.array([scenario.get(key, [0.0] * dof) for key in _ENDS], float),
        float(scenario.get("tolerance", 0)),
        float(scenario.get("overshoot", math.inf)),
    )
    return [fault for fault, found in zip(FAULTS, broken.tolist(), strict=True) if found]


@numba.njit(cache=True)
def _sound(times, passes, cubics):
    sound = abs(passes[-1] - times[-1]) <= SLACK * max(1.0, times[-1]) < math.inf
    for series in (times, passes):
        sound &= series[0] == 0
        for k in range(1, len(series)):
            sound &= series[k] >= series[k - 1]
    for value in cubics.flat:
        sound &= math.isfinite(value)
    return sound


@numba.njit(cache=True)
def _derivative(cubics, piece, joint, order):
    a, b = cubics[0, piece, joint], cubics[1, piece, joint]
    c, d = cubics[2, piece, joint], cubics[3, piece, joint]
    for _ in range(order):
        a, b, c, d = 0.0, 3 * a, 2 * b, c
    return a, b, c, d


@numba.njit(cache=True)
def _value(cubic, t):
    return ((cubic[0] * t + cubic[1]) * t + cubic[2]) * t + cubic[3]


@numba.njit(cache=True, error_model="numpy")
def _extremes(times, cubics, joint, order, since, until):
    """The least and greatest value of a derivative: at the ends of pieces, or where it turns."""
    least, greatest = math.inf, -math.inf
    for piece in range(len(times) - 1):
        if times[piece + 1] < since or times[piece] >= until:
            continue
        left, right = max(since - times[piece], 0.0), min(until, times[piece + 1]) - times[piece]
        a, b, c, _ = cubic = _derivative(cubics, piece, joint, order)
        pivot = -(b + math.copysign(math.sqrt(max(b * b - 3 * a * c, 0.0)), b))
        for t in (left, right, pivot / (3 * a), c / pivot):
            if left <= t <= right:
                least, greatest = min(least, _value(cubic, t)), max(greatest, _value(cubic, t))
    return least, greatest


@numba.njit(cache=True)
def _peak(times, cubics, joint, order, since):
    least, greatest = _extremes(times, cubics, joint, order, since, times[-1])
    return max(-least, greatest, 0.0)


@numba.njit(cache=True)
def _leaves(times, cubics, joint, since, until, lower, upper):
    least, greatest = _extremes(times, cubics, joint, np.int64(0), since, until)
    return least < lower or greatest > upper


@numba.njit(cache=True)
def _largest_jump(times, cubics, joint, order, first, last):
    jump, arriving = 0.0, first
    for piece in range(len(times) - 1):
        cubic = _derivative(cubics, piece, joint, order)
        jump = max(jump, abs(cubic[3] - arriving))
        arriving = _value(cubic, times[piece + 1] - times[piece])
    return max(jump, abs(last - arriving))


@numba.njit(cache=True)
def _judge(times, cubics, passes, points, rates, ranges, ends, tolerance, overshoot):
    """A start beyond its limits may go no faster than it must, and has a set time to return.
    One outside its range has to stay inside once it is back.
    """
    broken, end = np.zeros(len(FAULTS), np.bool_), times[-1]
    peaks, slack = np.empty(4), np.empty(3)
    for joint in range(points.shape[1]):
        speed, a_max, jerk = rates[0, joint], rates[1, joint], rates[2, joint]
        v0, a0, v1, a1 = ends[0, joint], ends[1, joint], ends[2, joint], ends[3, joint]
        q0, q1 = points[0, joint], points[-1, joint]
        for order in range(4):
            peaks[order] = _peak(times, cubics, joint, order, 0.0)
        for order, scale in enumerate((max(1.0, peaks[0]), speed, a_max)):
            slack[order] = SLACK * scale + TIME_ROUNDING * end * peaks[order + 1]
        for order, (first, last) in enumerate(((q0, q1), (v0, v1), (a0, a1))):
            if order < 2 or jerk < math.inf:
                jump = _largest_jump(times, cubics, joint, order, first, last)
                broken[order] |= jump > slack[order]

        forced = max(abs(v0), abs(v0 + a0 * abs(a0) / (2 * jerk)))
        granted = 0.0
        if max(forced / speed, abs(a0) / a_max) > 1 + SLACK:
            granted = (abs(a0) + 2 * a_max) / jerk + max(forced - speed, 0.0) / a_max
        for order, limit, unavoidable in ((1, speed, forced), (2, a_max, abs(a0))):
            later = _peak(times, cubics, joint, order, granted * (1 + SLACK))
            broken[2 + order] |= later > limit + 2 * slack[order]
            broken[2 + order] |= peaks[order] > max(limit, unavoidable) + 2 * slack[order]
        broken[5] |= peaks[3] > jerk * (1 + SLACK)

        lower, upper, back = ranges[joint, 0], ranges[joint, 1], 0
        while back < len(times) - 1 and not lower <= cubics[3, back, joint] <= upper:
            back += 1
        broken[6] |= _leaves(
            times, cubics, joint, times[back], end, lower - slack[0], upper + slack[0]
        )

        piece, idle = 0, v0 == a0 == v1 == a1 == 0
        for row in range(1, len(passes)):
            before, after = points[row - 1, joint], points[row, joint]
            idle &= before == after
            while piece < len(times) - 2 and times[piece + 1] <= passes[row]:
                piece += 1
            cubic = _derivative(cubics, piece, joint, np.int64(0))
            miss = abs(_value(cubic, passes[row] - times[piece]) - after)
            broken[7] |= miss > tolerance + slack[0]
            if overshoot < math.inf and passes[row] > passes[row - 1]:
                room = overshoot + tolerance + slack[0]
                low, high = min(before, after) - room, max(before, after) + room
                broken[8] |= _leaves(times, cubics, joint, passes[row - 1], passes[row], low, high)
        broken[9] |= idle and _leaves(times, cubics, joint, 0.0, end, q0 - slack[0], q0 + slack[0])
    return broken
