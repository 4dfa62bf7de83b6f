"""What makes a motion valid for a scenario whose events change its targets or limits."""

import dataclasses
import math
from typing import Any

import numpy as np

from olocqs.farm.config import Config
from olocqs.kinematics.robot import with_limits
from olocqs.planners import verify
from olocqs.planners.time_scaling.limit_transition import loosest
from olocqs.scenarios.checking import scenario_faults
from olocqs.scenarios.events.event import events_of, follower_of
from olocqs.scenarios.scenario import Scenario
from olocqs.trajectory.errors import InputError
from olocqs.trajectory.limits import Limits, hard_range
from olocqs.trajectory.problem import Problem, make_problem
from olocqs.trajectory.soft_limits import reaching, without_soft_limits
from olocqs.trajectory.trajectory import Trajectory


def with_follower(scenario: Scenario, key: str, settings: Any) -> Scenario:
    """The scenario as run by one of `FOLLOWERS`, which take none of the planner's options."""
    if (other := follower_of(scenario)) is not None:
        raise InputError(f"give `{other}` or `{key}`, not both")
    taken = _start_rates(scenario) if key == "tracker" else {}
    unused = [name for name in scenario.options if name not in taken]
    unused += ["method"] if scenario.method != "fastest" else []
    if unused:
        raise InputError(f"{unused[0]} does not go with `{key}`")
    if scenario.limits.torque is not None:
        raise InputError(f"`{key}` keeps no torque limits; lift them with --torque inf")
    if isinstance(scenario.waypoints, list) or len(scenario.waypoints) > 2:
        raise InputError(
            f"with `{key}`, waypoints are the start and the first target, as joint positions; "
            "give later targets as events"
        )
    extras = {**scenario.extras, key: settings}
    return dataclasses.replace(scenario, extras=extras, find_faults=event_faults)


def _start_rates(scenario: Scenario) -> dict[str, Any]:
    return {name: rates for name, rates in scenario.ends.items() if name.startswith("start_")}


def loosest_limits(scenario: Scenario) -> Limits:
    """Of all those that the scenario has at any time."""
    every = [scenario.limits, scenario.extras.get("path_speed")]
    every += [event.limits for event in events_of(scenario)]
    most = loosest([limits for limits in every if limits is not None])
    if hard_range(most) is None:
        return most
    targets = [event.target for event in events_of(scenario) if event.target is not None]
    if not all(isinstance(row, np.ndarray) for row in (*scenario.waypoints, *targets)):
        return without_soft_limits(most)
    return reaching(most, np.array([*scenario.waypoints, *targets]), tell=False)


def standard_after_events(
    scenario: Scenario, setup: Config, problem: Problem
) -> tuple[Config, Problem]:
    """What the whole of a replay is held to. Each part was held to its own limits and bounds."""
    limits = setup.limits if setup.method.resolves_targets else loosest_limits(scenario)
    setup = setup._replace(limits=limits, robot=setup.robot and with_limits(setup.robot, limits))
    problem = problem._replace(limits=limits)
    if any(event.diverts for event in events_of(scenario)):
        tolerance = problem.tolerance if problem.deviation is problem.tube is None else math.inf
        problem = Problem(limits, problem.waypoints, problem.boundary, tolerance)
    return setup, problem


def event_faults(scenario: Scenario, trajectory: Trajectory) -> list[str]:
    """It must be smooth within the loosest limits, and end at rest where the events leave it.

    Unless a target or a stop cuts them short, it must pass the waypoints too.
    """
    limits = loosest_limits(scenario)
    robot = scenario.robot and with_limits(scenario.robot, limits)
    loose = dataclasses.replace(scenario, limits=limits, robot=robot, find_faults=None)
    preemptions = [event for event in events_of(scenario) if event.diverts]
    if not preemptions and follower_of(scenario) is None:
        return scenario_faults(loose, trajectory)
    ends = trajectory.breakpoints[[0, -1]]
    whole = Trajectory(
        trajectory.breakpoints, trajectory.coefficients, ends, trajectory.joint_names
    )
    start, rates = scenario.waypoints[0], _start_rates(scenario)
    target = preemptions[-1].target if preemptions else scenario.waypoints[-1]
    if rates and not preemptions and len(scenario.waypoints) == 1:
        target = None  # it only brakes
    if target is not None and not (preemptions and preemptions[-1].velocity is not None):
        direct = dataclasses.replace(
            loose, waypoints=[start, target], method="fastest", options=rates
        )
        return scenario_faults(direct, whole)
    end = whole(whole.duration) if whole.dof == limits.dof else start
    problem = make_problem([start, end], limits.replace(position=None), **rates)
    return verify.faults(whole, problem._replace(limits=limits), robot)
