"""Experiments on the farm: workers, the task size at which they pay, and arms that share them."""

import dataclasses
import math
import statistics
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial

from olocqs.farm.workers import Farm, InProcessFarm, run_batch
from olocqs.icu.table4 import TABLE_4
from olocqs.planners.method import Task
from olocqs.planners.olocqs1988.climb import Settings
from olocqs.scenarios.experiments.experiment import (
    MEASURED,
    METHODS,
    MODELLED,
    Experiment,
    Finding,
    Point,
    Trial,
)
from olocqs.scenarios.experiments.testbed import WORKER_COUNTS, FarmSubset, Testbed, timed_search
from olocqs.scenarios.replay import replay
from olocqs.scenarios.scenario import Scenario

_CALIBRATIONS = 2
_TASK_SECONDS = (1e-5, 3e-5, 1e-4, 3e-4, 1e-3, 3e-3, 1e-2)
_TASKS_A_ROUND, _ROUNDS = 12, 5
_TIMEOUT = 60.0  # [s]
_IN_PROCESS = "in process"
_ARM_COUNTS = (1, 2, 4, 8, 16)
_ARM_SPEED_UP = 10.0


def workers(testbed: Testbed) -> Experiment:
    """Every round goes to the workers, whether or not that pays; 0 is in process."""
    real = testbed.worker_counts
    trials = []
    for method in METHODS:

        def run(farm: Farm | None, method: str = method) -> dict[str, float]:
            timed = timed_search(method, testbed.request, farm)
            return {"planning_s": timed.planning, "travel_s": timed.travel}

        message = _message_cost(testbed, method, real)
        trials.append(Trial(method, 0, partial(run, None)))
        trials += [Trial(method, n, partial(run, FarmSubset(testbed.farm, n))) for n in real]
        trials += [
            Trial(method, n, partial(run, InProcessFarm(n, message)), MODELLED)
            for n in sorted({*real, *WORKER_COUNTS})
        ]
    title = "Workers: the whole PUMA 560 case, with every round sent to them"
    return Experiment(title, "workers", "workers (0 is in process)", trials, True, model_errors)


def table4(testbed: Testbed) -> Experiment:
    """The paper's own machine: Table 4's costs, free messages, and L = M/N candidates at once."""

    def run(count: int) -> dict[str, float]:
        request = testbed.request._replace(options=Settings(at_once=max(count // joints, 1)))
        return timed_search("olocqs1988", request, InProcessFarm(count), costs=TABLE_4).values()

    joints = testbed.case.limits.dof
    trials = [Trial("olocqs1988", n, partial(run, n), MODELLED) for n in WORKER_COUNTS]
    title = "Workers as slow as the paper's (Table 4): the search of the whole PUMA 560 case"
    return Experiment(title, "workers", "workers", trials, log_x=True)


def model_errors(points: Sequence[Point]) -> list[Finding]:
    """Modelled over measured planning time, less 1, wherever there are both."""
    times = {(p.series, p.x, p.source): p.values["planning_s"].median for p in points}
    findings = []
    for (series, count, source), modelled in times.items():
        if source == MODELLED and (series, count, MEASURED) in times:
            error = modelled / times[series, count, MEASURED] - 1
            words = f"The model's error for {series} on {_counted(count)} is {error:+.0%}."
            findings.append(Finding(f"model_error/{series}/{count}", error, words))
    return findings


def _counted(count: float) -> str:
    return "1 worker" if count == 1 else f"{count} workers"


def _message_cost(testbed: Testbed, method: str, counts: Sequence[int]) -> float:
    """The one m that fits runs of its own, where a round on k workers costs m(k + 1) [s]."""
    timed_search(method, testbed.request, testbed.farm)
    subsets = [FarmSubset(testbed.farm, count) for count in counts] * _CALIBRATIONS
    for subset in subsets:
        timed_search(method, testbed.request, subset)
    rounds = [overhead for subset in subsets for overhead in subset.overheads]
    return sum(seconds for _, seconds in rounds) / max(sum(count + 1 for count, _ in rounds), 1)


def task_size(testbed: Testbed) -> Experiment:
    trials = [Trial(_IN_PROCESS, size, partial(_round, None, size)) for size in _TASK_SECONDS]
    for count in testbed.worker_counts:
        subset = FarmSubset(testbed.farm, count)
        trials += [Trial(_counted(count), s, partial(_round, subset, s)) for s in _TASK_SECONDS]
    searched = {method: timed_search(method, testbed.request).tasks for method in METHODS}
    sizes = {
        method: statistics.median(task.seconds for task in tasks)
        for method, tasks in searched.items()
        if tasks
    }

    def findings(points: Sequence[Point]) -> list[Finding]:
        return break_even(points) + [
            Finding(f"task_s/{method}", size, f"A median {method} task takes {size * 1e3:.2g} ms.")
            for method, size in sizes.items()
        ]

    title = f"Task size: a round of {_TASKS_A_ROUND} equal tasks, in process and on Ray"
    marks = {f"{method} task, median": size for method, size in sizes.items()}
    return Experiment(
        title, "task_s", "one task's processor time [s]", trials, True, findings, marks
    )


def break_even(points: Sequence[Point]) -> list[Finding]:
    """The task size beyond which workers are always quicker, interpolated on logarithmic axes."""
    here = {p.x: p.values["round_s"].median for p in points if p.series == _IN_PROCESS}
    findings = []
    for series in dict.fromkeys(p.series for p in points if p.series != _IN_PROCESS):
        own = [p for p in points if p.series == series]
        losses = [math.log(p.values["round_s"].median / here[p.x]) for p in own]
        last = max((k for k, loss in enumerate(losses) if loss >= 0), default=None)
        size: float | None = own[0].x
        if last == len(own) - 1:
            size = None
        elif last is not None:
            fraction = losses[last] / (losses[last] - losses[last + 1])
            size = own[last].x * (own[last + 1].x / own[last].x) ** fraction
        verdict = (
            f"pays from tasks of {size * 1e3:.2g} ms" if size else "pays at none of these sizes"
        )
        findings.append(Finding(f"break_even_s/{series}", size, f"Ray on {series} {verdict}."))
    return findings


def spin(seconds: float) -> bool:
    """A task that keeps one core busy for this much processor time."""
    end = time.thread_time() + seconds
    while time.thread_time() < end:
        pass
    return True


def _round(farm: Farm | None, size: float) -> dict[str, float]:
    tasks, times = [Task(spin, (size,), "spin")] * _TASKS_A_ROUND, []
    for _ in range(_ROUNDS):
        began = time.perf_counter()
        if farm is None:
            run_batch(tasks)
        else:
            batches = [tasks[first :: farm.size] for first in range(min(farm.size, len(tasks)))]
            farm.run(batches, _TIMEOUT, began + _TIMEOUT)
        times.append(time.perf_counter() - began)
    return {"round_s": statistics.median(times)}


def arms(testbed: Testbed) -> Experiment:
    """Each arm replays the case in real time, with limits that make it ten times as quick."""
    limits, factor = testbed.case.limits, _ARM_SPEED_UP
    assert limits.jerk is not None
    limits = limits.replace(
        velocity=limits.velocity * factor,
        acceleration=limits.acceleration * factor**2,
        jerk=limits.jerk * factor**3,
        torque=None,
    )
    case = dataclasses.replace(testbed.case, limits=limits, robot=None)
    trials = [
        Trial(method, count, partial(_side_by_side, case, method, testbed.farm, count))
        for method in METHODS
        for count in _ARM_COUNTS
    ]
    title = (
        f"Arms that share {_counted(testbed.workers)}, in real time, with every round sent to them"
    )
    return Experiment(title, "arms", "arms", trials, log_x=True)


def _side_by_side(case: Scenario, method: str, farm: Farm, count: int) -> dict[str, float]:
    run = partial(replay, case, method=method, farm=farm, clock="wall", always_workers=True)
    with ThreadPoolExecutor(count) as threads:
        replays = [future.result() for future in [threads.submit(run) for _ in range(count)]]
    return {
        "travel_over_stopping": max(one.trajectory.duration / one.stop_at_each for one in replays),
        "planning_s": statistics.median(plan.t_exec for one in replays for plan in one.replans),
        "missed": sum(one.missed for one in replays),
    }
