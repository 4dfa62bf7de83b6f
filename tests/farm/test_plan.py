"""Off-line planning: what the master adds to a method."""

import math

import numpy as np
import pytest

import olocqs
from olocqs.farm import dispatcher, stopwatch
from olocqs.farm.config import configure
from olocqs.farm.offline import plan_with
from olocqs.farm.workers import InProcessFarm
from olocqs.planners import verify
from olocqs.planners.fastest.method import METHOD
from olocqs.planners.method import Plan
from olocqs.scenarios.load import load_scenario
from olocqs.trajectory.edit import slowed
from olocqs.trajectory.problem import make_problem

LIMITS = olocqs.Limits(velocity=[1, 2], acceleration=3, jerk=20, position=[[-2, 2]] * 2)
PATH = [[0, 0], [1, 0.5], [1.5, -1], [0, 1]]


@pytest.mark.parametrize("workers", [1, 3])
def test_phases_on_a_farm_give_the_fused_plan(workers):
    phased = plan_with(configure(LIMITS), PATH, farm=InProcessFarm(workers))
    assert np.array_equal(phased.coefficients, olocqs.plan(PATH, LIMITS).coefficients)


def test_no_time_at_all_still_gives_a_valid_motion():
    hurried = olocqs.plan(PATH, LIMITS, deadline=0)
    assert verify.faults(hurried, make_problem(PATH, LIMITS)) == []
    assert hurried.duration > 1.01 * olocqs.plan(PATH, LIMITS).duration


def test_a_deadline_cuts_the_search_short(monkeypatch):
    """On a made-up clock, which only tasks move: each takes a second."""
    clock, tasks = [0.0], []

    def run_for_a_second_each(batch, budget):
        results = [task.function(*task.arguments) for task in batch[: math.ceil(min(budget, 99))]]
        clock[0] += len(results)
        return results, [1.0] * len(results)

    monkeypatch.setattr(stopwatch, "perf_counter", lambda: clock[0])
    monkeypatch.setattr(dispatcher, "run_batch", run_for_a_second_each)
    durations = []
    for deadline in (0, 4, 1000):
        began = clock[0]
        durations.append(olocqs.plan(PATH, LIMITS, deadline=deadline).duration)
        tasks.append(clock[0] - began)
    assert tasks[0] == 0 < tasks[1] <= 4 < tasks[2]
    assert durations[0] >= durations[1] >= durations[2] == olocqs.plan(PATH, LIMITS).duration


def test_learning_costs_on_a_long_path_does_not_change_its_plan():
    rows = np.random.default_rng(0).uniform(-1, 1, (120, 2))
    timed = olocqs.plan(rows, LIMITS, deadline=600)
    assert np.array_equal(timed.coefficients, olocqs.plan(rows, LIMITS).coefficients)


def test_an_invalid_plan_is_passed_over_or_reported(monkeypatch):
    good = olocqs.plan(PATH, LIMITS)
    bad = Plan(slowed(good, 0.9))
    monkeypatch.setattr(METHOD, "solve", lambda request: iter([bad, Plan(good)]))
    assert olocqs.plan(PATH, LIMITS) is good
    monkeypatch.setattr(METHOD, "solve", lambda request: iter([bad]))
    with pytest.raises(olocqs.PlanningError, match=r"joint \d (velocity|acceleration|jerk) reach"):
        olocqs.plan(PATH, LIMITS)


def test_torque_is_checked_too():
    scenario = load_scenario("puma560")
    trajectory = olocqs.plan(scenario.waypoints, scenario.arm)
    weak = scenario.limits.replace(torque=scenario.limits.torque / 4)
    faults = verify.faults(trajectory, make_problem(scenario.waypoints, weak), scenario.robot)
    assert faults and all("torque" in fault for fault in faults)


def test_a_lone_point_a_repeated_point_and_an_idle_joint():
    assert olocqs.plan([[1, 1]], LIMITS).duration == 0
    trajectory = olocqs.plan([[0, 1], [1, 1], [1, 1], [2, 1]], LIMITS)
    assert np.all(trajectory(np.linspace(0, trajectory.duration, 50))[:, 1] == 1)
    assert np.allclose(trajectory(trajectory.waypoint_times)[:, 0], [0, 1, 1, 2])


def test_a_start_outside_the_limits_is_warned_of():
    with pytest.warns(olocqs.OlocqsWarning, match="joint 1 has velocity 1.2") as caught:
        olocqs.plan(PATH, LIMITS, start_velocity=[1.2, 0])
    assert caught[0].filename == __file__


def test_a_pose_goes_through_ik():
    scenario = load_scenario("puma560")
    pose = scenario.robot.forward(scenario.waypoints[1])
    trajectory = olocqs.plan([scenario.waypoints[0], pose], scenario.robot)
    assert np.allclose(scenario.robot.forward(trajectory(np.inf)).xyz, pose.xyz, atol=1e-9)


@pytest.mark.parametrize(
    ("waypoints", "settings", "message"),
    [
        ([[0, 0], [1, np.nan]], {}, "row 1, joint 2"),
        ([[0, 0], [1, 1], [1]], {}, "row 2 has 1 value"),
        ([[0, 0], [3, 0]], {}, "row 1, joint 1: 3 is outside"),
        ([], {}, "no waypoints"),
        ([[0, 0], olocqs.Pose([0, 0, 0], [0, 0, 0, 1])], {}, "row 1 is a pose"),
        (PATH, {"deadline": -1}, "deadline is -1"),
        (PATH, {"method": "quickest"}, "no method 'quickest'"),
        (PATH, {"deviation": 0.1}, "for the method 'corners'"),
    ],
)
def test_bad_input_is_named(waypoints, settings, message):
    with pytest.raises(olocqs.InputError, match=message):
        olocqs.plan(waypoints, LIMITS, **settings)


def test_torque_limits_are_never_ignored():
    with pytest.raises(olocqs.InputError, match="dynamics"):
        olocqs.plan(PATH, LIMITS.replace(torque=5))
