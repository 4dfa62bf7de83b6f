"""The private Ray: its answers, its silence, and that it leaves nothing behind."""

import ipaddress
import math
import operator
import os
import signal
import subprocess
import sys
import time

import numpy as np
import psutil
import pytest

import olocqs
from olocqs.farm.cluster import sharing
from olocqs.farm.cluster.sharing import open_farm
from olocqs.farm.config import configure
from olocqs.farm.offline import plan_with
from olocqs.planners.fastest.method import Fastest
from olocqs.planners.method import Task
from olocqs.scenarios.load import load_scenario
from olocqs.scenarios.replay import replay
from olocqs.trajectory import compiled

TIMEOUT = 120.0


@pytest.fixture(scope="module")
def farm():
    configure(load_scenario("puma560").arm)
    compiled.warm_up()  # or each worker would compile for itself
    with open_farm(2) as opened:
        opened.warm_up("fastest")
        yield opened


def task(function, *arguments):
    return Task(function, arguments, "test")


def wait_until(condition):
    until = time.monotonic() + TIMEOUT
    while not condition():
        assert time.monotonic() < until
        time.sleep(0.02)


def running(processes):
    alive = []
    for process in processes:
        try:
            if process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                alive.append(process)
        except psutil.NoSuchProcess:
            pass
    return alive


def test_batches_run_in_other_processes_and_arrays_stay_writable(farm):
    frozen = np.zeros(3)
    frozen.flags.writeable = False
    batch = [
        task(os.getpid),
        task(operator.attrgetter("flags.writeable"), frozen),
        task(np.ones, 2),
    ]
    first, second = farm.run([batch, batch], TIMEOUT, 0.0).replies
    assert len({first.results[0], second.results[0], os.getpid()}) == 3
    assert first.results[1] and first.results[2].flags.writeable
    assert len(first.seconds) == 3


def test_a_late_answer_enters_no_later_round(farm):
    late = farm.run([[task(time.sleep, 0.5), task(str, "stale")]], 0.05, 0.0).replies[0]
    assert not late.results and "no answer in time" in late.fault
    wait_until(lambda: farm.size == 2)
    replies = farm.run([[task(str, "a")], [task(str, "b")]], TIMEOUT, 0.0).replies
    assert [reply.results for reply in replies] == [["a"], ["b"]]


def test_a_task_that_raises_is_a_fault_and_the_worker_lives(farm):
    reply = farm.run([[task(math.sqrt, -1.0)]], TIMEOUT, 0.0).replies[0]
    assert not reply.results and "ValueError" in reply.fault
    assert farm.size == 2


def test_workers_give_the_very_same_plan(farm):
    scenario = load_scenario("puma560")
    there = plan_with(configure(scenario.arm), scenario.waypoints, farm=farm)
    here = olocqs.plan(scenario.waypoints, scenario.arm)
    assert np.array_equal(there.coefficients, here.coefficients)


def test_workers_give_the_very_same_long_path_and_stay_warm(farm, monkeypatch):
    robot = load_scenario("puma560").arm
    path = np.random.default_rng(0).uniform(-0.7, 0.7, (101, 6))
    here = olocqs.plan(path, robot)
    monkeypatch.setattr(Fastest, "solve", None)  # in this process alone
    there = olocqs.plan(path, robot, workers=2)
    assert np.array_equal(there.coefficients, here.coefficients)
    users = sharing._users[2, None]
    sharing.release_kept_farm()
    assert sharing._users[2, None] == users - 1


def test_puma_on_line_on_ray(farm):
    measured_on_two_cores = {"message": 0.002}
    run = replay(load_scenario("puma560"), farm=farm, costs=measured_on_two_cores)
    assert run.trajectory.duration <= 16.6
    assert run.missed == 0
    assert all(row.workers for row in run.segments if row.t_exec is not None)


def test_generators_share_the_farm(farm):
    before = len(psutil.Process().children())
    limits, ends = olocqs.Limits(velocity=[1, 1], acceleration=2, jerk=9), []
    with (
        olocqs.Generator(limits, [0, 0], 0.01, workers=2) as left,
        olocqs.Generator(limits, [0, 0], 0.01, workers=2) as right,
    ):
        assert len(psutil.Process().children()) == before
        for row in ([1, 0], [1, 1], [2, 1]):
            left.push(row)
            right.push(np.negative(row))
        for generator in (left, right):
            wait_until(lambda: [generator.step() for _ in range(50)][-1].idle)  # noqa: B023
            ends.append(generator.step().position.tolist())
    assert ends == [[2, 1], [-2, -1]]
    assert farm.size == 2


@pytest.mark.skipif(sys.platform != "linux", reason="lists other processes' sockets")
def test_every_socket_is_on_loopback(farm):
    addresses = [
        address.ip
        for process in running(psutil.Process().children(recursive=True))
        for connection in process.net_connections("inet")
        for address in (connection.laddr, connection.raddr)
        if address
    ]
    assert addresses
    assert all(ipaddress.ip_address(ip.removeprefix("::ffff:")).is_loopback for ip in addresses)


USER_PROGRAM = """
import sys, time
from olocqs.farm.cluster.sharing import open_farm
from olocqs.planners.method import Task
with open_farm(1) as farm:
    if sys.argv[1] == "ready":
        assert farm.run([[Task(abs, (-1,), "test")]], 120, 0).replies[0].results == [1]
    assert "ray" not in sys.modules
    print(farm._link._folder, flush=True)
    time.sleep(600)
"""


@pytest.mark.parametrize(
    ("ending", "moment"),
    [(signal.SIGINT, "ready"), (signal.SIGTERM, "starting"), (signal.SIGKILL, "ready")],
)
def test_nothing_is_left_behind(ending, moment):
    with subprocess.Popen(
        [sys.executable, "-c", USER_PROGRAM, moment],
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    ) as user:
        try:
            folder, process = user.stdout.readline().strip(), psutil.Process(user.pid)
            assert os.path.isdir(folder)
            wait_until(lambda: len(process.children(recursive=True)) > 1)
            started = process.children(recursive=True)
        finally:
            os.killpg(user.pid, ending)  # as a terminal does, to the whole group
    wait_until(lambda: not running(started) and not os.path.exists(folder))
