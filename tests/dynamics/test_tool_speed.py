"""The bound on tool speed, against differences of the tip's position."""

import numpy as np
import pytest
from scipy.interpolate import CubicSpline
from support.tool_speed import sampled_tool_speeds

import olocqs
from olocqs.dynamics.tool_speed import segment_tool_use
from olocqs.planners import verify
from olocqs.planners.straight_moves import straight_moves
from olocqs.trajectory.problem import make_problem
from olocqs.trajectory.segment_options import with_options

ARM = olocqs.load_robot("puma560", {"acceleration": 7, "jerk": 70})


@pytest.mark.parametrize("seed", range(3))
def test_the_bound_is_above_the_peak_and_near_it(seed):
    rows = np.random.default_rng(seed).uniform(-1, 1, (4, 6))
    curve = CubicSpline([0, 0.5, 1.2, 2], rows)
    motion = olocqs.Trajectory(curve.x, curve.c, [0, 0.8, 2])
    peaks = sampled_tool_speeds(ARM, motion, 1000)
    use = segment_tool_use(motion, ARM, peaks)
    assert (use > 1 - 1e-7).all()
    assert (use < 1 + 1.2e-4).all()
    assert segment_tool_use(motion, ARM, np.array([np.inf, peaks[1]]))[0] == 0


@pytest.mark.parametrize("least", [None, 30.0, np.array([0, 9.0, 2, 0])])
@pytest.mark.parametrize("rate", [0.0, 0.05])
def test_straight_moves_keep_every_option(least, rate):
    rows = np.random.default_rng(1).uniform(-0.7, 0.7, (4, 6))[[0, 1, 2, 2, 3]]
    ends = {"start_velocity": np.full(6, rate), "end_velocity": np.full(6, -rate)}
    speeds = np.array([0.3, np.inf, 0.1, 0.2])
    problem = with_options(make_problem(rows, ARM.limits, **ends), rate / 5, speeds, least)
    motion = straight_moves(problem, ARM)
    assert verify.faults(motion, problem, ARM) == []
    use = sampled_tool_speeds(ARM, motion, 100) / speeds
    assert use.max() <= 1 + 1e-6
    if least is None:
        assert use.max() > 0.95
        tighter = problem._replace(tool_speed=speeds * (0.9, 1, 1, 1))
        assert "way to waypoint row 1 (limit 0.27)" in verify.faults(motion, tighter, ARM)[0]


def test_a_start_above_the_tool_speed_has_time_to_brake():
    problem = make_problem([[0] * 6, [0.7] * 6], ARM.limits, start_velocity=[1, 0, 0, 0, 0, 0])
    problem = with_options(problem, None, 0.2, None)
    assert verify.passes(straight_moves(problem, ARM), problem, ARM)
    assert not verify.passes(straight_moves(problem._replace(tool_speed=None), ARM), problem, ARM)
