"""The braking-distance constraint, against simulation and finite differences."""

import numpy as np
import pytest

from olocqs.planners.fastest.solver.derivatives import braking_velocity


def braking_cases(count):
    rng = np.random.default_rng(2)
    for _ in range(count):
        a_max, inv_jerk, clearance = 10 ** rng.uniform((0, -2, -3), (1, 0, 0))
        yield rng.uniform(-0.9, 0.9) * a_max, clearance, a_max, inv_jerk


def test_the_hardest_braking_turns_right_at_the_bound():
    for acceleration, clearance, a_max, inv_jerk in braking_cases(100):
        velocity = braking_velocity(acceleration, clearance, a_max, inv_jerk).velocity
        times, step = np.linspace(
            0, 3 * (a_max * inv_jerk + max(velocity, 0) / a_max), 20_001, retstep=True
        )
        braking = np.maximum(acceleration - (times + step / 2) / inv_jerk, -a_max)
        speeds = velocity + step * (np.cumsum(braking) - braking / 2)
        assert step * np.cumsum(speeds).max() == pytest.approx(clearance, rel=1e-3)


def test_the_derivatives_of_the_braking_velocity():
    for acceleration, clearance, *limits in braking_cases(300):
        found, step = braking_velocity(acceleration, clearance, *limits), 1e-5 * clearance
        by_a, by_c = (
            np.subtract(
                braking_velocity(acceleration + da, clearance + dc, *limits),
                braking_velocity(acceleration - da, clearance - dc, *limits),
            )
            / (2 * step)
            for da, dc in ((step, 0), (0, step))
        )
        expected = (by_a[0], by_c[0], by_a[1], by_c[1], by_c[2])
        assert found[1:] == pytest.approx(expected, rel=1e-3, abs=1e-6)
