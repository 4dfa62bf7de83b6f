"""Plans under torque limits, judged by Pinocchio."""

import numpy as np
import pinocchio
import pytest
from support.arms import SPHERICAL_WRIST, from_axes, write_urdf
from support.oracles import faults, path, samples

import olocqs
from olocqs.scenarios.load import load_scenario
from olocqs.scenarios.replay import replay
from olocqs.scenarios.scenario import Scenario

TORQUE = np.array([9, 40, 25, 5, 7, 2])
SAMPLED = 1 + 1e-3  # allowed use: the limit is proven to a small share of itself


@pytest.fixture(scope="module")
def urdf(tmp_path_factory):
    return write_urdf(tmp_path_factory.mktemp("arm"), from_axes(SPHERICAL_WRIST))


def load(urdf, jerk, torque=TORQUE):
    return olocqs.load_robot(urdf, {"acceleration": 30, "jerk": jerk, "torque": torque})


def torques(urdf, motion):
    """Each sample's whole torque, and that of holding its posture, in shares of the limits."""
    model = pinocchio.buildModelFromUrdf(str(urdf))
    data, rest = model.createData(), np.zeros(model.nv)
    times = np.r_[np.arange(0, motion.duration, 2e-3), motion.breakpoints]
    states = list(zip(*(motion.to_ppoly()(times, order) for order in range(3)), strict=True))
    whole = [pinocchio.rnea(model, data, *state) / TORQUE for state in states]
    holding = [pinocchio.rnea(model, data, q, rest, rest) / TORQUE for q, *_ in states]
    return np.array(whole), np.array(holding)


def uniformly_slowed(urdf, motion):
    """The duration at which it keeps the limits: all but gravity falls with the square of time."""
    whole, holding = torques(urdf, motion)
    moving = whole - holding
    assert np.abs(holding).max() < 1 < np.abs(whole).max()
    return motion.duration * np.sqrt((np.abs(moving) / (1 - np.sign(moving) * holding)).max())


def assert_valid(urdf, robot, points, motion, **ends):
    names = ("velocity", "acceleration", "jerk", "position")
    limits = {name: value for name in names if (value := getattr(robot.limits, name)) is not None}
    assert faults({"waypoints": points, "limits": limits, **ends}, motion) == []
    assert np.abs(torques(urdf, motion)[0]).max() <= SAMPLED


@pytest.mark.parametrize("jerk", [300, np.inf])
@pytest.mark.parametrize(("seed", "rows"), [(0, 2), (1, 3), (2, 5), (3, 5)])
def test_off_line_it_is_valid_and_never_slower_than_uniform_slow_down(urdf, jerk, seed, rows):
    robot, points = load(urdf, jerk), path(seed, rows, 6)
    motion = olocqs.plan(points, robot)
    assert_valid(urdf, robot, points, motion)
    free = olocqs.plan(points, robot.limits.replace(torque=None))
    assert motion.duration <= uniformly_slowed(urdf, free) * SAMPLED


@pytest.mark.parametrize("jerk", [300, np.inf])
@pytest.mark.parametrize("seed", range(2))
def test_on_line_it_is_valid_and_never_slower_than_uniform_slow_down(urdf, jerk, seed):
    robot, points = load(urdf, jerk), path(seed, 6, 6)
    free = robot.limits.replace(torque=None)
    motion = replay(Scenario("torque", robot.limits, robot, points), costs={}).trajectory
    assert_valid(urdf, robot, points, motion)
    unlimited = replay(Scenario("free", free, None, points), costs={}).trajectory
    assert motion.duration <= uniformly_slowed(urdf, unlimited) * SAMPLED


@pytest.mark.parametrize("rows", [2, 4])
@pytest.mark.parametrize("side", ["start_velocity", "end_velocity"])
def test_a_moving_end_cannot_be_slowed_down_and_is_reshaped(urdf, rows, side):
    robot, points, ends = load(urdf, 300), path(4, rows, 6), {side: 0.6 * path(5, 1, 6)[0]}
    assert_valid(urdf, robot, points, olocqs.plan(points, robot, **ends), **ends)


def test_torque_limits_that_never_bind_cost_no_time(urdf):
    robot, points = load(urdf, 300, 100 * TORQUE), path(0, 5, 6)
    free = olocqs.plan(points, robot.limits.replace(torque=None))
    assert olocqs.plan(points, robot).duration == pytest.approx(free.duration)


@pytest.mark.parametrize("even", [True, False], ids=["even", "uneven"])
def test_many_exact_points_take_as_long_as_a_few_on_the_same_curve(urdf, even):
    def curve(shares):
        return 0.8 * np.sin(np.outer(shares, [3, 2, 4, 2, 3, 1]))

    shares = np.sort(np.r_[0, 1, np.random.default_rng(0).random(148)])
    robot, points = load(urdf, 300), curve(np.linspace(0, 1, 150) if even else shares)
    motion = olocqs.plan(points, robot)
    assert np.abs(motion.to_ppoly()(motion.waypoint_times) - points).max() < 1e-8
    assert np.abs(torques(urdf, motion)[0]).max() <= SAMPLED
    for order, limit in enumerate((robot.limits.velocity, 30, 300), 1):
        assert (np.abs(samples(motion, order)) <= np.multiply(limit, 1 + 1e-8)).all()
    assert motion.duration < 1.03 * olocqs.plan(curve(np.linspace(0, 1, 25)), robot).duration


def test_the_puma_under_its_own_torques_settles_well_below_stopping_at_each_point():
    """Dry friction and near ranges make it the hardest of the bundled cases for the solver."""
    case = load_scenario("puma560-torque")
    moves = [olocqs.plan(case.waypoints[k : k + 2], case.arm) for k in range(7)]
    stopping = sum(move.duration for move in moves)
    assert olocqs.plan(case.waypoints, case.arm).duration < 0.975 * stopping
