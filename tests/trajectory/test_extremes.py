"""Ranges of polynomials whose turning points are known, since they are built from them."""

import numpy as np
import pytest

from olocqs.trajectory.extremes import derivative_ranges


@pytest.mark.parametrize("degree", [4, 5, 7, 9])
@pytest.mark.parametrize("gap", [1.0, 1e-3, 1e-8, 0.0])
def test_a_range_is_exact_to_rounding_however_close_the_turning_points(degree, gap):
    random = np.random.default_rng(degree)
    for _ in range(200):
        turns = random.uniform(-0.1, 1.1, degree - 1)
        close = random.integers(2, degree)
        turns[:close] = turns[0] + gap * (turns[:close] - turns[0])
        terms = np.polyint(np.poly(turns))
        values = np.polyval(terms, np.r_[0, 1, turns.clip(0, 1)])
        found = derivative_ranges(np.array([0.0, 1.0]), terms[:, None, None].copy())[0, :, 0]
        assert found == pytest.approx([values.min(), values.max()], rel=0, abs=1e-14)
