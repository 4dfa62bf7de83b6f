"""The banded solver, against dense algebra, HiGHS and the conditions for an optimum."""

import numpy as np
import pytest
from scipy.optimize import linprog, nnls

from olocqs.planners.convex import banded, solver
from olocqs.planners.convex.solver import SETTINGS, Program, solve


def dense(band):
    size = len(band)
    upper = sum(np.diag(band[: size - k, k], k) for k in range(band.shape[1]))
    return upper + np.triu(upper, 1).T


def band_of(matrix, width):
    return np.column_stack([np.pad(np.diag(matrix, k), (0, k)) for k in range(width)])


def matrix_of(program):
    matrix = np.zeros((len(program.first), len(program.gradient)))
    np.put_along_axis(matrix, program.first[:, None] + np.arange(4), program.rows, axis=1)
    return matrix


def random_program(rng, quadratic, margin=1.0):
    """Bounded; feasible if `margin` is 0 or more. It has rows of every kind and of many sizes."""
    size = int(rng.integers(6, 40))
    root = np.triu(np.tril(rng.normal(size=(size, size)), 3))
    inside = rng.normal(size=size)
    own = np.minimum(np.arange(size), size - 4)
    first = np.r_[own, rng.integers(0, size - 3, 2 * size)]
    rows = np.r_[np.eye(4)[np.arange(size) - own], rng.normal(size=(2 * size, 4))]
    values = (rows * inside[first[:, None] + np.arange(4)]).sum(axis=1)
    below, above = rng.uniform(min(margin, 0), 1, (2, len(first)))
    below[size::3], above[size + 1 :: 3] = np.inf, np.inf
    below[-1] = above[-1] = 0.0
    scale = 10 ** rng.uniform(-3, 3, len(first))
    return Program(
        band_of(root.T @ root * quadratic, 4),
        rng.normal(size=size) * 5,
        first,
        rows * scale[:, None],
        (values - below) * scale,
        (values + above) * scale,
        np.where(rng.random(size) < 0.2, inside, np.nan),
    )


def inequalities(program):
    fixed = ~np.isnan(program.fixed)
    matrix = np.r_[matrix_of(program), np.eye(len(fixed))[fixed]]
    bounds = np.r_[program.upper, program.fixed[fixed], -program.lower, -program.fixed[fixed]]
    matrix, finite = np.r_[matrix, -matrix], np.isfinite(bounds)
    size = np.abs(matrix).max(axis=1)
    return (matrix / size[:, None])[finite], (bounds / size)[finite]


@pytest.mark.parametrize("width", [1, 2, 4, 9])
def test_band_algebra_matches_dense_algebra(width):
    rng = np.random.default_rng(width)
    band, right, product = rng.normal(size=(20, width)), rng.normal(size=20), np.empty(20)
    band[:, 0] = 3 * width + rng.random(20)
    matrix, solution = dense(band), right.copy()
    banded.multiply(band, right, product)
    assert product == pytest.approx(matrix @ right)
    assert not banded.factorise(-band)
    assert banded.factorise(band)
    banded.substitute(band, solution)
    assert solution == pytest.approx(np.linalg.solve(matrix, right))


@pytest.mark.parametrize("quadratic", [0.0, 1.0])
def test_solutions_meet_the_conditions_for_an_optimum(quadratic):
    rng = np.random.default_rng(1)
    for _ in range(60):
        program = random_program(rng, quadratic)
        x = rng.normal(size=len(program.gradient)) * 3
        result = solve(program, x, SETTINGS)
        assert result.status == solver.SOLVED
        assert result.iterations <= 30
        fixed = ~np.isnan(program.fixed)
        assert (x[fixed] == program.fixed[fixed]).all()
        matrix, bounds = inequalities(program)
        slack = bounds - matrix @ x
        assert slack.min() > -1e-10
        gradient = dense(program.hessian) @ x + program.gradient
        _, residual = nnls(np.r_[matrix.T, slack[None]], np.r_[-gradient, 0.0], maxiter=10_000)
        assert residual < 1e-4


def test_the_status_and_the_optimum_are_those_of_highs():
    rng, seen = np.random.default_rng(2), set()
    for _ in range(80):
        program = random_program(rng, 0.0, margin=-0.1)
        x = np.zeros(len(program.gradient))
        status = solve(program, x, SETTINGS).status
        oracle = linprog(program.gradient, *inequalities(program), bounds=(None, None))
        assert status == {0: solver.SOLVED, 2: solver.INFEASIBLE}[oracle.status]
        if status == solver.SOLVED:
            assert program.gradient @ x == pytest.approx(oracle.fun, abs=1e-5)
        seen.add(status)
    assert len(seen) == 2


def test_with_no_rows_it_solves_the_linear_equations():
    program = random_program(np.random.default_rng(3), 1.0)
    program.hessian[:, 0] += 1
    none, x = np.empty(0), np.zeros(len(program.gradient))
    free = Program(*program[:2], none.astype(np.int64), np.empty((0, 4)), none, none, x + np.nan)
    assert solve(free, x, SETTINGS).status == solver.SOLVED
    assert x == pytest.approx(np.linalg.solve(dense(program.hessian), -program.gradient))


def test_it_says_when_it_runs_out_of_steps():
    program = random_program(np.random.default_rng(4), 1.0)
    result = solve(program, np.zeros(len(program.gradient)), SETTINGS._replace(iterations=2))
    assert (result.status, result.iterations) == (solver.ITERATION_LIMIT, 2)
    assert result.gap > 1e-3
