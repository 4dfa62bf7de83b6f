"""The repaired method, through the interface that the master uses."""

import pickle

import numpy as np
import pytest

import olocqs
from olocqs.dynamics.torque import peak_torque_use
from olocqs.farm.offline import plan
from olocqs.planners.method import Request
from olocqs.planners.olocqs1988.climb import Settings
from olocqs.planners.olocqs1988.joint_problem import BOUNDS_BEFORE, joint_problems_for
from olocqs.planners.olocqs1988.method import METHOD
from olocqs.planners.point_to_point.moves import stop_at_each
from olocqs.planners.verify import faults
from olocqs.scenarios.load import load_scenario
from olocqs.trajectory.edit import state_at, tail
from olocqs.trajectory.problem import ORIGIN, make_problem

LIMITS = olocqs.Limits(velocity=[1.0, 2.0], acceleration=[2.0, 3.0], jerk=[10.0, 8.0])
POINTS = np.array([[0, 0], [1, 0.5], [1.5, -1], [0.5, -1.5], [0, 0]], float)


@pytest.fixture(scope="module")
def puma():
    scenario = load_scenario("puma560")
    return Request(make_problem(scenario.waypoints, scenario.limits), scenario.robot)


def best(request):
    """The search's own first plan, so that no fallback can hide a fault in it."""
    made = next(METHOD.solve(request))
    assert faults(made.trajectory, request.problem, request.robot) == []
    return made


def planned(waypoints, limits=LIMITS, **options):
    return best(Request(make_problem(waypoints, limits, **options))).trajectory


def test_puma_case_beats_stopping_at_each_point_and_gains_from_the_search(puma):
    stopping = stop_at_each(puma.problem).duration
    unsearched = best(puma._replace(options=Settings(phases=0))).trajectory.duration
    assert stopping == pytest.approx(24.915, abs=1e-3)
    assert best(puma).trajectory.duration < min(unsearched - 0.5, 0.9 * stopping)


def test_plan_returns_the_searched_motion(puma):
    motion = plan(puma.problem.waypoints, puma.robot, method="olocqs1988")
    np.testing.assert_array_equal(motion.coefficients, best(puma).trajectory.coefficients)


def random_problem(seed):
    random = np.random.default_rng(seed)
    dof, count = (1, 2, 3, 6, 32)[seed % 5], random.integers(2, 8)
    points = np.cumsum(
        random.normal(size=(count, dof)) * 10 ** random.uniform(-2, 0, (count, 1)), 0
    )
    for row in range(1, count):
        still = random.random(dof) < random.choice([0, 0, 0.5, 1])
        points[row, still] = points[row - 1, still]
    limits = {
        "velocity": 10 ** random.uniform(-0.5, 0.7, dof),
        "acceleration": 10 ** random.uniform(-0.5, 1.5, dof),
        "jerk": 10 ** random.uniform(-0.3, 3, dof) if seed % 3 else None,
    }
    margin, options = random.choice([0, 0.01, 0.3]), {}
    if seed % 4 == 1:
        limits["position"] = np.c_[points.min(0) - margin, points.max(0) + margin]
    elif seed % 4 == 2:
        options["overshoot"] = margin
    elif seed % 4 == 3:
        options["start_velocity"] = limits["velocity"] * random.uniform(-1.05, 1.05, dof)
    return make_problem(points, olocqs.Limits(**limits), **options)


@pytest.mark.parametrize("seed", range(60))
def test_random_problems_are_valid_and_never_slower_than_stopping(seed):
    problem = random_problem(seed)
    assert best(Request(problem)).trajectory.duration <= stop_at_each(problem).duration * (1 + 1e-6)


@pytest.mark.parametrize("seed", range(60, 100))
def test_a_plan_can_be_extended_from_any_moment(seed):
    whole, random = random_problem(seed), np.random.default_rng(seed)
    problem = whole._replace(waypoints=whole.waypoints[:2])
    made = best(Request(problem))
    for point in whole.waypoints[2:]:
        time = made.trajectory.duration * random.random() ** 2
        committed, state = tail(made.trajectory, time), state_at(made.trajectory, time)
        passed = len(problem.waypoints) - len(committed.waypoint_times)
        boundary = np.zeros_like(problem.boundary)
        boundary[:2] = state[1:]
        boundary[ORIGIN] = problem.waypoints[passed] if passed else problem.boundary[ORIGIN]
        waypoints = np.vstack([state[0], problem.waypoints[passed + 1 :], point])
        problem = problem._replace(waypoints=waypoints, boundary=boundary)
        made = best(Request(problem, None, committed, made.memory, time))


def test_a_repeated_point_changes_nothing_but_shares_its_time():
    plain, repeated = planned(POINTS), planned(POINTS[[0, 1, 2, 2, 2, 3, 4, 4]])
    expected = plain.waypoint_times[[0, 1, 2, 2, 2, 3, 4, 4]]
    np.testing.assert_array_equal(repeated.waypoint_times, expected)


def test_a_lone_point_takes_no_time():
    assert planned(POINTS[:1]).duration == planned(POINTS[[0, 0, 0]]).duration == 0


def test_an_idle_joint_stays_still():
    motion = planned(POINTS * [1, 0] + [0, 0.3])
    np.testing.assert_array_equal(motion(np.linspace(0, motion.duration, 200))[:, 1], 0.3)


def test_a_moving_end_is_met():
    motion = planned(POINTS, end_velocity=[-0.5, 1.0])
    np.testing.assert_allclose(motion(motion.duration, 1), [-0.5, 1.0])


def test_deviation_is_refused():
    problem = make_problem(POINTS, LIMITS, deviation=np.full(len(POINTS), 0.1))
    with pytest.raises(olocqs.InputError, match="cannot honour `deviation`"):
        METHOD.search(Request(problem))


def test_dynamic_scaling_slows_the_arm_to_its_torque_limits(puma):
    agile = puma.problem.limits.replace(velocity=9, acceleration=40, jerk=400)
    request = puma._replace(problem=puma.problem._replace(limits=agile))
    unlimited = planned(puma.problem.waypoints, agile.replace(torque=None))
    *_, stopping = METHOD.solve(request)
    motion = best(request).trajectory
    assert peak_torque_use(unlimited, puma.robot, agile).max() > 1.2
    assert peak_torque_use(motion, puma.robot, agile).max() > 0.9
    assert unlimited.duration < motion.duration < stopping.trajectory.duration


def test_segments_are_stretched_to_the_icus_bound():
    request = Request(make_problem(POINTS / 100, LIMITS))
    assert np.diff(best(request).trajectory.waypoint_times).max() < 0.6
    for made in METHOD.solve(request._replace(shortest_segment=0.6)):
        assert np.diff(made.trajectory.waypoint_times).min() >= 0.6 - 1e-12
        assert faults(made.trajectory, request.problem, None) == []


@pytest.mark.parametrize("lost", [0.1, 0.5, 1.0])
def test_every_stage_is_valid_and_no_slower_whatever_is_lost(puma, lost):
    search, random, durations = METHOD.search(puma), np.random.default_rng(1), []
    while (phase := search.next_phase()) is not None:
        tasks = pickle.loads(pickle.dumps(phase.tasks))
        search.merge([None if random.random() < lost else t.function(*t.arguments) for t in tasks])
        motion = next(search.plans()).trajectory
        assert faults(motion, puma.problem, puma.robot) == []
        durations.append(motion.duration)
    assert (np.diff(durations) < 1e-6).all()


def test_wrapping_up_closes_the_segment_under_way_and_begins_no_other(puma):
    search = METHOD.search(puma)
    search.merge([task.function(*task.arguments) for task in search.next_phase().tasks])
    search.wrap_up()
    phase = search.next_phase()
    assert phase.closing
    search.merge([task.function(*task.arguments) for task in phase.tasks])
    assert search.next_phase() is None
    searched, stopping = (made.trajectory.duration for made in search.plans())
    assert searched < stopping


def test_a_joint_that_starts_beyond_its_span_gets_no_more_overshoot_for_it():
    problem = make_problem(
        [[-0.04], [0.0], [3.0]], olocqs.Limits(velocity=2, acceleration=2, jerk=9)
    )
    problem.boundary[ORIGIN] = 0.0
    problem = problem._replace(overshoot=0.05)
    joint_problems = joint_problems_for(
        problem, np.array([[-0.04, 0, 0, 0, 0]]), np.array([[0.0], [0.0], [3.0]])
    )
    assert joint_problems[0, BOUNDS_BEFORE : BOUNDS_BEFORE + 2].tolist() == [-0.05, 0.05]
    best(Request(problem))
