"""The least-jerk spline of the initial guesses, against SciPy."""

import numpy as np
import pytest
from scipy.interpolate import make_interp_spline

from olocqs.planners.fastest.initial_guess.smooth_stretches import least_jerk_spline


@pytest.mark.parametrize("seed", range(3))
def test_the_spline_of_the_initial_guesses_is_scipys_quintic(seed):
    random = np.random.default_rng(seed)
    states, durations = random.normal(size=(8, 1, 3)), random.uniform(0.2, 1, 7)
    times, ends = np.r_[0, durations.cumsum()], states[[0, -1], 0]
    given = tuple([(1, end[1]), (2, end[2])] for end in ends)
    spline = make_interp_spline(times, states[:, 0, 0], 5, bc_type=given)
    least_jerk_spline(states, durations, 0, np.empty((8, 5)))
    assert pytest.approx(np.array([spline(times, order) for order in range(3)])) == states[:, 0].T
