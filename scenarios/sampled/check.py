"""A file of samples, from any planner, checked against a scenario."""

import dataclasses
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from olocqs.farm.offline import make_request
from olocqs.kinematics.inverse import InverseKinematics
from olocqs.kinematics.pose import Pose, frame_of
from olocqs.kinematics.robot import Robot
from olocqs.scenarios.arm import Overrides
from olocqs.scenarios.load import load_scenario
from olocqs.scenarios.recordings.read import Choice
from olocqs.scenarios.sampled.differences import limit_faults
from olocqs.scenarios.sampled.passage import passage_faults
from olocqs.scenarios.sampled.samples import Samples, read_samples
from olocqs.scenarios.scenario import Scenario
from olocqs.trajectory.arrays import Floats
from olocqs.trajectory.errors import InputError
from olocqs.trajectory.limits import LOWER, UPPER, limit_table

_AS_NEAR = 1e-4  # [m and rad] of two passes near a pose, the earlier one counts


class Verdict(NamedTuple):
    """`use` is as `verify.limit_use` gives it, and `duration` is in seconds."""

    faults: list[str]
    use: dict[str, Floats]
    duration: float
    joint_names: tuple[str, ...]


def check_sampled_file(source: str, path: Path, overrides: Overrides) -> tuple[Scenario, Verdict]:
    """`--columns` and `--topic` go to the scenario if they fit, and to samples that need them."""
    choice = Choice(None, overrides.columns, overrides.topic)
    try:
        scenario = load_scenario(source, overrides)
    except InputError as error:
        if choice == Choice():
            raise
        try:
            scenario = load_scenario(
                source, dataclasses.replace(overrides, columns=None, topic=None)
            )
        except InputError:
            raise error from None
        return scenario, check_samples(scenario, path, choice)
    try:
        return scenario, check_samples(scenario, path, Choice())
    except InputError as error:
        if choice == Choice() or not re.search("--columns|--topic", str(error)):
            raise
    return scenario, check_samples(scenario, path, choice)


def check_samples(scenario: Scenario, path: Path, choice: Choice) -> Verdict:
    with scenario.named_in_errors():
        if scenario.find_faults is not None or scenario.method == "blend":
            raise InputError("a motion with events or blends can be checked only as exact JSON")
        setup = scenario.setup()
    start = np.asarray(scenario.waypoints[0])
    samples = read_samples(path, setup.limits, setup.robot, start, choice)
    with scenario.named_in_errors():
        rows, faults = _joint_rows(scenario, samples)
        problem = make_request(setup, rows, scenario.ends).problem
    with np.errstate(over="ignore"):
        if not np.isfinite(np.square(samples.positions).sum()):
            raise InputError(f"{path}: its numbers are too large to be positions")
        broken, use = limit_faults(samples, problem, setup.robot)
        faults += passage_faults(samples, problem, setup.robot)
    return Verdict(faults + broken, use, float(samples.times[-1]), setup.limits.joint_names)


def _joint_rows(scenario: Scenario, samples: Samples) -> tuple[list[Floats], list[str]]:
    """The waypoints, with each pose as its joint row nearest to where the tip comes nearest."""
    rows, robot, faults = list(scenario.waypoints), scenario.robot, []
    if robot is None or not any(isinstance(row, Pose) for row in rows):
        return rows, []
    positions = np.vstack((samples.positions, samples.positions[-1]))
    tips, since = _tips(robot, positions), 0
    solver, table = InverseKinematics(robot, scenario.limits), limit_table(scenario.limits)
    for number, pose in enumerate(rows):
        if not isinstance(pose, Pose):
            continue
        since = len(tips) - 2 if number == len(rows) - 1 else since
        gaps, along = _coordinates(pose) - tips[since:-1], np.diff(tips[since:], axis=0)
        shares = np.clip((gaps * along).sum(1) / np.maximum((along**2).sum(1), 1e-300), 0, 1)
        missed = np.linalg.norm(gaps - shares[:, None] * along, axis=1)
        step = int((missed <= missed.min() + _AS_NEAR).argmax())
        since += step
        near = positions[since] + shares[step] * (positions[since + 1] - positions[since])
        rows[number] = solver.follow(frame_of(pose), near[None])[0]
        if not np.isfinite(rows[number]).all():
            rows[number] = np.clip(near, table[LOWER], table[UPPER])
            faults.append(f"the tip misses the pose of waypoint row {number} by {missed.min():.3g}")
    return rows, faults


def _tips(robot: Robot, positions: Floats) -> Floats:
    return np.array([_coordinates(robot.forward(row)) for row in positions])


def _coordinates(pose: Pose) -> Floats:
    """`(12,)` the tip's place and half of each of its axes, which have no sign to choose."""
    frame = frame_of(pose)
    return np.append(pose.xyz, 0.5 * frame[:3, :3])
