"""Ten minutes at 1 kHz on a private Ray, with a random fault every few seconds.

Two arms share the farm. One has the usual ICU, and the other sends all it can to the workers.

pytest -s tests/farm/cluster/long_soak.py
"""

import collections
import contextlib
import math
import os
import random
import signal
import statistics
import time

import psutil
import pytest
from support.cluster import sabotage
from support.cluster.arm import Arm
from support.cluster.nodes import send, session_of, wait_for

from olocqs.farm.cluster.sharing import open_farm

MINUTES = 10
MOST_GROWTH = 5.0  # [MB], from the second minute to the last, with the test's own records


class Faults:
    def __init__(self, farm, arms, seed):
        self._farm, self._arms, self._random = farm, arms, random.Random(seed)
        self.counts, self.sessions = collections.Counter(), set()

    def cause_one(self):
        """If Ray is out just then, the fault is one of the points."""
        workers = list(sabotage.on_each_worker(self._farm, os.getpid).values())
        with contextlib.suppress(ProcessLookupError, psutil.NoSuchProcess):  # replaced just now
            self._cause_one(workers)

    def _cause_one(self, workers):
        self.sessions.update(map(os.getsid, workers))
        self._random.shuffle(workers)
        faults = {
            "late points": lambda: self._look_ahead(self._random.choice([-1, 0])),
            "burst": lambda: self._look_ahead(20),
        }
        if workers:
            processes = list(map(psutil.Process, workers))
            faults |= {
                "worker killed": lambda: send(processes[:1], signal.SIGKILL),
                "worker frozen": lambda: send(processes[:1], signal.SIGSTOP),
                "all workers killed": lambda: send(processes, signal.SIGKILL),
                "tasks raise": lambda: self._sabotage(sabotage.raise_errors, 3),
                "late results": lambda: self._sabotage(sabotage.dawdle, 2, 0.5),
                "wrong type": lambda: self._sabotage(sabotage.answer_nonsense, 3),
                "nan": lambda: self._sabotage(sabotage.miscalculate, 10, math.nan),
                "wrong numbers": lambda: self._sabotage(sabotage.miscalculate, 10, 0.01),
                "garbled": lambda: self._sabotage(sabotage.garble),
            }
            if self._random.random() < 0.5:
                faults["all of Ray killed"] = lambda: send(
                    session_of(os.getsid(workers[0])), signal.SIGKILL
                )
        name = self._random.choice(sorted(faults))
        faults[name]()
        self.counts[name] += 1
        time.sleep(self._random.uniform(3, 9))
        self._look_ahead(1)

    def _sabotage(self, *call):
        sabotage.on_each_worker(self._farm, *call)

    def _look_ahead(self, points):
        for arm in self._arms:
            arm.look_ahead = points


def megabytes(processes):
    total = 0
    for process in processes:
        with contextlib.suppress(psutil.Error):
            total += process.memory_info().rss
    return total / 1e6


@pytest.mark.filterwarnings("ignore::olocqs.OlocqsWarning")
def test_soak(tmp_path):
    me, minutes = psutil.Process(), []
    before = me.children(recursive=True)
    with (
        open_farm(2) as farm,
        Arm(tmp_path / "usual.jsonl", workers=2) as usual,
        Arm(tmp_path / "eager.jsonl", always_workers=True, seed=1, workers=2) as eager,
    ):
        arms = usual, eager
        usual.sound_results = eager.sound_results = False
        faults = Faults(farm, arms, seed=6)
        print("\nminute  control MB  Ray MB  descriptors  threads  tasks on workers  load")
        for minute in range(1, MINUTES + 1):
            ray, tasks = [], -usual.worker_tasks - eager.worker_tasks
            while eager.state.time < 60 * minute:
                faults.cause_one()
                ray.append(megabytes(me.children(recursive=True)))
            for arm in arms:
                arm.read_log()
                tasks += arm.worker_tasks
            minutes.append((megabytes([me]), max(ray), me.num_fds()))
            print(
                f"{minute:6}{minutes[-1][0]:12.1f}{max(ray):8.0f}{me.num_fds():13}"
                f"{me.num_threads():9}{tasks:18}{os.getloadavg()[0]:6.1f}"
            )
        for arm in arms:
            arm.rests()
        for arm in arms:
            arm.finish()
    print(f"{faults.counts.total()} faults: {dict(faults.counts)}")
    control, ray, descriptors = zip(*minutes, strict=True)
    assert all(arm.improvements for arm in arms)
    assert control[-1] - control[1] < MOST_GROWTH
    assert statistics.median(ray[-3:]) < 1.2 * statistics.median(ray[:3])
    assert min(descriptors[-3:]) <= max(descriptors[:3])
    assert me.children(recursive=True) == before
    wait_for(lambda: not any(map(session_of, faults.sessions)), "Ray to end", 5)
