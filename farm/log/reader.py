"""Reading a logged run, and checking its motion."""

import os
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from olocqs.farm.config import Config
from olocqs.farm.log import format1, schema
from olocqs.farm.log.lines import damage_at, read_lines, unpack
from olocqs.farm.log.migration import plan_again
from olocqs.farm.log.recorder import Part, Recording
from olocqs.farm.records import Replan
from olocqs.kinematics.robot import Robot
from olocqs.planners import verify
from olocqs.planners.time_scaling.limit_transition import loosest
from olocqs.trajectory.arrays import Floats
from olocqs.trajectory.edit import state_at
from olocqs.trajectory.errors import InputError, OlocqsError, PlanningError
from olocqs.trajectory.limits import Limits
from olocqs.trajectory.notes import note
from olocqs.trajectory.problem import Problem
from olocqs.trajectory.trajectory import Trajectory, from_arrays, to_arrays

_Lines = Iterable[tuple[str, schema.Line]]


class LoggedRun(NamedTuple):
    """What a log holds.

    Attributes:
        config: the last one logged.
        plans: the number of motions that were committed after the start.
        exact: false for a log of format 1 that had to be planned again.
        samples: a stream's times and rows, as from `Recording.samples`.
    """

    config: Config
    trajectory: Trajectory
    plans: int
    replans: list[Replan]
    exact: bool = True
    samples: tuple[Floats, Floats] | None = None


def read_log(path: str | os.PathLike[str]) -> LoggedRun:
    """Raises `InputError` for a damaged log, and `PlanningError` if its motion is not valid."""
    lines = read_lines(path)
    first = next(lines, None)
    if first is not None and first[1]["format"] == 1:
        return _read_format_1(path, lines)
    recording, configs, commits = Recording(), list[Config](), 0
    for place, line in lines:
        with damage_at(place):
            if line["event"] == "setup":
                configs.append(schema.read_config(line))
            elif line["event"] == "replan":
                recording(schema.read_replan(line))
            elif line["event"] == "chunk":
                recording(schema.read_samples(line, unpack(line), configs[-1].limits.dof))
            elif line["event"] == "pace":
                recording.add_time_law(schema.read_time_law(line), line["number"] is not None)
            elif line["event"] == "commit":
                if commits:
                    recording.cut(line["parent"], float(line["elapsed"]))
                recording.add(_part(line, configs[-1].limits.joint_names))
                commits += 1
    if not commits:
        raise InputError(f"{path}: the log holds no motion")
    limits = loosest([config.limits for config in configs])
    _check(path, recording.stretches(), limits, configs[-1].robot)
    trajectory, replans = recording.motion()[0], recording.replans_on_clock()
    return LoggedRun(configs[-1], trajectory, commits - 1, replans, samples=recording.samples())


def _part(line: schema.Line, names: tuple[str, ...]) -> Part:
    trajectory, waypoints = schema.read_motion(unpack(line), names)
    start, jump = float(line.get("time", 0.0)), bool(line.get("jump"))
    return Part(line["number"], start, trajectory, waypoints, bool(line["points"]), jump)


def _read_format_1(path: str | os.PathLike[str], lines: _Lines) -> LoggedRun:
    log = format1.parse(lines)
    if not log.commits:
        raise InputError(f"{path}: the log holds no motion")
    recording = format1.exact_recording(log)
    if exact := recording is not None:
        trajectory = recording.motion()[0]
    else:
        try:
            trajectory = plan_again(log)
        except OlocqsError as error:
            raise PlanningError(f"{path}: the run cannot be planned again: {error}") from error
    _check(path, [trajectory], format1.limits_held(log, trajectory), log.configs[-1].robot)
    if not exact:
        note(
            f"{path} holds how its plans were made, and they come out differently here. It was "
            "planned again from its points and events: this motion is valid, but not the very same"
        )
    replans = format1.replans_on_clock(log)
    return LoggedRun(log.configs[-1], trajectory, len(log.commits) - 1, replans, exact)


def _check(
    path: str | os.PathLike[str], motions: Sequence[Trajectory], limits: Limits, robot: Robot | None
) -> None:
    """Each is continuous and within the limits, and the last ends at rest."""
    for motion in motions:
        start, end = state_at(motion, 0.0), state_at(motion, motion.duration)
        if motion is motions[-1]:
            end[1:] = 0.0
        breakpoints, coefficients, _ = to_arrays(motion)
        whole = from_arrays(breakpoints, coefficients, breakpoints[[0, -1]], motion.joint_names)
        boundary = np.vstack((start[1:], end[1:], start[:1]))
        problem = Problem(limits, np.array((start[0], end[0])), boundary)
        if faults := verify.faults(whole, problem, robot):
            raise PlanningError(f"{path}: the logged motion is not valid: {faults[0]}")
