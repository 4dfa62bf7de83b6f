"""Replaying a scenario on line: each point is revealed only as the arm passes an earlier one."""

import contextlib
import math
import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from olocqs.farm.config import configure
from olocqs.farm.launch import launch
from olocqs.farm.log.recorder import Recording
from olocqs.farm.offline import make_request
from olocqs.farm.warm_up import first_plan
from olocqs.farm.workers import Farm
from olocqs.icu.control import Icu
from olocqs.icu.costs import MASTER_KINDS, Costs
from olocqs.scenarios.events.checking import standard_after_events
from olocqs.scenarios.events.event import events_of, follower_of
from olocqs.scenarios.events.script import Script
from olocqs.scenarios.replay_clocks import Sensor, SimulatedClock, WallClock
from olocqs.scenarios.replay_result import Replay, summarise
from olocqs.scenarios.scenario import Scenario
from olocqs.trajectory.errors import InputError
from olocqs.trajectory.problem import END_ACCELERATION, END_VELOCITY

CYCLE = 0.001  # [s]


def replay(
    scenario: Scenario,
    *,
    method: str | None = None,
    options: Any = None,
    workers: int = 0,
    address: str | None = None,
    farm: Farm | None = None,
    look_ahead: int = 1,
    clock: str = "sim",
    costs: Mapping[str, float] | None = None,
    slowdown: float = 1.0,
    groups: int | None = None,
    always_workers: bool = False,
    log: str | os.PathLike[str] | None = None,
) -> Replay:
    """Run the scenario through the master, the ICU and a farm, and check the whole motion.

    Args:
        options: the method's own settings.
        farm: one that is already open, in place of `workers` and `address`.
        look_ahead: the number of points known beyond the one being approached.
        clock: "sim" jumps ahead between events, but charges planning its time; "wall" is real time.
        costs: a cost table, which stands in for measured times.
        slowdown: a factor on the time of every task, measured or from the table.
        groups, always_workers: as for `Icu`.
    """
    _check_settings(look_ahead, clock, slowdown)
    if follower := follower_of(scenario):
        raise InputError(f"a scenario with `{follower}` runs on no farm; use `olocqs replay`")
    given = {key: value for key, value in scenario.options.items() if key not in scenario.ends}
    config = configure(scenario.arm, method or scenario.method, options=options, **given)
    problem = make_request(config, scenario.waypoints, scenario.ends).problem
    if problem.boundary[[END_VELOCITY, END_ACCELERATION]].any():
        raise InputError("a replay ends at rest; a moving end is for `olocqs plan` only")
    if problem.min_total and len(problem.waypoints) > 2:
        raise InputError(
            "on line, the motion's end is not known in advance; give min_duration for each segment"
        )
    if config.deviation is not None:  # each point brings its own
        config = config._replace(deviation=0.0)
    first = first_plan(config, problem.waypoints[0], *problem.boundary[:END_VELOCITY])
    table = None if costs is None else _slowed(costs, slowdown)
    icu, recording = Icu(Costs(table), groups, always_workers, CYCLE), Recording()
    if clock == "sim":
        timer: SimulatedClock | WallClock = SimulatedClock()
    else:
        timer = WallClock(CYCLE, waits_out=costs is not None or slowdown != 1)
    with contextlib.ExitStack() as stack:
        master = launch(
            stack, config, first, icu, timer.modes, workers=workers, address=address, farm=farm,
            slowdown=slowdown, log=log, listeners=[recording],
        )  # fmt: skip
        cuts = None if problem.deviation is None else np.asarray(problem.deviation).tolist()
        sensor = Sensor(master, scenario.waypoints, cuts, look_ahead)
        script = Script(master, events_of(scenario))
        sensor.reveal(0)
        master.plan_before_start()
        before_start, size = len(recording.replans), master.workers
        timer.run(master, sensor, script)
    if not events_of(scenario):
        return summarise(recording, before_start, config, problem, size)
    config, problem = standard_after_events(scenario, config, problem)
    return summarise(recording, before_start, config, problem, size)._replace(stop_at_each=math.nan)


def _check_settings(look_ahead: int, clock: str, slowdown: float) -> None:
    if look_ahead < 0:
        raise InputError(f"look-ahead is {look_ahead}; it must be 0 or more points")
    if clock not in ("sim", "wall"):
        raise InputError(f"clock is {clock!r:.40}; it must be sim or wall")
    if not 0 < slowdown < math.inf:
        raise InputError(f"slowdown is {slowdown:g}; it must be a factor above 0")


def _slowed(costs: Mapping[str, float], slowdown: float) -> dict[str, float]:
    return {kind: cost * (1 if kind in MASTER_KINDS else slowdown) for kind, cost in costs.items()}
