"""Files in format 1 keep their meaning."""

from math import pi
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import olocqs
from olocqs.scenarios.load import load_scenario

GOLDEN = Path(__file__).with_name("golden")


def test_scenario_with_every_common_key():
    scenario = load_scenario(GOLDEN / "scenario-1.yaml")
    assert_allclose(scenario.waypoints / pi, [[0, 0], [0.25, -0.1], [0.5, 0.1]])
    assert_allclose(scenario.limits.position / pi, [[-1, 1], [-0.5, 0.5]])
    assert_allclose(scenario.limits.velocity / pi, [0.5, 0.25])
    assert_allclose(scenario.limits.acceleration / pi, [1, 1])
    assert_allclose(scenario.limits.jerk / pi, [10, 10])
    assert {key: np.round(value / pi, 12).tolist() for key, value in scenario.options.items()} == {
        "start_velocity": [0.05, 0],
        "start_acceleration": [0, 0.1],
        "end_velocity": [0.1, 0],
        "end_acceleration": [0, -0.05],
        "tolerance": 0.01,
        "overshoot": 0.1,
    }


@pytest.mark.filterwarnings("ignore:.*no damping or friction")
def test_degrees_leave_lengths_and_torques_alone():
    scenario = load_scenario(GOLDEN / "scenario-1-robot.json")
    start, second, pose = scenario.waypoints
    assert_allclose([start, second], [[0, 0.1], [pi / 2, 0.2]])
    assert_allclose(pose.xyz, [0.5, 0, 0.3])
    assert_allclose(scenario.limits.velocity, [pi / 2, 0.25])
    assert_allclose(scenario.limits.acceleration, [3, 1])
    assert_allclose(scenario.limits.torque, [40, 200])
    assert scenario.robot.limits == scenario.limits


def test_trajectory():
    trajectory = olocqs.Trajectory.load(GOLDEN / "trajectory-1.json")
    assert trajectory.joint_names == ("turn", "lift")
    assert trajectory.waypoint_times.tolist() == [0, 2]
    assert trajectory([0, 1, 2]).tolist() == [[0, 0.125], [0.5, 0.25], [1, 0.375]]
    assert trajectory(1, order=1).tolist() == [1, 0.25]
