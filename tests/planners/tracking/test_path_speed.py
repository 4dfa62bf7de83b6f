"""The path-speed generator, against closed forms and Ruckig."""

import math
from dataclasses import astuple

import numpy as np
import pytest
import ruckig
from scipy.spatial.transform import Rotation, Slerp

import olocqs

UP, DOWN = 4000.0, 3000.0  # the paper's limits [mm/s²]


def least_time(change, a_max, jerk):
    """Of an S-curve between two steady speeds."""
    return (
        change / a_max + a_max / jerk if change * jerk >= a_max**2 else 2 * math.sqrt(change / jerk)
    )


def run_to_end(path):
    states = [path.step()]
    while not states[-1].idle:
        states.append(path.step())
    return states


def assert_within_limits(states, cycle, jerk):
    _, distance, speed, acceleration, _ = np.array([astuple(state) for state in states]).T
    slack = 1 + 1e-9
    assert np.diff(distance).min() >= -1e-10 and speed.min() >= -1e-9
    assert -DOWN * slack <= acceleration.min() and acceleration.max() <= UP * slack
    assert np.abs(np.diff(acceleration)).max() <= jerk * cycle * slack
    assert np.abs(np.diff(speed)).max() <= UP * cycle * slack
    assert np.abs(np.diff(distance) - cycle * (speed[1:] + speed[:-1]) / 2).max() <= UP * cycle**2


@pytest.mark.parametrize("jerk", [5e3, 5e4, 5e5])
def test_the_papers_move_ends_exactly_on_its_length(jerk):
    path = olocqs.PathSpeed(400, speed=200, acceleration=UP, deceleration=DOWN, jerk=jerk)
    states = [path.step()]
    while not states[-1].idle:
        distance = states[-1].distance
        path.speed = (
            200 if distance < 80 else 400 if distance < 200 else 100 if distance < 350 else 300
        )
        if distance >= 300:
            path.length = 500
        states.append(path.step())
    assert astuple(states[-1])[1:4] == (500, 0, 0)
    assert min(state.speed for state in states if 300 < state.distance < 450) > 50
    assert_within_limits(states, 0.001, jerk)


@pytest.mark.parametrize("jerk", [5e3, 5e4, 5e5])
def test_each_speed_change_takes_the_closed_form_time(jerk):
    cycle, previous = 1e-4, 0
    path = olocqs.PathSpeed(
        1e4, speed=0, acceleration=UP, deceleration=DOWN, jerk=jerk, cycle=cycle
    )
    for speed in (200, 600, 100, 110, 0):
        path.speed, cycles = speed, 1
        while astuple(path.step())[2:4] != (speed, 0):
            cycles += 1
        least = least_time(abs(speed - previous), UP if speed > previous else DOWN, jerk)
        assert least - 1e-12 <= cycles * cycle <= least + cycle + 1e-12
        previous = speed


def ruckig_time(state, jerk, *, speed, length=None):
    problem = ruckig.InputParameter(1)
    problem.current_position, problem.current_velocity = [state.distance], [state.speed]
    problem.current_acceleration = [state.acceleration]
    problem.max_acceleration, problem.min_acceleration, problem.max_jerk = [UP], [-DOWN], [jerk]
    if length is None:
        problem.control_interface, problem.target_velocity = (
            ruckig.ControlInterface.Velocity,
            [speed],
        )
    else:
        # Ruckig brakes first if rounding puts the state a hair beyond its speed limit.
        problem.target_position, problem.max_velocity = [length], [speed * (1 + 1e-12)]
    trajectory = ruckig.Trajectory(1)
    ruckig.Ruckig(1).calculate(problem, trajectory)
    return trajectory.duration


def test_changes_in_mid_curve_take_as_long_as_ruckigs():
    rng = np.random.default_rng(0)
    for trial in range(100):
        jerk, speed = 10 ** rng.uniform(3.7, 5.7), rng.uniform(50, 800)
        length = 1e5 if trial % 2 else rng.uniform(5, 100)
        path = olocqs.PathSpeed(length, speed=400, acceleration=UP, deceleration=DOWN, jerk=jerk)
        state = [path.step() for _ in range(rng.integers(1, 250))][-1]
        if trial % 2:
            path.speed, least = speed, ruckig_time(state, jerk, speed=speed)
            while astuple(last := path.step())[2:4] != (speed, 0):
                pass
        else:
            path.length += rng.uniform(1, 100)
            least, last = (
                ruckig_time(state, jerk, speed=400, length=path.length),
                run_to_end(path)[-1],
            )
        assert least - 1e-9 <= last.time - state.time <= least + 0.001 + 1e-9


@pytest.mark.parametrize("jerk", [5e3, 5e5, None])
def test_a_thumbwheel_never_sends_it_back_or_past_the_end(jerk):
    rng = np.random.default_rng(1)
    for _ in range(5):
        path = olocqs.PathSpeed(30, speed=200, acceleration=UP, deceleration=DOWN, jerk=jerk)
        states = [path.step()]
        while not states[-1].idle:
            if rng.random() < 0.2:
                path.speed = rng.choice([0, 10, 200, 900]) * rng.random()
            if rng.random() < 0.01 and path.length < 60:
                path.length += 10 * rng.random()
            states.append(path.step())
        assert states[-1].distance == path.length
        assert_within_limits(states, 0.001, jerk or math.inf)


def test_a_pause_is_not_idle_and_a_finished_path_can_be_lengthened():
    path = olocqs.PathSpeed(1, speed=0, acceleration=10)
    assert astuple(path.step())[1:] == (0, 0, 0, False)
    path.speed = 1
    assert run_to_end(path)[-1].distance == 1
    path.length = 1.5
    assert run_to_end(path)[-1].distance == 1.5
    assert olocqs.PathSpeed(0, speed=1, acceleration=1).step().idle


@pytest.mark.parametrize(("offset", "length"), [([0.3, 0.4, 0], 0.5), ([0, 0, 0], 0.1)])
def test_a_line_is_straight_and_turns_about_one_axis(offset, length):
    turns = Rotation.from_rotvec([[0, 0, 0], [0.6, 0, 0.8]]) * Rotation.from_euler("y", 2)
    start = olocqs.Pose([1, 2, 3], turns[0].as_quat())
    end = olocqs.Pose(start.xyz + offset, -turns[1].as_quat())
    path = olocqs.PathSpeed.line(start, end, speed=1, acceleration=4, jerk=50, cycle=0.02)
    assert path.length == pytest.approx(length)
    while not (state := path.step()).idle:
        share = state.distance / path.length
        assert path.pose.xyz == pytest.approx(start.xyz + share * np.array(offset))
        error = Slerp([0, 1], turns)(share).inv() * Rotation.from_quat(path.pose.quat_xyzw)
        assert error.magnitude() < 1e-12
    assert (path.pose.xyz == end.xyz).all()


def test_bad_values_are_refused_and_change_nothing():
    with pytest.raises(olocqs.InputError, match="deceleration is -3"):
        olocqs.PathSpeed(1, speed=1, acceleration=1, deceleration=-3)
    path = olocqs.PathSpeed(1, speed=1, acceleration=10)
    for name, value in (("speed", -1), ("speed", math.nan), ("length", 0.5), ("length", "far")):
        with pytest.raises(olocqs.InputError, match=name):
            setattr(path, name, value)
    assert (path.speed, path.length) == (1, 1)
