"""The search is anytime, and its phases give what the fused search gives."""

import itertools
import pickle

import numpy as np
import pytest
from support.oracles import ARM, NO_JERK, faults, path, stopping_time

import olocqs
from olocqs.planners.fastest.method import METHOD
from olocqs.planners.method import Request
from olocqs.planners.verify import passes
from olocqs.trajectory.problem import make_problem

TIGHT = np.c_[path(1).min(axis=0), path(1).max(axis=0)]
SCENARIOS = {
    "plain": {"limits": ARM},
    "no jerk": {"limits": NO_JERK},
    "dense": {"limits": ARM, "waypoints": np.sin(np.linspace(0, 1, 20)[:, None] * [2, 3, 4])},
    "range": {"limits": ARM | {"position": TIGHT}},
    "overshoot": {"limits": ARM, "overshoot": 0.01},
    "tolerance": {"limits": ARM, "tolerance": 0.05},
    "moving ends": {"limits": ARM, "start_velocity": [1, -2, 0], "end_velocity": [0, 1, 1]},
    "too fast": {"limits": ARM, "start_velocity": [3, 0, 0]},
}


@pytest.fixture(params=SCENARIOS)
def scenario(request):
    return {"waypoints": path(1)} | SCENARIOS[request.param]


def request_for(scenario):
    return Request(make_problem(**scenario | {"limits": olocqs.Limits(**scenario["limits"])}))


def first_valid(plans, request):
    motions = (plan.trajectory for plan in plans)
    return next(motion for motion in motions if passes(motion, request.problem, request.robot))


def run(task):
    """As a worker would."""
    function, arguments = pickle.loads(pickle.dumps((task.function, task.arguments)))
    return pickle.loads(pickle.dumps(function(*arguments)))


def searched(request, phases=None, closing=False, lost=lambda: False):
    """The motion after so many phases, and then the closing ones if asked; and how many ran."""
    search, count = METHOD.search(request), 0
    while True:
        if count == phases:
            if not closing:
                break
            search.wrap_up()
        if (phase := search.next_phase()) is None:
            break
        search.merge([None if lost() else run(task) for task in phase.tasks])
        count += 1
    return first_valid(search.plans(), request), count


def assert_identical(request):
    fused, (phased, _) = first_valid(METHOD.solve(request), request), searched(request)
    assert np.array_equal(phased.breakpoints, fused.breakpoints)
    assert np.array_equal(phased.coefficients, fused.coefficients)


def test_phases_give_the_fused_plan_to_the_last_bit(scenario):
    assert_identical(request_for(scenario))


def test_phases_give_the_fused_plan_under_torque_limits():
    robot = olocqs.load_robot("puma560", {"acceleration": 40, "jerk": 600})
    assert_identical(Request(make_problem(0.7 * path(0, 4, 6), robot.limits), robot))


@pytest.mark.parametrize("closing", [False, True])
def test_a_search_cut_at_any_phase_is_valid_and_no_slower_than_stopping(scenario, closing):
    request = request_for(scenario)
    motions = [searched(request, cut, closing)[0] for cut in range(searched(request)[1] + 1)]
    assert not any(faults(scenario, motion) for motion in motions)
    assert motions[-1].duration < 0.97 * motions[0].duration
    if "start_velocity" not in scenario:
        stopping = stopping_time(scenario["waypoints"], scenario["limits"])
        assert max(motion.duration for motion in motions) <= stopping * (1 + 1e-9)


def test_each_phase_only_helps(scenario):
    request = request_for(scenario)
    durations = [
        searched(request, cut, True)[0].duration for cut in range(searched(request)[1] + 1)
    ]
    only_helps = all(b <= a * (1 + 1e-9) for a, b in itertools.pairwise(durations))
    assert only_helps, durations


@pytest.mark.parametrize("share", [0.2, 0.6, 1.0])
def test_lost_tasks_leave_a_valid_motion(scenario, share):
    rng, request = np.random.default_rng(0), request_for(scenario)
    for _ in range(5):
        assert faults(scenario, searched(request, lost=lambda: rng.random() < share)[0]) == []
