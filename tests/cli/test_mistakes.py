"""The usual slips of a first session: each message names the right file, and the way out."""

import shutil
from pathlib import Path

import pytest

import olocqs

MY_ARM = Path(__file__).parents[2] / "examples" / "my_arm"
ROWS = "waypoints: [[0, 0], [1, 1]]\n"


@pytest.fixture(autouse=True)
def my_arm(tmp_path, monkeypatch):
    shutil.copytree(MY_ARM, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    ("options", "beginning"),
    [
        ("--robot ur5", "ur5 is neither a file nor a bundled robot"),
        ("--robot arm.urdf --tip hand", "arm.urdf has no link 'hand'"),
        ("--robot arm.urdf --limits nope.yaml", "nope.yaml: there is no such file"),
        ("--limits nope.yaml", "nope.yaml: there is no such file"),
        ("--robot joint_limits.yaml", "joint_limits.yaml is not a URDF"),
        ("--limits arm.urdf", "arm.urdf is XML, not a limits file"),
        ("--robot puma560 --limits joint_limits.yaml", "path.csv: no heading names a joint"),
        ("--robot arm.urdf --payload 500", "arm.urdf: the torque limits hold the arm in none"),
    ],
)
def test_an_error_begins_with_the_file_at_fault(cli, options, beginning):
    outcome = cli("plan", "path.csv", *options.split())
    assert outcome.status == 2
    assert outcome.err.splitlines()[-1].startswith(f"error: {beginning}")


def test_a_limits_file_for_another_robot_is_blamed_and_not_the_path(cli):
    Path("other arm.yaml").write_text("joint_limits: {wrist: {max_acceleration: 1}}")
    outcome = cli("plan", "path.csv", "--robot", "arm.urdf", "--limits", "other arm.yaml")
    assert outcome.err.splitlines()[-1].startswith("error: other arm.yaml names joints")


@pytest.mark.parametrize(
    ("name", "text", "advice"),
    [
        ("s.yaml", "velocity: 1\n" + ROWS, "`velocity` belongs under `limits`"),
        ("s.yaml", "limits: {accel: 1}\n" + ROWS, "did you mean 'acceleration'?"),
        ("s.yaml", "limits: mine.yaml\n" + ROWS, "write limit_files: [mine.yaml]"),
        ("s.yaml", "waypoints:\n- 0, 0, 0\n- 1, 1, 1", "write each row as a list"),
        ("p.csv", "0,0\n1,1", "(waist, shoulder, elbow); each joint needs a column"),
        ("p.csv", "shoulder,elbow\n0,0\n1,1", "To hold a joint still"),
    ],
)
def test_a_misplaced_or_missing_value_gets_advice(cli, name, text, advice):
    Path(name).write_text(text)
    outcome = cli("plan", name, "--robot", "arm.urdf")
    assert outcome.status == 2
    assert advice in outcome.err


def test_a_velocity_in_degrees_gets_a_note_unless_the_unit_is_degrees(cli):
    command = ["plan", "path.csv", "--robot", "arm.urdf", "--velocity", "100"]
    assert "raised to 100 rad/s, where arm.urdf has 2.5" in cli(*command).err
    assert "raised" not in cli(*command, "--units", "deg").err


def test_a_table_can_be_given_an_overshoot(cli):
    Path("p.csv").write_text("0,0\n1,0\n1,1\n2,1")
    given = ["--velocity", "2", "--acceleration", "2"]
    cli("plan", "p.csv", *given, "--out", "free.json")
    cli("plan", "p.csv", *given, "--out", "held.json", "--overshoot", "0.01")
    checks = [
        cli("check", "p.csv", file, *given, "--overshoot", "0.01")
        for file in ("free.json", "held.json")
    ]
    assert [check.status for check in checks] == [1, 0]


def test_a_warning_points_at_the_line_that_the_user_wrote():
    with pytest.warns(olocqs.OlocqsWarning, match="derived") as caught:
        olocqs.load_robot("arm.urdf")
    assert caught[0].filename == __file__


def test_the_text_of_a_urdf_is_not_echoed_as_a_file_name():
    with pytest.raises(olocqs.InputError, match=r"^a robot is the path of a URDF, not its text"):
        olocqs.load_robot(Path("arm.urdf").read_text())


def test_swapped_arguments_are_told_their_order():
    with pytest.raises(olocqs.InputError, match=r"the order is plan\(waypoints, limits\)"):
        olocqs.plan(olocqs.Limits(velocity=1, acceleration=1), [[0], [1]])


def test_a_start_in_degrees_is_reminded_of_the_unit():
    limits = olocqs.Limits(velocity=1, acceleration=1, position=[-3, 3])
    with pytest.warns(olocqs.OlocqsWarning, match="is at 45 .*in radians or metres"):
        olocqs.plan([[45], [0]], limits)


def test_a_missing_limit_is_asked_for_in_the_terms_of_python_too():
    with pytest.raises(olocqs.InputError, match=r"limits=\{'acceleration': \.\.\.\}"):
        olocqs.load_robot("arm.urdf", {"torque": float("inf")})


def test_a_misspelt_folder_starts_no_batch(cli):
    outcome = cli("batch", "casse/")
    assert outcome.status == 2
    assert not Path("results.csv").exists()


def test_a_pose_that_rounding_put_out_of_reach_is_told_so():
    robot = olocqs.load_robot("arm.urdf", "joint_limits.yaml")
    exact = robot.forward([0.6, -0.3, 0.7])
    with pytest.raises(olocqs.InputError, match="if it was rounded, give more digits"):
        olocqs.plan([[0, -1, 1], olocqs.Pose(exact.xyz.round(4), exact.quat_xyzw)], robot)
