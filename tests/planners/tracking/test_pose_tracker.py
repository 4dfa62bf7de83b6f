"""The tracker on poses, with SciPy's rotations as the oracle."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import olocqs

LIMITS = olocqs.Limits(
    velocity=[1, 1, 1, 3, 3, 3], acceleration=[8, 8, 8, 25, 25, 25], jerk=[90] * 3 + [300] * 3
)


def pose(xyz, rotation):
    return olocqs.Pose(xyz, rotation.as_quat())


def follow(tracker, cycles=None):
    """The states and orientations for so many cycles, or until rest."""
    states, quaternions = [], []
    while len(states) != cycles and not (cycles is None and states and states[-1].idle):
        states.append(tracker.step())
        quaternions.append(tracker.pose.quat_xyzw)
        assert len(states) < 10_000
    return states, Rotation.from_quat(np.array(quaternions))


@pytest.mark.parametrize(
    ("first", "last"),
    [([0, 0, 170], [0, 0, -170]), ([10, 80, 0], [40, 100, -30]), ([0, 0, 0], [180, 0, 0])],
    ids=["past-a-half-turn", "through-gimbal-lock", "half-a-turn"],
)
def test_from_rest_it_takes_the_shortest_turn_and_a_straight_line(first, last):
    first, last = Rotation.from_euler("xyz", [first, last], degrees=True)
    tracker = olocqs.Tracker(LIMITS, pose([0, 0, 0], first))
    tracker.retarget(olocqs.Pose([0.2, 0.1, 0], -last.as_quat()))
    states, turns = follow(tracker)
    whole = (last * first.inv()).magnitude()
    shares = np.array([state.position[0] for state in states]) / 0.2
    assert np.abs((turns * first.inv()).magnitude() - shares * whole).max() < 1e-9
    assert np.abs((last * turns.inv()).magnitude() - (1 - shares) * whole).max() < 1e-9
    assert Rotation.from_rotvec(states[-1].position[3:]).approx_equal(last, atol=1e-10)


@pytest.mark.parametrize("coordinated", [True, False])
def test_after_a_jump_it_arrives_exactly_and_does_not_swing(coordinated):
    rng = np.random.default_rng(0)
    for _ in range(6):
        tracker = olocqs.Tracker(
            LIMITS, pose([0, 0, 0], Rotation.identity()), 0.002, coordinated=coordinated
        )
        first, last = Rotation.random(2, rng)
        tracker.retarget(pose([0.3, 0, 0], first))
        follow(tracker, 150)
        tracker.retarget(pose([0, 0.3, 0.1], last))
        states, turns = follow(tracker)
        errors = (last * turns.inv()).magnitude()
        assert errors[-1] < 1e-10 and states[-1].position[:3].tolist() == [0, 0.3, 0.1]
        assert np.diff(errors[(errors < 0.05).argmax() :]).max() < 1e-7
        spins = np.array([state.velocity[3:] for state in states])
        measured = (turns[1:] * turns[:-1].inv()).as_rotvec() / 0.002
        assert np.abs(measured - (spins[1:] + spins[:-1]) / 2).max() < 1e-3
        assert np.abs(spins).max() <= 3 * (1 + 1e-9)


@pytest.mark.parametrize("renewed", [True, False])
def test_it_locks_on_to_a_part_that_moves_and_spins(renewed):
    velocity, tilt = np.array([0.2, 0, 0, 0, 0.5, 2.0]), Rotation.from_euler("x", 0.7)

    def part(time):
        return pose([0.1 + 0.2 * time, 0.3, 0], Rotation.from_rotvec(velocity[3:] * time) * tilt)

    tracker = olocqs.Tracker(LIMITS, pose([0, 0, 0], Rotation.identity()), cycle=0.004)
    for cycle in range(1000):
        if renewed or not cycle:
            tracker.retarget(part(cycle * 0.004), velocity)
        state = tracker.step()
    assert tracker.pose.xyz == pytest.approx(part(4).xyz, abs=1e-10)
    assert abs(tracker.pose.quat_xyzw @ part(4).quat_xyzw) == pytest.approx(1, abs=1e-14)
    assert state.velocity == pytest.approx(velocity, abs=1e-8)


def test_the_free_distance_is_in_metres_and_holds_the_turn_too():
    tracker = olocqs.Tracker(LIMITS, pose([0, 0, 0], Rotation.identity()), cycle=0.004)
    tracker.retarget(pose([1, 0, 0], Rotation.from_euler("z", 2)))
    state = tracker.step()
    for _ in range(300):
        state = tracker.step(0.4 - state.position[0])
    assert state.position == pytest.approx([0.4, 0, 0, 0, 0, 0.8], abs=1e-8)


def test_poses_need_six_axes_and_pose_targets():
    start = pose([0, 0, 0], Rotation.identity())
    with pytest.raises(olocqs.InputError, match="6 axes"):
        olocqs.Tracker(olocqs.Limits(velocity=[1, 1, 1], acceleration=1), start)
    with pytest.raises(olocqs.InputError, match="no position limits"):
        olocqs.Tracker(LIMITS.replace(position=[[-1, 1]] * 6), start)
    with pytest.raises(olocqs.InputError, match="target: a pose has"):
        olocqs.Tracker(LIMITS, start).retarget([0] * 6)
