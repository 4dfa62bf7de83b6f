"""Improvement of the committed motion, on a simulated clock that a cost table drives."""

import contextlib
import gc
import itertools
import weakref

import numpy as np
import pytest
from support.improving import leave_all_to_improvement
from support.oracles import stopping_time

import olocqs
from olocqs.dynamics.newton_euler import joint_torques
from olocqs.farm.config import configure
from olocqs.farm.events import Commit, Fault
from olocqs.farm.launch import launch
from olocqs.farm.log.reader import read_log
from olocqs.farm.master import horizon
from olocqs.farm.master.master import Modes
from olocqs.farm.records import Replan
from olocqs.farm.warm_up import first_plan
from olocqs.farm.workers import InProcessFarm
from olocqs.icu.control import Icu
from olocqs.icu.costs import Costs
from olocqs.kinematics.robot import model_of
from olocqs.planners.fastest.method import METHOD, Fastest
from olocqs.planners.method import Plan, Unphased
from olocqs.scenarios.replay import replay
from olocqs.scenarios.scenario import Scenario
from olocqs.trajectory.edit import slowed

RATES = {"velocity": [1, 2], "acceleration": [3, 3], "jerk": [20, 20]}
LIMITS = olocqs.Limits(**RATES)
ROWS = np.cumsum(np.random.default_rng(3).uniform(0.2, 0.9, (7, 2)), axis=0)
STOPPING = stopping_time(ROWS, RATES)
CASE = Scenario("rising", LIMITS, None, ROWS)
COSTS = {f"timing {phase}": 2e-3 for phase in (1, 2, 3, 4)} | {"check": 1e-3}


@pytest.fixture
def asked(monkeypatch):
    return leave_all_to_improvement(monkeypatch)


def improvements(events):
    return [one for one in events if isinstance(one, Replan) and one.gain is not None]


def improving(points=3):
    """A master one phase into an improvement, with the arm under way; and its events."""
    config, events = configure(LIMITS), []
    modes = Modes(True, True, lambda player, _, seconds: player.jump(player.clock + seconds))
    with contextlib.ExitStack() as stack:
        first, icu = first_plan(config, ROWS[0]), Icu(Costs(COSTS))
        master = launch(stack, config, first, icu, modes, listeners=[events.append])
    master.push(ROWS[1])
    master.plan_before_start()
    master.player.jump(0.1)
    for row in ROWS[2 : 1 + points]:
        master.push(row)
    master.extend()
    events.clear()
    master.extend()
    assert master.has_work and not events
    return master, events


def finish(master):
    for _ in range(200):
        if not master.has_work:
            return
        master.extend()
    pytest.fail("the master never runs out of work")


def test_improvements_give_what_a_whole_search_would(monkeypatch, tmp_path):
    whole = replay(CASE, costs={}).trajectory.duration
    asked = leave_all_to_improvement(monkeypatch)
    run = replay(CASE, costs=COSTS, slowdown=0.25, log=tmp_path / "run.jsonl")
    assert run.trajectory.duration < 1.02 * whole < 0.9 * STOPPING
    gains = [one.gain for one in run.improvements]
    assert run.trajectory.duration + sum(gains) == pytest.approx(STOPPING)
    assert not run.missed and not any(request.hurried for request, _ in asked)
    logged = read_log(tmp_path / "run.jsonl")
    assert np.array_equal(logged.trajectory.coefficients, run.trajectory.coefficients)
    assert [one.gain for one in improvements(logged.replans)] == gains


def test_less_time_costs_travel_time_but_never_more_than_stopping(asked):
    runs = [replay(CASE, costs=COSTS, slowdown=4.0**power) for power in range(-1, 6)]
    durations = [run.trajectory.duration for run in runs]
    assert all(later > 0.995 * earlier for earlier, later in itertools.pairwise(durations))
    assert 1.1 * durations[0] < durations[-1] < STOPPING
    assert not any(run.missed for run in runs)


@pytest.mark.parametrize("workers", [1, 3])
def test_it_runs_on_the_workers_with_a_candidate_for_each(asked, workers):
    run = replay(CASE, costs=COSTS | {"message": 1e-3}, farm=InProcessFarm(workers))
    tasks = [task for one in improvements(run.replans) for p in one.phases for task in p.tasks]
    assert tasks and all(task.worker >= 0 for task in tasks)
    assert max(candidates for _, candidates in asked) == workers


@pytest.mark.parametrize(
    "act",
    [
        lambda master: master.push(ROWS[4]),
        lambda master: master.stop(),
        lambda master: master.retarget(ROWS[0]),
        lambda master: master.request_speed(0.5),
        lambda master: master.request_limits(LIMITS.replace(velocity=0.5)),
    ],
    ids=["push", "stop", "retarget", "speed", "limits"],
)
def test_other_work_pre_empts_it_before_another_phase(asked, act):
    master, events = improving()
    act(master)
    master.extend()
    (dropped,) = improvements(events)
    assert (dropped.outcome, dropped.gain, len(dropped.phases)) == ("dropped", 0, 1)
    assert events[-1] is not dropped or not master.has_work
    finish(master)


def test_a_pre_empted_search_is_freed_without_the_garbage_collector(asked, monkeypatch):
    searches = weakref.WeakSet()

    def improve(request, candidates):
        searches.add(search := Fastest().search(request))
        return search

    monkeypatch.setattr(METHOD, "improve", improve)
    gc.disable()
    try:
        master, _ = improving()
        assert searches
        master.stop()
        master.extend()
        assert not searches
    finally:
        gc.enable()


def test_it_goes_on_after_a_change_of_speed(asked):
    master, events = improving()
    master.request_speed(0.8)
    finish(master)
    assert sum(one.gain for one in improvements(events)) > 0.1


def test_points_that_are_not_yet_needed_leave_no_horizon_unimproved(asked):
    master, events = improving()
    rows = ROWS[3] + np.outer(np.arange(1, 71), [0.08, 0.04])
    for row in rows:
        master.push(row)
    while master.has_work:
        master.extend()
    replans = [event for event in events if isinstance(event, Replan)]
    gains = [after.gain for one, after in itertools.pairwise([*replans, None]) if one.points]
    assert len(gains) >= 3 and min(gains) > 1
    assert master.last_motion.end < 0.5 * stopping_time(np.vstack((ROWS[:4], rows)), RATES)


def test_the_arm_is_idle_at_its_last_point_whatever_is_being_improved(asked):
    master, _ = improving()
    state = next(state for state in iter(master.player.step, None) if state.passed == 3)
    assert master.has_work and state.idle
    finish(master)


def test_a_faster_plan_that_is_not_valid_is_not_committed(asked, monkeypatch):
    class TooFast(Unphased):
        def __init__(self, request, candidates):
            self._committed = request.committed

        def plans(self):
            yield Plan(slowed(self._committed, 0.9))

    master, events = improving()
    monkeypatch.setattr(METHOD, "improve", TooFast)
    master.push(ROWS[4])
    finish(master)
    assert sum(isinstance(event, Commit) for event in events) == 1
    assert not any(one.gain for one in improvements(events))


def test_an_error_costs_only_the_gain(asked, monkeypatch):
    master, events = improving()
    monkeypatch.setattr(METHOD, "improve", lambda *_: 1 / 0)
    master.push(ROWS[4])
    finish(master)
    assert any(isinstance(e, Fault) and "ZeroDivisionError" in e.message for e in events)
    assert master.last_motion.plan.waypoints[-1] == pytest.approx(ROWS[4])


def test_with_no_background_it_is_repeatable_and_complete(asked):
    def run():
        with olocqs.Generator(LIMITS, ROWS[0], 0.01, background=False) as generator:
            for row in ROWS[1:]:
                generator.push(row)
            states = itertools.takewhile(lambda s: not s.idle, iter(generator.step, None))
            return np.array([state.position for state in states])

    first = run()
    assert np.array_equal(first, run())
    assert 0.01 * len(first) < 0.8 * STOPPING


def test_a_plan_that_cannot_be_improved_leaves_no_work():
    config, events = configure(LIMITS), []
    with contextlib.ExitStack() as stack:
        first = first_plan(config, ROWS[0])
        master = launch(stack, config, first, Icu(), Modes(), listeners=[events.append])
    for row in ROWS[1:]:
        master.push(row)
        master.extend()
        assert not master.has_work
    assert not improvements(events)


def test_torque_lengthens_the_stopping_time():
    """The first joint's axis is upright, so all of its torque is there for braking."""
    robot = olocqs.load_robot("puma560")
    speeds = [2, *[1e-6] * 5]
    limits = robot.limits.replace(velocity=speeds, acceleration=1e4, jerk=1e12)
    row, model = np.radians([0, -30, 100, 0, 20, 0]), model_of(robot)
    inertia = joint_torques(model, row[None], np.zeros((1, 6)), np.eye(6)[:1])[0, 0]
    expected = 2 * inertia / limits.torque[0]
    assert horizon.stopping_time(limits, robot, row) == pytest.approx(expected, rel=1e-3)
    assert horizon.stopping_time(limits) < 0.01 * expected
