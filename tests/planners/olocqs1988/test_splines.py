"""The spline systems, scaling, contraction and the Hermite bridges, against SciPy."""

import numpy as np
import pytest
from scipy.interpolate import CubicHermiteSpline, CubicSpline, PPoly, make_interp_spline

from olocqs.planners.olocqs1988 import bridge, pairs, printed, splines
from olocqs.planners.point_to_point.fixed_time import FixedTimeProblem
from olocqs.planners.point_to_point.s_curve import AxisLimits

SEEDS = range(25)


def knots_of(lengths):
    return np.r_[0, np.cumsum(lengths)]


def assert_same_curve(spline, oracle):
    times = knots_of(spline.lengths)
    for order, values in ((0, spline.positions), (2, spline.accelerations)):
        np.testing.assert_allclose(values, oracle(times, order), rtol=1e-9, atol=1e-9)
    for interval in range(3):
        _, velocity, _, jerk = splines.interval_start(spline, interval)
        assert velocity == pytest.approx(oracle(times[interval], 1), rel=1e-9, abs=1e-9)
        assert jerk == pytest.approx(oracle(times[interval : interval + 2].mean(), 3), rel=1e-8)


def random_case(seed):
    random = np.random.default_rng(seed)
    return random.normal(size=7).tolist(), tuple(10 ** random.uniform(-1, 1, 3))


@pytest.mark.parametrize("seed", SEEDS)
def test_middle_spline_is_scipys_clamped_spline(seed):
    (*positions, v1, v4, _), lengths = random_case(seed)
    oracle = CubicSpline(knots_of(lengths), positions, bc_type=((1, v1), (1, v4)))
    assert_same_curve(splines.middle_spline(tuple(positions), lengths, v1, v4), oracle)


def with_free_knot(times, free, positions, ends):
    knots = np.r_[[times[0]] * 3, times, [times[-1]] * 3]
    return make_interp_spline(np.delete(times, free), positions, t=knots, bc_type=ends)


@pytest.mark.parametrize("seed", SEEDS)
def test_first_spline_is_scipys_with_a_free_second_knot(seed):
    (p1, p3, p4, v1, a1, v4, _), lengths = random_case(seed)
    oracle = with_free_knot(knots_of(lengths), 1, [p1, p3, p4], ([(1, v1), (2, a1)], [(1, v4)]))
    assert_same_curve(splines.first_spline((p1, v1, a1), p3, p4, lengths, v4), oracle)


@pytest.mark.parametrize("seed", SEEDS)
def test_last_spline_is_scipys_with_a_free_third_knot(seed):
    (p1, p2, p4, v1, v4, a4, _), lengths = random_case(seed)
    oracle = with_free_knot(knots_of(lengths), 2, [p1, p2, p4], ([(1, v1)], [(1, v4), (2, a4)]))
    assert_same_curve(splines.last_spline(p1, p2, (p4, v4, a4), lengths, v1), oracle)


@pytest.mark.parametrize("seed", SEEDS)
def test_scaling_and_contraction_match_dense_samples(seed):
    (*positions, v1, v4, _), lengths = random_case(seed)
    times, factor = knots_of(lengths), 1.7
    oracle = CubicSpline(times * factor, positions, bc_type=((1, v1 / factor), (1, v4 / factor)))
    pair = pairs.pair_of(splines.middle_spline(tuple(positions), lengths, v1, v4))
    pair = pairs.scaled(pair, factor)
    knot = times[2] * factor
    samples = np.linspace(knot - pair.before + 1e-12, knot + pair.after, 20001)
    peaks = [np.abs(oracle(np.r_[samples, knot], order)).max() for order in (1, 2, 3)]
    assert pairs.pair_use(pair, (1, 1, 1)) == pytest.approx(peaks, rel=1e-5)

    cut = pairs.contracted(pair, True, True)
    for state, side in (
        (pairs.entry_state(cut), -pair.before),
        (pairs.exit_state(cut), pair.after),
    ):
        speeds = np.abs(oracle(np.linspace(knot, knot + side, 10001), 1))
        assert abs(state[1]) == pytest.approx(speeds.max(), rel=1e-5)


@pytest.mark.parametrize("seed", SEEDS)
def test_printed_bridge_is_a_hermite_spline_that_solves_eq_b6(seed):
    (p0, v0, p1, v1, *_), (length, *_) = random_case(seed)
    steps, positions, speeds, accelerations, jerks = np.array(
        printed.hermite((p0, v0, 0), (p1, v1, 0), length, 7)
    ).T
    positions, speeds = np.r_[positions, p1], np.r_[speeds, v1]
    oracle = CubicHermiteSpline(knots_of(steps), positions, np.linspace(v0, v1, 8))
    np.testing.assert_allclose([jerks / 6, accelerations / 2], oracle.c[:2], rtol=1e-8, atol=1e-8)
    right = steps[0] * (-speeds[:-2] - speeds[1:-1] + 2 * speeds[2:]) / 3
    np.testing.assert_allclose(np.diff(positions, 2), right, atol=1e-10)


def repaired_bridge(start, end, length):
    pieces = np.empty((bridge.SUB_INTERVALS, 5))
    bridge_problem = FixedTimeProblem(start, end, 0.0, length, -np.inf, np.inf)
    assert bridge.write_hermite(pieces, 0, bridge_problem, AxisLimits(1e9, 1e9, 1e9, 1e9, 0.0))
    return PPoly((pieces[:, :0:-1] / [6, 2, 1, 1]).T, np.r_[pieces[:, 0], length])


@pytest.mark.parametrize("seed", SEEDS)
def test_repaired_bridge_is_a_smooth_spline_between_any_two_states(seed):
    values, (length, *_) = random_case(seed)
    start, end = tuple(values[:3]), tuple(values[3:6])
    curve = repaired_bridge(start, end, length)
    reached = [[curve(time, order) for order in range(3)] for time in (0, length)]
    np.testing.assert_allclose(reached, [start, end], atol=1e-9)
    oracle = CubicSpline(curve.x, curve(curve.x), bc_type=((1, start[1]), (1, end[1])))
    np.testing.assert_allclose(curve.c, oracle.c, rtol=1e-7, atol=1e-7)


def test_both_bridges_are_the_exact_quadratic_when_eq_33_holds():
    start, end, length = (1.0, 2.0, 1.5), (8.0, 5.0, 1.5), 2.0
    jerk_and_acceleration = repaired_bridge(start, end, length).c[:2].T * [6, 2]
    np.testing.assert_allclose(jerk_and_acceleration, [[0, 1.5]] * bridge.SUB_INTERVALS, atol=1e-9)
    cubics = np.array(printed.hermite(start, end, length))
    np.testing.assert_allclose(cubics[:, 3:], [[1.5, 0]] * len(cubics), atol=1e-9)
