"""Fitting one window of a stream of timed samples, with a task for each joint.

The unknown is a cubic B-spline q(t) that begins in the joint's present state and ends at rest:

    minimise    Σ w (q(t) - sample)² + 3 smoothing⁶ ∫ jerk² dt
    subject to  the limits, on the coefficients of q and of its derivatives

w is the time that a sample stands for, so the result does not depend on the rate of sampling.

Where there are no samples, in a long gap and in a tail after the window, the knots widen and each
has a weak *guide*: a point on the chord across the gap, or on the last samples' trend. The tail is
never played. It proves that the joint can stop in its range, and it keeps the fit stable when the
samples reach only a little way ahead.

Knots cannot hold every valid state, such as one that reaches its velocity limit within a
millisecond. Such a joint follows a *lead-in*, its fastest stop, until the spline can take over.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from olocqs.planners.convex.banded import factorise, multiply, substitute
from olocqs.planners.convex.solver import SETTINGS, WIDTH, Program, solve
from olocqs.planners.method import Phase, Task
from olocqs.trajectory.arrays import Floats, Floats1, Floats2, Floats3
from olocqs.trajectory.compiled import brief_kernel, inline, inner, kernel
from olocqs.trajectory.limits import ACCELERATION, JERK, LOWER, UPPER, VELOCITY, Limits, limit_table
from olocqs.trajectory.pieces import (
    AxisState,
    from_joint_pieces,
    put_piece,
    state_in_piece,
)
from olocqs.trajectory.polynomials import joint_state, piece_at
from olocqs.trajectory.tolerances import ON_LIMIT_SLACK
from olocqs.trajectory.trajectory import Trajectory, from_arrays, to_arrays

TREND_SPAN = 10.0  # smoothing times; no older sample bears on the trend of the last ones

_KNOTS_A_SMOOTHING_TIME, _LEAST_SPACING = 3, 1 / 120  # [s]
_LONG_GAP = 64  # knot spacings
_GROWTH = 0.3  # of the time to the nearest sample, that a cell in a gap or the tail may last
_GUIDE_WEIGHT = 0.01
# With this, a wave of 1/smoothing rad/s keeps a quarter of its height, and one half as fast 95%.
_JERK_WEIGHT = 3.0
_MARGIN = 1e-6  # of each limit on a derivative, left for the solver's tolerance
_POSITION_MARGIN = 1e-9  # [rad or m]

# `(4, 4, 3)`: the terms of three cubics of length 1 and then rest at 0, from q, v and a at first.
_ENDING = (
    np.array(
        [
            [[-6, -12, -11], [12, 18, 7], [-6, -6, -2], [0, 0, 0]],
            [[0, 0, 18], [-18, -36, -15], [18, 18, 6], [0, 0, 0]],
            [[0, 36, 0], [-18, 0, 3], [-18, -18, -6], [0, 0, 0]],
            [[36, 0, 0], [30, 24, 7], [6, 6, 2], [0, 0, 0]],
        ]
    )
    / 36
)


class Window(NamedTuple):
    """What the joints' fits share. Times are from the window's start [s].

    Attributes:
        knots: `(cells + 1,)`, with those of the tail.
        times, weights: `(m,)` of the samples and guides, in any order.
        end: the motion is wanted up to here: the last sample, or a knot before it.
    """

    knots: Floats1
    times: Floats1
    weights: Floats1
    jerk_weight: float
    end: float


def knot_spacing(smoothing: float) -> float:
    """[s]"""
    return max(smoothing / _KNOTS_A_SMOOTHING_TIME, _LEAST_SPACING)


def memory_time(smoothing: float, stopping: float) -> float:
    """How long before its time a sample bears on the motion, given the time to stop [s]."""
    return 2 * stopping + 8 * _KNOTS_A_SMOOTHING_TIME * knot_spacing(smoothing)


def open_window(
    samples: tuple[Floats, Floats],
    start: float,
    position: Floats,
    smoothing: float,
    stopping: float,
    cells: int,
) -> tuple[Window, Floats]:
    """A window from the time `start` [s], and `(dof, m)` the joints' values at its `times`.

    Args:
        samples: `(n,)` times that never fall, the last of them after `start`, and `(n, dof)` rows.
        position: `(dof,)` where the arm is at `start`.
        stopping: about the longest that a joint takes to stop [s].
        cells: the most that it holds, its tail aside.
    """
    spacing, tail = knot_spacing(smoothing), memory_time(smoothing, stopping)
    knots, times, weights, values, end = _lay_out(*samples, start, position, spacing, tail, cells)
    jerk_weight = _JERK_WEIGHT * max(smoothing, spacing / 4) ** 6
    return Window(knots, times, weights, jerk_weight, end), values


class StreamFit:
    """One phase, whose results `trajectory` puts together.

    Args:
        values: from `open_window`.
        lead_in: a stop of cubic pieces within the limits, from the arm's state.
    """

    def __init__(
        self, window: Window, values: Floats, limits: Limits, state: Floats, lead_in: Trajectory
    ) -> None:
        shared = (limit_table(limits), state, *to_arrays(lead_in)[:2])
        size = float(len(window.knots))
        self._tasks = [
            Task(fit_joint, (window, values[joint], joint, *shared), "stream fit", size, joint)
            for joint in range(limits.dof)
        ]
        self._end, self._names = window.end, limits.joint_names
        self._results: Sequence[Floats | None] | None = None

    def next_phase(self) -> Phase | None:
        return Phase("stream fit", self._tasks, closing=True) if self._results is None else None

    def merge(self, results: Sequence[Floats | None]) -> None:
        self._results = results

    def wrap_up(self) -> None:
        """Its one phase is a closing one."""

    def trajectory(self) -> Trajectory:
        """The unchecked motion up to the window's end. A joint with no result is fitted here."""
        results = self._results or [None] * len(self._tasks)
        pieces = [
            task.function(*task.arguments) if result is None else result
            for task, result in zip(self._tasks, results, strict=True)
        ]
        end_state = np.array([own[-1, 1:4] for own in pieces]).T
        return from_joint_pieces(pieces, end_state, np.array([0.0, self._end]), self._names)


def smooth_ending(
    state: Floats, row: Floats, duration: float, names: tuple[str, ...]
) -> Trajectory:
    """From `state`, `(3, dof)`, to rest on `row` in three equal pieces. It is not checked."""
    step, (position, velocity, acceleration) = duration / 3, state
    start = np.array((position - row, velocity * step, acceleration * step**2))
    coefficients = (_ENDING @ start) / step ** np.arange(3.0, -1.0, -1.0)[:, None, None]
    coefficients[-1] += row
    times = np.array([0.0, step, 2 * step, duration, duration])
    return from_arrays(times, coefficients, times[[0, -1]], names)


def fit_joint(*arguments: Any) -> Floats:
    """`_fit_joint`, by a name that pickles."""
    return _fit_joint(*arguments)


@brief_kernel
def _lay_out(
    times: Floats1,
    rows: Floats2,
    start: float,
    position: Floats1,
    spacing: float,
    tail: float,
    cells: int,
) -> tuple[Floats, Floats, Floats, Floats, float]:
    """A `Window`'s knots, times and weights, the joints' values, and its end."""
    first = piece_at(times, start)
    first += int(times[first] <= start)
    most = cells + 8 + int(math.log(tail / spacing) / math.log(1 + _GROWTH))
    knots, guided = np.zeros(most + 1), np.zeros(most + 1, np.bool_)
    count, after, last = 0, first, times[-1] - start
    while count < cells and knots[count] < last:
        time = knots[count]
        while times[after] - start <= time:
            after += 1
        since, until = max(times[after - 1] - start, 0.0) if after else 0.0, times[after] - start
        step = spacing
        if until - since > _LONG_GAP * spacing:
            step = max(step, _GROWTH * min(time - since, (until - time) / (1 + _GROWTH)))
            guided[count + 1] = time + step < until
        count += 1
        knots[count] = time + step
    end = min(knots[count], last)
    while knots[count] < end + tail and count < most:
        knots[count + 1] = knots[count] + spacing + _GROWTH * (knots[count] - end)
        count += 1
        guided[count] = True

    size = first
    while size < len(times) and times[size] - start <= end:
        size += 1
    size -= first
    at, weights = np.empty(size + count), np.empty(size + count)
    values, trend = np.empty((len(position), size + count)), np.empty(len(position))
    for row in range(size):
        k = first + row
        at[row] = times[k] - start
        before = times[k] - times[k - 1] if k else at[row]
        following = times[k + 1] - times[k] if k + 1 < len(times) else before
        weights[row] = min((min(before, at[row]) + following) / 2, _LONG_GAP * spacing)
        for joint in range(len(position)):
            values[joint, row] = rows[k, joint]
    _fill_trend(trend, times, rows, _KNOTS_A_SMOOTHING_TIME * spacing)
    for knot in range(1, count + 1):
        if guided[knot]:
            at[size] = knots[knot]
            weights[size] = _GUIDE_WEIGHT * min(knots[knot] - knots[knot - 1], _LONG_GAP * spacing)
            for joint in range(len(position)):
                values[joint, size] = (
                    rows[-1, joint] + trend[joint] * (at[size] - last)
                    if at[size] >= last
                    else _on_chord(times, rows, joint, start, position[joint], at[size])
                )
            size += 1
    return knots[: count + 1], at[:size], weights[:size], values[:, :size].copy(), end


@inner
def _on_chord(
    times: Floats, rows: Floats, joint: int, start: float, position: float, time: float
) -> float:
    """The samples, interpolated at `time` after `start`. The arm itself stands for past ones."""
    after = piece_at(times, start + time)
    after = min(after + int(times[after] <= start + time), len(times) - 1)
    since, value = 0.0, position
    if after and times[after - 1] > start:
        since, value = times[after - 1] - start, rows[after - 1, joint]
    span = times[after] - start - since
    return float(value + (rows[after, joint] - value) * ((time - since) / span if span else 1.0))


@inner
def _fill_trend(trend: Floats, times: Floats, rows: Floats, smoothing: float) -> None:
    """The slope of the least-squares line through the last samples; 0 if the last is alone."""
    first, spread = len(times) - 1, 0.0
    while first and times[-1] - times[first - 1] <= smoothing * (
        TREND_SPAN if times[-1] - times[first] < smoothing else 3.0
    ):
        first -= 1
    mean = 0.0
    for row in range(first, len(times)):
        mean += (times[row] - times[-1]) / (len(times) - first)
    for row in range(first, len(times)):
        spread += (times[row] - times[-1] - mean) ** 2
    for joint in range(len(trend)):
        total = 0.0
        for row in range(first, len(times)):
            total += (times[row] - times[-1] - mean) * (rows[row, joint] - rows[-1, joint])
        trend[joint] = total / (spread + (0.1 * smoothing) ** 2)


@kernel
def _fit_joint(
    window: Window,
    values: Floats1,
    joint: int,
    limit_array: Floats2,
    state: Floats2,
    breakpoints: Floats1,
    coefficients: Floats3,
) -> Floats:
    """`(n, 5)` pieces of one joint's motion, of which the last is its state at the window's end.

    `breakpoints` and `coefficients` are those of the lead-in.
    """
    pieces = np.empty((len(breakpoints) + len(window.knots) + 2, 5))
    start, delay, rows = (state[0, joint], state[1, joint], state[2, joint]), 0.0, 0
    released = abs(start[2]) / limit_array[JERK, joint]  # when the acceleration can first be 0
    while delay < window.end:
        first = piece_at(window.knots, delay)
        first += int(window.knots[first] + window.knots[first + 1] < 2 * delay)
        knots = window.knots[first:].copy()
        knots[0] = delay
        spline = _fit_spline(window, knots, values, limit_array[:, joint].copy(), start)
        if len(spline):
            break
        if released == 0 and start[2] != 0 and delay == 0:
            start = (start[0], start[1], 0.0)
            continue
        later = max(2 * delay, window.knots[1] / 4)
        delay = min(released if delay < released < later else later, window.end)
        time = min(delay, breakpoints[-1])
        piece = piece_at(breakpoints, time)
        start = joint_state(coefficients, piece, joint, time - breakpoints[piece])
    for piece in range(len(breakpoints) - 1):
        if breakpoints[piece] < delay:
            own = joint_state(coefficients, piece, joint, 0.0)
            jerk = 6 * coefficients[0, piece, joint]
            rows = put_piece(pieces, rows, breakpoints[piece], own, jerk)
    for cell in range(len(knots) - 1 if delay < window.end else 0):
        if knots[cell] < window.end:
            q, v, a, jerk, _, _ = _cell(knots, cell, _four(spline, cell))
            own = (start[0] + q, v, a) if cell else start
            rows = put_piece(pieces, rows, knots[cell], own, jerk)
    rows = put_piece(pieces, rows, window.end, state_in_piece(pieces, rows - 1, window.end), 0.0)
    return pieces[:rows]


@inline
def _four(spline: Floats, cell: int) -> tuple[float, float, float, float]:
    """A cell's coefficients. The last unknown is the last three, so that the spline rests."""
    last = len(spline) - 1
    return (
        spline[cell],
        spline[min(cell + 1, last)],
        spline[min(cell + 2, last)],
        spline[min(cell + 3, last)],
    )


@inner
def _cell(
    knots: Floats, cell: int, c: tuple[float, float, float, float]
) -> tuple[float, float, float, float, float, float]:
    """From a cell's four coefficients: q, v, a and j at its start, and then the last coefficient
    of the velocity and of the acceleration. Both ends are clamped (de Boor 1978, chapter X).
    """
    last = len(knots) - 1
    t0, t1, t2 = knots[max(cell - 2, 0)], knots[max(cell - 1, 0)], knots[cell]
    t3, t4, t5 = knots[cell + 1], knots[min(cell + 2, last)], knots[min(cell + 3, last)]
    v0, v1 = 3 * (c[1] - c[0]) / (t3 - t0), 3 * (c[2] - c[1]) / (t4 - t1)
    v2 = 3 * (c[3] - c[2]) / (t5 - t2)
    a0, a1 = 2 * (v1 - v0) / (t3 - t1), 2 * (v2 - v1) / (t4 - t2)
    before, length = t2 - t1, t3 - t2
    velocity = v1 - a0 * length / 2
    position = c[1] - velocity * (length - before) / 3 + a0 * length * before / 6
    return position, velocity, a0, (a1 - a0) / length, v2, a1


@kernel
def _fit_spline(
    window: Window, knots: Floats1, values: Floats1, limits: Floats1, start: AxisState
) -> Floats:
    """The `(cells + 1,)` unknowns, less the start's position; empty if none keep the limits.

    `limits` is the joint's column of a `limit_table`.
    """
    cells, (position, velocity, acceleration) = len(knots) - 1, start
    x, fixed = np.zeros(cells + 1), np.full(cells + 1, np.nan)
    ahead = velocity + acceleration * (knots[1] - knots[0]) / 2
    fixed[0], fixed[1] = 0.0, velocity * (knots[1] - knots[0]) / 3
    fixed[2] = fixed[1] + ahead * (knots[2] - knots[0]) / 3
    lower, upper = limits[LOWER] - position, limits[UPPER] - position
    use = max(abs(velocity), abs(ahead)) / limits[VELOCITY]
    outside = max(lower - min(0.0, fixed[1], fixed[2]), max(0.0, fixed[1], fixed[2]) - upper)
    if max(use - 1, abs(acceleration) / limits[ACCELERATION] - 1, outside) > ON_LIMIT_SLACK:
        return x[:0]

    count = WIDTH * cells
    program = Program(
        np.zeros((cells + 1, WIDTH)), np.zeros(cells + 1), np.empty(count, np.int64),
        np.zeros((count, WIDTH)), np.empty(count), np.empty(count), fixed,
    )  # fmt: skip
    basis = np.empty((cells, 4, WIDTH))
    _write_cells(program, basis, knots, window.jerk_weight)
    wanted = np.empty(len(values))
    for row in range(len(values)):
        wanted[row] = min(max(values[row] - position, lower), upper)
        if window.times[row] > knots[0]:
            _add_sample(program, basis, knots, window.times[row], window.weights[row], wanted[row])
    for row in range(count):
        order = row % WIDTH
        program.lower[row] = -limits[order - 1] if order else lower
        program.upper[row] = limits[order - 1] if order else upper

    _solve_unconstrained(program, np.empty((cells + 1, WIDTH)), np.empty(cells + 1), x)
    if _holds(program, x):
        return x
    # At its limits a joint needs to look as far ahead as it takes to stop, or it swings about the
    # samples for good. So the tail's guides now count in full.
    for row in range(len(values)):
        if window.times[row] > window.end:
            weight = window.weights[row] * (1 / _GUIDE_WEIGHT - 1)
            _add_sample(program, basis, knots, window.times[row], weight, wanted[row])
    exact = Program(
        program.hessian, program.gradient, program.first, program.rows, program.lower.copy(),
        program.upper.copy(), fixed,
    )  # fmt: skip
    for row in range(count):
        if program.upper[row] < np.inf or program.lower[row] > -np.inf:
            if row % WIDTH == 0:
                program.lower[row] += _POSITION_MARGIN
                program.upper[row] -= _POSITION_MARGIN
            else:
                program.lower[row] *= 1 - _MARGIN
                program.upper[row] *= 1 - _MARGIN
    for column in range(cells + 1):
        x[column] = fixed[2]
    solve(program, x, SETTINGS)
    return x if _holds(exact, x) else x[:0]


@inner
def _write_cells(program: Program, basis: Floats, knots: Floats, jerk_weight: float) -> None:
    """Write the cost of jerk, and each cell's rows for q, v, a and j.

    `basis`, `(cells, 4, 4)`, gets q, v, a and j at each cell's start, from those rows' unknowns.
    """
    cells = len(basis)
    for cell in range(cells):
        first = min(cell, cells + 1 - WIDTH)
        for k in range(WIDTH):
            column = first + k
            unit = (
                1.0 if cell == column else 0.0,
                1.0 if min(cell + 1, cells) == column else 0.0,
                1.0 if min(cell + 2, cells) == column else 0.0,
                1.0 if min(cell + 3, cells) == column else 0.0,
            )
            q, v, a, jerk, last_v, last_a = _cell(knots, cell, unit)
            basis[cell, 0, k], basis[cell, 1, k] = q, v
            basis[cell, 2, k], basis[cell, 3, k] = a, jerk
            row = WIDTH * cell
            program.rows[row, k], program.rows[row + 1, k] = unit[3], last_v
            program.rows[row + 2, k], program.rows[row + 3, k] = last_a, jerk
            program.first[row + k] = first
        weight = jerk_weight * (knots[cell + 1] - knots[cell])
        for k in range(WIDTH):
            for right in range(WIDTH - k):
                product = basis[cell, 3, k] * basis[cell, 3, k + right]
                program.hessian[first + k, right] += weight * product


@inner
def _add_sample(
    program: Program, basis: Floats, knots: Floats, time: float, weight: float, value: float
) -> None:
    cell = piece_at(knots, time)
    first, t, b = program.first[WIDTH * cell], time - knots[cell], basis[cell]
    for k in range(WIDTH):
        own = weight * (b[0, k] + t * (b[1, k] + t * (b[2, k] / 2 + t * b[3, k] / 6)))
        program.gradient[first + k] -= own * value
        for m in range(k, WIDTH):
            other = b[0, m] + t * (b[1, m] + t * (b[2, m] / 2 + t * b[3, m] / 6))
            program.hessian[first + k, m - k] += own * other


@inner
def _solve_unconstrained(program: Program, band: Floats, right: Floats, x: Floats) -> None:
    """Fill `x` with the minimum that has its first three fixed. `band` and `right` are scratch."""
    for column in range(len(x)):
        x[column] = program.fixed[column] if column < 3 else 0.0
    multiply(program.hessian, x, right)
    for column in range(3, len(x)):
        x[column] = -right[column] - program.gradient[column]
        for k in range(WIDTH):
            band[column, k] = program.hessian[column, k]
    factorise(band[3:])
    substitute(band[3:], x[3:])


@inner
def _holds(program: Program, x: Floats) -> bool:
    for row in range(len(program.first)):
        value = 0.0
        for k in range(WIDTH):
            value += program.rows[row, k] * x[program.first[row] + k]
        if not program.lower[row] <= value <= program.upper[row]:
            return False
    return True
