"""Hundreds of close, uneven or noisy points should cost no more than a few on the same curve."""

import pickle

import numpy as np
import pytest
from support.oracles import ARM, NO_JERK, faults, path, samples, verified

import olocqs
from olocqs.dynamics.newton_euler import joint_torques
from olocqs.farm.config import configure
from olocqs.farm.dispatcher import Dispatcher
from olocqs.farm.log.recorder import Recording
from olocqs.farm.master.master import Master, Modes
from olocqs.farm.stopwatch import Stopwatch
from olocqs.farm.warm_up import first_plan
from olocqs.farm.workers import InProcessFarm
from olocqs.icu.control import Icu
from olocqs.kinematics.robot import model_of
from olocqs.planners.fastest.method import METHOD
from olocqs.planners.method import Request
from olocqs.trajectory.problem import make_problem

both_arms = pytest.mark.parametrize("limits", [ARM, NO_JERK], ids=["jerk", "no jerk"])
seeds = pytest.mark.parametrize("seed", range(3))
FEW = np.linspace(0, 1, 80)


def curve(seed, shares, dof=3):
    random = np.random.default_rng(seed)
    return np.sin(np.outer(shares, random.uniform(2, 9, dof)) + random.uniform(0, 6, dof))


def uneven(count):
    return np.r_[0, np.sort(np.random.default_rng(count).random(count - 2)), 1]


@both_arms
@seeds
@pytest.mark.parametrize("tolerance", [1e-4, 1e-3])
def test_uneven_rounded_points_cost_no_time(limits, seed, tolerance):
    points = curve(seed, uneven(1000)).round(4)
    motion = verified(points, limits, tolerance=tolerance)
    assert np.abs(motion.to_ppoly()(motion.waypoint_times) - points).max() <= tolerance + 1e-12
    assert motion.duration < 1.02 * verified(curve(seed, FEW), limits).duration


@seeds
def test_exact_even_points_cost_no_time(seed):
    many = verified(curve(seed, np.linspace(0, 1, 300)))
    assert many.duration < 1.01 * verified(curve(seed, FEW)).duration


@pytest.mark.parametrize("seed", range(11, 14))
def test_a_thousand_exact_points_cost_no_time(seed):
    limits = olocqs.Limits(velocity=[3.14] * 6, acceleration=8, jerk=50)
    bound = 1.02 * olocqs.plan(curve(seed, FEW, dof=6), limits).duration
    for shares in (np.linspace(0, 1, 1000), uneven(1000)):
        assert olocqs.plan(curve(seed, shares, dof=6), limits).duration < bound


@seeds
@pytest.mark.parametrize("dof", [1, 3])
def test_a_recording_that_waits_and_comes_back_on_its_own_track(seed, dof):
    limits = {name: values[:dof] for name, values in ARM.items()}
    shares = np.r_[np.zeros(60), uneven(400), np.ones(60), uneven(300)[::-1]]
    points = curve(seed, shares, dof) + 2e-4 * path(seed, len(shares), dof)
    clean = verified(curve(seed, np.r_[FEW, FEW[-2::-1]], dof), limits)
    assert verified(points, limits, tolerance=1e-3).duration < 1.03 * clean.duration


@seeds
def test_the_corners_of_interpolated_lines_need_no_more_than_a_stop(seed):
    corners = path(seed, rows=5)
    along = np.union1d(4 * uneven(800), range(5))
    points = np.column_stack([np.interp(along, range(5), joint) for joint in corners.T]).round(4)
    stopping = olocqs.plan(corners, olocqs.Limits(**ARM), method="corners", deviation=0)
    assert verified(points, tolerance=1e-3).duration < 1.02 * stopping.duration


@pytest.mark.parametrize(
    "options",
    [{"overshoot": 0.0}, {"start_velocity": [0.2, -0.1, 0.1]}, {"end_velocity": [0, 0.2, 0.1]}],
    ids=lambda options: next(iter(options)),
)
def test_the_other_options_hold_too(options):
    motion = verified(curve(0, uneven(600)).round(4), tolerance=1e-3, **options)
    assert motion.duration < 1.2 * verified(curve(0, FEW)).duration


def test_a_path_that_touches_its_position_limits_and_has_an_idle_joint():
    points = curve(1, uneven(600)).round(4)
    points[:, 1] = 0.25
    ranges = np.c_[points.min(axis=0), points.max(axis=0) + np.array([0, 1, 0])]
    motion = verified(points, ARM | {"position": ranges}, tolerance=1e-3)
    assert np.ptp(samples(motion)[:, 1]) == 0
    assert motion.duration < 1.02 * verified(curve(1, FEW)).duration


def test_torque_limits_hold():
    robot = olocqs.load_robot("puma560", limits={"acceleration": 60, "jerk": 960, "velocity": 6})
    points = 0.7 * curve(0, uneven(400), dof=6).round(4)
    motion = olocqs.plan(points, robot, tolerance=1e-3)
    torques = joint_torques(model_of(robot), *(samples(motion, order) for order in range(3)))
    assert 0.9 < (np.abs(torques) / robot.limits.torque).max() <= 1
    assert np.abs(motion(motion.waypoint_times) - points).max() <= 1e-3 + 1e-12
    assert motion.duration < 1.1 * olocqs.plan(0.7 * curve(0, FEW[::2], dof=6), robot).duration


@seeds
def test_planning_again_from_a_moving_state_on_a_dense_path_loses_nothing(seed):
    points = curve(seed, np.linspace(0, 1, 200))
    whole = verified(points, {name: np.multiply(0.98, values) for name, values in ARM.items()})
    since, until = whole.waypoint_times[[60, 170]]
    ends = {
        f"{end}_{rate}": whole(time, order)
        for end, time in (("start", since), ("end", until))
        for order, rate in enumerate(("velocity", "acceleration"), 1)
    }
    assert verified(points[60:171], **ends).duration <= until - since


def streamed(points, ahead):
    """The travel time when the arm knows this many points beyond the last that it passed."""
    with olocqs.Generator(olocqs.Limits(**ARM), points[0], 0.002, background=False) as generator:
        pushed, state = 0, generator.step()
        while state.passed < len(points) - 1:
            while pushed < min(state.passed + ahead, len(points) - 1):
                pushed += 1
                generator.push(points[pushed])
            state = generator.step()
    return state.time


@pytest.mark.parametrize("seed", range(7))
def test_on_line_a_look_ahead_that_covers_braking_is_as_good_as_all(seed):
    """25 points take 0.9 s or more, in which every joint can stop."""
    points = curve(seed, FEW)
    assert streamed(points, 25) < 1.01 * verified(points).duration


def queued_at_once(points, tolerance=0.0):
    """The verified motion of a master that is given every point before it plans."""
    config, icu = configure(olocqs.Limits(**ARM), tolerance=tolerance), Icu()
    dispatcher, recording = Dispatcher(icu, InProcessFarm(), Stopwatch(icu.costs)), Recording()
    master = Master(config, first_plan(config, points[0]), 0.001, dispatcher, Modes(), [recording])
    for row in points[1:]:
        master.push(row)
    while master.has_work:
        master.extend()
    motion = recording.motion()[0]
    assert len(recording.replans) > 1
    assert faults({"waypoints": points, "limits": ARM, "tolerance": tolerance}, motion) == []
    return motion


@seeds
def test_a_recording_that_is_queued_at_once_is_about_as_fast_as_off_line(seed):
    motion = queued_at_once(curve(seed, uneven(900)).round(4), 1e-3)
    assert motion.duration < 1.05 * verified(curve(seed, FEW)).duration


@seeds
def test_exact_points_that_are_queued_at_once_are_about_as_fast_as_off_line(seed):
    motion = queued_at_once(curve(seed, np.linspace(0, 1, 400)))
    assert motion.duration < 1.05 * verified(curve(seed, FEW)).duration


def test_its_tasks_pickle_and_a_search_cut_short_still_has_a_plan():
    points, limits = curve(0, uneven(500)).round(4), olocqs.Limits(**ARM)
    request = Request(make_problem(points, limits, tolerance=1e-3))
    search, names = METHOD.search(request), []
    while (phase := search.next_phase()) is not None:
        names.append(phase.name)
        search.merge(pickle.loads(pickle.dumps(pickle.loads(pickle.dumps(phase)).run())))
    assert len(names) > 1 and set(names) == {"collocation"}
    whole = olocqs.plan(points, limits, tolerance=1e-3)
    assert np.array_equal(next(search.plans()).trajectory.coefficients, whole.coefficients)

    search = METHOD.search(request)
    search.merge(search.next_phase().run())
    search.wrap_up()
    motion = next(search.finish()).trajectory
    assert np.abs(motion(motion.waypoint_times) - points).max() <= 1e-3 + 1e-8


@both_arms
@seeds
def test_no_overshoot_costs_a_noisy_recording_no_time(limits, seed):
    points = curve(seed, np.linspace(0, 1, 400), dof=3)
    points += np.random.default_rng(seed).uniform(-0.0095, 0.0095, points.shape)
    free = verified(points, limits, tolerance=0.01)
    assert verified(points, limits, tolerance=0.01, overshoot=0.0).duration < 1.01 * free.duration
