"""Sampling and writing an S-curve, against numerical integration of its acceleration."""

import numpy as np
import pytest
from scipy.integrate import cumulative_trapezoid

from olocqs.planners.point_to_point.s_curve import (
    AxisLimits,
    state_in_phase,
    velocity_change,
    write_phase,
)
from olocqs.trajectory.pieces import state_in_piece


@pytest.mark.parametrize("seed", range(12))
def test_samples_and_pieces_are_the_integral_of_the_acceleration(seed):
    rng = np.random.default_rng(seed)
    limits = AxisLimits(5.0, 5.0, *rng.uniform(1, 2, 2), rng.uniform(0.1, 1))
    start, velocity = tuple(rng.uniform(-2.5, 2.5, 3)), rng.uniform(-3, 3)
    phase = velocity_change(start, velocity, limits)
    corners = np.cumsum([0, phase.ramp, phase.hold, phase.release])
    times = np.linspace(0, corners[-1] + 1, 20_001)
    a = np.interp(times, corners, [start[2], phase.peak, phase.peak, 0])
    v = start[1] + cumulative_trapezoid(a, times, initial=0)
    q = start[0] + cumulative_trapezoid(v, times, initial=0)
    assert v[-1] == pytest.approx(velocity, abs=1e-5)

    pieces = np.empty((4, 5))
    count = write_phase(pieces, 0, 0.0, start, phase, velocity, limits.inv_jerk)
    for time, *expected in np.c_[times, q, v, a][::500]:
        row = pieces[:count, 0].searchsorted(time, "right") - 1
        assert state_in_phase(start, phase, velocity, time) == pytest.approx(expected, abs=1e-5)
        assert state_in_piece(pieces, row, time) == pytest.approx(expected, abs=1e-5)
