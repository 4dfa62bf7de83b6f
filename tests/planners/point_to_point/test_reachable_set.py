"""The closed forms under the timing search, against a linear programme and finite differences."""

import numpy as np
import pytest
from scipy.optimize import linprog

from olocqs.planners.fastest.solver.derivatives import (
    displacement_gradient,
    displacement_hessian,
)
from olocqs.planners.point_to_point.reachable_set import (
    is_reachable,
    max_displacement,
    min_displacement,
    velocity_margin,
)
from olocqs.planners.point_to_point.s_curve import AxisLimits, BoundaryConditions

CELLS = 100
BY = ("v0", "a0", "duration", "a1", "v1")


def reachable_legs(seed, count, with_jerk=True):
    """Limits that differ by direction, and end states that leave some freedom between them."""
    rng = np.random.default_rng(seed)
    while count:
        lag = 10 ** rng.uniform(-1.3, -0.3) * with_jerk
        rates = AxisLimits(*rng.uniform(1, 2, 2), *rng.uniform(0.7, 3, 2), np.float64(lag))
        v0, a0, v1, a1 = rng.uniform(-0.7, 0.7, 4) * [1, with_jerk, 1, with_jerk]
        leg = BoundaryConditions(v0, a0, v1, a1, np.float64(10 ** rng.uniform(-0.5, 0.7)))
        if abs(a1 - a0) * lag < 0.8 * leg.duration and velocity_margin(leg, rates) > 0.05:
            count -= 1
            yield leg, rates


def programmed_reach(leg, rates, sign):
    """The extreme displacement with the jerk constant in each cell of a grid."""
    v0, a0, v1, a1, duration = leg
    times = np.linspace(0, duration, CELLS + 1)
    since = (times[:, None] - times).clip(0)
    a, v, q = (-np.diff(since**power, axis=1) / scale for power, scale in ((1, 1), (2, 2), (3, 6)))
    coasting = v0 + a0 * times
    room = (
        rates.v_max - coasting,
        rates.minus_v_min + coasting,
        np.full(CELLS + 1, rates.a_max - a0),
        np.full(CELLS + 1, rates.minus_a_min + a0),
    )
    result = linprog(
        -sign * q[-1],
        np.vstack((v, -v, a, -a)),
        np.concatenate(room),
        [v[-1], a[-1]],
        [v1 - coasting[-1], a1 - a0],
        (-1 / rates.inv_jerk, 1 / rates.inv_jerk),
    )
    return v0 * duration + a0 * duration**2 / 2 + q[-1] @ result.x


def test_reach_is_that_of_a_linear_programme():
    shapes = set()
    for leg, rates in reachable_legs(0, 60):
        low, high = (programmed_reach(leg, rates, sign) for sign in (-1, 1))
        coarseness = 2e-3 * (high - low)
        profile = max_displacement(leg, rates)
        assert profile.distance == pytest.approx(high, abs=coarseness)
        assert min_displacement(leg, rates).distance == pytest.approx(low, abs=coarseness)
        for share, inside in ((-0.01, False), (0.01, True), (0.99, True), (1.01, False)):
            assert is_reachable(low + share * (high - low), leg, rates) == inside
        holds = (profile.first.hold > 0, profile.last.hold > 0)
        shapes.add("cruise" if profile.cruise > 0 else holds)
    assert len(shapes) == 5


def test_nothing_is_within_reach_when_the_rates_cannot_change_in_time():
    rates = AxisLimits(*np.array([5, 5, 1, 1, 0.5]))
    for leg in (BoundaryConditions(0, 0, 2, 0, 1.5), BoundaryConditions(0, -1, 0, 1, 0.9)):
        assert not any(is_reachable(d, leg, rates) for d in np.linspace(-3, 3, 61))


def differences(function, point, name, step=1e-6):
    ahead, behind = (
        np.array(function(point._replace(**{name: getattr(point, name) + change})))
        for change in (step, -step)
    )
    return (ahead - behind) / (2 * step)


@pytest.mark.parametrize("with_jerk", [True, False])
def test_the_derivatives_of_reach(with_jerk):
    for leg, rates in reachable_legs(1, 300, with_jerk):

        def distance(leg, rates=rates):
            return max_displacement(leg, rates).distance

        def gradient(leg, rates=rates):
            return displacement_gradient(leg, max_displacement(leg, rates))

        assert gradient(leg) == pytest.approx([differences(distance, leg, x) for x in BY], abs=1e-6)
        curvature = displacement_hessian(leg, max_displacement(leg, rates), rates)
        for name in BY:
            expected = differences(gradient, leg, name)
            expected = expected[2] if name == "duration" else expected
            assert getattr(curvature, name) == pytest.approx(expected, rel=1e-4, abs=1e-6)
