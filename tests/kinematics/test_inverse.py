"""Forward kinematics of every IK solution gives the pose back, inside the ranges."""

import math

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from support.arms import OFFSET_WRIST, SEVEN, SPHERICAL_WRIST, from_axes, load, random_parts

from olocqs import InputError, Pose, load_robot
from olocqs.kinematics import inverse
from olocqs.kinematics.analytic import analytic_solver
from olocqs.kinematics.inverse import InverseKinematics
from olocqs.kinematics.pose import frame_of, pose_of
from olocqs.kinematics.puma560 import closed_form
from olocqs.kinematics.robot import model_of


def solutions(robot, q, near, tolerance):
    frame = frame_of(robot.forward(q))
    rows = InverseKinematics(robot, robot.limits).branches(frame, near)
    assert len(rows)
    for row in rows:
        assert np.abs(frame_of(robot.forward(row)) - frame).max() <= tolerance
    lower, upper = robot.limits.position.T
    assert ((lower <= rows) & (rows <= upper)).all()
    return rows


def includes(rows, q):
    return (np.abs((rows - q + math.pi) % math.tau - math.pi).max(axis=1) < 1e-5).any()


def singular(rng, robot):
    """A posture with most joints on, or very near, a multiple of a quarter turn or a limit."""
    square = rng.integers(-3, 4, robot.dof) * math.pi / 2
    square += rng.choice([0, 1e-11, 1e-8, 1e-5]) * rng.normal(size=robot.dof)
    q = np.where(rng.random(robot.dof) < 0.6, square, rng.uniform(-2, 2, robot.dof))
    return q.clip(*robot.limits.position.T)


def test_puma_has_eight_distinct_branches():
    robot, rng = load_robot("puma560"), np.random.default_rng(0)
    for q in rng.uniform(-math.pi, math.pi, (50, 6)):
        frame = frame_of(robot.forward(q))
        rows = closed_form(frame, q, robot.limits)
        assert len(np.unique(rows.round(6), axis=0)) == 8
        assert includes(rows, q)
        assert max(np.abs(frame_of(robot.forward(row)) - frame).max() for row in rows) <= 1e-9


def test_puma_finds_the_posture_on_its_own_turn():
    robot, rng = load_robot("puma560"), np.random.default_rng(1)
    for q in rng.uniform(*robot.limits.position.T, (200, 6)):
        assert solutions(robot, q, q, 1e-9)[0] == pytest.approx(q, abs=1e-6)


def test_puma_at_singularities_and_range_ends():
    robot, rng = load_robot("puma560"), np.random.default_rng(2)
    for turn in range(300):
        q = singular(rng, robot)
        if turn % 3 == 0:
            q[2] = math.atan2(0.43307, -0.02032)  # the elbow is straight
        solutions(robot, q, rng.uniform(*robot.limits.position.T), 1e-6)


def test_a_straight_puma_wrist_shares_the_roll_and_keeps_its_range():
    robot, near = load_robot("puma560"), np.array([0.2, -0.5, 1, 0.4, 0, -0.3])
    assert solutions(robot, near, near, 1e-9)[0] == pytest.approx(near)
    rolled = solutions(robot, near + np.array([0, 0, 0, 0, 0, 0.26]), near, 1e-9)[0]
    assert rolled - near == pytest.approx([0, 0, 0, 0.15, 0, 0.11])
    near[3] = math.radians(170)
    rolled = solutions(robot, near + np.array([0, 0, 0, 0, 0, 0.26]), near, 1e-9)[0]
    assert rolled - near == pytest.approx([0, 0, 0, 0, 0, 0.26])


@pytest.mark.parametrize("axes", [SPHERICAL_WRIST, OFFSET_WRIST])
def test_usual_arms_are_solved_in_closed_form(tmp_path, axes):
    pytest.importorskip("eaik")
    robot, rng = load(tmp_path, from_axes(axes)), np.random.default_rng(3)
    solver = analytic_solver(model_of(robot), 6)
    for q, near in rng.uniform(-3, 3, (40, 2, 6)):
        assert includes(solver(frame_of(robot.forward(q))), q)
        assert includes(solutions(robot, q, near, 1e-9), q)


def test_the_numerical_search_finds_the_branches_too(tmp_path, monkeypatch):
    monkeypatch.setattr(inverse, "analytic_solver", lambda *_: None)
    robot, rng = load(tmp_path, from_axes(OFFSET_WRIST)), np.random.default_rng(4)
    postures = rng.uniform(-3, 3, (40, 2, 6))
    assert sum(includes(solutions(robot, q, near, 1e-6), q) for q, near in postures) >= 39


@pytest.mark.parametrize("axes", [SPHERICAL_WRIST, OFFSET_WRIST, SEVEN, SEVEN[:5]])
def test_singular_poses_are_reached(tmp_path, axes):
    robot, rng = load(tmp_path, from_axes(axes, reach=2.8)), np.random.default_rng(5)
    for _ in range(40):
        q = singular(rng, robot)
        solutions(robot, q, rng.uniform(-2, 2, robot.dof), 1e-6)
        assert solutions(robot, q, q, 1e-6)[0] == pytest.approx(q, abs=1e-6)


@pytest.mark.parametrize("dof", [1, 3, 6, 8, 12])
def test_any_chain_is_solved(tmp_path, dof):
    rng = np.random.default_rng(dof)
    robot = load(tmp_path, random_parts(rng, rng.choice(["revolute"] * 3 + ["prismatic"], dof)))
    for q, near in rng.uniform(-2.5, 2.5, (15, 2, dof)):
        solutions(robot, q, near, 1e-6)


def test_poses_agree_with_scipy():
    for rotation in [*Rotation.random(30, 0), *Rotation.create_group("O")]:
        frame = frame_of(Pose([1, 2, 3], rotation.as_quat()))
        assert frame[:3, :3] == pytest.approx(rotation.as_matrix())
        assert abs(pose_of(frame).quat_xyzw @ rotation.as_quat()) == pytest.approx(1)


def test_a_rounded_quaternion_is_normalised_and_a_wrong_one_refused():
    assert Pose([0, 0, 0], [0.707, 0, 0, 0.707]).quat_xyzw[0] == pytest.approx(0.5**0.5)
    with pytest.raises(InputError, match="has length 0, not 1"):
        Pose([0, 0, 0], [0, 0, 0, 0])
    with pytest.raises(InputError, match="xyz must be 3 finite numbers"):
        Pose([0, math.nan, 0], [0, 0, 0, 1])
