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


def reachable_conditions(seed, count, with_jerk=True):
    """Limits that differ by direction, and end states that leave some freedom between them."""
    rng = np.random.default_rng(seed)
    while count:
        inv_jerk = 10 ** rng.uniform(-1.3, -0.3) * with_jerk
        limits = AxisLimits(*rng.uniform(1, 2, 2), *rng.uniform(0.7, 3, 2), np.float64(inv_jerk))
        v0, a0, v1, a1 = rng.uniform(-0.7, 0.7, 4) * [1, with_jerk, 1, with_jerk]
        conditions = BoundaryConditions(v0, a0, v1, a1, np.float64(10 ** rng.uniform(-0.5, 0.7)))
        if (
            abs(a1 - a0) * inv_jerk < 0.8 * conditions.duration
            and velocity_margin(conditions, limits) > 0.05
        ):
            count -= 1
            yield conditions, limits


def programmed_displacement(conditions, limits, sign):
    """The extreme displacement with the jerk constant in each cell of a grid."""
    v0, a0, v1, a1, duration = conditions
    times = np.linspace(0, duration, CELLS + 1)
    since = (times[:, None] - times).clip(0)
    a, v, q = (-np.diff(since**power, axis=1) / scale for power, scale in ((1, 1), (2, 2), (3, 6)))
    unforced = v0 + a0 * times
    margins = (
        limits.v_max - unforced,
        limits.minus_v_min + unforced,
        np.full(CELLS + 1, limits.a_max - a0),
        np.full(CELLS + 1, limits.minus_a_min + a0),
    )
    result = linprog(
        -sign * q[-1],
        np.vstack((v, -v, a, -a)),
        np.concatenate(margins),
        [v[-1], a[-1]],
        [v1 - unforced[-1], a1 - a0],
        (-1 / limits.inv_jerk, 1 / limits.inv_jerk),
    )
    return v0 * duration + a0 * duration**2 / 2 + q[-1] @ result.x


def test_reach_is_that_of_a_linear_programme():
    shapes = set()
    for conditions, limits in reachable_conditions(0, 60):
        low, high = (programmed_displacement(conditions, limits, sign) for sign in (-1, 1))
        coarseness = 2e-3 * (high - low)
        profile = max_displacement(conditions, limits)
        assert profile.distance == pytest.approx(high, abs=coarseness)
        assert min_displacement(conditions, limits).distance == pytest.approx(low, abs=coarseness)
        for share, inside in ((-0.01, False), (0.01, True), (0.99, True), (1.01, False)):
            assert is_reachable(low + share * (high - low), conditions, limits) == inside
        holds = (profile.first.hold > 0, profile.last.hold > 0)
        shapes.add("cruise" if profile.cruise > 0 else holds)
    assert len(shapes) == 5


def test_nothing_is_within_reach_when_the_rates_cannot_change_in_time():
    limits = AxisLimits(*np.array([5, 5, 1, 1, 0.5]))
    for conditions in (BoundaryConditions(0, 0, 2, 0, 1.5), BoundaryConditions(0, -1, 0, 1, 0.9)):
        assert not any(is_reachable(d, conditions, limits) for d in np.linspace(-3, 3, 61))


def differences(function, point, name, step=1e-6):
    ahead, behind = (
        np.array(function(point._replace(**{name: getattr(point, name) + change})))
        for change in (step, -step)
    )
    return (ahead - behind) / (2 * step)


@pytest.mark.parametrize("with_jerk", [True, False])
def test_the_derivatives_of_reach(with_jerk):
    for conditions, limits in reachable_conditions(1, 300, with_jerk):

        def distance(conditions, limits=limits):
            return max_displacement(conditions, limits).distance

        def gradient(conditions, limits=limits):
            return displacement_gradient(conditions, max_displacement(conditions, limits))

        assert gradient(conditions) == pytest.approx(
            [differences(distance, conditions, x) for x in BY], abs=1e-6
        )
        curvature = displacement_hessian(conditions, max_displacement(conditions, limits), limits)
        for name in BY:
            expected = differences(gradient, conditions, name)
            expected = expected[2] if name == "duration" else expected
            assert getattr(curvature, name) == pytest.approx(expected, rel=1e-4, abs=1e-6)
