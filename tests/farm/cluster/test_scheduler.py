"""Rounds that wait for the same workers are served earliest deadline first."""

import threading
import time

from olocqs.farm.cluster.scheduler import Scheduler


def test_earliest_deadline_first():
    scheduler, served, forever = Scheduler([0]), [], time.perf_counter() + 600

    def run(number, deadline):
        (worker,) = scheduler.take(number, 1, deadline, forever)
        served.append(deadline)
        scheduler.give_back(worker)

    scheduler.take(0, 1, 0.0, forever)
    threads = [threading.Thread(target=run, args=pair) for pair in enumerate([3.0, 1.0, 2.0], 1)]
    for thread in threads:
        thread.start()
    while len(scheduler._waiting) < len(threads):
        time.sleep(0.001)
    scheduler.give_back(0)
    for thread in threads:
        thread.join()
    assert served == [1.0, 2.0, 3.0]


def test_a_round_gives_up_on_workers_that_stay_busy():
    scheduler = Scheduler([0])
    scheduler.take(1, 1, 0.0, 0.0)
    assert scheduler.take(2, 1, 0.0, time.perf_counter() + 0.01) == []
