"""Blend scenarios through the command line."""

import pytest
import yaml

import olocqs
from olocqs.scenarios.catalogue import locate

POSTURE = [-15, -45, 180, 0, 45, -15]
TWO_ARMS = {
    "units": "deg",
    "robot": "puma560",
    "method": "blend",
    "blend": {
        "load": {"mass": 4},
        "partners": [
            {
                "robot": "puma560",
                "base": {"xyz": [1.6, 0, 0], "quat_xyzw": [0, 0, 1, 0]},
                "share": 0.5,
            }
        ],
    },
    "waypoints": [POSTURE * 2, {"xyz": [0.65, 0.1, -0.1], "quat_xyzw": [0, 1, 0, 0]}],
}


def edited(folder, old, new, text=None):
    text = text or locate("conveyor-blend").read_text(encoding="utf-8")
    assert old in text
    (folder / "edited.yaml").write_text(text.replace(old, new), encoding="utf-8")
    return "edited.yaml"


def test_the_conveyor_scenario_is_where_the_belt_is(cli):
    assert cli("plan", "conveyor-blend", "--out", "motion.json").status == 0
    assert cli("check", "conveyor-blend", "motion.json").status == 0
    trajectory = olocqs.Trajectory.load("motion.json")
    riding = trajectory.waypoint_times[2:4].mean()
    found = olocqs.load_robot("puma560").forward(trajectory(riding)).xyz
    assert found == pytest.approx([0.55, -0.25 + 0.08 * riding, -0.4], abs=3e-6)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("max_force: 22", "max_force: 21", "the force on the load reaches 21.9"),
        ("[0, 0.08, 0]", "[0, 0.081, 0]", "the tip misses waypoint row 4"),
        ("-0.38]", "-0.37]", "the tip misses waypoint row 6 by 0.01 m"),
        ("jerk: 4000", "jerk: 2000", "jerk reaches"),
        ("mass: 2, xyz: [0, 0, 0.08], max_force: 22", "mass: 30", "torque reaches"),
    ],
)
def test_check_finds_each_kind_of_fault(cli, tmp_path, old, new, words):
    cli("plan", "conveyor-blend", "--out", "motion.json")
    outcome = cli("check", edited(tmp_path, old, new), "motion.json")
    assert outcome.status == 1 and words in outcome.out


def test_two_arms_from_a_file(cli, tmp_path):
    text = yaml.safe_dump(TWO_ARMS)
    (tmp_path / "two.yaml").write_text(text)
    assert len(cli("plan", "two.yaml", "--out", "two.json", "--json").json["joint_names"]) == 12
    assert cli("check", "two.yaml", "two.json").status == 0
    turned = edited(tmp_path, "      - 1\n      - 0\n", "      - 1\n      - 0.1\n", text)
    assert "off its grip" in cli("check", turned, "two.json").out


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("frame: belt, xyz: [0, 0, 0.15]", "frame: blet, xyz: [0, 0, 0.15]", "row 1: there is no"),
        ("compensation: 0", "compensation: 2", "waypoint row 4: compensation is 2"),
        ("speed: 0.3", "sped: 0.3", "did you mean 'speed'"),
        ("[0, 0.08, 0]", "[0, .nan, 0]", "frame belt"),
        ("method: blend", "", "method: blend"),
        ("0, 45, -40]", "0, 45]", "waypoint row 0 has 5 values"),
    ],
)
def test_a_mistake_in_the_file_is_named(cli, tmp_path, old, new, words):
    outcome = cli("plan", edited(tmp_path, old, new))
    assert outcome.status == 2 and "edited.yaml" in outcome.err and words in outcome.err
