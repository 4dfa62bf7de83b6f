"""Limit files in their many shapes, layered on a two-joint arm."""

import math
import re

import pytest
from support.arms import load_with_notes, serial, write_urdf

from olocqs import InputError, Limits, OlocqsWarning
from olocqs.scenarios.robots.load import limits_from_files, listed_joints

MOVEIT = """
joint_limits:
  j2:
    has_velocity_limits: true
    max_velocity: 1.5
    has_acceleration_limits: true
    max_acceleration: 4
  j1: {max_velocity: 1, max_acceleration: 3}
"""


@pytest.fixture
def layered(tmp_path):
    """The limits and notes of an arm with range ±2.5, velocity 2 and effort 200, under files."""

    def call(*layers, prefix="", extra=()):
        given = list(layers)
        for k, layer in enumerate(layers):
            if isinstance(layer, str):
                given[k] = tmp_path / f"limits{k}.yaml"
                given[k].write_text(layer)
        robot, notes = load_with_notes(write_urdf(tmp_path, [*serial(2, prefix), *extra]), given)
        return robot.limits, re.sub("\n?there is no jerk limit.*", "", notes)

    return call


@pytest.mark.parametrize(
    "text",
    [
        MOVEIT,
        "/**:\n ros__parameters:\n  robot_description_planning:" + MOVEIT.replace("\n", "\n   "),
        "joint_names: [$(arg prefix)j2, $(arg prefix)j1]\n"
        "maximum_velocities: [1.5, 1]\nmaximum_accelerations: [4, 3]",
        "j1: {limit: {velocity: 1, acceleration: 3}}\nj2: {velocity: '1.5', acceleration: 4e0}",
        "velocity: [1, 1.5]\nacceleration: [3, 4]",
        "limits: {velocity: [1, 1.5], acceleration: [3, 4]}",
        "usual: &usual {max_velocity: 1, max_acceleration: 4}\njoint_limits:\n"
        "  j1: {<<: *usual, max_acceleration: 3}\n  j2: {<<: *usual, max_velocity: 1.5}",
    ],
    ids=["moveit", "ros 2", "kortex", "description", "lists", "scenario", "anchors"],
)
def test_each_layout_gives_the_same_limits(layered, text):
    limits, notes = layered(text)
    assert (limits.velocity.tolist(), limits.acceleration.tolist()) == ([1, 1.5], [3, 4])
    assert notes == ""


def test_later_layers_win_where_they_give_a_value(layered):
    later = "joint_limits: {j2: {max_velocity: 0.5, max_jerk: 9, min_position: 0, max_effort: 70}}"
    limits, _ = layered(MOVEIT, later, {"acceleration": [None, 8]})
    assert (limits.velocity.tolist(), limits.acceleration.tolist()) == ([1, 0.5], [3, 8])
    assert (limits.jerk.tolist(), limits.torque.tolist()) == ([math.inf, 9], [200, 70])
    assert limits.position.tolist() == [[-2.5, 2.5], [0, 2.5]]
    limits, _ = layered(later, Limits(velocity=[1, 1], acceleration=2), {"torque": math.inf})
    assert (limits.velocity.tolist(), limits.jerk[1], limits.torque) == ([1, 1], 9, None)


@pytest.mark.parametrize(
    "entry",
    [
        "{has_velocity_limits: false, max_velocity: 9}",
        "{has_acceleration_limits: False, max_acceleration: 0}",
        "{max_jerk: 0.0, max_effort: 0}",
        "{has_position_limits: no, min_position: -3, max_position: 3}",
        "{min_position: 0, max_position: 0, angle_wraparound: true}",
        "",
    ],
)
def test_a_false_flag_or_a_zero_means_not_given(layered, entry):
    assert layered(MOVEIT, f"joint_limits:\n  j1: {entry}") == layered(MOVEIT)


@pytest.mark.parametrize("written", ["!degrees 90", "!radians pi/2", "deg(90)", "rad(0.5*pi)"])
def test_angles_may_carry_their_unit(layered, written):
    limits, _ = layered(MOVEIT, f"units: deg\njoint_limits:\n  j1:\n    max_velocity: {written}")
    assert limits.velocity[0] == pytest.approx(math.pi / 2)


def test_bare_degrees_are_caught_and_units_mends_them(layered):
    text = "j1: {lower: -143.24, upper: 143.24, velocity: 114.6, effort: 200}"
    with pytest.raises(InputError, match=r"j1: .* looks like degrees.*units: deg"):
        layered(MOVEIT, text)
    limits, notes = layered(MOVEIT, "units: deg\n" + text)
    assert (limits.velocity[0], limits.torque[0], notes) == (pytest.approx(2, 1e-3), 200, "")


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("j2: {max_velocity: 10}", r"limits1.yaml raises velocity limits of .*: j2 2 to 10"),
        ("j1: {min_position: -3}", r"widens position limits of .*: j1 -2.5 to -3"),
        ("default_velocity_scaling_factor: 0.1" + MOVEIT, r"factors are not applied .*0\.1"),
        ("j1: {has_velocity_limits: true, max_veloity: 1}", "did you mean max_velocity"),
        ("j1: {has_jerk_limits: true, max_jerk: 0}", r"max_jerk is missing or 0 \(j1\)"),
        ("j1: {max_acceleration: 9, max_deceleration: -2}", "the smaller is used both ways"),
    ],
)
def test_the_user_is_told(layered, text, said):
    assert re.search(said, layered(MOVEIT, text)[1])


def test_a_raise_that_is_overridden_is_not_reported(layered):
    assert layered("j2: {max_velocity: 10}", MOVEIT)[1] == ""


def test_names_may_differ_by_one_prefix(layered):
    for text, prefix in ((MOVEIT, "arm_"), (MOVEIT.replace("  j", "  arm_j"), "")):
        limits, notes = layered(text, prefix=prefix)
        assert limits.velocity.tolist() == [1, 1.5]
        assert "prefix 'arm_'" in notes


def test_joints_outside_the_plan_may_be_listed(layered):
    limits, _ = layered(MOVEIT + "  finger_j1: {max_velocity: 9}", extra=serial(1, "finger_", "l2"))
    assert limits.velocity.tolist() == [1, 1.5]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (MOVEIT.replace("j2", "elbow"), "does not have: elbow. The robot's joints are: j1, j2"),
        (MOVEIT.replace("j1", "a_j1").replace("j2", "b_j2"), "does not have: b_j2, a_j1"),
        ("j1: {max_velocity: -1}", "j1, max_velocity: -1 must be above 0"),
        ("j1: {max_velocity: fast}", "'fast' is not a number"),
        ("j1: {max_velocity: .nan}", "nan is not a number"),
        ("j1: {max_velocity: true}", "True is not a number"),
        ("j1:\n  max_velocity: 1,5", "decimal mark as a point"),
        ("j1:\n  max_velocity: ${speed}", "expand the file's substitutions"),
        ("j1:\n  max_velocity: !!python/name:math.pi ''", "is not known"),
        ("j1: {has_jerk_limits: maybe}", "must be true or false"),
        ("joint_limits:\n  j1:\n  max_velocity: 1", "indented under its name"),
        ("velocity: [1, 2, 3]", "limits for 3 joints; there are 2"),
        ("velocity: [1, 2]\njerk: [1]", "jerk has 1 values for 2 joints"),
        ("velocity: [1, 0]", "velocity of joint 2: 0 must be above 0"),
        ("velocity: 1\njerks: 3", "jerks is no limit"),
        ("cartesian_limits: {max_trans_vel: 1}", "holds no joint limits"),
        ("[1, 2]", "holds no joint limits"),
    ],
)
def test_a_bad_file_is_refused_clearly(layered, text, message):
    with pytest.raises(InputError, match=r"limits0\.yaml.*" + re.escape(message)):
        layered(text)


def test_files_serve_without_a_robot(tmp_path):
    path = tmp_path / "limits.yaml"
    path.write_text(MOVEIT + "  finger: {max_velocity: 9, max_effort: 5}")
    assert listed_joints([path]) == ("j2", "j1", "finger")
    expected = Limits(velocity=[1, 1.5], acceleration=[3, 4], jerk=7, joint_names=["j1", "j2"])
    assert limits_from_files([path, {"jerk": 7}], ["j1", "j2"]) == expected
    with pytest.warns(OlocqsWarning, match="no robot is given, so there are no torque limits"):
        assert limits_from_files([path, {"acceleration": 1}], ["finger"]).torque is None
