"""Tool speed under the corners method."""

import numpy as np
import pytest
from support.tool_speed import sampled_tool_speeds

import olocqs

ARM = olocqs.load_robot("puma560", {"acceleration": 7, "jerk": 70})


@pytest.mark.parametrize("jerk", [70, np.inf])
@pytest.mark.parametrize("seed", range(3))
def test_each_segment_keeps_its_tool_speed_and_corners_are_still_cut(seed, jerk):
    arm = olocqs.load_robot("puma560", {"acceleration": 7, "jerk": jerk})
    path = np.random.default_rng(seed).uniform(-0.7, 0.7, (6, 6))
    path[2] = (path[1] + path[3]) / 2
    speeds = np.array([0.2, 0.3, 0.05, np.inf, 0.1])
    motion = olocqs.plan(path, arm, method="corners", deviation=0.03, tool_speed=speeds)
    use = sampled_tool_speeds(arm, motion, 100) / speeds
    assert use.max() < 1 + 1e-4
    assert np.median(use) > 0.9
    assert np.linalg.norm(motion(motion.waypoint_times[1:-1], 1), axis=1).min() > 0


@pytest.mark.parametrize("option", ["tube", "min_duration"])
@pytest.mark.parametrize("method", ["corners", "olocqs1988", "blend"])
def test_a_method_says_what_it_cannot_honour(method, option):
    with pytest.raises(olocqs.InputError, match=f"'{method}' cannot honour {option}"):
        olocqs.plan(np.zeros((2, 6)), ARM, method=method, **{option: 1.0})
