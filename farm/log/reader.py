"""Making a logged run's motion again, from its points and the ICU's decisions."""

from __future__ import annotations

import base64
import contextlib
import itertools
import json
import os
import warnings
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from olocqs.farm.config import Config
from olocqs.farm.events import Commit, RateChange
from olocqs.farm.log.recorder import Recording
from olocqs.farm.log.writer import ARRAY_NAMES, FORMAT, digest
from olocqs.farm.master.horizon import open_window
from olocqs.farm.playback.committed_motion import CheckedPlan, Motion, Point, Role, Splice
from olocqs.farm.records import PhaseRecord, Replan, TaskRecord
from olocqs.kinematics.model import DRIVER
from olocqs.kinematics.puma560 import puma560
from olocqs.kinematics.robot import Robot, model_of
from olocqs.planners import verify
from olocqs.planners.method import Method, Plan, Request
from olocqs.planners.registry import method_named
from olocqs.trajectory.arrays import as_floats, joint_row
from olocqs.trajectory.edit import state_at
from olocqs.trajectory.errors import InputError, OlocqsWarning, PlanningError
from olocqs.trajectory.limits import Limits
from olocqs.trajectory.problem import make_problem
from olocqs.trajectory.trajectory import Trajectory

_LONGEST_LINE = 2**28  # [bytes]


class Rerun(NamedTuple):
    """`plans` is the number of motions that were committed after the start."""

    setup: Config
    trajectory: Trajectory
    plans: int
    replans: list[Replan]


def rerun(path: str | os.PathLike[str]) -> Rerun:
    """Raises `PlanningError` unless every plan comes out the same, bit for bit."""
    recording, motions, setups = Recording(), dict[int, Motion](), list[Config]()
    for place, line in _lines(path):
        try:
            if line["event"] == "setup":
                setups.append(_setup(line))
            elif line["event"] == "pace":
                recording(RateChange(_track(line["track"]), line["number"]))
            elif line["event"] == "replan":
                recording(_replan(line))
            elif line["event"] == "commit":
                commit = _commit(line, setups[-1], motions)
                if digest(commit.course.trajectory) != line["digest"]:
                    raise PlanningError(
                        f"{place}: this plan comes out differently here. The log was changed, or "
                        "written by another version of olocqs or on another kind of processor"
                    )
                motions[commit.number] = Motion(commit.course, commit.splice, commit.number)
                recording(commit)
        except (LookupError, TypeError, ValueError, AttributeError, StopIteration) as error:
            reason = str(error) if isinstance(error, InputError) else repr(error)
            raise InputError(f"{place}: this line of the log is damaged: {reason}") from None
    if not motions:
        raise InputError(f"{path}: the log holds no motion")
    trajectory, rows = recording.motion()
    if len(setups) == 1:  # otherwise the limits changed on the way
        _check(path, setups[0], trajectory, rows)
    return Rerun(setups[-1], trajectory, len(motions) - 1, recording.replans_on_clock())


def _lines(path: str | os.PathLike[str]) -> Iterator[tuple[str, Any]]:
    with open(path, "rb") as file:
        for number, text in enumerate(iter(lambda: file.readline(_LONGEST_LINE), b""), 1):
            place = f"{path}, line {number}"
            try:
                line = json.loads(text)
            except (ValueError, RecursionError):
                if text.endswith(b"\n") or number == 1:
                    raise InputError(f"{place}: this is not a line of JSON") from None
                warnings.warn(f"{place}: the log is cut short here", OlocqsWarning, stacklevel=1)
                return
            if number == 1 and not (isinstance(line, dict) and line.get("format") == FORMAT):
                raise InputError(f"{path} is not an olocqs log of format {FORMAT}")
            yield place, line


def _setup(line: dict[str, Any]) -> Config:
    limits, robot = Limits(**line["limits"]), None
    if line["robot"] is not None:
        chain = as_floats(line["robot"]["chain"], "the robot")
        _check_chain(chain, limits.dof)
        robot = Robot(str(line["robot"]["name"]), chain, limits)
    tolerance, overshoot = float(line["tolerance"]), float(line["overshoot"])
    return Config(
        method_named(line["method"]), limits, robot, tolerance, overshoot, line["deviation"]
    )


def _replan(line: dict[str, Any]) -> Replan:
    def phase(given: dict[str, Any]) -> PhaseRecord:
        return PhaseRecord(**given)._replace(tasks=[TaskRecord(**task) for task in given["tasks"]])

    times = {name: float(line[name]) for name in ("time", "t_travel", "budget", "t_exec")}
    phases = None if line["phases"] is None else [phase(given) for given in line["phases"]]
    fields = line | times | {"phases": phases}
    return Replan._make(fields[name] for name in Replan._fields)


def _track(rows: Any) -> Any:
    track = as_floats(rows, "the track")
    if track.shape[1:] != (5,) or not np.isfinite(track).all():
        raise InputError("a track has rows of five finite numbers")
    return track


def _check_chain(chain: Any, dof: int) -> None:
    """Kernels index by what is in the table, with no bounds check."""
    fits = chain.ndim == 2 and len(chain) > dof and chain.shape[1] == model_of(puma560()).shape[1]
    if not (fits and np.isfinite(chain).all() and np.isin(chain[:-1, DRIVER], range(dof)).all()):
        raise InputError("the robot's table does not fit its joints")


def _commit(line: dict[str, Any], setup: Config, motions: dict[int, Motion]) -> Commit:
    names, splice = setup.limits.joint_names, None
    if "parent" in line:
        splice = Splice(motions[line["parent"]], float(line["elapsed"]), float(line["time"]))
    points = tuple(
        Point(point["number"], joint_row(point["row"], names, "a point"), float(point["deviation"]))
        for point in line["points"]
    )
    if splice is None or "trajectory" in line:
        breakpoints, coefficients, times = (line["trajectory"][name] for name in ARRAY_NAMES)
        trajectory = Trajectory(breakpoints, coefficients, times, names)
        rows = np.array([joint_row(row, names, "a waypoint") for row in line["waypoints"]])
        origin = joint_row(line["origin"], names, "the origin")
        course = CheckedPlan(Role(line["role"]), trajectory, rows, origin, points)
    else:
        shortest, step = float(line["shortest_segment"]), float(line["torque_step"])
        window = open_window(setup, splice, points, shortest, step)
        course = window.course(_plan(setup.method, window.request, line))
    return Commit(line["number"], course, splice)


def _plan(method: Method, request: Request, line: dict[str, Any]) -> Plan:
    """From the recipe; or the spare copy, if there is one and the recipe gives something else."""
    with contextlib.suppress(Exception) if "spare" in line else contextlib.nullcontext():
        plan = next(itertools.islice(_plans(method, request, line["merged"]), line["choice"], None))
        if "spare" not in line or digest(plan.trajectory) == line["digest"]:
            return plan
    breakpoints, coefficients, times = (
        np.frombuffer(base64.b64decode(array["float64"])).reshape(array["shape"])
        for array in line["spare"]
    )
    return Plan(Trajectory(breakpoints, coefficients, times, request.problem.limits.joint_names))


def _plans(method: Method, request: Request, merged: list[list[int]] | None) -> Iterator[Plan]:
    """Those of a search in which just the `merged` tasks of each phase are run."""
    if merged is None:
        return method.solve(request)
    search, logged = method.search(request), iter(merged)
    while (phase := search.next_phase()) is not None:
        ran = set(next(logged, ()))
        tasks = enumerate(phase.tasks)
        search.merge([task.function(*task.arguments) if k in ran else None for k, task in tasks])
        if len(ran) < len(phase.tasks) and not phase.closing:
            search.wrap_up()
    return search.plans()


def _check(path: str | os.PathLike[str], setup: Config, trajectory: Trajectory, rows: Any) -> None:
    """The digests vouch for the waypoints; the joins and the limits are checked afresh."""
    _, velocity, acceleration = state_at(trajectory, 0.0)
    problem = make_problem(
        rows,
        setup.limits,
        start_velocity=velocity,
        start_acceleration=acceleration,
        tolerance=np.inf,
    )
    if faults := verify.faults(trajectory, problem, setup.robot):
        raise PlanningError(f"{path}: the logged motion is not valid: {faults[0]}")
