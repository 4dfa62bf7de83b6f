"""`plan`, `check` and `scenarios`, and how every command ends."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import numba
import numpy as np
import pytest

import olocqs
from olocqs._cli import main
from olocqs._cli.compiling import compilation_shown

ROOT = Path(__file__).parents[2]
GOLDEN = Path(__file__).parents[1] / "scenarios" / "golden"
FLAGS = ("--velocity", 1, "--acceleration", 2)


@pytest.fixture
def path(tmp_path):
    (tmp_path / "path.csv").write_text("time,turn,lift\n0,0,0.125\n9,1,0.375\n")
    return "path.csv"


def test_a_urdf_a_limits_file_and_a_table_give_a_motion(cli, path):
    robot = ("--robot", GOLDEN / "slider.urdf", "--limits", GOLDEN / "slider.limits.yaml")
    done = cli("plan", path, *robot, "--out", "motion.csv", "--rate", 50)
    assert done.status == 0
    assert "note: columns ignored: time\n" in done.err
    assert "Warning" not in done.err
    samples = np.loadtxt("motion.csv", delimiter=",", skiprows=1)
    assert samples[1, 0] == 0.02
    assert samples[-1, 0] == pytest.approx(2 * (1 / 3) ** 0.5)  # 1 rad at 3 rad/s²
    assert samples[-1, 1:5].tolist() == [1, 0.375, 0, 0]
    again = cli("plan", "motion.csv", *robot, "--json").json
    assert len(again["waypoint_times"]) == len(samples)


def test_json_is_all_that_standard_output_holds(cli, path):
    result = cli("plan", path, *FLAGS, "--json").json
    assert result["duration"] == pytest.approx(1.5)
    assert result["joint_names"] == ["turn", "lift"]
    assert result["limit_use"]["velocity"][0] == pytest.approx(1)
    assert result["notes"] == ["columns ignored: time"]


@pytest.mark.parametrize("scenario", ["puma560", *sorted(GOLDEN.glob("scenario-*"))])
def test_what_is_planned_passes_the_check(cli, scenario):
    assert cli("plan", scenario, "--out", "m.json").status == 0
    assert cli("check", scenario, "m.json").status == 0
    failed = cli("check", scenario, "m.json", "--jerk", 0.1, "--json")
    assert (failed.status, failed.json["valid"]) == (1, False)
    assert any("jerk reaches" in one or "jumps" in one for one in failed.json["faults"])


def test_check_matches_joints_by_name_and_verifies_poses(cli, tmp_path):
    trajectory = GOLDEN / "trajectory-1.json"
    (tmp_path / "swapped.csv").write_text("lift,turn\n0.125,0\n0.375,1\n")
    assert cli("check", "swapped.csv", trajectory, *FLAGS).status == 0
    robot = ("--robot", GOLDEN / "slider.urdf", "--acceleration", 2)
    for height, status in ((0.375, 0), (0.376, 1)):
        rows = f"0,0.125\n,,{0.5 * np.cos(1)},{0.5 * np.sin(1)},{height},0,0,1\n"
        (tmp_path / "pose.csv").write_text(f"turn,lift,x,y,z,roll,pitch,yaw\n{rows}")
        done = cli("check", "pose.csv", trajectory, *robot)
        assert done.status == status
    assert "misses the pose of waypoint row 1 by 0.001 m" in done.out
    assert "has 2 joints, not 6" in cli("check", "puma560", trajectory).out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((), "give --velocity and --acceleration"),
        (("--velocity", "1,x", "--acceleration", 1), "--velocity, value 2: 'x' is not a number"),
        (("--velocity", "1,nan", "--acceleration", 1), "'nan' is not a number"),
        ((*FLAGS, "--jerk", 0), "jerk limit of joint 1 (turn) is 0"),
        ((*FLAGS, "--tolerance", -1), "tolerance is -1"),
        ((*FLAGS, "--payload", "1,2"), "give KG, or KG,X,Y,Z"),
        ((*FLAGS, "--units", "mm"), "rad or deg"),
        ((*FLAGS, "--rate", 10), "--rate needs an --out"),
        ((*FLAGS, "--out", "./path.csv"), "one of the input files"),
        ((*FLAGS, "--out", "none/m.csv"), "there is no folder none"),
        ((*FLAGS, "--out", "."), "it is a folder"),
        ((*FLAGS, "--speed", 1), "--speed"),
    ],
)
def test_bad_input_is_status_2(cli, path, arguments, message):
    before = Path(path).read_text()
    done = cli("plan", path, *arguments)
    assert (done.status, done.out) == (2, "")
    assert message in done.err
    assert Path(path).read_text() == before


@pytest.mark.parametrize(
    ("error", "status", "message"),
    [
        (olocqs.PlanningError("no way"), 1, "error: no way\n"),
        (olocqs.InputError("name \x1b[2J"), 2, "error: name \\x1b[2J\n"),
        (OSError(28, "No space left on device"), 2, "No space left on device\n"),
        (ZeroDivisionError("oops"), 70, "internal error: ZeroDivisionError: oops\n"),
    ],
)
def test_no_error_gives_a_traceback(cli, monkeypatch, error, status, message):
    def fail():
        raise error

    monkeypatch.delenv("OLOCQS_TRACEBACK", raising=False)
    monkeypatch.setattr("olocqs.scenarios.catalogue.bundled_scenarios", fail)
    done = cli("scenarios")
    assert done.status == status
    assert message in done.err
    assert "Traceback" not in done.err


def start(*arguments, **streams):
    command = [sys.executable, "-m", "olocqs", *map(str, arguments)]
    return subprocess.Popen(command, cwd=ROOT, stderr=subprocess.PIPE, text=True, **streams)


@pytest.mark.parametrize("arguments", [["scenarios"], ["--help"]])
def test_a_closed_pipe_ends_it_quietly(arguments):
    reader, writer = os.pipe()
    os.close(reader)
    process = start(*arguments, stdout=writer)
    os.close(writer)
    assert process.communicate()[1] == ""
    assert process.returncode != 0


@pytest.mark.parametrize("sent", [signal.SIGINT, signal.SIGTERM])
def test_an_interruption_ends_it_quietly(tmp_path, sent):
    os.mkfifo(tmp_path / "path.csv")
    # A test run in the background would hand down a SIGINT that is ignored.
    heed = {"preexec_fn": lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)}
    process = start("plan", tmp_path / "path.csv", **heed)
    with (tmp_path / "path.csv").open("w"):  # returns once the command is reading
        process.send_signal(sent)
    assert (process.communicate()[1], process.returncode) == ("interrupted\n", 130)


def test_compilation_is_announced_once_and_only_when_it_happens(capsys):
    def one():
        return 1

    one.__module__ = "olocqs.planners"
    kernel = numba.njit(one)
    for expected in (1, 0):
        with compilation_shown():
            kernel()
        assert capsys.readouterr().err.count("Compiling") == expected


def test_scenarios_are_listed_and_copied_but_never_over_an_edit(cli):
    assert "puma560" in [row["name"] for row in cli("scenarios", "--json").json["scenarios"]]
    assert cli("scenarios", "puma560", "mine.yaml", "--json").json["files"] == ["mine.yaml"]
    Path("mine.yaml").write_text("edited")
    assert "already exists" in cli("scenarios", "puma560", "mine.yaml").err
    assert Path("mine.yaml").read_text() == "edited"
    assert cli("scenarios", "puma").status == 2


def test_version_and_help(cli):
    assert cli("--version") == (0, f"olocqs {olocqs.__version__}\n", "")
    assert "plan" in cli().out
    commands = [command.name for command in main._application().registered_commands]
    assert {"plan", "check", "scenarios"} <= set(commands)
    for command in commands:
        assert "--json" in cli(command, "--help").out
