"""The composition q(s(t)) of a motion with a time law, as an exact piecewise polynomial."""

import math

import numpy as np

from olocqs.planners.time_scaling.ramp_step import time_to_reach
from olocqs.trajectory.arrays import Floats, Floats1, Floats2, Floats3
from olocqs.trajectory.compiled import inner, kernel
from olocqs.trajectory.pieces import AxisState, advanced, state_in_piece
from olocqs.trajectory.polynomials import piece_at
from olocqs.trajectory.trajectory import Trajectory, from_arrays, to_arrays

# A ramp's steps end with the motion's pieces, but for this fraction of the duration.
_TIME_ROUNDING = 32 * 2.0**-52


def time_scaled(trajectory: Trajectory, time_law: Floats, until: float) -> Trajectory:
    """The exact motion from the start of the `(n, 5)` `time_law` until the real time `until`.

    Its polynomials have three times the degree. Its waypoints are its two ends.
    """
    breakpoints, coefficients, _ = to_arrays(trajectory)
    times, composed = _compose(breakpoints, coefficients, time_law, float(until))
    return from_arrays(times, composed, times[[0, -1]], trajectory.joint_names)


def real_time(time_law: Floats, time: float) -> float:
    """The real time at which s first reaches `time`; `inf` if it stops short of that."""
    row = max(int(time_law[:, 1].searchsorted(time)) - 1, 0)
    begins, s, rate, rate_dot, rate_ddot = time_law[row].tolist()
    if time <= s:
        return float(begins)
    if row == len(time_law) - 1:
        return float(begins + (time - s) / rate if rate else math.inf)
    return float(
        begins + time_to_reach((s, rate, rate_dot), rate_ddot, time, time_law[row + 1, 0] - begins)
    )


def time_law_from(time_law: Floats, clock: float) -> Floats:
    """A copy of the time law that begins at the real time `clock`."""
    row = max(int(time_law[:, 0].searchsorted(clock, "right")) - 1, 0)
    rest = time_law[row:].copy()
    rest[0, :4] = clock, *state_in_piece(time_law, row, clock)
    return rest


@kernel
def _compose(
    breakpoints: Floats1, coefficients: Floats3, time_law: Floats2, until: float
) -> tuple[Floats, Floats]:
    """The breakpoints and coefficients of q(s(t)), up to the real time `until`."""
    rows, pieces, dof = coefficients.shape
    times = np.empty(len(time_law) + pieces + 2)
    composed = np.zeros((3 * rows - 2, len(times), dof))
    count, rounding = 0, _TIME_ROUNDING * max(until, breakpoints[-1])
    for row in range(len(time_law)):
        time, rate_ddot = time_law[row, 0], time_law[row, 4]
        ends = min(time_law[row + 1, 0], until) if row + 1 < len(time_law) else until
        if ends - time <= rounding and (count or ends < until):
            continue
        clock = (time_law[row, 1], time_law[row, 2], time_law[row, 3])
        piece = piece_at(breakpoints, clock[0] + rounding)
        while time < ends or count == 0:
            reached = advanced(clock, rate_ddot, ends - time)[0]
            last = piece == pieces - 1 or reached <= breakpoints[piece + 1] + rounding
            boundary = math.inf if last else breakpoints[piece + 1]
            length = time_to_reach(clock, rate_ddot, boundary, ends - time)
            if length > 0 or time >= ends:
                local = (clock[0] - breakpoints[piece], clock[1], clock[2])
                _substitute(coefficients[:, piece], local, rate_ddot, composed[:, count])
                times[count] = time - time_law[0, 0]
                count += 1
            time = ends if length >= ends - time else time + length
            clock, piece = advanced(clock, rate_ddot, length), piece + 1
    times[0], times[count] = 0.0, until - time_law[0, 0]
    return times[: count + 1], composed[:, :count].copy()


@inner
def _substitute(outer: Floats, clock: AxisState, rate_ddot: float, result: Floats) -> None:
    """Horner's rule on polynomials: fill `result`, which is 0, with outer(cubic of the clock)."""
    cubic = (clock[0], clock[1], clock[2] / 2, rate_ddot / 6)
    rows = len(result)
    for joint in range(outer.shape[1]):
        for term in range(len(outer)):
            for row in range(rows):
                total = 0.0
                for power in range(min(4, rows - row)):
                    total += cubic[power] * result[row + power, joint]
                result[row, joint] = total
            result[rows - 1, joint] += outer[term, joint]
