"""Choosing the arm in a URDF, reading its limits, and refusing bad files clearly."""

import math
import re
import subprocess
import sys

import pytest
from support.arms import LIMIT, joint, limb, link, load, load_with_notes, serial, write_urdf

from olocqs import InputError, load_robot

ACCELERATION = {"acceleration": 5}
ARM = tuple(f"j{k}" for k in range(1, 7))


@pytest.mark.parametrize(
    "extra",
    [
        limb("gripper_joint", "l6", "a"),
        limb("a", "l6", "a") + limb("b", "l6", "b", more=LIMIT + '<mimic joint="a"/>'),
        serial(3, "x", "l6") + serial(2, "y", "l6"),
        limb("piston", "l1", "a", more=LIMIT + '<mimic joint="j2"/>'),
        serial(2, "head_", "l1") + limb("wheel", "base", "a", kind="continuous", more=""),
    ],
    ids=["named gripper", "jaws", "fingers", "balancer", "head and wheel"],
)
def test_the_obvious_arm_is_chosen(tmp_path, extra):
    robot, notes = load_with_notes(write_urdf(tmp_path, (serial(6) + extra)[::-1]), ACCELERATION)
    assert robot.joint_names == ARM
    assert "left out of the plan but kept in the mass" in notes


def test_two_arms_are_listed_and_the_tip_chooses(tmp_path):
    parts = serial(1) + serial(5, "left_", "l1") + serial(5, "right_", "l1")
    with pytest.raises(InputError, match=r"--tip.*left_l5 \(6 joints\), right_l5 \(6 joints\)"):
        load(tmp_path, parts)
    assert load(tmp_path, parts, tip="right_l2").joint_names == ("j1", "right_j1", "right_j2")
    with pytest.raises(InputError, match=r"no link 'right_l55' \(did you mean right_l5"):
        load(tmp_path, parts, tip="right_l55")
    with pytest.raises(InputError, match="no joint of its own moves base"):
        load(tmp_path, parts, tip="base")


def test_the_tool_frame_is_the_default_tip(tmp_path):
    parts = serial(1) + limb("c", "l1", "camera", kind="fixed", xyz=(0, 1, 0))
    parts += limb("t", "l1", "tool0", None, kind="fixed", xyz=(0, 0, 1))
    assert load(tmp_path, parts).forward([0]).xyz == pytest.approx([0.3, 0, 1])


def frame(parent, child, z=0.0):
    return limb(f"to_{child}", parent, child, None, kind="fixed", xyz=(0, 0, z))


@pytest.mark.parametrize(
    ("extra", "tip"),
    [
        (frame("l6", "l6_sc") + frame("l6", "l7", 0.1), "l7"),
        (frame("l6", "shell") + frame("l6", "l7", 0.1) + frame("l6", "wrist_camera", 0.2), "l7"),
        (
            frame("l6", "ee_arm_link", 0.1) + frame("ee_arm_link", "ee_hand_link", 0.1),
            "ee_hand_link",
        ),
        (frame("l6", "tool_link", 0.1) + frame("l6", "grasping_frame", 0.2), "grasping_frame"),
        (frame("l6", "palm", 0.1) + frame("palm", "left_finger", 0.1), "palm"),
        (frame("l6", "palm", 0.1) + limb("j7", "palm", "moving_jaw"), "palm"),
        (frame("l6", "palm", 0.1) + limb("finger_pitch", "palm", "finger"), "palm"),
        (serial(5, "thumb_", "l6") + limb("others", "l6", "a"), "l6"),
    ],
    ids=[
        *("collision link", "accessories", "farthest frame", "grasp frame", "fixed finger"),
        *("finger by its link", "finger with a wrist's word", "finger beside a thumb"),
    ],
)
def test_the_default_tip_is_past_accessories_and_short_of_fingers(tmp_path, extra, tip):
    robot, notes = load_with_notes(write_urdf(tmp_path, serial(6) + extra), ACCELERATION)
    assert robot.joint_names == ARM and re.search(f"to the tip {tip}[,;]", notes)
    named, notes = load_with_notes(tmp_path / "arm.urdf", ACCELERATION, tip=tip)
    assert robot.forward([0] * 6).xyz.tolist() == named.forward([0] * 6).xyz.tolist()
    assert "tip" not in notes


def test_limits_come_from_each_kind_of_joint(tmp_path):
    slide = '<limit lower="0" upper="0.5" velocity="1" effort="90" drake:acceleration="7"/>'
    parts = limb("a", "base", "a", kind="continuous")
    parts += limb("b", "a", "b", kind="prismatic", more=slide)
    limits = load(tmp_path, parts, {"acceleration": [3, None]}).limits
    assert limits.position.tolist() == [[-math.inf, math.inf], [0, 0.5]]
    assert (limits.velocity.tolist(), limits.acceleration.tolist()) == ([2, 1], [3, 7])
    assert (limits.torque.tolist(), limits.jerk) == ([200, 90], None)


def test_an_exporters_zeros_are_no_limits(tmp_path):
    path = write_urdf(
        tmp_path, serial(2, more='<limit lower="0" upper="0" effort="0" velocity="0"/>')
    )
    with pytest.raises(InputError, match=r"no velocity limit for j1, j2.*--velocity"):
        load_with_notes(path, ACCELERATION)
    robot, notes = load_with_notes(path, {"velocity": 1, "acceleration": 1})
    assert robot.limits.torque is robot.limits.position is None
    assert "no torque limit on j1, j2" in notes
    assert "no position limit, for j1, j2" in notes


def test_no_inertias_means_no_torque_limit(tmp_path):
    path = write_urdf(tmp_path, serial(2, mass=None))
    robot, notes = load_with_notes(path, ACCELERATION)
    assert robot.limits.torque is None
    assert "has no inertias, so there are no torque limits" in notes
    assert load_with_notes(path, ACCELERATION, payload=2)[0].limits.torque is None
    with pytest.raises(InputError, match=r"no acceleration limit for j1, j2.*max_acceleration"):
        load_with_notes(path)
    with pytest.raises(InputError, match="torque limits need a robot with inertias"):
        load_with_notes(path, ACCELERATION | {"torque": 9})


@pytest.mark.parametrize(("length", "torque"), [(0.3, [math.inf, math.inf, 200]), (0, [200] * 3)])
def test_one_missing_inertia_frees_the_joints_that_carry_it(tmp_path, length, torque):
    parts = serial(1) + limb("j2", "l1", "l2", None) + limb("j3", "l2", "l3", xyz=(length, 0, 0))
    robot, notes = load_with_notes(write_urdf(tmp_path, parts), ACCELERATION)
    assert robot.limits.torque.tolist() == torque
    assert ("lacks the mass of l2" in notes) == bool(length)


def test_a_missing_acceleration_is_derived_from_torque(tmp_path):
    path = write_urdf(tmp_path, serial(1, axis=(0, 0, 1)))
    robot, notes = load_with_notes(path, {"torque": 7})
    assert robot.limits.acceleration == [2 / 0.1] and "max_acceleration" in notes
    robot, notes = load_with_notes(path, {"torque": 7, "velocity": 21})
    assert robot.limits.acceleration == pytest.approx([7 / (0.025 + 0.1**2)])
    assert re.search("derived from the torque limits.*: j1 200", notes)


def test_a_missing_jerk_limit_is_noted_unless_none_is_wanted(tmp_path):
    path = write_urdf(tmp_path, serial(2))
    for jerk, expected in ((None, ["any joint"]), ([9, None], ["j2"]), (math.inf, [])):
        notes = load_with_notes(path, ACCELERATION | {"jerk": jerk})[1]
        assert re.findall("no jerk limit for (.*?),", notes) == expected


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        ([], "has no revolute, continuous or prismatic joint"),
        ([*serial(1), link("l1")], "line 5: link l1 is also defined on line 4"),
        ([joint("j", "base", "nowhere")], "child nowhere, but there is no such link"),
        (serial(1, kind="hinge"), "joint j1 has type 'hinge'"),
        (serial(1, xyz=("0,3", 0, 0)), "line 3: <origin> has xyz='0,3 0 0'; it must be 3 numbers"),
        (serial(1, xyz=("nan", 0, 0)), "it must be 3 numbers"),
        (serial(1, xyz=("${length}", 0, 0)), "xacro"),
        (['<xacro:include filename="a"/>'], "xacro"),
        (serial(1, axis=(0, 0, 0)), "axis of 0 0 0"),
        (serial(1, mass=-1), "link l1 has a mass of -1"),
        ([*serial(2), joint("again", "base", "l2")], "link l2 is the child of j2 and again"),
        ([*serial(2), joint("back", "l2", "base")], "form a loop"),
        ([*serial(1), link("far"), *serial(1, "x", "far")], "connects the links base, far"),
        (serial(1) + limb("p", "l1", "p", kind="planar") + serial(1, "x", "p"), "p is planar"),
        (serial(33), "33 joints; up to 32"),
        (serial(1, more='<limit lower="1" upper="-1" velocity="1"/>'), "the lower one first"),
        (["<link"], "not well-formed XML"),
        (["<a>" * 100], "nested over 64 deep"),
        ([link(k, None) for k in range(2001)], "over 2,000 links"),
    ],
)
def test_a_bad_urdf_is_refused_clearly(tmp_path, capfd, parts, message):
    with pytest.raises(InputError, match=re.escape(message)):
        load(tmp_path, parts)
    assert capfd.readouterr().err == ""


@pytest.mark.parametrize("entity", ['"aaaa"', 'SYSTEM "beside.txt"'])
def test_entities_expand_nothing(tmp_path, entity):
    path = write_urdf(tmp_path, serial(1))
    (tmp_path / "beside.txt").write_text("aaaa")
    path.write_text(
        f"<!DOCTYPE robot [<!ENTITY e {entity}>]>" + path.read_text().replace("arm", "&e;")
    )
    with pytest.raises(InputError, match=r"line 1: XML entities .* are not expanded"):
        load_robot(path)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_urdf_saved_on_windows_reads_the_same(tmp_path, encoding):
    plain, path = load(tmp_path, serial(2)), tmp_path / "arm.urdf"
    text = '\n<?xml version="1.0" encoding="utf-16"?>\n' + path.read_text()
    path.write_text(text, encoding, newline="\r\n")
    assert load_robot(path, ACCELERATION).limits == plain.limits


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"source": "puma"}, "neither a file nor a bundled robot"),
        ({"source": "absent.urdf"}, "no such file"),
        ({"tip": "tool0"}, "tip is for URDF files"),
        ({"payload": -1}, "0 kg or more"),
        ({"payload": {"mass": 1, "xyz": [0, 1]}}, "3 numbers"),
        ({"payload": {"weight": 1}}, "not weight"),
        ({"limits": {"speed": 1}}, "'speed' is no limit"),
        ({"limits": {"velocity": [1, 2]}}, "each of the 6 joints"),
        ({"limits": {"jerk": math.nan}}, "hold nan"),
        ({"limits": {"velocity": 0}}, "velocity limit of joint 1 is 0"),
        ({"limits": 5}, "must be files, a Limits or a mapping"),
    ],
)
def test_bad_arguments_are_refused_clearly(keywords, message):
    with pytest.raises(InputError, match=message):
        load_robot(**{"source": "puma560"} | keywords)


def test_the_puma_needs_no_pinocchio():
    code = "import sys, olocqs; olocqs.load_robot('puma560'); sys.exit('pinocchio' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
