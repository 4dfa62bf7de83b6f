"""`olocqs batch`: its rows, its failures, and resuming."""

import csv
import gc
import itertools
import json
import os
import threading
from pathlib import Path

import numpy as np
import pytest

import olocqs
from olocqs.farm.workers import InProcessFarm, Reply, Round
from olocqs.scenarios.arm import Overrides
from olocqs.scenarios.batch import run
from olocqs.scenarios.batch.jobs import Job, Settings
from olocqs.scenarios.batch.results import Results

LIMITS = {"velocity": [1, 2], "acceleration": [2, 3], "jerk": [9, 9]}
HERE = ("--workers", 0)


def waypoints(number):
    return np.random.default_rng(number).uniform(-1, 1, (4, 2)).tolist()


def write(path, number=0):
    path.parent.mkdir(exist_ok=True, parents=True)
    path.write_text(json.dumps({"limits": LIMITS, "waypoints": waypoints(number)}))
    return str(path)


@pytest.fixture
def names(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return [write(Path("cases", f"{number:02}.json"), number) for number in range(30)]


def rows():
    """By scenario, of which none may have two."""
    with open("results.csv", newline="", encoding="utf-8") as file:
        found = list(csv.DictReader(file))
    assert len({row["scenario"] for row in found}) == len(found)
    return {row["scenario"]: row for row in found}


def counts(outcome):
    return [outcome.json[key] for key in ("planned", "failed", "skipped")]


def test_each_scenario_gets_a_row_and_a_failure_stops_no_other(cli, names):
    Path("cases/00-broken.yaml").write_text("waypoints: [[0], [1")
    sources = ("cases", names[0], f"./{names[1]}", "gone.yaml", "puma560")
    outcome = cli("batch", *sources, *HERE, "--motions", "motions", "--json")
    assert (outcome.status, counts(outcome)) == (1, [31, 2, 0])
    assert "00-broken.yaml, line" in outcome.err and "of 33 done" in outcome.err
    found = rows()
    assert found["gone.yaml"]["status"] == found["cases/00-broken.yaml"]["status"] == "bad input"
    for number, name in enumerate(names):
        expected = olocqs.plan(waypoints(number), olocqs.Limits(**LIMITS))
        assert float(found[name]["duration"]) == expected.duration
        assert olocqs.Trajectory.load(found[name]["motion"]).duration == expected.duration


def test_an_interrupted_batch_resumes(cli, names, monkeypatch):
    add = Results.add

    def add_and_interrupt(self, jobs):
        add(self, jobs)
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(Results, "add", add_and_interrupt)
        outcome = cli("batch", ".", *HERE)
    assert outcome.status == 130 and "resume" in outcome.err
    before = rows()
    assert 0 < len(before) < 30
    with open("results.csv", "a") as file:
        file.write(f"{names[-1]},ok,3.1")  # as a power cut would leave it
    assert counts(cli("batch", ".", *HERE, "--json")) == [30 - len(before), 0, len(before)]
    assert rows().keys() == set(names) and rows().items() >= before.items()
    assert counts(cli("batch", ".", "--json")) == [0, 0, 30]


def test_what_has_changed_is_planned_again_and_other_rows_are_kept(cli, names):
    Path("path.csv").write_text("a,b\n0,0\n1,1\n")
    joint = {"has_velocity_limits": True, "has_acceleration_limits": True, "max_acceleration": 1}

    def duration(velocity, *options):
        joints = dict.fromkeys("ab", joint | {"max_velocity": velocity})
        Path("limits.yaml").write_text(json.dumps({"joint_limits": joints}))
        cli("batch", "path.csv", "--limits", "limits.yaml", *options, *HERE)
        return float(rows()["path.csv"]["duration"])

    cli("batch", "cases", *HERE)
    assert [duration(1), duration(0.5)] == pytest.approx([2, 2.5])
    assert duration(0.5, "--acceleration", 0.5) == pytest.approx(3)
    write(Path(names[3]), 99)
    assert counts(cli("batch", "cases", *HERE, "--json")) == [1, 0, 29]
    assert counts(cli("batch", "cases", *HERE, "--motions", "m", "--json")) == [30, 0, 0]
    assert len(rows()) == 31


def test_odd_names_stay_text_on_one_line(cli, names):
    odd = [write(Path(name)) for name in ("=1+1.json", 'a,"b"\n.json', "é/00.json")]
    assert cli("batch", *odd, names[0], *HERE, "--motions", "m").status == 0
    assert list(rows())[:3] == ["'=1+1.json", 'a,"b"\\n.json', "é/00.json"]
    assert len(os.listdir("m")) == 4
    assert counts(cli("batch", *odd, *HERE, "--json")) == [0, 0, 3]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("cases", "--out", "mine.csv"), "not the results of a batch"),
        (("cases", "--out", "cases/00.json"), "ends in .csv"),
        (("empty",), "there are no scenarios"),
        (("cases", "--method", "quick"), "no method 'quick'"),
        (("cases", "--robot", "gone.urdf"), "gone.urdf"),
        (("cases", "--timeout", 0), "--timeout is 0"),
        (("cases", "--workers", -1), "workers is -1"),
    ],
)
def test_a_bad_command_changes_nothing(cli, names, arguments, words):
    Path("mine.csv").write_text("a,b\n1,2")
    os.mkdir("empty")
    outcome = cli("batch", *arguments)
    assert outcome.status == 2 and words in outcome.err
    assert Path("mine.csv").read_text() == "a,b\n1,2" and not Path("results.csv").exists()


def test_two_batches_cannot_share_a_file(cli, names):
    with Results(Path("results.csv")) as results:
        results.resume(names, Overrides())
        assert "another batch is writing" in cli("batch", "cases", *HERE).err


class Fragile(InProcessFarm):
    """Its worker dies of any parcel with the `poison`, and all are gone after so many `rounds`."""

    def __init__(self, poison=None, rounds=10**6):
        super().__init__(2)
        self.poison, self.rounds, self.parcels = poison, rounds, []
        self._turn = threading.Lock()

    @property
    def size(self):
        return 2 * (len(self.parcels) < self.rounds)

    def run(self, shares, timeout, deadline):
        self.parcels.append(parcel := [job.name for job in shares[0][0].arguments[0]])
        if self.poison in parcel:
            return Round([Reply(0, fault="worker 0 died")], 0.0)
        with self._turn:  # `catch_warnings` is not for threads
            return super().run(shares, timeout, deadline)


def results(names, farm, folder=None):
    batch = run.Batch(names, Settings(Overrides(), folder, False), farm, 60.0)
    return [job for jobs in batch.results() for job in jobs]


def test_a_scenario_that_kills_its_worker_fails_alone(names):
    found = results(names, Fragile(poison=names[5]))
    assert sorted(job.name for job in found) == names
    (failure,) = [job for job in found if job.status != "ok"]
    assert (failure.name, failure.status) == (names[5], "failed")
    assert "worker 0 died" in failure.messages[0]


def test_with_no_worker_left_the_rest_is_planned_in_process(names, monkeypatch):
    monkeypatch.setattr(run, "_TIMEOUT", 0.0)
    found = results(names, Fragile(rounds=3))
    assert sorted(job.name for job in found if job.status == "ok") == names


def test_nothing_is_read_ahead_or_kept_however_long_the_batch(names):
    batch = run.Batch([names[0]] * 10**6, Settings(Overrides(), None, False), InProcessFarm(), 60.0)
    done = sum(map(len, itertools.islice(batch.results(), 7)))
    gc.collect()
    assert done and sum(type(one) is Job for one in gc.get_objects()) <= 400
