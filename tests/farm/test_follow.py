"""`Generator.follow` and `reset`, judged from the samples that `step` gives."""

import contextlib
import os
import threading
import tracemalloc

import numpy as np
import pytest
from support.oracles import random_calls

import olocqs
from olocqs.dynamics.newton_euler import joint_torques
from olocqs.farm.config import configure
from olocqs.farm.launch import launch
from olocqs.farm.log.reader import read_log
from olocqs.farm.master.master import Modes
from olocqs.farm.warm_up import first_plan
from olocqs.farm.workers import InProcessFarm
from olocqs.icu.control import Icu
from olocqs.kinematics.robot import model_of, with_limits
from olocqs.scenarios.load import load_scenario

CYCLE = 0.005
LIMITS = olocqs.Limits(velocity=[2, 3], acceleration=8, jerk=[60, 5000], position=[-2, 2])
HOME = np.array([0, -0.8, 1.2, 0.3, 0.6, 0])


class Loop:
    """A generator, and every position that it has given."""

    def __init__(self, arm=LIMITS, start=(0, 0), **options):
        self.generator = olocqs.Generator(arm, start, CYCLE, **{"background": False} | options)
        self.limits, self.rows = getattr(arm, "limits", arm), [np.array(start, float)]
        self.time = 0.0

    def __getattr__(self, name):
        return getattr(self.generator, name)

    def __enter__(self):
        return self

    def __exit__(self, *details):
        self.generator.close()

    def run(self, seconds=None):
        """For so long, or until the arm is idle. Returns the positions on the way."""
        first = len(self.rows)
        for _ in range(100_000 if seconds is None else round(seconds / CYCLE)):
            self.state = self.generator.step()
            self.rows.append(self.state.position)
            self.time = self.state.time
            if seconds is None and self.state.idle:
                break
        return np.array(self.rows[first:])

    def chunks(self, path, seconds):
        """Half a second of the path every quarter."""
        for _ in range(round(4 * seconds)):
            times = self.time + np.arange(1, 16) / 30
            self.follow(times, path(times))
            self.run(0.25)

    def error(self, path):
        return np.abs(self.rows - path(CYCLE * np.arange(len(self.rows)))).max()

    def broken(self, since=0, limits=None):
        return random_calls.broken_limits(np.array(self.rows[since:]), limits or self.limits, CYCLE)


def wave(times):
    return np.outer((1 - np.cos(1.5 * times)) ** 2, [0.2, -0.3])


def puma(**limits):
    robot = load_scenario("puma560").robot
    return with_limits(robot, robot.limits.replace(velocity=4, acceleration=40, jerk=900, **limits))


def swing(times):
    return HOME + np.outer((1 - np.cos(4 * times)) ** 2, [0.25, 0.1, 0.1, 0.2, 0.1, 0.2])


def test_overlapping_chunks_are_followed_on_time_and_replay_exactly(tmp_path):
    with Loop(log=tmp_path / "run.jsonl") as loop:
        loop.chunks(wave, 3)
        assert loop.error(wave) < 3e-4
        assert np.array_equal(loop.run()[-1], wave(np.array([3.25]))[0])
    run = read_log(tmp_path / "run.jsonl")
    assert not loop.broken() and loop.state.passed == 0
    assert loop.error(run.trajectory) < 1e-12
    times, rows = run.samples
    assert (np.diff(times) > 0).all() and np.array_equal(rows, wave(times)) and times[-1] == 3.25


@pytest.mark.parametrize("rate", [30, 500])
def test_the_gain_is_that_of_the_stated_objective_at_any_rate_of_sampling(rate):
    times, turn = np.arange(1, 4 * rate) / rate, 1 / 0.08
    with Loop() as loop:
        loop.follow(times, np.outer(np.sin(turn * times), [0.002, 0.002]), smoothing=0.08)
        assert np.abs(loop.run(3)[300:]).max() / 0.002 == pytest.approx(1 / (1 + 3), rel=0.03)


def test_a_long_recording_has_no_seams_and_its_end_can_be_replaced():
    times = np.sort(np.random.default_rng(0).uniform(0, 30, 1500))
    with Loop() as loop:
        loop.follow(times, wave(times))
        loop.run(1)
        loop.follow(later := np.linspace(25, 40, 400), wave(later))
        loop.run(38.5)
    assert loop.error(wave) < 3e-4 and not loop.broken()


@pytest.mark.parametrize("ahead", [-0.1, 0, 0.05, 0.2])
def test_single_rows_settle_after_a_jump_however_far_ahead_they_are(ahead):
    with Loop() as loop:
        for number in range(100):
            loop.follow(loop.time + ahead, [1.0 * (number > 5)] * 2)
            last = loop.run(0.035)
    assert np.abs(last - 1).max() < 2e-3 and np.max(loop.rows) < 1.2 and not loop.broken()


def test_samples_far_ahead_are_met_on_time_with_no_detour():
    with Loop() as loop:
        loop.follow([3, 1e4, 1e9], [[1, -1], [0, 0], [1, 1]])
        assert np.abs(loop.run(3)[-1] - [1, -1]).max() < 1e-3
        loop.run(5)
    assert np.abs(loop.rows).max() < 1.02 and not loop.broken()


def test_a_late_sample_is_reached_in_the_least_time():
    with Loop() as loop:
        loop.follow([-1.0], [[1, -1]])
        loop.run()
    assert loop.time == pytest.approx(olocqs.plan([[0, 0], [1, -1]], LIMITS).duration, abs=CYCLE)


def test_samples_out_of_range_are_followed_to_the_limit_with_one_warning():
    with Loop() as loop, pytest.warns(olocqs.OlocqsWarning, match="joint 2") as caught:
        loop.chunks(lambda times: 2.5 * wave(times), 2)
        loop.run()
    assert len(caught) == 1 and loop.state.position[1] == -2 and not loop.broken()


@pytest.mark.parametrize(
    ("times", "rows", "message"),
    [
        ([1, 0.9], [[0, 0]] * 2, r"times\[1\] is 0.9, after 1"),
        ([1, np.nan], [[0, 0]] * 2, r"times\[1\] is nan"),
        ([1.8e9], [[0, 0]], "clock of state.time"),
        ([1, 2], [[0, 0], [0, np.nan]], "sample row 1, joint 2: nan"),
        ([1, 2], [[0, 0, 0]] * 2, "sample row 0 has 3 values"),
        ([1, 2], [[0, 0]] * 3, "3 rows for 2 times"),
        ([1], None, "rows must be"),
        ([1], olocqs.Pose([0, 0, 0], [0, 0, 0, 1]), "needs a robot"),
    ],
)
def test_bad_samples_leave_the_motion_as_it_was(times, rows, message):
    with Loop() as loop:
        loop.chunks(wave, 0.5)
        with pytest.raises(olocqs.InputError, match=message):
            loop.follow(times, rows)
        loop.follow([], [])
        assert np.array_equal(loop.run()[-1], wave(np.array([0.75]))[0])


def test_waypoints_before_the_first_sample_are_kept_and_later_ones_follow_the_last():
    with Loop() as loop:
        for row in ([0.3, 0.3], [-2, 2], [2, -2]):
            loop.push(row)
        loop.follow([1.0, 2.5], [[0.5, 0.5], [0.2, 0.8]])
        loop.push([-1, -1])
        assert np.abs(loop.run(1) - 0.3).max(axis=1).min() < 0.01 and loop.state.passed == 1
        assert np.abs(loop.run(1.5)[-1] - [0.2, 0.8]).max() < 1e-3
        assert loop.run()[-1].tolist() == [-1, -1] and loop.state.passed == 2
    assert not loop.broken()


@pytest.mark.parametrize("method", ["fastest", "corners", "olocqs1988"])
def test_stop_and_retarget_end_a_stream(method):
    times = np.arange(1, 600) / 30
    with Loop(method=method, deviation=0.1 if method == "corners" else None) as loop:
        loop.follow(times, wave(times))
        loop.run(1.5)
        loop.stop()
        assert len(loop.run()) * CYCLE < 0.4
        loop.follow(times, wave(times))
        loop.run(1)
        loop.retarget([1, 1])
        assert loop.run()[-1] == pytest.approx([1, 1]) and loop.time < 10
    assert not loop.broken()


def test_a_pause_holds_a_recording_and_lower_limits_apply_to_it(tmp_path):
    times, lower = np.arange(1, 300) / 30, LIMITS.replace(velocity=0.3)
    with Loop(log=tmp_path / "run.jsonl") as loop:
        loop.follow(times, wave(times))
        loop.run(1)
        loop.generator.speed = 0
        assert not np.ptp(loop.run(2)[200:], axis=0).any()
        loop.generator.speed = 1
        loop.run(1)
        loop.generator.limits = lower
        assert np.array_equal(loop.run()[-1], wave(times)[-1]) and loop.time > 11.5
    assert not loop.broken() and not loop.broken(round(4.5 / CYCLE), lower)
    assert loop.error(read_log(tmp_path / "run.jsonl").trajectory) < 1e-9


def test_torque_limits_are_kept():
    robot = puma(torque=[45, 70, 25, 24, 20, 21])
    with Loop(robot, HOME) as loop:
        loop.chunks(swing, 2)
        assert np.array_equal(loop.run()[-1], swing(np.array([2.25]))[0])
    q = np.array(loop.rows)
    v, a = (q[2:] - q[:-2]) / (2 * CYCLE), np.diff(q, 2, axis=0) / CYCLE**2
    use = np.abs(joint_torques(model_of(robot), q[1:-1], v, a)) / robot.limits.torque
    assert 0.7 < use.max() < 1.005 and not loop.broken()


def test_poses_are_followed_within_the_tool_speed():
    robot = puma()

    def poses(times):
        return [robot.forward(row) for row in swing(times / 2)]

    with Loop(robot, HOME) as loop:
        loop.chunks(poses, 1)
        assert loop.error(lambda times: swing(times / 2)) < 2e-3
    with Loop(robot, HOME, tool_speed=0.25) as loop:
        loop.chunks(poses, 1.5)
        loop.stop()
        loop.run()
    tips = np.array([robot.forward(row).xyz for row in loop.rows])
    assert 0.2 < np.linalg.norm(np.diff(tips, axis=0), axis=1).max() / CYCLE < 0.2505


def test_a_pose_out_of_reach_is_approached_with_a_warning():
    robot = puma()
    near = robot.forward(HOME)
    with Loop(robot, HOME) as loop:
        with pytest.warns(olocqs.OlocqsWarning, match="sample row 1: the pose is out of reach"):
            loop.follow([0.1, 0.5], [near, olocqs.Pose(3 * near.xyz, near.quat_xyzw)])
        assert np.linalg.norm(robot.forward(loop.run()[-1]).xyz) > np.linalg.norm(near.xyz)


def test_workers_give_the_same_fit():
    config, times, motions = configure(LIMITS), np.arange(1, 16) / 30, []
    for farm in (InProcessFarm(), InProcessFarm(2)):
        with contextlib.ExitStack() as stack:
            first, records = first_plan(config, [0, 0]), []
            master = launch(
                stack, config, first, Icu(), Modes(), farm=farm, listeners=[records.append]
            )
            master.follow(times, wave(4 * times), 0.05)
            master.extend()
        motions.append(master.last_motion.plan.trajectory.coefficients)
    assert np.array_equal(*motions) and len(records[-1].phases[0].tasks) == 2
    assert records[-1].phases[0].workers


def test_in_the_background_any_order_of_events_keeps_the_limits(tmp_path):
    with Loop(background=True, log=tmp_path / "run.jsonl") as loop:
        loop.push([0.1, 0.1])
        loop.chunks(wave, 2)
        loop.push([1, 1])
        while not loop.state.idle:
            threading.Event().wait(0.001)
            loop.run(0.05)
    assert loop.state.position.tolist() == [1, 1] and not loop.broken()
    assert loop.error(read_log(tmp_path / "run.jsonl").trajectory) < 1e-9


def test_a_stream_runs_in_constant_memory():
    """benchmarks/follow.py does the same for an hour."""
    with olocqs.Generator(LIMITS, [0, 0], 0.25, background=False) as generator:

        def stream(chunks):
            for _ in range(chunks):
                times = generator.step().time + np.arange(1, 16) / 30
                generator.follow(times, wave(times))
            return tracemalloc.get_traced_memory()[0]

        tracemalloc.start()
        try:
            early, late = stream(150), stream(400)
        finally:
            tracemalloc.stop()
    assert late - early < 30_000  # the samples alone would take 72,000


@pytest.mark.parametrize("arm", random_calls.ARMS)
def test_random_calls_break_no_limit_between_resets(arm, tmp_path):
    counts = random_calls.random_run(random_calls.ARMS[arm], 15_000, 1, log=tmp_path / "run.jsonl")
    assert not random_calls.faults_in(counts) and counts["follow"] and counts["reset"]
    assert read_log(tmp_path / "run.jsonl").plans >= counts["follow"]


# Reset


def assert_one_cycle_on(state, position, velocity):
    assert np.abs(state.position - position - CYCLE * velocity).max() <= 8 * CYCLE**2 / 2 + 1e-12


@pytest.mark.parametrize("background", [False, True])
@pytest.mark.parametrize("method", ["fastest", "corners"])
def test_after_a_reset_the_arm_passes_the_same_waypoints(background, method, tmp_path):
    rng, path = np.random.default_rng(0), np.array([[1, 0.5], [1.5, -1], [0, 1]])
    options = {"method": method, "deviation": 0.0 if method == "corners" else None}
    with Loop(background=background, log=tmp_path / "run.jsonl", **options) as loop:
        for row in path:
            loop.push(row)
        for _ in range(8):
            loop.run(0.2)
            position, velocity = loop.state.position + rng.normal(0, 0.003, 2), loop.state.velocity
            loop.reset(position, 0.9 * velocity)
            since = len(loop.rows)
            loop.run(CYCLE)
            assert_one_cycle_on(loop.state, position, 0.9 * velocity)
        while not loop.state.idle:
            threading.Event().wait(0.001 * background)
            loop.run(0.05)
    assert loop.state.passed == 3 and not loop.broken(since)
    assert all(np.abs(loop.rows - row).max(axis=1).min() < 0.02 for row in path)
    logged = read_log(tmp_path / "run.jsonl").trajectory(CYCLE * np.arange(since, len(loop.rows)))
    assert np.abs(logged - loop.rows[since:]).max() < 1e-9


@pytest.mark.parametrize("background", [False, True])
@pytest.mark.parametrize("streaming", [False, True])
def test_an_arm_that_is_reset_at_every_cycle_makes_way(background, streaming):
    times = np.arange(1, 60) / 30
    with Loop(background=background) as loop:
        loop.follow(times, wave(times)) if streaming else loop.push([0.5, -0.5])
        state = None
        for _ in range(300):
            loop.reset(*([[0, 0]] if state is None else state))
            loop.run(CYCLE)
            state = loop.state.position, loop.state.velocity, loop.state.acceleration
    assert loop.error(wave) < 1e-3 if streaming else loop.state.passed == 1
    assert not loop.broken()


def test_a_target_that_was_reached_is_gone_back_to_but_a_stop_is_not():
    with Loop(start_velocity=[1, -1]) as loop:
        assert_one_cycle_on(loop.step(), np.zeros(2), np.array([1, -1]))
        loop.push([1, 1])
        loop.run()
        loop.reset([0.9, 1.1])
        assert loop.run()[-1].tolist() == [1, 1] and loop.state.passed == 1
        loop.stop()
        loop.reset([0.9, 1.1])
        assert loop.run()[-1].tolist() == [0.9, 1.1]


@pytest.mark.parametrize("streaming", [False, True])
def test_a_state_a_little_outside_the_limits_is_brought_back(streaming):
    times = np.arange(1, 90) / 30
    with Loop() as loop:
        loop.follow(times, wave(times)) if streaming else loop.push(wave(times)[-1])
        with pytest.warns(olocqs.OlocqsWarning, match="joint 1 is at 2.01") as caught:
            loop.reset([2.01, 0], [0.05, 3.1], [0, 8.5])
            loop.reset([2.01, 0], [0.05, 3.1], [0, 8.5])
        assert np.array_equal(loop.run()[-1], wave(times)[-1])
    assert len(caught) == 1 and not loop.broken(60)


def test_noise_on_the_way_to_a_limit_is_no_cause_for_refusal_but_a_crash_is():
    with Loop() as loop:
        loop.push([2, 2])
        while loop.run(CYCLE)[0, 0] < 1.9:
            pass
        loop.reset(loop.state.position + 0.002, loop.state.velocity, loop.state.acceleration)
        with pytest.raises(olocqs.PlanningError, match="cannot be brought to rest"):
            loop.reset([1.99, 0], [2, 0])
        with pytest.raises(olocqs.InputError, match="velocity, joint 2: nan"):
            loop.reset([0, 0], [0, np.nan])
        assert loop.run()[-1].tolist() == [2, 2] and np.max(loop.rows) < 2 + 1e-8


def test_a_measured_acceleration_a_little_beyond_the_torque_limits_is_eased():
    robot, acceleration = puma(torque=[45, 70, 25, 24, 20, 21]), np.eye(6)[:1]
    q, v = HOME[None], 0.5 * acceleration
    free, unit = (joint_torques(model_of(robot), q, v, k * acceleration)[0, 0] for k in (0, 1))
    acceleration *= 1.02 * (45 - free) / (unit - free)
    with Loop(robot, HOME) as loop:
        loop.retarget(HOME + 0.3)
        loop.reset(HOME, v[0], acceleration[0])
        assert np.array_equal(loop.run()[-1], HOME + 0.3) and not loop.broken()


@pytest.mark.parametrize("speed", [0, 0.5])
def test_a_reset_keeps_the_speed_override(speed, tmp_path):
    with Loop(log=tmp_path / "run.jsonl") as loop:
        loop.generator.speed = speed
        loop.push([1.9, 0])
        loop.run(0.5)
        loop.reset([0.2, 0.1], [0.5, 0])
        since = len(loop.rows)
        assert np.diff(loop.run(1.5)[100:, 0]).max() / CYCLE == pytest.approx(2 * speed, abs=1e-6)
        loop.generator.speed = 1
        assert loop.run()[-1].tolist() == [1.9, 0] and not loop.broken(since)
    logged = read_log(tmp_path / "run.jsonl").trajectory(CYCLE * np.arange(since, len(loop.rows)))
    assert np.abs(logged - loop.rows[since:]).max() < 1e-9


@pytest.mark.skipif(not hasattr(os, "fork"), reason="there is no fork here")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_after_a_fork_only_the_parent_may_use_it(tmp_path):
    with Loop(background=True, log=tmp_path / "run.jsonl") as loop:
        if not (child := os.fork()):
            refused = 0
            try:
                for call in (loop.step, loop.stop, lambda: loop.push([1, 1])):
                    with pytest.raises(olocqs.InputError, match="before a fork"):
                        call()
                    refused += 1
                loop.close()
            finally:
                os._exit(refused)
        assert os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == 3
        loop.retarget([1, 1])
        assert loop.run()[-1].tolist() == [1, 1]
    assert read_log(tmp_path / "run.jsonl").plans == 1
