"""Experiments in which torque binds, so that a task takes long enough for workers to pay."""

import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial

import numpy as np

from olocqs.farm.offline import plan_with
from olocqs.farm.workers import Farm
from olocqs.scenarios.experiments.experiment import Experiment, Finding, Point, Trial
from olocqs.scenarios.experiments.testbed import FarmSubset, Testbed
from olocqs.scenarios.load import load_scenario
from olocqs.scenarios.replay import replay
from olocqs.scenarios.replay_result import stop_at_each_time
from olocqs.scenarios.scenario import Scenario
from olocqs.trajectory.arrays import Floats
from olocqs.trajectory.problem import make_problem

_CASE = "puma560-torque"
_LONG_PATH = 1000  # points
_LABEL = "workers (0 is in process)"

_Run = Callable[[Farm | None], Mapping[str, float]]


def torque(testbed: Testbed) -> Experiment:
    """On line, the planning time is that of all replans and improvements together."""
    case = load_scenario(_CASE)

    def on_line(farm: Farm | None) -> dict[str, float]:
        done = replay(case, farm=farm)
        planning = sum(replan.t_exec for replan in done.replans)
        return {"planning_s": planning, "travel_s": done.trajectory.duration}

    trials = [
        *_against_workers(testbed, "on line", on_line),
        *_against_workers(testbed, "off line", partial(_off_line, case, case.waypoints)),
    ]
    stopping = stop_at_each_time(case.setup(), make_problem(case.waypoints, case.limits))
    title = "Workers: the PUMA 560 case where torque binds"
    return Experiment(title, "workers", _LABEL, trials, stopping=stopping)


def long_path(testbed: Testbed) -> Experiment:
    """Seeded random points within the span of that case's own, with its limits."""
    case = load_scenario(_CASE)
    span = np.min(case.waypoints, axis=0), np.max(case.waypoints, axis=0)
    rows = np.random.default_rng(1988).uniform(*span, (_LONG_PATH, case.limits.dof))
    _off_line(case, case.waypoints, None)
    trials = list(_against_workers(testbed, "off line", partial(_off_line, case, rows)))
    title = f"Workers: a path of {_LONG_PATH:,} points where torque binds"
    return Experiment(title, "workers", _LABEL, trials, findings=speed_ups)


def speed_ups(points: Sequence[Point]) -> list[Finding]:
    """Planning time in process, which is the first point, over that on each number of workers."""
    here, *others = (point.values["planning_s"].median for point in points)
    return [
        Finding(
            f"speed_up/{point.x}", here / seconds,
            f"With {point.x} of the workers, planning is {here / seconds:.2f} times as fast.",
        )
        for point, seconds in zip(points[1:], others, strict=True)
    ]  # fmt: skip


def _against_workers(testbed: Testbed, series: str, run: _Run) -> Iterator[Trial]:
    yield Trial(series, 0, partial(run, None))
    for count in testbed.worker_counts:
        yield Trial(series, count, partial(run, FarmSubset(testbed.farm, count)))


def _off_line(case: Scenario, rows: Floats, farm: Farm | None) -> dict[str, float]:
    config, began = case.setup(), time.perf_counter()
    travel = plan_with(config, rows, farm=farm).duration
    return {"planning_s": time.perf_counter() - began, "travel_s": travel}
