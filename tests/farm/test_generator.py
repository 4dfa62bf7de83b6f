"""The generator as a control loop sees it. Differences of its samples stand in for the checker."""

import gc
import sys
import threading
import time
import tracemalloc

import numpy as np
import pytest

import olocqs
from olocqs.dynamics.newton_euler import joint_torques
from olocqs.farm.log.reader import read_log
from olocqs.farm.log.writer import Log
from olocqs.farm.playback.committed_motion import Motion
from olocqs.kinematics.robot import model_of
from olocqs.planners.fastest.method import METHOD
from olocqs.scenarios.load import load_scenario

CYCLE = 0.01
RATES = ("position", "velocity", "acceleration")
LIMITS = olocqs.Limits(velocity=[1, 2], acceleration=[3, 4], jerk=20, position=[[-2, 2]] * 2)
PATH = np.array([[1, 0.5], [1.5, -1], [0, 1], [-1, 2]])


def repeatable(limits=LIMITS, start=(0, 0), **settings):
    return olocqs.Generator(limits, start, CYCLE, background=False, **settings)


def steps(generator, count):
    return [generator.step() for _ in range(count)]


def until_idle(generator):
    states, until = [generator.step()], time.monotonic() + 120
    while not states[-1].idle:
        assert time.monotonic() < until
        states.append(generator.step())
    return states


def positions(states):
    return np.array([state.position for state in states])


def assert_smooth(states, limits=LIMITS):
    """A jump at a splice would show in the differences as a broken limit."""
    q = positions(states)
    for order, bound in enumerate([limits.velocity, limits.acceleration, limits.jerk], 1):
        if bound is not None:
            assert np.all(np.abs(np.diff(q, order, axis=0)) / CYCLE**order <= bound * (1 + 1e-5))
    assert np.all((q >= limits.position[:, 0] - 1e-8) & (q <= limits.position[:, 1] + 1e-8))


def test_it_passes_each_point_and_counts_them():
    with repeatable() as generator:
        states = steps(generator, 3)
        assert states[-1].idle and states[-1].time == pytest.approx(3 * CYCLE)
        for row in PATH:
            generator.push(row)
            states += steps(generator, 40)
        states += until_idle(generator)
    assert_smooth(states)
    for count, row in enumerate(PATH, 1):
        just_after = next(state for state in states if state.passed == count)
        assert np.all(np.abs(just_after.position - row) <= LIMITS.velocity * CYCLE + 1e-9)
    assert np.array_equal(states[-1].position, PATH[-1]) and not states[-1].velocity.any()


@pytest.mark.parametrize("seed", range(12))
def test_random_use_keeps_every_limit_and_the_log_repeats_it(seed, tmp_path):
    random = np.random.default_rng(seed)
    limits = LIMITS.replace(jerk=None) if seed % 4 == 3 else LIMITS
    settings = [{}, {"overshoot": 0.01}, {"tolerance": 0.05}][seed % 3]
    with repeatable(limits, log=tmp_path / "run.jsonl", **settings) as generator:
        states = steps(generator, 1)
        for action in random.choice(["push", "push", "retarget", "stop"], 25):
            row = np.clip(random.uniform(-2.3, 2.3, 2), -2, 2)
            generator.stop() if action == "stop" else getattr(generator, action)(row)
            states += steps(generator, random.choice([0, 1, 30, 120]))
        states += until_idle(generator)
    assert_smooth(states, limits)
    again = read_log(tmp_path / "run.jsonl").trajectory
    assert np.allclose(again([state.time for state in states]), positions(states), 0, 1e-11)


@pytest.mark.parametrize("cycles", [1, 63, 64, 65, 130])
def test_states_are_the_callers_own_and_a_stop_acts_at_the_next_cycle(cycles, tmp_path):
    with repeatable(log=tmp_path / "run.jsonl") as generator:
        generator.push([2, 2])
        spoilt = []
        for _ in range(cycles):
            state = generator.step()
            spoilt.append((state.time, state.position.copy()))
            state.position[:] = state.velocity[:] = state.acceleration[:] = np.nan
        generator.stop()
        states = until_idle(generator)
    played, times = read_log(tmp_path / "run.jsonl").trajectory, [state.time for state in states]
    assert played.duration < olocqs.plan([[0, 0], [2, 2]], LIMITS).duration
    assert all(np.allclose(played(time), position, 0, 1e-12) for time, position in spoilt)
    for order, name in enumerate(RATES):
        given = [getattr(state, name) for state in states]
        assert np.allclose(played(times, order), given, 0, 1e-11)


def test_the_log_is_there_from_the_start_however_late_its_thread_runs(tmp_path, monkeypatch):
    path, release, write = tmp_path / "run.jsonl", threading.Event(), Log._write
    monkeypatch.setattr(Log, "_write", lambda *given: release.wait(120) and write(*given))
    with repeatable(log=path):
        began = path.exists()
        release.set()
    assert began
    assert read_log(path).trajectory(0).tolist() == [0, 0]


def test_an_older_log_outlasts_a_run_that_fails_to_start(tmp_path):
    path = tmp_path / "run.jsonl"
    path.write_text("older")
    with pytest.raises(olocqs.InputError, match="workers is -1"):
        repeatable(log=path, workers=-1)
    assert path.read_text() == "older"


def test_stop_and_retarget_keep_the_torque_limits():
    rows = load_scenario("puma560").waypoints
    robot = olocqs.load_robot("puma560", limits={"acceleration": 25, "jerk": 400, "velocity": 2.5})
    with repeatable(robot, rows[0]) as generator:
        states = []
        for action, row in zip(["retarget", "retarget", "stop"] * 2, rows[1:], strict=False):
            generator.stop() if action == "stop" else getattr(generator, action)(row)
            states += steps(generator, 35)
        states += until_idle(generator)
    q, v, a = (np.array([getattr(s, name) for s in states]) for name in RATES)
    use = np.abs(joint_torques(model_of(robot), q, v, a)) / robot.limits.torque
    assert 0.7 < use.max() <= 1.0002
    assert_smooth(states, robot.limits)


def test_stop_takes_the_closed_form_time_and_drops_the_queue():
    with repeatable() as generator:
        generator.push([2, 0])
        generator.push([0, 0])
        assert steps(generator, 100)[-1].velocity[0] == pytest.approx(1, abs=1e-3)
        generator.stop()
        states = until_idle(generator)
    assert len(states) * CYCLE == pytest.approx(1 / 3 + 3 / 20, abs=CYCLE)
    assert states[-1].passed == 0


def test_a_retarget_that_must_overshoot_is_made_at_once():
    with repeatable(overshoot=0) as generator:
        generator.push([2, 0])
        here = steps(generator, 100)[-1].position
        generator.retarget(here)
        states = until_idle(generator)
    assert positions(states)[:, 0].max() < here[0] + 0.25
    assert states[-1].passed == 1 and np.array_equal(states[-1].position, here)


@pytest.mark.parametrize("call", ["push", "retarget"])
@pytest.mark.parametrize(
    ("row", "message"),
    [
        (np.array([0, np.nan]), "row 2, joint 2: nan"),
        (np.array([2.5, 0]), "row 2, joint 1: 2.5 is outside"),
        ([1, 2, 3], "row 2 has 3 values"),
        ("home", "row 2 must be 2 numbers"),
        (olocqs.Pose([0, 0, 0], [0, 0, 0, 1]), "row 2 is a pose"),
    ],
)
def test_a_rejected_point_leaves_the_motion_as_it_was(call, row, message):
    with repeatable() as troubled, repeatable() as calm:
        for generator in (troubled, calm):
            generator.push(PATH[0])
            steps(generator, 30)
        with pytest.raises(olocqs.InputError, match=message):
            getattr(troubled, call)(row)
        assert np.array_equal(positions(until_idle(troubled)), positions(until_idle(calm)))


def test_poses_are_reached_and_an_unreachable_one_is_refused():
    scenario = load_scenario("puma560")
    robot, rows = scenario.robot, scenario.waypoints
    with repeatable(robot, rows[0]) as generator:
        generator.push(robot.forward(rows[1]))
        with pytest.raises(olocqs.InputError, match="row 2"):
            generator.push(olocqs.Pose([5, 0, 0], [0, 0, 0, 1]))
        generator.push(robot.forward(rows[2]))
        end = until_idle(generator)[-1]
    assert end.passed == 2
    assert np.allclose(robot.forward(end.position).xyz, robot.forward(rows[2]).xyz, atol=1e-9)


def test_the_callers_array_may_be_used_again():
    with repeatable() as generator:
        row = np.array([1.0, 1.0])
        generator.push(row)
        row[:] = -1
        generator.push(row)
        assert positions(until_idle(generator)).max() > 0.99


def test_repeated_points_are_all_counted():
    with repeatable() as generator:
        for row in ([0, 0], [1, 0], [1, 0], [1, 0]):
            generator.push(row)
        states = until_idle(generator)
    assert states[-1].passed == 4 and not positions(states)[:, 1].any()


@pytest.mark.parametrize("background", [True, False])
def test_pushes_from_another_thread_never_tear_the_motion(background):
    rows, switch = np.random.default_rng(1).uniform(-2, 2, (40, 2)), sys.getswitchinterval()
    with olocqs.Generator(LIMITS, [0, 0], CYCLE, background=background) as generator:

        def sensor():
            for number, row in enumerate(rows):
                (generator.retarget if number % 5 == 2 else generator.push)(row)
                time.sleep(0.0005)

        thread, states = threading.Thread(target=sensor), []
        sys.setswitchinterval(1e-5)
        try:
            thread.start()
            while thread.is_alive():
                states += steps(generator, 10)
                time.sleep(0)
            states += until_idle(generator)
        finally:
            sys.setswitchinterval(switch)
    assert_smooth(states)
    assert np.array_equal(states[-1].position, rows[-1])


def test_the_loop_runs_on_while_planning_hangs(monkeypatch):
    release = threading.Event()
    with olocqs.Generator(LIMITS, [0, 0], CYCLE) as generator:
        generator.retarget(PATH[0])
        for name in ("solve", "search"):
            plain = getattr(METHOD, name)
            monkeypatch.setattr(METHOD, name, lambda r, plain=plain: release.wait(120) and plain(r))
        generator.push(PATH[1])
        states = steps(generator, 400)
        assert np.array_equal(states[-1].position, PATH[0]) and not states[-1].idle
        release.set()
        states += until_idle(generator)
    assert_smooth(states)
    assert np.array_equal(states[-1].position, PATH[1])


def test_a_point_that_cannot_be_planned_is_reported_and_the_arm_rests(monkeypatch):
    with olocqs.Generator(LIMITS, [0, 0], CYCLE) as generator:
        generator.retarget(PATH[0])
        with monkeypatch.context() as broken, pytest.warns(olocqs.OlocqsWarning, match="row 2"):
            for name in ("solve", "search"):
                broken.setattr(METHOD, name, lambda request: 1 / 0)
            generator.push(PATH[1])
            assert np.array_equal(until_idle(generator)[-1].position, PATH[0])
        with pytest.raises(olocqs.PlanningError, match="row 2 was dropped"):
            generator.push(PATH[2])
        generator.push(PATH[2])
        assert np.array_equal(until_idle(generator)[-1].position, PATH[2])


def test_a_long_queue_is_planned_a_window_at_a_time():
    rows = np.random.default_rng(2).uniform(-2, 2, (150, 2))
    with olocqs.Generator(LIMITS, [0, 0], 0.1) as generator:
        for row in rows:
            generator.push(row)
        assert generator._master.last_motion.passed < 100
        end = until_idle(generator)[-1]
    assert end.passed == len(rows) and np.array_equal(end.position, rows[-1])


def test_a_stream_runs_in_constant_memory():
    """benchmarks/stream.py does the same for 100,000 points."""

    def stream(generator, first, last):
        for number in range(first, last):
            generator.push([np.sin(number), np.cos(1.7 * number)])
            while generator.step().passed < number:
                pass
        gc.collect()
        return tracemalloc.get_traced_memory()[0]

    with olocqs.Generator(LIMITS, [0, 0], 0.5, background=False) as generator:
        tracemalloc.start()
        try:
            early, late = stream(generator, 0, 200), stream(generator, 200, 1700)
        finally:
            tracemalloc.stop()
        assert sum(type(thing) is Motion for thing in gc.get_objects()) < 10
    assert late - early < 40_000  # one pointer and one float for each point would be 48,000


def test_after_close_it_steps_but_takes_no_points():
    before = threading.active_count()
    with olocqs.Generator(LIMITS, [0, 0], CYCLE) as generator:
        generator.retarget(PATH[0])
    assert threading.active_count() == before
    assert np.array_equal(until_idle(generator)[-1].position, PATH[0])
    with pytest.raises(olocqs.InputError, match="closed"):
        generator.push(PATH[1])


def test_a_start_out_of_range_is_brought_back():
    with pytest.warns(olocqs.OlocqsWarning, match="joint 1 is at 2.2"):
        generator = repeatable(start=[2.2, 0])
    with generator:
        generator.push(PATH[0])
        steps(generator, 10)
        generator.push(PATH[1])
        assert until_idle(generator)[-1].passed == 2


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"cycle": 0}, "cycle is 0"),
        ({"start": [0, 0, 0]}, "the start has 3 values"),
        ({"workers": -1}, "workers is -1"),
        ({"workers": 1.5}, "workers is 1.5"),
        ({"log": "run.txt"}, "must end in .jsonl"),
    ],
)
def test_bad_settings_are_named(settings, message):
    with pytest.raises(olocqs.InputError, match=message):
        olocqs.Generator(LIMITS, **{"start": [0, 0], **settings})
