"""The convex banded solver.

    minimise x'Hx/2 + g'x    subject to    lower ≤ Ax ≤ upper,  and some of x fixed

H is positive semidefinite, with three diagonals on each side of the main one, and each row of A has
four adjacent entries, as when x holds a cubic B-spline's coefficients. The normal matrix is then
banded, and a step takes time in proportion to the number of rows.

The method is the predictor and corrector of Mehrotra (1992), from a start that need not be
feasible; see Nocedal and Wright, Numerical Optimization, section 16.6. It works best when x and its
change are of order 1.
"""

import math
from typing import NamedTuple

import numpy as np

from olocqs.planners.convex.banded import factorise, multiply, substitute
from olocqs.trajectory.arrays import Floats, Floats1, Floats2, Ints, Ints1
from olocqs.trajectory.compiled import inline, inner, kernel

SOLVED, INFEASIBLE, ITERATION_LIMIT = range(3)
WIDTH = 4


class Program(NamedTuple):
    """A problem in n ≥ 4 unknowns, with m rows. Rows of equal `first` are quickest side by side.

    Attributes:
        hessian: `(n, 4)` H, where `hessian[i, k]` is the entry k right of the diagonal.
        gradient: `(n,)` g.
        first: `(m,)` the column of each row's first entry, from 0 to n - 4.
        rows: `(m, 4)` the entries of A.
        lower, upper: `(m,)`, infinite where there is no bound.
        fixed: `(n,)` the value of each fixed unknown, and `nan` for a free one.
    """

    hessian: Floats2
    gradient: Floats1
    first: Ints1
    rows: Floats2
    lower: Floats1
    upper: Floats1
    fixed: Floats1


class Settings(NamedTuple):
    """The solver's tuning. It applies once each row's largest free entry is scaled to 1, and so is
    the largest entry of H and of the gradient at the start.

    Attributes:
        iterations: the most steps to take.
        primal_tolerance: how far a row may be broken, times max(1, |x|).
        dual_tolerance: the Lagrangian's gradient, times max(1, the largest multiplier).
        gap_tolerance: the duality gap, as a share of the objective or, if that is smaller, of its
            change since the start.
        least_gap: a mean gap for each row that is small enough whatever the objective.
        first_slack: no slack starts smaller.
        step_share: of the way to the nearest bound, that one step may go.
        infeasible_radius: the problem is infeasible once the multipliers prove that no point within
            this many times max(1, |x|) keeps the rows (Farkas' lemma).
    """

    iterations: int = 80
    primal_tolerance: float = 1e-12
    dual_tolerance: float = 1e-7
    gap_tolerance: float = 1e-8
    least_gap: float = 1e-17
    first_slack: float = 1.0
    step_share: float = 0.995
    infeasible_radius: float = 1e4


SETTINGS = Settings()


class Result(NamedTuple):
    """How a solve ended. The residuals are scaled as in `Settings`.

    Attributes:
        status: `SOLVED`, `INFEASIBLE` or `ITERATION_LIMIT`.
        primal: the most by which a row is broken.
        dual: the largest entry of the Lagrangian's gradient.
        gap: the duality gap.
    """

    status: int
    iterations: int
    primal: float
    dual: float
    gap: float


class _Rows(NamedTuple):
    """One-sided, scaled rows, in the step from the start: `entries`·step + slack = `bound`."""

    entries: Floats  # (m, 4)
    bound: Floats
    runs: Ints  # (count + 1, 2): the first row and the first column of rows that share columns
    slack: Floats
    multiplier: Floats
    residual: Floats  # entries·step + slack - bound
    inv_slack: Floats
    slack_step: Floats
    multiplier_step: Floats  # on the way to it, the target for slack × multiplier over the slack


@kernel
def solve(program: Program, x: Floats1, settings: Settings) -> Result:
    """Overwrite `x`, `(n,)`, which holds any finite start, with the solution or the last iterate.

    Other kernels may call this, but not `inner` functions, as it allocates.
    """
    size = len(x)
    for column in range(size):
        x[column] = x[column] if math.isnan(program.fixed[column]) else program.fixed[column]
    hessian, band, vectors = np.zeros((size, WIDTH)), np.empty((size, WIDTH)), np.zeros((5, size))
    gradient, moved, slope, step, force = vectors[0], vectors[1], vectors[2], vectors[3], vectors[4]
    first_objective = _scale_objective(program, x, hessian, gradient)

    most = 0
    for row in range(len(program.first)):
        most += int(program.lower[row] > -np.inf) + int(program.upper[row] < np.inf)
    entries, runs = np.empty((most, WIDTH)), np.empty((most + 1, 2), np.int64)
    work = np.empty((7, most))
    count, run_count, broken = _scale_rows(program, x, settings, entries, work[0], runs)
    if broken > 0:
        return Result(INFEASIBLE, 0, broken, 0.0, 0.0)
    rows = _Rows(
        entries[:count], work[0, :count], runs[: run_count + 1], work[1, :count], work[2, :count],
        work[3, :count], work[4, :count], work[5, :count], work[6, :count],
    )  # fmt: skip
    for row in range(count):
        rows.slack[row] = max(abs(rows.bound[row]), settings.first_slack)
        rows.multiplier[row] = settings.first_slack / rows.slack[row]
        rows.residual[row] = rows.slack[row] - rows.bound[row]

    status, iteration = ITERATION_LIMIT, 0
    while True:
        multiply(hessian, moved, slope)
        change, extent = 0.0, 1.0
        for column in range(size):
            change += moved[column] * (slope[column] / 2 + gradient[column])
            extent = max(extent, abs(x[column] + moved[column]))
            slope[column] += gradient[column]
        gap, primal, largest, support = _normal_equations(rows, hessian, slope, band, step, force)
        dual = imbalance = 0.0
        for column in range(size):
            dual = max(dual, abs(slope[column] + force[column]))
            imbalance += abs(force[column])
        objective = min(abs(change), abs(first_objective + change))
        if (
            primal <= settings.primal_tolerance * extent
            and dual <= settings.dual_tolerance * max(1.0, largest)
            and gap <= max(settings.gap_tolerance * objective, settings.least_gap * count)
            and iteration > 0
        ):
            status = SOLVED
        elif -support > extent * (
            settings.infeasible_radius * imbalance + settings.primal_tolerance * largest
        ):
            status = INFEASIBLE
        if status != ITERATION_LIMIT or iteration == settings.iterations:
            break
        factorise(band)
        length = _newton_step(rows, band, gap, settings.step_share, step, force)
        for column in range(size):
            moved[column] += length * step[column]
        iteration += 1
    for column in range(size):
        x[column] += moved[column]
    return Result(status, iteration, primal, dual, gap)


@inner
def _scale_objective(program: Program, x: Floats, hessian: Floats, gradient: Floats) -> float:
    """Fill in the objective of the free unknowns' step from `x`. Returns its value at `x`."""
    multiply(program.hessian, x, gradient)
    value = largest = 0.0
    for column in range(len(x)):
        value += x[column] * (gradient[column] / 2 + program.gradient[column])
        gradient[column] += program.gradient[column]
        if math.isnan(program.fixed[column]):
            largest = max(largest, abs(gradient[column]), program.hessian[column, 0])
    scale = 1 / largest if largest > 0 else 1.0
    for column in range(len(x)):
        if math.isnan(program.fixed[column]):
            gradient[column] *= scale
            for right in range(min(WIDTH, len(x) - column)):
                if math.isnan(program.fixed[column + right]):
                    hessian[column, right] = scale * program.hessian[column, right]
        else:
            gradient[column], hessian[column, 0] = 0.0, 1.0
    return value * scale


@inner
def _scale_rows(
    program: Program, x: Floats, settings: Settings, entries: Floats, bound: Floats, runs: Ints
) -> tuple[int, int, float]:
    """Write a row for each finite bound, with the fixed unknowns' columns taken out.

    Returns the counts of rows and runs, and the largest fault that no step can mend.
    """
    count = run_count = 0
    broken = 0.0
    for row in range(len(program.first)):
        first, lower, upper = program.first[row], program.lower[row], program.upper[row]
        value = largest = rounding = 0.0
        for k in range(WIDTH):
            entry = program.rows[row, k]
            value += entry * x[first + k]
            rounding = max(rounding, abs(entry) * max(1.0, abs(x[first + k])))
            if math.isnan(program.fixed[first + k]):
                largest = max(largest, abs(entry))
        excess = max(value - upper, lower - value) if largest == 0 else lower - upper
        if excess > settings.primal_tolerance * rounding:
            broken = max(broken, excess)
        for side in range(2):
            room = value - lower if side else upper - value
            if largest > 0 and room < np.inf:
                if run_count == 0 or runs[run_count - 1, 1] != first:
                    runs[run_count, 0], runs[run_count, 1] = count, first
                    run_count += 1
                scale = 1 / largest
                bound[count] = room * scale
                for k in range(WIDTH):
                    entry = program.rows[row, k] if math.isnan(program.fixed[first + k]) else 0.0
                    entries[count, k] = entry * (-scale if side else scale)
                count += 1
    runs[run_count, 0] = count
    return count, run_count, broken


@inline
def _run(rows: _Rows, run: int) -> range:
    """A run's rows, as unsigned indices, which need no test for counting from the end."""
    return range(np.uint64(rows.runs[run, 0]), np.uint64(rows.runs[run + 1, 0]))


@inner
def _normal_equations(
    rows: _Rows, hessian: Floats, slope: Floats, band: Floats, right: Floats, force: Floats
) -> tuple[float, float, float, float]:
    """Fill the predictor's equations, `band` and `right`, and `force` = A'·multipliers.

    Returns the gap, the most by which a row is broken, the largest multiplier, and
    bound'·multipliers.
    """
    for column in range(len(right)):
        right[column], force[column] = -slope[column], 0.0
        for k in range(WIDTH):
            band[column, k] = hessian[column, k]
    gap = primal = largest = support = 0.0
    for run in range(len(rows.runs) - 1):
        m00 = m01 = m02 = m03 = m11 = m12 = m13 = m22 = m23 = m33 = 0.0
        r0 = r1 = r2 = r3 = f0 = f1 = f2 = f3 = 0.0
        for row in _run(rows, run):
            a0, a1, a2, a3 = _entries(rows, row)
            slack, z, residual = rows.slack[row], rows.multiplier[row], rows.residual[row]
            rows.inv_slack[row] = inv_slack = 1 / slack
            gap, support = gap + slack * z, support + rows.bound[row] * z
            primal, largest = max(primal, residual - slack), max(largest, z)
            weight = z * inv_slack
            w0, w1, w2, w3 = weight * a0, weight * a1, weight * a2, weight * a3
            m00, m01, m02, m03 = m00 + w0 * a0, m01 + w0 * a1, m02 + w0 * a2, m03 + w0 * a3
            m11, m12, m13 = m11 + w1 * a1, m12 + w1 * a2, m13 + w1 * a3
            m22, m23, m33 = m22 + w2 * a2, m23 + w2 * a3, m33 + w3 * a3
            r0, r1 = r0 - w0 * residual, r1 - w1 * residual
            r2, r3 = r2 - w2 * residual, r3 - w3 * residual
            f0, f1, f2, f3 = f0 + z * a0, f1 + z * a1, f2 + z * a2, f3 + z * a3
        first = rows.runs[run, 1]
        _add(band[first], 0, m00, m01, m02, m03)
        _add(band[first + 1], 0, m11, m12, m13, 0.0)
        _add(band[first + 2], 0, m22, m23, 0.0, 0.0)
        band[first + 3, 0] += m33
        _add(right, first, r0, r1, r2, r3)
        _add(force, first, f0, f1, f2, f3)
    return gap, primal, largest, support


@inline
def _entries(rows: _Rows, row: int) -> tuple[float, float, float, float]:
    return rows.entries[row, 0], rows.entries[row, 1], rows.entries[row, 2], rows.entries[row, 3]


@inline
def _add(vector: Floats, first: int, v0: float, v1: float, v2: float, v3: float) -> None:
    vector[first] += v0
    vector[first + 1] += v1
    vector[first + 2] += v2
    vector[first + 3] += v3


@inner
def _newton_step(
    rows: _Rows, factors: Floats, gap: float, share: float, step: Floats, scratch: Floats
) -> float:
    """Predict, correct, and move the slacks and multipliers. Returns the step's length.

    `step` comes in as the predictor's right-hand side, and leaves as the unknowns' full step.
    """
    count = len(rows.slack)
    for column in range(len(step)):
        scratch[column] = step[column]
    substitute(factors, scratch)
    for row in range(count):
        rows.multiplier_step[row] = 0.0
    shrink, curvature = _row_steps(rows, scratch)
    length = 1 / max(shrink, 1.0)
    predicted = max((1 - length) * gap + length * length * curvature, 0.0)
    target = min(predicted / gap, 1.0) ** 3 * gap / count if gap > 0 else 0.0
    for run in range(len(rows.runs) - 1):
        r0 = r1 = r2 = r3 = 0.0
        for row in _run(rows, run):
            a0, a1, a2, a3 = _entries(rows, row)
            second_order = length * rows.slack_step[row] * rows.multiplier_step[row]
            rows.multiplier_step[row] = pull = (target - second_order) * rows.inv_slack[row]
            r0, r1, r2, r3 = r0 - pull * a0, r1 - pull * a1, r2 - pull * a2, r3 - pull * a3
        _add(step, rows.runs[run, 1], r0, r1, r2, r3)
    substitute(factors, step)
    shrink, _ = _row_steps(rows, step)
    length = share / max(shrink, share)
    for row in range(count):
        rows.slack[row] += length * rows.slack_step[row]
        rows.multiplier[row] += length * rows.multiplier_step[row]
        rows.residual[row] *= 1 - length
    return length


@inner
def _row_steps(rows: _Rows, step: Floats) -> tuple[float, float]:
    """Fill the slacks' and multipliers' steps that go with the unknowns' `step`.

    Returns the largest share of itself that any of them loses, and the sum of their products.
    """
    shrink = curvature = 0.0
    for run in range(len(rows.runs) - 1):
        first = rows.runs[run, 1]
        x0, x1, x2, x3 = step[first], step[first + 1], step[first + 2], step[first + 3]
        for row in _run(rows, run):
            a0, a1, a2, a3 = _entries(rows, row)
            slack_step = -rows.residual[row] - ((a0 * x0 + a1 * x1) + (a2 * x2 + a3 * x3))
            z, growth = rows.multiplier[row], slack_step * rows.inv_slack[row]
            z_step = rows.multiplier_step[row] - z * (1 + growth)
            rows.slack_step[row], rows.multiplier_step[row] = slack_step, z_step
            shrink = max(shrink, max(-growth, -z_step / z))
            curvature += slack_step * z_step
    return shrink, curvature
