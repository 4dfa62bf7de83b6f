"""What a report says, read from the file with no browser."""

import json
import re
from pathlib import Path

import numpy as np
import pytest

import olocqs
from olocqs._report.contents import contents
from olocqs._report.subject import Subject
from olocqs.farm.workers import InProcessFarm
from olocqs.icu.table4 import TABLE_4
from olocqs.scenarios.load import load_scenario
from olocqs.scenarios.replay import replay

ROOT = Path(__file__).parents[2]
BUNDLED = sorted(path.stem for path in ROOT.glob("scenarios/bundled/*.yaml"))


@pytest.fixture
def reported(cli):
    def run(*arguments):
        outcome = cli(*arguments, "--report", "report.html", "--json")
        assert outcome.status == 0, outcome.err
        assert outcome.json["report"] == "report.html"
        text = Path("report.html").read_text(encoding="utf-8")
        data = json.loads(re.search(r'type="application/json">(.*?)</script>', text)[1])
        assert data["duration"] == outcome.json["duration"]
        return data

    return run


def causes(data):
    binding = data["binding"]
    rows = zip(binding["owner"], binding["kind"], binding["binds"], strict=True)
    return [(owner, binding["kinds"][kind]) if binds else None for owner, kind, binds in rows]


@pytest.mark.parametrize("name", BUNDLED)
def test_each_bundled_scenario_has_a_report(reported, name):
    data = reported("replay", name, "--workers", 0)
    assert len(data["curves"]["position"]) == len(data["joints"])
    assert any(causes(data))
    if name.startswith("puma"):  # the others have no joint waypoints to stop at
        assert data["stopAtEach"] > data["duration"]
    else:
        assert data["stopAtEach"] is None
    assert np.max(data["binding"]["use"][:-1]) <= 1.001


def test_a_log_has_a_report(reported):
    first = reported("replay", "puma560", "--workers", 0, "--log", "run.jsonl")
    again = reported("replay", "run.jsonl")
    assert (again["curves"], again["replans"]) == (first["curves"], first["replans"])


def test_plans_are_placed_on_the_real_clock_after_a_change_of_speed(reported):
    scenario = {
        "limits": {"velocity": 1, "acceleration": 4},
        "waypoints": [[0], [1], [0], [1], [0]],
        "events": [{"time": 0.2, "speed": 0.5}],
    }
    Path("slow.json").write_text(json.dumps(scenario))
    data = reported("replay", "slow.json", "--workers", 0)
    assert data["replans"][-1]["time"] == pytest.approx(data["binding"]["edges"][2], abs=0.01)


def test_the_binding_limit_and_its_gain_are_those_of_the_closed_form(reported):
    """Joint 1 cruises for 10/1 + 1/10 s. Then joint 2, never at full speed, takes 2·√(1/1) s."""
    Path("path.csv").write_text("0,0\n10,0\n10,1\n")
    limits = ("--velocity", "1,5", "--acceleration", "10,1", "--method", "corners")
    data = reported("plan", "path.csv", *limits)
    assert causes(data) == [(0, "velocity"), (1, "acceleration")]
    assert data["stopAtEach"] == pytest.approx(12.1)
    gains = [row["gain"] for row in data["binding"]["ranked"]]
    assert gains == pytest.approx([10.1 - (10 / 1.1 + 0.11), 2 - 2 / 1.1**0.5], rel=1e-3)


def test_a_torque_limit_is_named_when_it_binds(reported):
    Path("path.csv").write_text("0,-1.5,0\n0,-1.0,0\n")
    robot = ("--robot", ROOT / "examples/my_arm/arm.urdf", "--velocity", 20, "--acceleration", 500)
    data = reported("plan", "path.csv", *robot, "--torque", "inf,20,inf")
    assert causes(data) == [(1, "torque")]
    assert data["binding"]["ranked"][0]["gain"] > 0


def test_the_tool_speed_and_the_tube_show_their_use(reported):
    options = ("--tool-speed", 0.1, "--tube", 2, "--out", "motion.json")
    data, robot = reported("plan", "puma560", *options), olocqs.load_robot("puma560")
    assert causes(data)[0] == causes(data)[-1] == (6, "tool speed")
    motion = olocqs.Trajectory.load("motion.json")
    times = np.linspace(0, motion.duration, 2000)
    tips = np.array([robot.forward(row).xyz for row in motion(times)])
    speed = np.linalg.norm(np.diff(tips, axis=0), axis=1).max() / times[1]
    binding = data["binding"]
    assert binding["use"][6][binding["kinds"].index("tool speed")] == pytest.approx(
        speed / 0.1, 0.01
    )
    assert 0 <= data["tubeUse"] <= 1 + 1e-6
    assert data["stopAtEach"] >= 0.999 * data["duration"]


def test_a_blend_is_paced_by_its_vias_settings(reported):
    found = causes(reported("plan", "conveyor-blend"))
    assert (found[2], found[4]) == ((6, "duration"), (6, "speed"))


def test_the_timeline_has_every_task_on_its_worker():
    scenario, farm = load_scenario("puma560"), InProcessFarm(workers=3)
    run = replay(scenario, method="olocqs1988", farm=farm, costs=TABLE_4)
    subject = Subject("", [], run.trajectory, scenario.limits, replans=run.replans)
    for replan, entry in zip(run.replans, contents(subject)["replans"], strict=True):
        tasks = [task for phase in replan.phases for task in phase.tasks]
        bars = [bar for phase in entry["phases"] for bar in phase[5]]
        for worker in range(-1, 3):
            wanted = sum(task.seconds for task in tasks if task.worker == worker)
            assert sum(bar[4] for bar in bars if bar[0] == worker) == pytest.approx(wanted)
    assert {bar[0] for bar in bars} >= {0, 1, 2}


@pytest.mark.parametrize("command", ["plan", "replay"])
@pytest.mark.parametrize(
    ("name", "words"),
    [("page.pdf", "must end in .html"), ("no/page.html", "no folder"), ("in.html", "input files")],
)
def test_a_bad_destination_is_refused_before_anything_is_written(cli, command, name, words):
    Path("in.html").write_text("0\n1\n")
    flags = ("--velocity", 1, "--acceleration", 1, "--out", "motion.csv", "--report", name)
    outcome = cli(command, "in.html", *flags)
    assert (outcome.status, words in outcome.err) == (2, True)
    assert [path.read_text() for path in Path().iterdir()] == ["0\n1\n"]
