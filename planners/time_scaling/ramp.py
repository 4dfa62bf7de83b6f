"""Taking the motion clock from one rate to another, as soon as the limits allow.

As in Red's S-curves, the rate is pushed as hard as possible, and released at the last moment from
which it still settles in time. A minimum-time motion leaves little room, so one ramp may settle
short of the goal; the next then has more room, or waits for a stretch of the motion that has.

The result is a track (see `trajectory.pieces`) of the clock against real time.
"""

from __future__ import annotations

import math

import numpy as np

from olocqs.dynamics.newton_euler import WORK_COLUMNS
from olocqs.planners.time_scaling.ramp_step import SCRATCH_ROWS, Course, hardest_step
from olocqs.trajectory.arrays import Floats
from olocqs.trajectory.compiled import inline, inner, kernel, plain
from olocqs.trajectory.pieces import AxisState, advanced, put_piece, state_in_piece
from olocqs.trajectory.polynomials import piece_at

_RATE_ROUNDING = 1e-11
_LEAST_PROGRESS = 1e-3  # of a ramp, relative to how far the rate is from 1 or from its goal
_MOST_STEPS = 400  # in one push or release
_MOST_ROWS = 4096
_MOST_WAITS = 100_000
_SEARCH_STEPS = 60
_SEARCH_STEPS_IF_BLOCKED = 3
# How a release ends.
_SETTLED, _TOO_FAR, _BLOCKED = range(3)


@kernel
def ramp_track(
    breakpoints: Floats,
    coefficients: Floats,
    table: Floats,
    chain: Floats,
    clock: AxisState,
    goal: float,
    step: float,
    share: float,
) -> Floats:
    """The track from `clock` on, whose last row runs at the rate `goal`; empty if none is found.

    Once the motion is over the arm is at rest, and the rate may jump.
    """
    work, scratch = np.empty((len(chain), WORK_COLUMNS)), np.empty((SCRATCH_ROWS, table.shape[1]))
    course = Course(breakpoints, coefficients, table, chain, work, scratch, step, share)
    track = np.empty((_MOST_ROWS, 5))
    return track[: _write_ramps(track, course, clock, goal)].copy()


@inner
def _write_ramps(track: Floats, course: Course, clock: AxisState, goal: float) -> int:
    """The row in hand holds the clock's present state, which is steady after the first."""
    end, row = course.breakpoints[-1], plain(0)
    put_piece(track, row, 0.0, clock, 0.0)
    for _ in range(_MOST_WAITS):
        time, clock = track[row, 0], _clock_in(track, row)
        if clock[2] == 0 and abs(clock[1] - goal) <= _RATE_ROUNDING:
            return put_piece(track, row, time, (clock[0], goal, 0.0), 0.0)
        if clock[0] >= end or row > _MOST_ROWS - 2 * _MOST_STEPS - 4:
            break
        following, tried = _write_ramp(track, row, course, goal)
        if following > row:
            row = following
            continue
        if clock[2] != 0 or clock[1] == 0:
            return 0
        row = _wait(track, row, course, clock[0] + (tried - clock[0]) / 3)
    time, clock = track[row, 0], _clock_in(track, row)
    if clock[0] < end:
        if clock[1] == 0:
            return 0
        time, row = time + (end - clock[0]) / clock[1], row + 1
    return put_piece(track, row, time, (max(clock[0], end), goal, 0.0), 0.0)


@inline
def _clock_in(track: Floats, row: int) -> AxisState:
    return track[row, 1], track[row, 2], track[row, 3]


@inner
def _wait(track: Floats, row: int, course: Course, until: float) -> int:
    """Keep the rate for a step, or `until` that time of the motion; return the row in hand."""
    time, clock = track[row, 0], _clock_in(track, row)
    ends = course.breakpoints[piece_at(course.breakpoints, clock[0]) + 1]
    reached = max(min(ends, clock[0] + course.step), until)
    if row == 0 or track[row - 1, 3] != 0 or track[row - 1, 4] != 0:
        row += 1
    put_piece(track, row, time + (reached - clock[0]) / clock[1], (reached, clock[1], 0.0), 0.0)
    return row


@inner
def _write_ramp(track: Floats, first: int, course: Course, goal: float) -> tuple[int, float]:
    """Write one push and release. Returns the row in hand, which is `first` if they are no use,
    and the time of the motion up to which a push was tried.
    """
    time, clock = track[first, 0], _clock_in(track, first)
    spare = len(track) - _MOST_STEPS - 2  # trial releases go from this row on
    row, outcome = _write_release(track, spare, course, time, clock, goal, 0.0 * goal)
    if outcome != _SETTLED:
        return first, clock[0]
    sign = math.copysign(1.0, goal - track[row, 2])
    last = _write_push(track, first, course, goal, sign)
    tried = track[last, 1]
    wanted = _LEAST_PROGRESS * min(abs(goal - clock[1]), max(1 - clock[1], _LEAST_PROGRESS))
    if clock[2] != 0 or sign * (track[last, 2] - clock[1]) >= wanted / 2:
        switch = _last_release(track, first, last, spare, course, goal, sign)
        while last > first and track[last, 0] > switch:
            last -= 1
        state = state_in_piece(track, last, switch)
        following = last + 1 if switch > track[last, 0] else last
        row, _ = _write_release(track, following, course, switch, state, goal, sign)
        if clock[2] != 0 or sign * (track[row, 2] - clock[1]) >= wanted:
            return row, tried
    put_piece(track, first, time, clock, 0.0)
    return first, tried


@inner
def _write_push(track: Floats, row: int, course: Course, goal: float, sign: float) -> int:
    """Push the rate until it passes the goal or can go no further; return the row in hand."""
    for _ in range(_MOST_STEPS):
        clock = _clock_in(track, row)
        passed = sign * clock[2] > 0 and sign * (clock[1] - goal) >= 0
        if passed or clock[0] >= course.breakpoints[-1]:
            break
        bend, length = hardest_step(course, clock, sign, sign * clock[2] < 0)
        after = advanced(clock, bend, length)
        if length == 0 or (sign * clock[2] >= 0 and sign * after[2] <= 0):
            break
        row = _take_step(track, row, course, bend, length)
    return row


@inner
def _take_step(track: Floats, row: int, course: Course, bend: float, length: float) -> int:
    """Give the row in hand its r̈, and write the next one, free of rounding at a piece's end."""
    clock = _clock_in(track, row)
    ends = course.breakpoints[piece_at(course.breakpoints, clock[0]) + 1]
    at, rate, slope = advanced(clock, bend, length)
    track[row, 4] = bend
    slope = 0.0 if abs(slope) <= 1e-14 * abs(clock[2]) else slope
    at = ends if at >= ends - 1e-15 * abs(ends) else at
    put_piece(track, row + 1, track[row, 0] + length, (at, rate, slope), 0.0)
    return row + 1


@inner
def _write_release(
    track: Floats, row: int, course: Course, time: float, clock: AxisState, goal: float, sign: float
) -> tuple[int, int]:
    """Bring ṙ to 0 as fast as possible. Returns the row in hand, and how that ended."""
    put_piece(track, row, time, clock, 0.0)
    for _ in range(_MOST_STEPS):
        clock = _clock_in(track, row)
        if sign * clock[2] >= 0 and sign * (clock[1] - goal) > _RATE_ROUNDING:
            return row, _TOO_FAR
        if not -_RATE_ROUNDING <= clock[1] <= 1 + _RATE_ROUNDING:
            return row, _TOO_FAR
        if clock[2] == 0 or clock[0] >= course.breakpoints[-1]:
            return row, _SETTLED
        bend, length = hardest_step(course, clock, -math.copysign(1.0, clock[2]), clock[2] != 0)
        if length == 0:
            break
        row = _take_step(track, row, course, bend, length)
    return row, _BLOCKED


@inner
def _last_release(
    track: Floats, first: int, last: int, spare: int, course: Course, goal: float, sign: float
) -> float:
    """The latest time in the push from which a release settles, no further than the goal.

    The step is found from the end backwards, and the time within it by secants through the last
    two releases that settled, with bisection as the safeguard.
    """
    beyond, row = _BLOCKED, last
    while True:
        clock = _clock_in(track, row)
        end, outcome = _write_release(track, spare, course, track[row, 0], clock, goal, sign)
        if outcome == _SETTLED or row == first:
            break
        beyond, row = outcome, row - 1
    early, short = track[row, 0], sign * (goal - track[end, 2])
    if row == last:
        return float(early)
    late, guess = track[row + 1, 0], math.nan
    for trial in range(_SEARCH_STEPS):
        if short <= _RATE_ROUNDING or (beyond == _BLOCKED and trial >= _SEARCH_STEPS_IF_BLOCKED):
            break
        time = guess if early < guess < late else (early + late) / 2
        clock = state_in_piece(track, row, time)
        end, outcome = _write_release(track, spare, course, time, clock, goal, sign)
        if outcome == _SETTLED:
            left = sign * (goal - track[end, 2])
            guess = time + 0.999 * left * (time - early) / (short - left)
            early, short = time, left
        else:
            late, beyond, guess = (
                time,
                outcome,
                time - (time - early) / 16 if time == guess else math.nan,
            )
    return float(early)
