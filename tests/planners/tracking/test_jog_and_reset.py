"""Velocity control and measured states on the tracker, judged from the samples."""

import warnings

import numpy as np
import pytest
import ruckig
from scipy.spatial.transform import Rotation

import olocqs

CYCLE = 0.002
TABLE = np.array([[1, 2, 1.5], [8, 5, 12], [90, 200, 60]])
ARM = olocqs.Limits(velocity=TABLE[0], acceleration=TABLE[1], jerk=TABLE[2])
RANGED = ARM.replace(position=[-0.5, 0.5])
POSES = olocqs.Limits(velocity=[1] * 3 + [3] * 3, acceleration=10, jerk=100)
BOTH_MODES = pytest.mark.parametrize("coordinated", [True, False])


def run(tracker, cycles, **options):
    return [tracker.step(**options) for _ in range(cycles)]


def positions(states):
    return np.array([state.position for state in states])


def assert_keeps(limits, rows):
    for order, bound in enumerate((limits.velocity, limits.acceleration, limits.jerk), 1):
        if bound is not None:
            assert (np.abs(np.diff(rows, order, axis=0)) <= 1.00001 * bound * CYCLE**order).all()


@BOTH_MODES
def test_a_velocity_is_reached_as_soon_as_by_ruckig_from_any_state(coordinated):
    rng = np.random.default_rng(1)
    tracker = olocqs.Tracker(ARM, [0, 0, 0], CYCLE, coordinated=coordinated)
    peer, change, states = ruckig.InputParameter(3), ruckig.Trajectory(3), run(tracker, 3)
    peer.control_interface = ruckig.ControlInterface.Velocity
    peer.max_velocity, peer.max_acceleration, peer.max_jerk = TABLE
    for _ in range(25):
        tracker.jog(rng.uniform(-1, 1, 3) * TABLE[0])
        states += run(tracker, rng.integers(1, 150))
        peer.current_velocity = states[-1].velocity
        peer.current_acceleration = states[-1].acceleration
        peer.target_velocity = wanted = rng.uniform(-1.2, 1.2, 3).clip(-1, 1) * TABLE[0]
        ruckig.Ruckig(3).calculate(peer, change)
        tracker.jog(wanted)
        states += run(tracker, int(change.duration / CYCLE) + 1)
        assert states[-1].velocity == pytest.approx(wanted, abs=1e-12)
    assert_keeps(ARM, positions(states))
    assert states[-1].passed == 0


@pytest.mark.parametrize("start", [0, 0.49])
def test_a_coordinated_jog_keeps_its_direction_and_stops_on_the_first_limit(start):
    tracker, wanted = olocqs.Tracker(RANGED, [start, 0, 0], CYCLE), np.array([0.9, -0.3, 0.2])
    tracker.jog(wanted)
    states = run(tracker, 500)
    assert np.abs(np.cross(positions(states) - [start, 0, 0], wanted)).max() < 1e-12
    assert states[-1].idle and states[-1].position[0] == 0.5
    tracker.jog(wanted * 0.5)
    assert (positions(run(tracker, 5)) == states[-1].position).all()


def test_independent_axes_each_go_to_their_own_limit():
    tracker = olocqs.Tracker(RANGED, [0, 0, 0.1], CYCLE, coordinated=False)
    tracker.jog([1, -0.5, 0])
    assert run(tracker, 700)[-1].position.tolist() == [0.5, -0.5, 0.1]


def test_the_timeout_counts_from_the_last_call_whatever_the_limits_do():
    tracker = olocqs.Tracker(ARM, [0, 0, 0], CYCLE)
    for _ in range(5):
        tracker.jog([0.5, 0, 0], timeout=0.1)
        run(tracker, 40)
    tracker.limits = ARM.replace(acceleration=6)
    assert run(tracker, 10)[-1].velocity[0] == 0.5 > tracker.step().velocity[0]
    tracker.limits = ARM
    assert run(tracker, 100)[-1].idle
    tracker.jog([0.5, 0, 0], timeout=0.2)
    assert run(tracker, 100)[-1].velocity[0] == 0.5


def test_a_jog_outlasts_its_horizon_and_is_scaled_under_lower_limits():
    tracker = olocqs.Tracker(ARM, [0, 0, 0], 5)
    tracker.jog([1, 0.5, 0])
    assert all(state.velocity.tolist() == [1, 0.5, 0] for state in run(tracker, 400))
    tracker.limits = ARM.replace(velocity=0.5)
    assert tracker.step().velocity.tolist() == [0.5, 0.25, 0]


def test_a_jog_waits_at_the_end_of_the_free_way():
    tracker = olocqs.Tracker(ARM, [0, 0, 0], CYCLE)
    tracker.jog([0.5, 0, 0])
    state = tracker.step()
    for _ in range(400):
        state = tracker.step(free_distance=0.2 - state.position[0])
    assert state.position[0] == pytest.approx(0.2, abs=1e-9) and not state.idle
    assert run(tracker, 100)[-1].velocity[0] == 0.5


@BOTH_MODES
@pytest.mark.parametrize("jerk", [TABLE[2], None, [90, None, 60]])
def test_random_orders_keep_every_limit(coordinated, jerk):
    rng, limits = np.random.default_rng(2), RANGED.replace(jerk=jerk)
    tracker = olocqs.Tracker(limits, [0, 0, 0], CYCLE, coordinated=coordinated)
    states = run(tracker, 3)
    for kind in rng.integers(0, 8, 150):
        if kind == 0:
            tracker.retarget(rng.uniform(-0.5, 0.5, 3))
        elif kind == 1:
            tracker.stop()
        else:
            tracker.jog(rng.uniform(-0.7, 1, 3) * TABLE[0] * (rng.random(3) < 0.8), timeout=0.15)
        states += run(tracker, rng.integers(1, 100))
    assert_keeps(limits, positions(states))
    assert 0.499 < np.abs(positions(states)).max() <= 0.5 + 1e-9


def test_a_pose_jogs_about_a_fixed_axis_and_then_meets_a_target():
    first = Rotation.from_euler("xyz", [0.3, 1.2, -2])
    start, twist = olocqs.Pose([0, 0, 0], first.as_quat()), np.array([0.2, 0, -0.1, 1, -2, 0.5])
    tracker = olocqs.Tracker(POSES, start, CYCLE)
    tracker.jog(twist)
    state = run(tracker, 1000)[-1]
    turned = Rotation.from_rotvec(twist[3:] * state.position[0] / 0.2) * first
    assert state.velocity.tolist() == twist.tolist()
    assert (Rotation.from_quat(tracker.pose.quat_xyzw) * turned.inv()).magnitude() < 1e-9
    tracker.retarget(start)
    assert run(tracker, 1200)[-1].idle
    assert (Rotation.from_quat(tracker.pose.quat_xyzw) * first.inv()).magnitude() < 1e-9


def test_a_moving_start_with_no_target_comes_to_rest():
    tracker = olocqs.Tracker(
        ARM, [0, 0, 0], CYCLE, start_velocity=[0.5, 0, 0], start_acceleration=[0, 2, 0]
    )
    states = run(tracker, 150)
    assert states[0].position == pytest.approx([0.5 * CYCLE, CYCLE**2, 0], abs=200 * CYCLE**3 / 5)
    assert states[-1].idle and not states[0].idle
    assert_keeps(ARM, positions(states))


@BOTH_MODES
@pytest.mark.parametrize("order", ["stop", "retarget", "moving", "jog"])
def test_a_measured_state_is_brought_back_within_the_limits(coordinated, order):
    """Out of range, too fast, or in range but too fast to stay there."""
    rng = np.random.default_rng(3)
    tracker = olocqs.Tracker(RANGED, [0, 0, 0], CYCLE, coordinated=coordinated)
    with warnings.catch_warnings(record=True) as notes:
        warnings.simplefilter("always")
        for _ in range(10):
            target = rng.uniform(-0.4, 0.4, 3)
            if order == "jog":
                tracker.jog(np.sign(target) * [1, 1, 0])
            elif order != "stop":
                tracker.retarget(target, [0.9, 0, 0] if order == "moving" else None)
            position = rng.choice([-0.502, -0.49, 0, 0.49, 0.502], 3)
            velocity, acceleration = rng.uniform(-1.05, 1.05, (2, 3)) * TABLE[:2]
            tracker.reset(position, velocity, acceleration)
            states = run(tracker, 1300)
            assert (np.abs(states[0].velocity - velocity) <= 1.05 * TABLE[1] * CYCLE).all()
            assert_keeps(ARM.replace(velocity=9, acceleration=13), [position, *positions(states)])
            assert_keeps(ARM, positions(states[200:]))
            assert states[-1].idle and np.abs(states[-1].position).max() <= 0.5 + 1e-9
            assert order != "retarget" or states[-1].position.tolist() == target.tolist()
    assert [(note.filename, "brought back" in str(note.message)) for note in notes] == [
        (__file__, True)
    ]


def test_a_pose_goes_on_from_a_measured_one():
    target, measured = Rotation.random(2, random_state=4)
    tracker = olocqs.Tracker(POSES, olocqs.Pose([0, 0, 0], [0, 0, 0, 1]), CYCLE)
    tracker.retarget(olocqs.Pose([0.3, 0, 0], target.as_quat()))
    run(tracker, 50)
    twist = np.array([0.1, 0, 0, 0, 1, 2])
    for pose in (olocqs.Pose([0, 1, 0], measured.as_quat()), [0, 1, 0, *measured.as_rotvec()]):
        tracker.reset(pose, twist)
        state = tracker.step()
        turn = (Rotation.from_quat(tracker.pose.quat_xyzw) * measured.inv()).as_rotvec()
        assert np.r_[state.position[:3] - [0, 1, 0], turn] == pytest.approx(twist * CYCLE, abs=1e-6)
    state = run(tracker, 1500)[-1]
    assert state.idle and state.passed == 1 and state.position[:3].tolist() == [0.3, 0, 0]
    assert (Rotation.from_quat(tracker.pose.quat_xyzw) * target.inv()).magnitude() < 1e-9


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda tracker: tracker.jog([0, 2.1, 0]), "joint 2.*2.1 is beyond its limit of 2"),
        (lambda tracker: tracker.jog([0, 0]), "velocity"),
        (lambda tracker: tracker.jog([0, 0, 0], timeout=0), "timeout is 0"),
        (lambda tracker: tracker.reset([0, np.nan, 0]), "position"),
        (lambda tracker: tracker.reset([0, 0, 0], None, [1]), "acceleration"),
        (lambda tracker: tracker.reset(olocqs.Pose([0, 0, 0], [0, 0, 0, 1])), "is a pose"),
    ],
)
def test_bad_input_leaves_the_motion_as_it_was(call, message):
    tracker = olocqs.Tracker(ARM, [0, 0, 0], CYCLE)
    tracker.jog([0.1, 0, 0])
    with pytest.raises(olocqs.InputError, match=message):
        call(tracker)
    assert run(tracker, 100)[-1].velocity.tolist() == [0.1, 0, 0]
