"""The subject of a report, from each kind of run."""

import dataclasses
import functools
from collections.abc import Sequence

import numpy as np

from olocqs._report.subject import Subject
from olocqs.farm.config import Config
from olocqs.farm.log.reader import LoggedRun
from olocqs.farm.offline import make_request, plan_with
from olocqs.kinematics.pose_array import IDENTITY
from olocqs.kinematics.robot import Robot, with_limits
from olocqs.planners.blend.arms import Arm, ArmGroup, arms_at
from olocqs.scenarios.events.checking import loosest_limits
from olocqs.scenarios.events.event import events_of, follower_of
from olocqs.scenarios.events.followers import CYCLE, Outcome
from olocqs.scenarios.replay_result import Replay, stop_at_each_time
from olocqs.scenarios.scenario import Scenario
from olocqs.trajectory.limits import Limits
from olocqs.trajectory.trajectory import Trajectory

_LOOSEST = "limits are the loosest of the run"


def planned(scenario: Scenario, trajectory: Trajectory) -> Subject:
    setup = scenario.setup()
    request = make_request(setup, scenario.waypoints, scenario.ends)
    return _subject(scenario.name, ["off line"], setup, trajectory)._replace(
        waypoints=None if setup.method.resolves_targets else request.problem.waypoints,
        targets=request.targets,
        unit=scenario.unit,
        stop_at_each=stop_at_each_time(setup, request.problem),
        problem=request.problem,
        time_under=functools.partial(_time_under, scenario),
    )


def replayed(scenario: Scenario, run: Replay, facts: Sequence[str]) -> Subject:
    setup = scenario.setup()
    if _limits_change(scenario):
        setup, facts = setup._replace(limits=loosest_limits(scenario)), [*facts, _LOOSEST]
    blended = setup.method.resolves_targets and not events_of(scenario)
    return _subject(scenario.name, facts, setup, run.trajectory)._replace(
        waypoints=run.waypoints,
        targets=make_request(setup, scenario.waypoints, {}).targets if blended else (),
        unit=scenario.unit,
        stop_at_each=run.stop_at_each,
        problem=run.problem,
        replans=run.replans,
        workers=run.workers,
        time_under=None if events_of(scenario) else functools.partial(_time_under, scenario),
    )


def from_log(name: str, run: LoggedRun) -> Subject:
    facts = ["from a log, under its last limits"]
    return _subject(name, facts, run.config, run.trajectory)._replace(
        replans=run.replans, stream=run.samples
    )


def followed(scenario: Scenario, motion: Trajectory, outcomes: Sequence[Outcome]) -> Subject:
    """A tracker's or a path's motion has no waypoints, so its events divide it into segments."""
    times = sorted({0.0, motion.duration, *(min(row.time, motion.duration) for row in outcomes)})
    marked = Trajectory(motion.breakpoints, motion.coefficients, times, motion.joint_names)
    facts = [f"{follower_of(scenario)}", f"{1e3 * CYCLE:g} ms cycle"]
    limits = loosest_limits(scenario)
    return Subject(
        scenario.name,
        facts + [_LOOSEST] * _limits_change(scenario),
        marked,
        limits,
        _lone_arm(scenario.robot, limits),
        unit=scenario.unit if scenario.robot or scenario.unit == "deg" else None,
        mark="event",
    )


def _subject(name: str, facts: Sequence[str], setup: Config, trajectory: Trajectory) -> Subject:
    subject = Subject(name, [f"method {setup.method.name}", *facts], trajectory, setup.limits)
    if isinstance(group := setup.options, ArmGroup):
        return subject._replace(arms=arms_at(group, trajectory(0.0)), load=group.blend._load)
    return subject._replace(arms=_lone_arm(setup.robot, setup.limits))


def _lone_arm(robot: Robot | None, limits: Limits) -> list[Arm]:
    if robot is None:
        return []
    return [Arm(with_limits(robot, limits), slice(0, robot.dof), IDENTITY, IDENTITY)]


def _limits_change(scenario: Scenario) -> bool:
    return any(event.limits is not None for event in events_of(scenario))


def _time_under(scenario: Scenario, limits: Limits | None = None, **factors: float) -> float:
    limits, options = limits or scenario.limits, dict(scenario.options)
    for name in factors.keys() & options.keys():
        options[name] = np.multiply(options[name], factors[name]).tolist()
    robot = scenario.robot and with_limits(scenario.robot, limits)
    setup = dataclasses.replace(scenario, limits=limits, robot=robot, options=options).setup()
    return plan_with(setup, scenario.waypoints, **scenario.ends).duration
