"""Plans under a tool speed, judged by differences of the tip's positions."""

import numpy as np
import pytest

import olocqs

HOME = np.radians([-40, -45, 180, 0, 45, -40])


@pytest.fixture(scope="module")
def robot():
    return olocqs.load_robot("puma560", {"acceleration": 7.0, "jerk": 70.0, "torque": np.inf})


def tips(robot, rows):
    return np.array([robot.forward(row).xyz for row in rows])


def peak_speeds(robot, motion):
    spans = np.linspace(motion.waypoint_times[:-1], motion.waypoint_times[1:], 150, axis=1)
    travel = [np.diff(tips(robot, motion(times)), axis=0) for times in spans]
    return (np.linalg.norm(travel, axis=2) / np.diff(spans, axis=1)).max(axis=1)


@pytest.mark.parametrize("seed", range(4))
def test_slow_segments_take_little_more_than_their_chords_at_that_speed(robot, seed):
    random = np.random.default_rng(seed)
    points, speeds = HOME + random.uniform(-0.4, 0.4, (4, 6)), random.choice([0.02, 0.08], 3)
    motion = olocqs.plan(points, robot, tool_speed=speeds)
    assert (peak_speeds(robot, motion) <= 1.0002 * speeds).all()
    least = (np.linalg.norm(np.diff(tips(robot, points), axis=0), axis=1) / speeds).sum()
    assert least < motion.duration < 1.03 * least


def test_a_speed_that_never_binds_costs_no_time(robot):
    points = HOME + np.random.default_rng(0).uniform(-0.4, 0.4, (4, 6))
    assert olocqs.plan(points, robot, tool_speed=50).duration == olocqs.plan(points, robot).duration


def test_in_a_tube_the_speed_may_change_at_any_waypoint(robot):
    points = HOME + np.sin(np.outer(np.linspace(0, 1, 41), [1, 2, 1, 2, 1, 2])) / 3
    speeds = np.where(np.arange(40) < 25, 0.3, 0.05)
    motion = olocqs.plan(points, robot, tube=0.004, tool_speed=speeds)
    assert (peak_speeds(robot, motion) <= 1.0002 * speeds).all()
    along = (np.linalg.norm(np.diff(tips(robot, points), axis=0), axis=1) / speeds).sum()
    assert motion.duration < along + 0.6


@pytest.mark.parametrize("seed", range(6))
def test_a_restart_just_before_a_point_does_not_turn_back_for_it(robot, seed):
    points = HOME + np.random.default_rng(seed).uniform(-0.4, 0.4, (4, 6))
    motion = olocqs.plan(points, robot, tool_speed=0.3)
    time = motion.waypoint_times[1] - 0.02
    state = {"start_velocity": motion(time, 1), "start_acceleration": motion(time, 2)}
    restart = olocqs.plan([motion(time), *points[1:]], robot, tool_speed=0.3, **state)
    assert restart.duration < 1.05 * (motion.duration - time)
