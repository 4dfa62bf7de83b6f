"""A motion as it is really played, under a clock that runs at a changing rate."""

from __future__ import annotations

import math

import numpy as np

from olocqs.planners.time_scaling.ramp_step import time_to_reach
from olocqs.trajectory.arrays import Floats
from olocqs.trajectory.compiled import inner, kernel
from olocqs.trajectory.pieces import AxisState, advanced, state_in_piece
from olocqs.trajectory.polynomials import piece_at
from olocqs.trajectory.trajectory import Trajectory, from_arrays, to_arrays

# A ramp's steps end with the motion's pieces, but for this share of the duration.
_TIME_ROUNDING = 32 * 2.0**-52


def time_scaled(trajectory: Trajectory, track: Floats, until: float) -> Trajectory:
    """The exact motion from the start of the clock's `track` until the real time `until`.

    Its polynomials have three times the degree. Its waypoints are its two ends.
    """
    breakpoints, coefficients, _ = to_arrays(trajectory)
    times, composed = _compose(breakpoints, coefficients, track, float(until))
    return from_arrays(times, composed, times[[0, -1]], trajectory.joint_names)


def real_time(track: Floats, time: float) -> float:
    """When the clock first shows `time`; `inf` if it stops short of that."""
    row = max(int(track[:, 1].searchsorted(time)) - 1, 0)
    begins, at, rate, slope, bend = track[row].tolist()
    if time <= at:
        return float(begins)
    if row == len(track) - 1:
        return float(begins + (time - at) / rate if rate else math.inf)
    return float(begins + time_to_reach((at, rate, slope), bend, time, track[row + 1, 0] - begins))


def time_law_from(track: Floats, clock: float) -> Floats:
    """A copy of the track that begins at the real time `clock`."""
    row = max(int(track[:, 0].searchsorted(clock, "right")) - 1, 0)
    rest = track[row:].copy()
    rest[0, :4] = clock, *state_in_piece(track, row, clock)
    return rest


@kernel
def _compose(
    breakpoints: Floats, coefficients: Floats, track: Floats, until: float
) -> tuple[Floats, Floats]:
    rows, pieces, dof = coefficients.shape
    times = np.empty(len(track) + pieces + 2)
    composed = np.zeros((3 * rows - 2, len(times), dof))
    count, rounding = 0, _TIME_ROUNDING * max(until, breakpoints[-1])
    for row in range(len(track)):
        time, bend = track[row, 0], track[row, 4]
        ends = min(track[row + 1, 0], until) if row + 1 < len(track) else until
        if ends - time <= rounding and (count or ends < until):
            continue
        clock = (track[row, 1], track[row, 2], track[row, 3])
        piece = piece_at(breakpoints, clock[0] + rounding)
        while time < ends or count == 0:
            reached = advanced(clock, bend, ends - time)[0]
            last = piece == pieces - 1 or reached <= breakpoints[piece + 1] + rounding
            boundary = math.inf if last else breakpoints[piece + 1]
            length = time_to_reach(clock, bend, boundary, ends - time)
            if length > 0 or time >= ends:
                local = (clock[0] - breakpoints[piece], clock[1], clock[2])
                _substitute(coefficients[:, piece], local, bend, composed[:, count])
                times[count] = time - track[0, 0]
                count += 1
            time = ends if length >= ends - time else time + length
            clock, piece = advanced(clock, bend, length), piece + 1
    times[0], times[count] = 0.0, until - track[0, 0]
    return times[: count + 1], composed[:, :count].copy()


@inner
def _substitute(outer: Floats, clock: AxisState, bend: float, result: Floats) -> None:
    """Horner's rule on polynomials: fill `result`, which is 0, with outer(cubic of the clock)."""
    cubic = (clock[0], clock[1], clock[2] / 2, bend / 6)
    rows = len(result)
    for joint in range(outer.shape[1]):
        for term in range(len(outer)):
            for row in range(rows):
                total = 0.0
                for power in range(min(4, rows - row)):
                    total += cubic[power] * result[row + power, joint]
                result[row, joint] = total
            result[rows - 1, joint] += outer[term, joint]
