"""The tracker in joint space: arrival, coordination, moving targets and obstacles."""

import runpy
from pathlib import Path

import numpy as np
import pytest
import ruckig

import olocqs

THESIS = olocqs.Limits(velocity=[0.01, 0.01], acceleration=0.2, jerk=15)
ARM = olocqs.Limits(velocity=[1, 2, 1.5], acceleration=[8, 5, 12], jerk=[90, 200, 60])
EVERY_KIND = pytest.mark.parametrize(
    ("limits", "coordinated"),
    [(limits, mode) for limits in (ARM, ARM.replace(jerk=None)) for mode in (True, False)],
    ids=["coordinated", "independent", "coordinated-no-jerk", "independent-no-jerk"],
)


def columns(states):
    names = ("time", "position", "velocity", "acceleration")
    return [np.array([getattr(state, name) for state in states]) for name in names]


def run(tracker, cycles):
    return [tracker.step() for _ in range(cycles)]


def run_to_rest(tracker):
    states = [tracker.step()]
    while not states[-1].idle:
        states.append(tracker.step())
        assert len(states) < 20_000
    return states


def sign_changes(values, noise=1e-9):
    signs = np.sign(values[np.abs(values) > noise])
    return np.count_nonzero(np.diff(signs))


def off_line(points, start, end):
    """The greatest distance of the points from the line through `start` and `end`."""
    along = (end - start) / np.linalg.norm(end - start)
    offsets = points - start
    return np.linalg.norm(offsets - np.outer(offsets @ along, along), axis=1).max()


@EVERY_KIND
def test_arrival_is_exact_with_no_chatter_or_oscillation(limits, coordinated):
    tracker, target = olocqs.Tracker(limits, [0, 0, 0], coordinated=coordinated), [0.7, -0.9, 0.3]
    states = []
    for _ in range(1500):
        tracker.retarget(target)
        states.append(tracker.step())
    _, q, v, a = columns(states)
    assert [sign_changes(v[:, joint]) for joint in range(3)] == [0, 0, 0]
    assert [sign_changes(a[:, joint]) for joint in range(3)] == [1, 1, 1]
    assert (q[-200:] == target).all() and not v[-200:].any() and not a[-200:].any()
    assert (states[-1].idle, states[-1].passed) == (True, 1)


def test_independent_axes_each_take_ruckigs_time():
    rng = np.random.default_rng(0)
    for _ in range(20):
        tracker = olocqs.Tracker(ARM, [0, 0, 0], coordinated=False)
        tracker.retarget(rng.uniform(-0.5, 0.5, 3))
        state, target = run(tracker, rng.integers(1, 400))[-1], rng.uniform(-0.5, 0.5, 3)
        tracker.retarget(target)
        times, q, v, _ = columns(run_to_rest(tracker))
        problem, oracle = ruckig.InputParameter(3), ruckig.Trajectory(3)
        problem.current_position, problem.current_velocity = state.position, state.velocity
        problem.current_acceleration = state.acceleration
        problem.max_velocity, problem.max_acceleration = ARM.velocity, ARM.acceleration
        problem.max_jerk, problem.target_position = ARM.jerk, target
        ruckig.Ruckig(3).calculate(problem, oracle)
        late = times[((q == target) & (v == 0)).argmax(axis=0)] - state.time
        late -= oracle.independent_min_durations
        assert late.min() > -1e-9 and late.max() < 0.001 + 1e-9


@pytest.mark.parametrize("limits", [ARM, ARM.replace(jerk=None)])
def test_coordinated_axes_go_straight_from_rest_and_after_a_turn(limits):
    rng = np.random.default_rng(1)
    for _ in range(10):
        first, second = rng.uniform(-1, 1, (2, 3))
        second += 2 * np.sign(second)
        tracker = olocqs.Tracker(limits, [0, 0, 0])
        tracker.retarget(first)
        assert off_line(columns(run(tracker, 300))[1], np.zeros(3), first) < 1e-12
        tracker.retarget(second)
        _, q, v, _ = columns(run_to_rest(tracker))
        # The slowest joint to turn takes 2 V/A + 2 A/J at most.
        assert off_line(q[850:], q[850], second) < 1e-9
        assert v[-2].all() and (q[-1] == second).all()


def test_a_noisy_target_is_still_approached_in_a_straight_line():
    rng, target = np.random.default_rng(2), np.array([0.004, 0.0015])
    tracker, states = olocqs.Tracker(THESIS, [0, 0]), []
    for _ in range(600):
        tracker.retarget(target + 1e-7 * rng.normal(size=2))
        states.append(tracker.step())
    q = columns(states)[1]
    assert off_line(q, np.zeros(2), target) < 0.005 * np.linalg.norm(target)
    assert np.abs(q[500:] - target).max() < 1e-5


@EVERY_KIND
@pytest.mark.parametrize("renewed", [True, False])
def test_it_locks_on_to_a_conveyor(limits, coordinated, renewed):
    tracker = olocqs.Tracker(limits, [0, 0, 0], coordinated=coordinated)
    part, belt, states = np.array([0.2, 0.5, -0.1]), np.array([0.4, -0.3, 0]), []
    for cycle in range(1200):
        if renewed or not cycle:
            tracker.retarget(part + belt * cycle * 0.001, belt)
        states.append(tracker.step())
    times, q, v, a = (column[900:] for column in columns(states))
    assert np.abs(q - part - np.outer(times, belt)).max() < 1e-10
    assert np.abs(v - belt).max() < 1e-9 and np.abs(a).max() < 1e-6
    assert states[0].passed == 0 < states[-1].passed and not states[-1].idle


def test_a_conveyor_is_followed_for_as_long_as_it_runs():
    tracker = olocqs.Tracker(ARM, [0, 0, 0], cycle=1.0)
    tracker.retarget([1, 0, 0], [0.5, 0, 0])
    assert run(tracker, 2000)[-1].position == pytest.approx([1001, 0, 0], abs=1e-9)


@EVERY_KIND
@pytest.mark.parametrize("part", [0.1, 0.95])
def test_it_stops_where_a_moving_target_leaves_the_range(limits, coordinated, part):
    tracker = olocqs.Tracker(
        limits.replace(position=[[-1, 1]] * 3), [0, 0, 0], coordinated=coordinated
    )
    tracker.retarget([part, 0, 0], [0.5, 0.1, 0])
    q = columns(run_to_rest(tracker))[1]
    assert q[:, 0].max() <= 1 + 1e-12
    assert q[-1] == pytest.approx([1, (1 - part) / 5, 0], abs=1e-9)


@EVERY_KIND
def test_it_brakes_for_an_obstacle_and_resumes_when_the_way_clears(limits, coordinated):
    target = np.array([2.0, 1.0, 0.0])
    tracker = olocqs.Tracker(limits, [0, 0, 0], coordinated=coordinated)
    tracker.retarget(target)
    states = [tracker.step()]
    for _ in range(1500):
        states.append(tracker.step(free_distance=0.8 - np.linalg.norm(states[-1].position)))
    _, q, v, a = columns(states)
    assert np.linalg.norm(q[-1]) > 0.8 - 1e-3 and np.linalg.norm(q, axis=1).max() <= 0.8 + 1e-9
    assert np.abs(v[-300:]).max() < 1e-9 and not states[-1].idle and not states[-1].passed
    if coordinated:
        assert off_line(q, np.zeros(3), target) < 1e-9
        assert sign_changes(a[:, 0], noise=1e-3) == 1
    assert (run_to_rest(tracker)[-1].position == target).all()


@EVERY_KIND
def test_it_never_touches_a_ball_while_its_target_jumps(limits, coordinated):
    rng, centre = np.random.default_rng(3), np.array([0.3, 0.2, 0.0])
    tracker = olocqs.Tracker(limits, [0, 0, 0], cycle=0.004, coordinated=coordinated)
    state, gaps = tracker.step(), []
    for _ in range(1000):
        if rng.random() < 0.02:
            tracker.retarget(centre + rng.uniform(-0.7, 0.7, 3))
        gaps.append(np.linalg.norm(state.position - centre) - 0.1)
        state = tracker.step(gaps[-1])
    assert min(gaps) > -1e-9


def test_an_obstacle_that_is_too_near_gets_the_hardest_stop():
    tracker = olocqs.Tracker(ARM, [0, 0, 0])
    tracker.retarget([5, 0, 0])
    before = run(tracker, 500)[-1]
    after = [tracker.step(0.0) for _ in range(500)][-1]
    assert after.position[0] - before.position[0] == pytest.approx((1 / 8 + 8 / 90) / 2)


def test_stop_keeps_the_line_and_lower_limits_reverse_nothing():
    tracker, target = olocqs.Tracker(ARM, [0, 0, 0]), np.array([3.0, 4.0, -1.0])
    tracker.retarget(target)
    states = run(tracker, 500)
    tracker.limits = ARM.replace(velocity=0.02, jerk=10)
    states += run(tracker, 1500)
    assert np.abs(states[-1].velocity).max() == pytest.approx(0.02)
    tracker.stop()
    _, q, v, _ = columns(states + run_to_rest(tracker))
    assert (v * np.sign(target)).min() > -1e-9 and off_line(q, np.zeros(3), target) < 1e-9


def test_no_limit_is_broken_under_random_retargeting(capsys):
    script = runpy.run_path(str(Path(__file__).parents[3] / "benchmarks" / "retargeting.py"))
    assert script["main"](["--cycles", "24000"]) == 0, capsys.readouterr().out


def test_bad_input_is_named_and_leaves_the_motion_as_it_was():
    limits = ARM.replace(position=[[-1, 1]] * 3)
    tracker = olocqs.Tracker(limits, [0, 0, 0])
    tracker.retarget([0.5, 0, 0])
    for call, message in (
        (lambda: tracker.retarget([0, np.nan, 0]), "target, joint 2"),
        (lambda: tracker.retarget([0, 0]), "2 values"),
        (lambda: tracker.retarget([0, 0, 2]), "joint 3: 2 is outside"),
        (lambda: tracker.retarget([0, 0, 0], [1, 0, 0]), "joint 1: 1 must be below"),
        (lambda: tracker.retarget(olocqs.Pose([0, 0, 0], [0, 0, 0, 1])), "is a pose"),
        (lambda: tracker.step(np.nan), "free_distance"),
        (lambda: setattr(tracker, "limits", THESIS), "for 2 joints"),
        (lambda: setattr(tracker, "limits", ARM.replace(position=[[0, 0.1]] * 3)), "the target"),
        (lambda: olocqs.Tracker(ARM.replace(torque=5), [0, 0, 0]), "torque=None"),
        (lambda: olocqs.Tracker(ARM, [0, 0, 0], cycle=0), "cycle is 0"),
    ):
        with pytest.raises(olocqs.InputError, match=message):
            call()
    assert run_to_rest(tracker)[-1].position.tolist() == [0.5, 0, 0]
