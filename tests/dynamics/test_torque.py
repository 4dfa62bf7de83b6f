"""The torque check is sound at any step and tight at the finest; so is the uniform slow-down."""

import math

import numpy as np
import pytest
from scipy.interpolate import PPoly
from support.arms import load, random_parts, serial

from olocqs import InputError, Trajectory, load_robot
from olocqs.dynamics.newton_euler import joint_torques
from olocqs.dynamics.scaling import slowdown_factor
from olocqs.dynamics.torque import check_holding, keeps_torque, peak_torque_use, torque_faults
from olocqs.kinematics.robot import model_of
from olocqs.planners.point_to_point.moves import stop_at_each
from olocqs.trajectory.edit import slowed
from olocqs.trajectory.problem import make_problem


def random_motion(rng, dof, degree):
    """Unrelated pieces, so that everything jumps at the breakpoints."""
    breakpoints = np.r_[0, np.cumsum(rng.uniform(0.01, 0.8, 3))]
    return Trajectory(breakpoints, rng.uniform(-2, 2, (degree + 1, 3, dof)), [0, breakpoints[-1]])


def sampled_peaks(trajectory, robot):
    peaks = np.zeros(robot.dof)
    for piece, length in enumerate(np.diff(trajectory.breakpoints)):
        curve = PPoly(trajectory.coefficients[:, [piece]], [0, max(length, 1e-300)])
        states = (curve(np.linspace(0, length, 4001), order) for order in range(3))
        peaks = np.maximum(peaks, np.abs(joint_torques(model_of(robot), *states)).max(axis=0))
    return peaks


@pytest.mark.parametrize("seed", range(16))
def test_bound_is_sound_at_any_step_and_tight_at_the_finest(tmp_path, seed):
    rng = np.random.default_rng(seed)
    kinds = rng.choice(["revolute", "revolute", "prismatic"], 1 + seed // 3)
    robot = load_robot("puma560") if seed % 3 == 0 else load(tmp_path, random_parts(rng, kinds))
    motion = random_motion(rng, robot.dof, degree=(3, 5, 7, 3)[seed % 4])
    peaks = sampled_peaks(motion, robot)
    limits = robot.limits.replace(torque=peaks)
    for step in (1.0, 0.1, 0.01, 0.001):
        assert (peak_torque_use(motion, robot, limits, step) >= 1 - 1e-12).all()
    assert peak_torque_use(motion, robot, limits) == pytest.approx(1, abs=1e-3)
    assert keeps_torque(motion, robot, limits.replace(torque=peaks * 1.001))
    assert not keeps_torque(motion, robot, limits.replace(torque=peaks * 0.9998))


def test_whole_turns_between_samples_are_not_missed(tmp_path):
    robot = load(tmp_path, serial(1), {"acceleration": 1, "torque": 0.9})
    upright_at_each_sample = Trajectory([0, 2], [[[4 * math.pi]], [[math.pi / 2]]], [0, 2])
    assert not keeps_torque(upright_at_each_sample, robot, step=1.0)
    assert peak_torque_use(upright_at_each_sample, robot) == pytest.approx(0.981 / 0.9, rel=2e-4)


def test_a_coarse_step_costs_margin_only_near_the_limit():
    robot = load_robot("puma560")
    motion = stop_at_each(make_problem([[0] * 6, [1, -1, 1, 1, 1, 1]], robot.limits))
    tight = robot.limits.replace(torque=sampled_peaks(motion, robot) * 1.0005)
    assert keeps_torque(motion, robot, step=0.05)
    assert keeps_torque(motion, robot, tight)
    assert not keeps_torque(motion, robot, tight, step=0.05)


def test_faults_name_the_joint_and_the_limit():
    robot = load_robot("puma560", {"torque": [None, 40, None, None, None, None]})
    motion = stop_at_each(make_problem([[0] * 6, [0, -1, 0, 0, 0, 0]], robot.limits))
    [fault] = torque_faults(motion, robot)
    assert fault.startswith("joint 2: torque reaches 1.")
    assert "40 N·m" in fault
    assert torque_faults(motion, robot, robot.limits.replace(torque=None)) == []


@pytest.mark.parametrize("jerk", [math.inf, 300])
def test_slowdown_is_enough_and_no_more(jerk):
    robot = load_robot("puma560", {"velocity": 8, "acceleration": 60, "jerk": jerk})
    points = np.random.default_rng(0).uniform(*robot.limits.position.T, (4, 6))
    motion = stop_at_each(make_problem(points, robot.limits))
    factor = slowdown_factor(motion, robot)
    assert factor > 1.1
    assert (sampled_peaks(slowed(motion, factor), robot) / robot.limits.torque).max() <= 1.0001
    assert (sampled_peaks(slowed(motion, factor * 0.998), robot) / robot.limits.torque).max() > 1
    assert slowdown_factor(slowed(motion, factor), robot) == 1


def test_no_slowdown_helps_against_gravity(tmp_path):
    robot = load(tmp_path, serial(1), {"acceleration": 1, "torque": 0.9})
    through_level = stop_at_each(make_problem([[-1], [1]], robot.limits))
    assert slowdown_factor(through_level, robot) == math.inf


def test_a_waypoint_too_heavy_to_hold_names_the_joint_and_both_torques(tmp_path):
    robot = load(tmp_path, serial(1), {"acceleration": 1, "torque": 0.9})
    check_holding(np.array([[1.0], [-1.0]]), robot)
    with pytest.raises(InputError, match=r"row 6, joint 1 \(j1\).* 0\.981 N·m.* 0\.9 N·m"):
        check_holding(np.array([[1.0], [0.0]]), robot, first_row=5)
