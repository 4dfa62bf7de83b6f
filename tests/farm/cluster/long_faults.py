"""The faults that take minutes: nodes and heads lost, on a real cluster on loopback.

pytest -s tests/farm/cluster/*_faults.py
"""

import math
import os
import signal
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import psutil
import pytest
from support.cluster import sabotage
from support.cluster.arm import Arm
from support.cluster.nodes import send, session_of, wait_for

from olocqs.farm.cluster.sharing import open_farm
from olocqs.farm.log.reader import read_log
from olocqs.scenarios.load import load_scenario
from olocqs.scenarios.replay import replay

pytestmark = pytest.mark.filterwarnings("ignore::olocqs.OlocqsWarning")


@pytest.fixture
def log(tmp_path):
    return tmp_path / "run.jsonl"


@pytest.mark.parametrize("fault", [signal.SIGKILL, signal.SIGSTOP], ids=["killed", "frozen"])
def test_a_lost_node_s_worker_moves_to_another(cluster, log, fault):
    head, node = cluster.start_head(), cluster.start_node(cpus=2)
    with Arm(log, always_workers=True, workers=2, address=cluster.address) as arm:
        assert len(head.workers()) == len(node.workers()) == 1
        arm.uses_workers()
        send(node.processes(), fault)
        lost = arm.state.time
        replaced = arm.logs("worker 0 has been replaced")
        assert len(head.workers()) == 2
        arm.uses_workers()
        arm.finish()
    print(f"replaced after {replaced - lost:.1f} s")
    wait_for(lambda: not head.workers(), "the workers to end with the run")


def test_the_run_outlives_the_head_s_control_server(cluster, log):
    """Ray ends its driver 60 s after this."""
    head, _ = cluster.start_head(), cluster.start_node()
    with Arm(log, workers=2, address=cluster.address) as arm:
        arm.passes(2)
        head.lose_control_server()
        lost = arm.state.time
        alone = arm.logs("planning goes on in process")
        wait_for(lambda: arm.state.time > lost + 75, "75 s to pass")
        arm.passes(3)
        arm.finish()
    print(f"in process after {alone - lost:.1f} s")


def test_the_run_outlives_the_whole_cluster_and_joins_the_next(cluster, log):
    nodes = [cluster.start_head(), cluster.start_node()]
    with Arm(log, always_workers=True, workers=2, address=cluster.address) as arm:
        arm.uses_workers()
        for node in nodes:
            node.kill()
        lost = arm.state.time
        arm.logs("planning goes on in process")
        wait_for(lambda: arm.state.time > lost + 65, "65 s to pass")
        arm.passes(2)
        cluster.start_head()
        arm.logs("has been replaced", 2)
        arm.uses_workers()
        arm.finish()


@pytest.mark.parametrize("victim", ["olocqs.farm.cluster.driver", "raylet"])
def test_a_private_ray_is_started_again_and_leaves_nothing(log, victim):
    with open_farm(2) as farm, Arm(log, always_workers=True, workers=2) as arm:
        first = os.getsid(frozen := sabotage.pids(farm)[0])
        os.kill(frozen, signal.SIGSTOP)
        (process,) = [
            one for one in session_of(first) if victim in (one.name(), *one.cmdline()[:4])
        ]
        process.kill()
        arm.logs("has been replaced", 2, timeout=300)
        assert not session_of(first)
        second = os.getsid(sabotage.pids(farm)[0])
        arm.uses_workers()
        arm.finish()
    wait_for(lambda: not session_of(second), "Ray to end")


def test_a_worker_that_keeps_failing_is_replaced(log):
    with open_farm(2) as farm, Arm(log, always_workers=True, workers=2) as arm:
        sabotage.on_both(farm, sabotage.raise_errors, 1000)
        arm.logs("failed 5 times in a row")
        arm.logs("has been replaced")
        arm.uses_workers()
        arm.finish()


def test_a_worker_that_is_always_slow_is_replaced(log):
    with open_farm(2) as farm, Arm(log, always_workers=True, workers=2) as arm:
        sabotage.on_both(farm, sabotage.dawdle, 1000, 1.5)
        arm.logs("was late or failed 5 times in a row")
        arm.logs("has been replaced")
        arm.finish()


def test_arms_that_share_a_farm_all_go_on(tmp_path):
    logs = [tmp_path / f"{name}.jsonl" for name in ("left", "right")]
    with (
        open_farm(2) as farm,
        Arm(logs[0], always_workers=True, seed=1, workers=2) as left,
        Arm(logs[1], always_workers=True, seed=2, workers=2) as right,
    ):
        for fault in (signal.SIGSTOP, signal.SIGKILL):
            left.read_log()
            replaced = sum("has been replaced" in message for _, message in left.faults)
            os.kill(sabotage.pids(farm)[0], fault)
            for arm in (left, right):
                arm.logs("has been replaced", replaced + 1)
                arm.uses_workers()
        left.finish()
        right.passes(2)
        right.finish()


def test_the_control_loop_does_not_wait_for_a_frozen_ray(log):
    with open_farm(2) as farm, Arm(log, always_workers=True, workers=2) as arm:
        everything = session_of(os.getsid(sabotage.pids(farm)[0]))
        send(everything, signal.SIGSTOP)
        arm.passes(6)
        arm.finish()
    time.sleep(0.5)
    assert not [p for p in everything if p.is_running() and p.status() != psutil.STATUS_ZOMBIE]


@pytest.mark.parametrize(
    ("name", "method"),
    [
        ("puma560", "fastest"),
        ("puma560", "olocqs1988"),
        ("puma600-corners", "corners"),
        ("conveyor-blend", "blend"),
    ],
)
def test_each_method_s_replay_survives_wrong_results_and_lost_workers(farm, cli, log, name, method):
    """Results are spoiled from the first plan on; then one worker is frozen, and one killed."""
    scenario = load_scenario(name)
    farm.warm_up(method)
    victims = sabotage.pids(farm)
    duration = cli("plan", name, "--method", method, "--json").json["duration"]

    def spoil_then_strike():
        wait_for(log.exists, "the replay to begin")
        for call in (sabotage.miscalculate, 4, math.nan), (sabotage.miscalculate, 99, 0.001):
            sabotage.on_each_worker(farm, *call)
            time.sleep(duration / 4)
        send([psutil.Process(victims[0])], signal.SIGSTOP)
        time.sleep(duration / 8)
        send([psutil.Process(victims[1])], signal.SIGKILL)

    with ThreadPoolExecutor() as pool:
        faults = pool.submit(spoil_then_strike)
        run = replay(scenario, method=method, farm=farm, clock="wall", always_workers=True, log=log)
        faults.result()
    assert len(run.trajectory.waypoint_times) == len(scenario.waypoints)
    assert not run.trajectory(run.trajectory.duration, 1).any()
    assert np.array_equal(read_log(log).trajectory.coefficients, run.trajectory.coefficients)
    run.trajectory.save("motion.json")
    assert cli("check", name, "motion.json").status == 0
    print(f"\n{run.trajectory.duration:.2f} s against {duration:.2f} s off line")
