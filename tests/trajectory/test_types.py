"""`Limits`, `Trajectory`, and the cutting and joining of trajectories."""

import pickle

import numpy as np
import pytest
from scipy.interpolate import PPoly
from support.oracles import ARM, faults, path, verified

from olocqs import InputError, Limits, Trajectory
from olocqs.trajectory.edit import head, join, slowed, standing, state_at, tail


def test_one_number_stands_for_every_joint():
    limits = Limits(velocity=[1, 2], acceleration=3, jerk=[np.inf, 5])
    assert (limits.dof, limits.joint_names) == (2, ("joint_1", "joint_2"))
    assert (limits.acceleration.tolist(), limits.jerk.tolist()) == ([3, 3], [np.inf, 5])
    assert limits.position is None and limits.torque is None


def test_limits_are_values():
    given = np.array([1.0, 2.0])
    limits = Limits(velocity=given, acceleration=3, jerk=4, position=[[0, 1], [-np.inf, 2]])
    given[0] = 9
    assert limits.velocity[0] == 1
    with pytest.raises(ValueError, match="read-only"):
        limits.velocity[0] = 9
    assert len({limits, pickle.loads(pickle.dumps(limits)), limits.replace(jerk=[4, 4])}) == 1
    assert limits.replace(jerk=None).jerk is None
    assert limits.replace(jerk=None) != limits


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"velocity": [1, 0]}, "velocity limit of joint 2 is 0"),
        ({"velocity": [1, np.inf]}, "velocity limit of joint 2 is inf"),
        ({"acceleration": [-1, 1]}, "acceleration limit of joint 1 is -1"),
        ({"jerk": [1, np.nan]}, "jerk limit of joint 2 is nan"),
        ({"torque": [1, 0], "joint_names": ["hip", "knee"]}, "torque limit of .*knee"),
        ({"jerk": [1, 2, 3]}, "3 values, but there are 2 joints"),
        ({"position": [[0, 1], [1, 0]]}, "position limits of joint 2"),
        ({"position": [[0, 1]] * 3}, "pair for each of the 2 joints"),
        ({"velocity": [1] * 33}, "1 to 32"),
        ({"velocity": []}, "1 to 32"),
        ({"velocity": "fast"}, "velocity"),
        ({"joint_names": ["a", "a"]}, "must differ"),
    ],
)
def test_bad_limits_are_named(changes, message):
    with pytest.raises(InputError, match=message) as caught:
        Limits(**{"velocity": [1, 1], "acceleration": 1} | changes)
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)


@pytest.mark.parametrize("degree", range(8))
def test_a_trajectory_evaluates_as_scipy_does_and_holds_its_ends(degree):
    rng = np.random.default_rng(degree)
    breakpoints, coefficients = [0, 0.5, 0.5, 1.25, 2], rng.normal(size=(degree + 1, 4, 2))
    motion, curve = Trajectory(breakpoints, coefficients, [0, 2]), PPoly(coefficients, breakpoints)
    times = np.r_[rng.uniform(0, 2, 50), breakpoints]
    for order in range(4):
        assert motion(times, order) == pytest.approx(curve(times, order))
        assert motion.to_ppoly()(times, order) == pytest.approx(curve(times, order))
    for order in range(3):
        assert motion([-1, 3, np.inf], order) == pytest.approx(curve([0, 2, 2], order))
    assert (motion(1).shape, motion([]).shape) == ((2,), (0, 2))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Trajectory([0, 2, 1], np.zeros((4, 2, 1)), [0]), r"breakpoints\[2\]"),
        (lambda: Trajectory([1, 2], np.zeros((4, 1, 1)), [0]), r"breakpoints\[0\]"),
        (lambda: Trajectory([0, 1], np.zeros((4, 2, 1)), [0]), "shape"),
        (lambda: Trajectory([0, 1], [[[0, np.nan]]], [0]), "piece 0, joint 2"),
        (lambda: Trajectory([0, 1], [[[0]]], [0], ["a", "b"]), "2 joint_names for 1"),
        (lambda: Trajectory([0, 1], [[[0]]], [0])(0, order=4), "order is 4"),
        (lambda: Trajectory([0, 1], [[[0]]], [0])([0, np.nan]), "nan"),
    ],
)
def test_bad_trajectories_and_calls_are_named(make, message):
    with pytest.raises(InputError, match=message):
        make()


@pytest.fixture(scope="module")
def motion():
    return verified(path(0))


def test_a_planned_trajectory_is_read_only_and_pickles(motion):
    for array in (motion.breakpoints, motion.coefficients, motion.waypoint_times):
        assert not array.flags.writeable
    assert np.array_equal(pickle.loads(pickle.dumps(motion))(1.0), motion(1.0))


def test_cutting_anywhere_and_joining_again_changes_nothing(motion):
    times, curve = np.linspace(0, motion.duration, 200), motion.to_ppoly()
    for cut in (*times[::23], *motion.waypoint_times, *motion.breakpoints[::7]):
        first, rest = head(motion, cut), tail(motion, cut)
        assert (first.duration, rest.duration) == pytest.approx((cut, motion.duration - cut))
        assert state_at(rest, 0) == pytest.approx(np.array([curve(cut, k) for k in range(3)]))
        whole = join([first, rest])
        assert whole.waypoint_times == pytest.approx(motion.waypoint_times)
        assert whole(times) == pytest.approx(curve(times))
        assert faults({"waypoints": path(0), "limits": ARM}, whole) == []


def test_motions_of_different_degrees_join(motion):
    quintic = Trajectory([0, 1], np.random.default_rng(0).normal(size=(6, 1, 3)), [0, 1])
    whole = join([standing(path(0)[0], motion.joint_names, 2.0), motion, quintic])
    assert whole(1.0) == pytest.approx(path(0)[0])
    assert whole(2.5) == pytest.approx(motion(0.5))
    assert whole(2.5 + motion.duration) == pytest.approx(quintic(0.5))


def test_slowing_keeps_the_path_and_scales_the_rates(motion):
    slow, times = slowed(motion, 1.7), np.linspace(0.01, motion.duration - 0.01, 50)
    assert slow.waypoint_times == pytest.approx(1.7 * motion.waypoint_times)
    for order in range(4):
        assert slow(1.7 * times, order) == pytest.approx(motion(times, order) / 1.7**order)
