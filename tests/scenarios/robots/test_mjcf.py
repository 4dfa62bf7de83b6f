"""MJCF arms, with MuJoCo's own kinematics and dynamics as the oracle."""

import math

import numpy as np
import pytest
from support.arms import load_with_notes

from olocqs import InputError
from olocqs.dynamics.newton_euler import holding_torques, mass_matrices
from olocqs.kinematics.robot import model_of

mujoco = pytest.importorskip("mujoco")

RATES = {"velocity": 2, "acceleration": 5}
BODIES = """<mujoco><worldbody><body name="base" pos="0.1 0 0.2" euler="0 90 30">
  <body name="upper" pos="0 0.1 0.3" quat="1 2 3 4">
    <joint name="a" range="-90 120" ref="20" pos="0.05 0 0.1"/>
    <joint name="b" type="slide" axis="1 1 0" ref="0.1" range="0 0.4"/>
    <geom type="capsule" fromto="0 0 0 0.3 0.1 0" size="0.04"/>
    <body pos="0.3 0 0" zaxis="1 0 0">
      <joint name="c" axis="0 1 0" armature="0.3" actuatorfrcrange="-30 35"/>
      <inertial pos="0.1 0.02 0" euler="10 20 30" mass="2" diaginertia="0.02 0.03 0.04"/>
      <site name="attachment_site" pos="0.2 0 0" euler="0 -90 0"/>
      <site name="camera_mount" pos="0 0 0.1"/>
      <body name="left"><joint name="l" type="slide"/><geom size="0.01"/></body>
      <body name="right"><joint name="r" type="slide"/><geom size="0.01"/></body>
    </body>
  </body>
</body></worldbody></mujoco>"""
MAIN = """<mujoco model="arm"><default><joint armature="0.1"/></default>
  <include file="parts/bodies.xml"/>
  <equality><joint joint1="l" joint2="r" polycoef="0 -1 0 0 0"/></equality>
  <actuator>
    <motor joint="a" gear="50" ctrlrange="-2 2"/><position joint="b" forcerange="-400 300"/>
    <position joint="c" forcerange="-80 80"/>
  </actuator>
</mujoco>"""
MESHED = """<mujoco><compiler meshdir="assets"/>
  <asset><mesh file="boom.obj"/><texture name="t" type="2d" file="absent.png"/>
    <material name="m" texture="t"/></asset>
  <worldbody>
    <body><joint name="a"/>{}<geom type="mesh" mesh="boom" material="m"/></body>
  </worldbody>
  <actuator><motor joint="a" ctrlrange="-900 900"/></actuator>
</mujoco>"""


def write(path, text, encoding="utf-8"):
    path.parent.mkdir(exist_ok=True)
    path.write_text(text, encoding)
    return path


def test_an_arm_moves_and_weighs_as_it_does_in_mujoco(tmp_path):
    write(tmp_path / "parts/bodies.xml", BODIES)
    model = mujoco.MjModel.from_xml_path(str(write(tmp_path / "arm.xml", MAIN)))
    write(tmp_path / "parts/bodies.xml", BODIES, "utf-16")
    robot, notes = load_with_notes(tmp_path / "arm.xml", RATES)
    assert (robot.name, robot.joint_names) == ("arm", ("a", "b", "c"))
    assert "to the tip attachment_site" in notes
    assert robot.limits.torque.tolist() == [100, 300, 30]
    ranges = [np.radians([-90, 120]), [0, 0.4], [-math.inf, math.inf]]
    assert robot.limits.position == pytest.approx(np.array(ranges))
    data = mujoco.MjData(model)
    for q in np.random.default_rng(0).uniform(0, 0.4, (5, 3)):
        data.qpos[:3] = q
        mujoco.mj_forward(model, data)
        pose, site, turn = robot.forward(q), data.site("attachment_site"), np.empty(9)
        mujoco.mju_quat2Mat(turn, np.roll(pose.quat_xyzw, 1))
        assert np.r_[pose.xyz, turn] == pytest.approx(np.r_[site.xpos, site.xmat], abs=1e-7)
        assert holding_torques(model_of(robot), q[None])[0] == pytest.approx(data.qfrc_bias[:3])
        inertia = np.empty((5, 5))
        for row, unit in zip(inertia, np.eye(5), strict=True):
            mujoco.mj_mulM(model, data, row, unit)
        assert mass_matrices(model_of(robot), q[None])[0] == pytest.approx(inertia[:3, :3])


def test_meshes_are_needed_only_for_a_mass(tmp_path):
    given = '<inertial pos="0 0 0" mass="1" diaginertia="1 1 1"/>'
    path = write(tmp_path / "arm.xml", MESHED.format(given))
    assert load_with_notes(path, RATES)[0].limits.torque == [900]
    robot, notes = load_with_notes(write(path, MESHED.format("")), RATES)
    assert robot.limits.torque is None and "mesh files are missing" in notes
    corners = "v 0 0 0\nv .3 0 0\nv 0 .3 0\nv 0 0 .3\nf 1 3 2\nf 1 2 4\nf 1 4 3\nf 2 3 4\n"
    write(tmp_path / "assets/boom.obj", corners)
    mass = 1000 * 0.3**3 / 6
    inertia = mass_matrices(model_of(load_with_notes(path, RATES)[0]), np.zeros((1, 1)))
    assert inertia.item() == pytest.approx(mass * 0.3**2 / 5, 1e-5)


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ('<include file="arm.xml"/>', "twice"),
        ('<include file="absent.xml"/>', "no such file"),
        ('<worldbody><body pos="1 2"/></worldbody>', "MuJoCo refuses it.*pos"),
        ('<worldbody><replicate count="999999999"><body/></replicate></worldbody>', "over 2,000"),
        ('<worldbody><body><joint/><geom size="1"/></body></worldbody>', "no velocity limit"),
    ],
)
def test_a_fault_is_told_plainly(tmp_path, body, message):
    with pytest.raises(InputError, match=message):
        load_with_notes(write(tmp_path / "arm.xml", f"<mujoco>{body}</mujoco>"))
