"""The time law that takes the rate r = ds/dt to a goal, as soon as the limits allow.

A ramp has two phases. In the build-up, |ṙ| grows as fast as the limits allow. The release brings ṙ
back to 0, from the last moment at which r then stays short of the goal. A minimum-time motion
leaves little headroom under its limits, so one ramp may end short of the goal; the next has more
headroom, or waits for a stretch of the motion that has.

A time law s(t) is `(n, 5)` constant-jerk pieces, as in `trajectory.pieces`: rows of real time t,
the motion's own time s, r, ṙ and r̈. The functions here write rows in place and return the current
row, which holds the latest state and has no r̈ yet.
"""

import math

import numpy as np

from olocqs.dynamics.newton_euler import WORK_COLUMNS
from olocqs.planners.time_scaling.ramp_step import SCRATCH_ROWS, RampWorkspace, extreme_step
from olocqs.trajectory.arrays import Floats, Floats1, Floats2, Floats3
from olocqs.trajectory.compiled import inline, inner, kernel, plain
from olocqs.trajectory.pieces import AxisState, advanced, put_piece, state_in_piece
from olocqs.trajectory.polynomials import piece_at

_RATE_ROUNDING = 1e-11
_LEAST_PROGRESS = 1e-3  # of a ramp, relative to how far the rate is from 1 or from its goal
_MOST_STEPS = 400  # in one build-up or release
_MOST_ROWS = 4096
_MOST_WAITS = 100_000
_SEARCH_STEPS = 60
_SEARCH_STEPS_IF_BLOCKED = 3
# How a release ends.
_SETTLED, _TOO_FAR, _BLOCKED = range(3)


@kernel
def ramp_time_law(
    breakpoints: Floats1,
    coefficients: Floats3,
    limit_array: Floats2,
    model: Floats2,
    clock: AxisState,
    goal: float,
    step: float,
    headroom_use: float,
) -> Floats:
    """The `(n, 5)` time law from `clock` on, whose last row has the rate `goal`; empty if none.

    Once the motion is over the arm is at rest, and the rate may jump. `clock` is (s, r, ṙ), and the
    other arguments are as in `RampWorkspace`.
    """
    work, scratch = (
        np.empty((len(model), WORK_COLUMNS)),
        np.empty((SCRATCH_ROWS, limit_array.shape[1])),
    )
    workspace = RampWorkspace(
        breakpoints, coefficients, limit_array, model, work, scratch, step, headroom_use
    )
    time_law = np.empty((_MOST_ROWS, 5))
    return time_law[: _write_time_law(time_law, workspace, clock, goal)].copy()


@inner
def _write_time_law(
    time_law: Floats, workspace: RampWorkspace, clock: AxisState, goal: float
) -> int:
    """Write ramps and waits up to the rate `goal`. Returns the number of rows; 0 on failure."""
    end, row = workspace.breakpoints[-1], plain(0)
    put_piece(time_law, row, 0.0, clock, 0.0)
    for _ in range(_MOST_WAITS):
        time, clock = time_law[row, 0], _clock_at_row(time_law, row)
        if clock[2] == 0 and abs(clock[1] - goal) <= _RATE_ROUNDING:
            return put_piece(time_law, row, time, (clock[0], goal, 0.0), 0.0)
        if clock[0] >= end or row > _MOST_ROWS - 2 * _MOST_STEPS - 4:
            break
        following, tried = _write_ramp(time_law, row, workspace, goal)
        if following > row:
            row = following
            continue
        if clock[2] != 0 or clock[1] == 0:
            return 0
        row = _wait(time_law, row, workspace, clock[0] + (tried - clock[0]) / 3)
    time, clock = time_law[row, 0], _clock_at_row(time_law, row)
    if clock[0] < end:
        if clock[1] == 0:
            return 0
        time, row = time + (end - clock[0]) / clock[1], row + 1
    return put_piece(time_law, row, time, (max(clock[0], end), goal, 0.0), 0.0)


@inline
def _clock_at_row(time_law: Floats, row: int) -> AxisState:
    return time_law[row, 1], time_law[row, 2], time_law[row, 3]


@inner
def _wait(time_law: Floats, row: int, workspace: RampWorkspace, until: float) -> int:
    """Keep the rate for one step, or until s reaches `until` if that is later."""
    time, clock = time_law[row, 0], _clock_at_row(time_law, row)
    ends = workspace.breakpoints[piece_at(workspace.breakpoints, clock[0]) + 1]
    reached = max(min(ends, clock[0] + workspace.step), until)
    if row == 0 or time_law[row - 1, 3] != 0 or time_law[row - 1, 4] != 0:
        row += 1
    put_piece(time_law, row, time + (reached - clock[0]) / clock[1], (reached, clock[1], 0.0), 0.0)
    return row


@inner
def _write_ramp(
    time_law: Floats, first: int, workspace: RampWorkspace, goal: float
) -> tuple[int, float]:
    """Write one build-up and release.

    Returns the current row, which is `first` if they gain too little, and the s up to which a
    build-up was tried.
    """
    time, clock = time_law[first, 0], _clock_at_row(time_law, first)
    spare = len(time_law) - _MOST_STEPS - 2  # trial releases go from this row on
    row, outcome = _write_release(time_law, spare, workspace, time, clock, goal, 0.0 * goal)
    if outcome != _SETTLED:
        return first, clock[0]
    sign = math.copysign(1.0, goal - time_law[row, 2])
    last = _write_build_up(time_law, first, workspace, goal, sign)
    tried = time_law[last, 1]
    wanted = _LEAST_PROGRESS * min(abs(goal - clock[1]), max(1 - clock[1], _LEAST_PROGRESS))
    if clock[2] != 0 or sign * (time_law[last, 2] - clock[1]) >= wanted / 2:
        switch = _last_release(time_law, first, last, spare, workspace, goal, sign)
        while last > first and time_law[last, 0] > switch:
            last -= 1
        state = state_in_piece(time_law, last, switch)
        following = last + 1 if switch > time_law[last, 0] else last
        row, _ = _write_release(time_law, following, workspace, switch, state, goal, sign)
        if clock[2] != 0 or sign * (time_law[row, 2] - clock[1]) >= wanted:
            return row, tried
    put_piece(time_law, first, time, clock, 0.0)
    return first, tried


@inner
def _write_build_up(
    time_law: Floats, row: int, workspace: RampWorkspace, goal: float, sign: float
) -> int:
    """Drive the rate in the direction of `sign` until it passes `goal` or a limit blocks it."""
    for _ in range(_MOST_STEPS):
        clock = _clock_at_row(time_law, row)
        passed = sign * clock[2] > 0 and sign * (clock[1] - goal) >= 0
        if passed or clock[0] >= workspace.breakpoints[-1]:
            break
        rate_ddot, length = extreme_step(workspace, clock, sign, sign * clock[2] < 0)
        after = advanced(clock, rate_ddot, length)
        if length == 0 or (sign * clock[2] >= 0 and sign * after[2] <= 0):
            break
        row = _take_step(time_law, row, workspace, rate_ddot, length)
    return row


@inner
def _take_step(
    time_law: Floats, row: int, workspace: RampWorkspace, rate_ddot: float, length: float
) -> int:
    """Give the current row its r̈ and write the next, snapping s to a breakpoint within rounding."""
    clock = _clock_at_row(time_law, row)
    ends = workspace.breakpoints[piece_at(workspace.breakpoints, clock[0]) + 1]
    s, rate, rate_dot = advanced(clock, rate_ddot, length)
    time_law[row, 4] = rate_ddot
    rate_dot = 0.0 if abs(rate_dot) <= 1e-14 * abs(clock[2]) else rate_dot
    s = ends if s >= ends - 1e-15 * abs(ends) else s
    put_piece(time_law, row + 1, time_law[row, 0] + length, (s, rate, rate_dot), 0.0)
    return row + 1


@inner
def _write_release(
    time_law: Floats,
    row: int,
    workspace: RampWorkspace,
    time: float,
    clock: AxisState,
    goal: float,
    sign: float,
) -> tuple[int, int]:
    """Bring ṙ to 0 as fast as possible. Returns the current row, and how the release ended."""
    put_piece(time_law, row, time, clock, 0.0)
    for _ in range(_MOST_STEPS):
        clock = _clock_at_row(time_law, row)
        if sign * clock[2] >= 0 and sign * (clock[1] - goal) > _RATE_ROUNDING:
            return row, _TOO_FAR
        if not -_RATE_ROUNDING <= clock[1] <= 1 + _RATE_ROUNDING:
            return row, _TOO_FAR
        if clock[2] == 0 or clock[0] >= workspace.breakpoints[-1]:
            return row, _SETTLED
        rate_ddot, length = extreme_step(
            workspace, clock, -math.copysign(1.0, clock[2]), clock[2] != 0
        )
        if length == 0:
            break
        row = _take_step(time_law, row, workspace, rate_ddot, length)
    return row, _BLOCKED


@inner
def _last_release(
    time_law: Floats,
    first: int,
    last: int,
    spare: int,
    workspace: RampWorkspace,
    goal: float,
    sign: float,
) -> float:
    """The latest time in the build-up from which a release settles, no further than the goal.

    The step is found from the end backwards, and the time within it by secants through the last
    two releases that settled, with bisection as the safeguard.
    """
    beyond, row = _BLOCKED, last
    while True:
        clock = _clock_at_row(time_law, row)
        end, outcome = _write_release(
            time_law, spare, workspace, time_law[row, 0], clock, goal, sign
        )
        if outcome == _SETTLED or row == first:
            break
        beyond, row = outcome, row - 1
    early, short = time_law[row, 0], sign * (goal - time_law[end, 2])
    if row == last:
        return float(early)
    late, guess = time_law[row + 1, 0], math.nan
    for trial in range(_SEARCH_STEPS):
        if short <= _RATE_ROUNDING or (beyond == _BLOCKED and trial >= _SEARCH_STEPS_IF_BLOCKED):
            break
        time = guess if early < guess < late else (early + late) / 2
        clock = state_in_piece(time_law, row, time)
        end, outcome = _write_release(time_law, spare, workspace, time, clock, goal, sign)
        if outcome == _SETTLED:
            left = sign * (goal - time_law[end, 2])
            guess = time + 0.999 * left * (time - early) / (short - left)
            early, short = time, left
        else:
            late, beyond, guess = (
                time,
                outcome,
                time - (time - early) / 16 if time == guess else math.nan,
            )
    return float(early)
