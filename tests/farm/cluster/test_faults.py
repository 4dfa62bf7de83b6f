"""Faults in real Ray workers, while an arm moves in real time. The slow ones: long_faults.py."""

import csv
import math
import os
import signal

import numpy as np
import psutil
import pytest
from support.cluster import sabotage
from support.cluster.arm import LIMITS, Arm
from support.cluster.nodes import wait_for
from support.cluster.sabotage import on_both, pids

import olocqs
from olocqs.farm.config import configure
from olocqs.farm.offline import plan_with
from olocqs.planners.method import Task
from olocqs.scenarios.batch.results import Results

pytestmark = pytest.mark.filterwarnings("ignore::olocqs.OlocqsWarning")


@pytest.fixture
def arm(farm, tmp_path):
    with Arm(tmp_path / "run.jsonl", always_workers=True, workers=2) as arm:
        arm.uses_workers()
        yield arm
        arm.finish()


def test_a_killed_worker_and_a_frozen_one_are_replaced(farm, arm):
    frozen, killed = (pids(farm)[worker] for worker in (0, 1))
    os.kill(killed, signal.SIGKILL)
    arm.logs("worker 1 on 127.0.0.1 died")
    os.kill(frozen, signal.SIGSTOP)
    arm.passes(1)
    arm.logs("worker 0 on 127.0.0.1 stopped answering")
    arm.logs("has been replaced", 2)
    assert not {frozen, killed} & set(pids(farm).values())
    wait_for(lambda: not psutil.pid_exists(frozen), "the frozen process to be killed")
    arm.improves()


def test_with_all_workers_killed_planning_goes_on_in_process(farm, arm):
    for pid in pids(farm).values():
        os.kill(pid, signal.SIGKILL)
    arm.logs("planning goes on in process")
    arm.passes(2)
    arm.logs("has been replaced", 2)
    arm.uses_workers()


def test_a_task_that_raises(farm, arm):
    arm.suffers(lambda: on_both(farm, sabotage.raise_errors, 2), "ZeroDivisionError: sabotage")


def test_lost_work_is_done_again_in_process(farm):
    points = np.random.default_rng(0).uniform(-1, 1, (5, 3))
    on_both(farm, sabotage.raise_errors, 3)
    redone = plan_with(configure(LIMITS), points, farm=farm)
    assert np.array_equal(redone.coefficients, olocqs.plan(points, LIMITS).coefficients)


def test_a_result_of_the_wrong_type(farm, arm):
    arm.sound_results = False
    arm.suffers(lambda: on_both(farm, sabotage.answer_nonsense, 4), "Error")


@pytest.mark.parametrize("error", [math.nan, 0.01])
def test_results_with_wrong_numbers(farm, arm, error):
    arm.sound_results = False
    on_both(farm, sabotage.miscalculate, 1000, error)
    for _ in range(3):
        arm.uses_workers()


def test_points_that_come_late_and_in_a_burst(arm):
    arm.rests()
    arm.look_ahead = 0  # each comes only when the arm has stopped
    arm.passes(1)
    arm.look_ahead = 6
    arm.passes(1)


def test_late_answers_stay_out_of_later_plans(farm, arm):
    arm.suffers(lambda: on_both(farm, sabotage.dawdle, 1, 1.5), "no answer in time")
    arm.improves()


def test_a_pre_empted_round_waits_for_no_worker_and_blames_none(farm, tmp_path):
    """The worker cannot answer until the round is over."""
    release = tmp_path / "release"
    (reply,) = farm.run_spare(
        [[Task(sabotage.wait_for_file, (release,), "test")]], 600, lambda: True
    ).replies
    assert (reply.results, reply.fault, farm.size) == ((), None, 1)
    release.touch()
    wait_for(lambda: farm.size == 2, "the worker to be free again")


def test_a_worker_killed_in_mid_batch_costs_no_row(farm, cli, tmp_path, monkeypatch):
    for number in range(1, 101):
        (tmp_path / f"{number}.csv").write_text(f"a,b\n0,0\n{number},0\n")
    victims, add = [pids(farm)[0]], Results.add

    def add_and_kill(self, jobs):
        add(self, jobs)
        if victims:
            os.kill(victims.pop(), signal.SIGKILL)

    monkeypatch.setattr(Results, "add", add_and_kill)
    assert cli("batch", ".", "--workers", 2, "--velocity", 99, "--acceleration", 4).status == 0
    with open("results.csv") as file:
        durations = sorted(float(row["duration"]) for row in csv.DictReader(file))
    assert durations == pytest.approx([math.sqrt(number) for number in range(1, 101)])


def test_a_result_that_is_garbled_on_its_way_is_refused(farm, arm):
    arm.suffers(lambda: sabotage.on_each_worker(farm, sabotage.garble), "gave a corrupt result")
