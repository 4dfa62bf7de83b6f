"""Pose waypoints: continuous, on the fastest branch, and prunable."""

import math
import pickle

import numpy as np
import pytest
from support.arms import OFFSET_WRIST, SEVEN, from_axes, load

from olocqs import InputError, OlocqsWarning, Pose, load_robot
from olocqs.dynamics.newton_euler import holding_torques
from olocqs.farm.ik_branches import PoseSearch, resolve_poses, travel_time
from olocqs.kinematics.inverse import InverseKinematics
from olocqs.kinematics.pose import frame_of
from olocqs.kinematics.robot import model_of
from olocqs.planners.fastest.method import METHOD
from olocqs.planners.method import Request
from olocqs.trajectory.problem import make_problem

PUMA = load_robot("puma560")
START = np.array([0.2, -0.5, 1.0, 0.4, 0.5, -0.3])


def search(robot, start, rows):
    return PoseSearch(make_problem([start], robot.limits), rows, robot, METHOD)


def follow(robot, path):
    """The joint path found for the poses along `path`, checked against those poses."""
    poses = [robot.forward(q) for q in path[1:]]
    rows = search(robot, path[0], poses).rows()
    for row, pose in zip(rows, poses, strict=True):
        assert frame_of(robot.forward(row)) == pytest.approx(frame_of(pose), abs=1e-6)
    return np.vstack([path[0], rows])


@pytest.mark.filterwarnings("error::olocqs.OlocqsWarning")
@pytest.mark.parametrize("axes", [None, OFFSET_WRIST, SEVEN], ids=["puma", "six", "seven"])
def test_a_dense_path_through_singularities_is_continuous(tmp_path, axes):
    robot = load(tmp_path, from_axes(axes, reach=2.6)) if axes else PUMA
    start = np.resize([0.3, -0.6, 0.6, 0.9, -0.6, 0.6], robot.dof)
    path = np.linspace(start, -start + [0, -0.6, 2.6, 0, 0, 0, 0][: robot.dof], 121)
    steps = np.abs(np.diff(follow(robot, path), axis=0))
    assert steps.max() < (0.3 if robot.dof > 6 else 0.03)


@pytest.mark.filterwarnings("error::olocqs.OlocqsWarning")
def test_a_joint_is_wound_back_beforehand_for_a_long_roll():
    path = np.linspace([1, -1, 0.5, 0, 1, -4.4], [1, -1, 0.5, 0, 1, 4.4], 90)
    rows = search(PUMA, [0, 0, 1, 0, 1, 2], [PUMA.forward(q) for q in path]).rows()
    assert np.abs(np.diff(rows, axis=0)).max() < 0.2


def test_a_swing_that_cannot_be_avoided_is_reported():
    path = np.linspace([1, -1, 0.5, 0, 1, 4], [1, -1, 0.5, 0, 1, 5], 11)
    with pytest.warns(OlocqsWarning, match="waypoint row 7: the pose is close to the one before"):
        rows = follow(PUMA, path)
    assert rows[:, 5].max() <= math.radians(266)


def test_a_repeated_pose_moves_nothing(tmp_path):
    robot, start = load(tmp_path, from_axes(SEVEN)), np.full(7, 2.9)
    assert follow(robot, np.tile(start, (4, 1))) == pytest.approx(2.9, abs=1e-9)


def test_joint_rows_pass_unchanged_and_steer_the_poses_before_them():
    end = np.array([1.5, -1.0, 0.5, 0.0, 1.0, 4.5])
    pose = PUMA.forward(end - 0.1)
    mixed = [{"xyz": pose.xyz, "quat_xyzw": pose.quat_xyzw}, end.tolist()]
    rows = resolve_poses(make_problem([START], PUMA.limits), mixed, PUMA, METHOD)
    assert rows[0] == pytest.approx(end - 0.1)
    assert rows[1].tolist() == end.tolist()


def test_the_fastest_branch_is_chosen():
    inverse, problem = InverseKinematics(PUMA, PUMA.limits), make_problem([START], PUMA.limits)

    def time(row):
        return travel_time(METHOD, Request(make_problem([START, row], PUMA.limits), PUMA))

    for q in np.random.default_rng(0).uniform(*PUMA.limits.position.T, (15, 6)):
        [row] = resolve_poses(problem, [PUMA.forward(q)], PUMA, METHOD)
        rivals = inverse.branches(frame_of(PUMA.forward(q)), START)
        assert time(row) <= min(map(time, rivals)) + 1e-9 < math.inf


@pytest.mark.parametrize(
    ("results", "chosen"),
    [([], 0), ([5.0, 4.0], 1), ([4.0, 4.0], 0), ([None, 4.0], 0), ([math.inf, 9.0], 1)],
)
def test_candidates_pickle_and_any_may_be_pruned(results, chosen):
    poses = [PUMA.forward(q) for q in ([2, -2, 2, 1, 1, 1], [-1, -1, 0, -1, 1, 2])]
    searching = search(PUMA, START, poses)
    tasks = pickle.loads(pickle.dumps(searching.next_phase())).tasks
    searching.merge(results + [None] * (len(tasks) - len(results)))
    assert searching.next_phase() is None
    assert (searching.rows() == tasks[chosen].arguments[1].problem.waypoints[1:]).all()
    hurried = search(PUMA, START, poses)
    hurried.wrap_up()
    assert hurried.next_phase() is None


def test_a_branch_that_the_arm_cannot_hold_is_passed_over(tmp_path):
    robot, q = load(tmp_path, from_axes(OFFSET_WRIST)), np.array([0, 1.4, -1.2, 0.3, 1, 0])
    pose, start = robot.forward(q), q + np.array([1, 0, 0, 0, 0, 0])
    assert search(robot, start, [pose]).rows()[0] == pytest.approx(q)
    needed = abs(holding_torques(model_of(robot), q[None])[0, 1])
    weak = load(tmp_path, from_axes(OFFSET_WRIST), {"acceleration": 5, "torque": 0.95 * needed})
    rows = search(weak, start, [pose]).rows()
    assert np.abs(holding_torques(model_of(weak), rows)).max() <= 0.95 * needed


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (Pose([2, 0, 0], [0, 0, 0, 1]), r"row 2: the pose at \[2.0, 0.0, 0.0\] is out of reach: "),
        (Pose([400, 0, 300], [0, 0, 0, 1]), "xyz is in metres"),
        (PUMA.forward([0, -1.5, 1.6, 0, 3, 0]), "row 2: .* joint 5 would be at .* outside"),
        ({"xyz": [0, 0, 0]}, "row 2: a pose has the keys xyz and quat_xyzw"),
        ({"xyz": [0, 0, 0], "quat_xyzw": [1, 1, 1, 1]}, "row 2: quat_xyzw .* has length 2"),
        ([0, 0, 0, 0, 9, 0], "row 2, joint 5: 9 is outside its range"),
    ],
)
def test_a_bad_row_is_named(row, message):
    with pytest.raises(InputError, match=message):
        search(PUMA, START, [PUMA.forward(START), row])


def test_a_pose_needs_a_robot():
    with pytest.raises(InputError, match="row 2 is a pose, which needs a robot"):
        PoseSearch(make_problem([START], PUMA.limits), [START, PUMA.forward(START)], None, METHOD)
