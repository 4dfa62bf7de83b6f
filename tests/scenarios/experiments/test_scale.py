"""`olocqs scale`. Nothing here depends on how long anything takes."""

import csv
import math

import pytest
from matplotlib.image import imread

from olocqs.farm.workers import InProcessFarm
from olocqs.scenarios.experiments import farm_scaling, search_scaling, testbed, torque_scaling
from olocqs.scenarios.experiments.experiment import Point, Spread


def medians(result, series, quantity):
    points = [point for point in result["points"] if point["series"] == series]
    return {point["x"]: point["values"][quantity]["median"] for point in points}


def test_it_writes_a_row_for_each_run_and_a_plot(cli, tmp_path):
    done = cli("scale", "phases", "--repeats", 2, "--out", "results", "--json")
    result = done.json["experiments"]["phases"]
    with (tmp_path / "results/phases.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert len(rows) == 2 * len(result["points"])
    assert {row["series"] for row in rows} == {"fastest", "olocqs1988"}
    assert imread(tmp_path / "results/phases.png").std() > 0.05
    for point in result["points"]:
        own = [
            row
            for row in rows
            if (row["series"], row["phases"]) == (point["series"], str(point["x"]))
        ]
        times = sorted(float(row["planning_s"]) for row in own)
        assert list(point["values"]["planning_s"].values()) == [sum(times) / 2, *times]
    travel, tasks = (medians(result, "olocqs1988", name) for name in ("travel_s", "tasks"))
    assert travel[0] > travel[1] > travel[3]
    assert tasks[0] == (6 + 1) * 7 < tasks[1] < tasks[3]


def test_the_papers_machine_is_modelled_and_gains_from_workers(cli):
    result = cli("scale", "table4", "--repeats", 1, "--json").json["experiments"]["table4"]
    assert {point["source"] for point in result["points"]} == {"modelled"}
    planning, tasks = (medians(result, "olocqs1988", name) for name in ("planning_s", "tasks"))
    assert planning[1] == pytest.approx(0.077 * (tasks[1] - 7))  # seven closing tasks are free
    assert planning[1] > 1.5 * planning[2] > 2 * planning[6] > 3 * planning[18]


@pytest.mark.parametrize(
    "name",
    "joints candidates look-ahead budget workers task-size arms torque long-path".split(),  # noqa: SIM905
)
def test_each_experiment_runs_and_is_printed(cli, tmp_path, monkeypatch, name):
    """With two short curves, and modelled workers standing in for Ray."""
    monkeypatch.setattr(testbed.Testbed, "farm", InProcessFarm(2, message=1e-3))
    for constant in ("_JOINT_COUNTS", "_CANDIDATE_COUNTS", "_LOOK_AHEADS", "_SLOWDOWNS"):
        monkeypatch.setattr(search_scaling, constant, (1, 3))
    short = {"WORKER_COUNTS": (1, 6), "_TASK_SECONDS": (1e-5, 1e-4), "_ARM_COUNTS": (2,)}
    for constant, value in (short | {"_CALIBRATIONS": 1, "_ARM_SPEED_UP": 100.0}).items():
        monkeypatch.setattr(farm_scaling, constant, value)
    monkeypatch.setattr(torque_scaling, "_LONG_PATH", 12)
    done = cli("scale", name, "--repeats", 1, "--workers", 2)
    assert done.status == 0, done.err
    with (tmp_path / f"olocqs-scale/{name}.csv").open() as file:
        _, *rows = csv.reader(file)
    assert all(math.isfinite(float(cell)) for row in rows for cell in row[2:])
    assert done.out.count(" measured ") + done.out.count(" modelled ") == len(rows) >= 2
    if name == "workers":
        assert {row[1] for row in rows if row[2] == "6"} == {"modelled"}
        assert done.out.count("The model's error") == 4


def curve(series, quantity, values, source="measured"):
    return [Point(series, source, x, {quantity: Spread(y, y, y)}) for x, y in values.items()]


def test_break_even_is_where_workers_stay_ahead():
    here = curve("in process", "round_s", {1e-4: 1.0, 1e-3: 1.0, 1e-2: 1.0, 1e-1: 1.0})
    crossing = curve("2 workers", "round_s", {1e-4: 0.9, 1e-3: 2.0, 1e-2: 0.5, 1e-1: 0.5})
    never = curve("1 worker", "round_s", {1e-4: 9.0, 1e-3: 2.0, 1e-2: 0.9, 1e-1: 1.01})
    found = farm_scaling.break_even(here + crossing + never)
    assert [finding.value for finding in found] == [pytest.approx(10**-2.5), None]


def test_the_models_error_is_relative_to_what_was_measured():
    measured = curve("fastest", "planning_s", {0: 1.0, 1: 2.0, 2: 4.0})
    modelled = curve("fastest", "planning_s", {1: 3.0, 2: 3.0, 6: 9.0}, "modelled")
    errors = {found.name: found.value for found in farm_scaling.model_errors(measured + modelled)}
    assert errors == {"model_error/fastest/1": 0.5, "model_error/fastest/2": -0.25}


def test_a_speed_up_is_relative_to_planning_in_process():
    found = torque_scaling.speed_ups(curve("off line", "planning_s", {0: 6.0, 1: 8.0, 2: 4.0}))
    assert {one.name: one.value for one in found} == {"speed_up/1": 0.75, "speed_up/2": 1.5}


@pytest.mark.parametrize(
    ("arguments", "words"),
    [(["speed"], "no experiment 'speed'; choose from joints"), (["--repeats", 0], "--repeats")],
)
def test_bad_input_is_refused_before_any_work(cli, tmp_path, arguments, words):
    done = cli("scale", *arguments)
    assert (done.status, list(tmp_path.iterdir())) == (2, [])
    assert words in done.err
