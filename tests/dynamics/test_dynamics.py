"""Forward kinematics and inverse dynamics against independent oracles."""

import pickle

import numpy as np
import pinocchio
import pytest
from numpy.testing import assert_allclose
from support.arms import LIMIT, limb, load, random_parts, serial
from support.lagrange import puma_torques

from olocqs import load_robot
from olocqs.dynamics.newton_euler import holding_torques, joint_torques, mass_matrices
from olocqs.kinematics.forward import frame_and_jacobian
from olocqs.kinematics.pose import frame_of
from olocqs.kinematics.robot import model_of, prismatic_joints


def oracle(folder):
    model = pinocchio.buildModelFromUrdf(str(folder / "arm.urdf"))
    return model, model.createData()


def test_puma_agrees_with_the_recursive_lagrangian():
    q, v, a = np.random.default_rng(0).uniform(-3, 3, (3, 100, 6))
    v[::3, ::2] = 0
    expected = [puma_torques(*state) for state in zip(q, v, a, strict=True)]
    assert_allclose(joint_torques(model_of(load_robot("puma560")), q, v, a), expected, 0, 1e-9)


def test_puma_flange_is_where_lee_puts_it_and_survives_pickling():
    robot = pickle.loads(pickle.dumps(load_robot("puma560")))
    pose = pickle.loads(pickle.dumps(robot.forward(np.radians([90, 0, 90, 0, 0, 0]))))
    assert_allclose(pose.xyz, [-0.14909, 0.92112, 0.02032], atol=1e-12)


def test_puma_mass_matrix_includes_the_motors():
    q, rest = np.random.default_rng(1).uniform(-3, 3, 6), np.zeros(6)
    expected = [puma_torques(q, rest, unit) - puma_torques(q, rest, rest) for unit in np.eye(6)]
    assert_allclose(mass_matrices(model_of(load_robot("puma560")), q[None])[0], expected, 0, 1e-9)


@pytest.mark.parametrize("seed", range(12))
def test_any_chain_agrees_with_pinocchio(tmp_path, seed):
    rng = np.random.default_rng(seed)
    kinds = ["revolute", *rng.choice(["revolute", "continuous", "prismatic", "fixed"], seed)]
    rng.shuffle(kinds)
    robot = load(tmp_path, random_parts(rng, kinds))
    model, data = oracle(tmp_path)
    assert robot.joint_names == tuple(model.names)[1:]
    assert list(prismatic_joints(robot)) == [k == "prismatic" for k in kinds if k != "fixed"]

    q, v, a = rng.uniform(-2, 2, (3, 1, robot.dof))
    at, tip = pinocchio.integrate(model, pinocchio.neutral(model), q[0]), model.getFrameId("tool0")
    ours = model_of(robot)
    assert_allclose(
        joint_torques(ours, q, v, a)[0], pinocchio.rnea(model, data, at, v[0], a[0]), 0, 1e-9
    )
    matrix = np.atleast_2d(pinocchio.crba(model, data, at))
    assert_allclose(np.triu(mass_matrices(ours, q)[0]), np.triu(matrix), 0, 1e-10)
    jacobian = pinocchio.computeFrameJacobian(model, data, at, tip, pinocchio.LOCAL_WORLD_ALIGNED)
    assert_allclose(frame_and_jacobian(ours, q[0])[1].T, jacobian.reshape(6, -1), 0, 1e-12)
    pinocchio.framesForwardKinematics(model, data, at)
    assert_allclose(frame_of(robot.forward(q[0])), data.oMf[tip].homogeneous, 0, 1e-12)


def test_gripper_and_mimic_joints_keep_their_mass(tmp_path):
    jaw = '<limit lower="0.02" upper="0.04" velocity="1" effort="9"/>'
    twin = jaw + '<mimic joint="a" multiplier="-1" offset="0.1"/>'
    parts = serial(3) + limb("a", "l3", "la", 2, kind="prismatic", axis=(1, 0, 0), more=jaw)
    parts += limb("b", "l3", "lb", 3, kind="prismatic", axis=(1, 0, 0), more=twin)
    robot = load(tmp_path, parts)
    q, v, a = np.random.default_rng(2).uniform(-2, 2, (3, 1, 3))
    whole = np.r_[q[0], 0.02, 0.08], np.r_[v[0], 0, 0], np.r_[a[0], 0, 0]
    expected = pinocchio.rnea(*oracle(tmp_path), *whole)[:3]
    assert_allclose(joint_torques(model_of(robot), q, v, a)[0], expected, 0, 1e-9)


def test_a_mimic_joint_inside_the_chain_follows_its_driver(tmp_path):
    level = LIMIT + '<mimic joint="j2" multiplier="-1" offset="0.2"/>'
    parts = serial(2) + limb("level", "l2", "l3", more=level) + limb("j3", "l3", "l4")
    robot = load(tmp_path, parts)
    assert robot.joint_names == ("j1", "j2", "j3")
    spread = np.array([[1, 0, 0], [0, 1, 0], [0, -1, 0], [0, 0, 1.0]])
    q, v, a = np.random.default_rng(3).uniform(-2, 2, (3, 1, 3))
    model, data = oracle(tmp_path)
    at = spread @ q[0] + [0, 0, 0.2, 0]
    expected = spread.T @ pinocchio.rnea(model, data, at, spread @ v[0], spread @ a[0])
    assert_allclose(joint_torques(model_of(robot), q, v, a)[0], expected, 0, 1e-9)
    pinocchio.forwardKinematics(model, data, at)
    assert_allclose(frame_of(robot.forward(q[0])), data.oMi[4].homogeneous, 0, 1e-12)


@pytest.mark.parametrize("bundled", [True, False])
def test_a_payload_adds_its_weight_at_its_place(tmp_path, bundled):
    parts = random_parts(np.random.default_rng(4), ["revolute"] * 6)

    def model_with(payload):
        if bundled:
            return model_of(load_robot("puma560", payload=payload))
        return model_of(load(tmp_path, parts, payload=payload))

    q, offset = np.random.default_rng(5).uniform(-1, 1, (1, 6)), np.array([0.1, -0.2, 0.3])
    frame, jacobian = frame_and_jacobian(model_with(None), q[0])
    for payload, xyz in ((2.0, 0 * offset), ({"mass": 2.0, "xyz": offset}, offset)):
        lift = np.array([0, 0, 2 * 9.81])
        expected = jacobian @ np.r_[lift, np.cross(frame[:3, :3] @ xyz, lift)]
        added = holding_torques(model_with(payload), q) - holding_torques(model_with(None), q)
        assert_allclose(added[0], expected, 0, 1e-9)


def test_urdf_friction_counts_only_on_request(tmp_path):
    parts = serial(1, more=LIMIT + '<dynamics damping="3" friction="0.5"/>')
    rest, v = np.zeros((3, 1)), np.array([[2.0], [0.0], [-1.0]])
    without, with_it = (
        joint_torques(model_of(load(tmp_path, parts, friction=on)), rest, v, rest)
        for on in (False, True)
    )
    assert_allclose(without, -0.981)
    assert_allclose(with_it - without, [[6.5], [0], [-3.5]], atol=1e-12)
