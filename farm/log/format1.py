"""Logs of format 1, which hold a method's plan as a recipe and a digest, and not as a motion.

Stops, single moves, plans under new limits and those of `blend` are stored whole. New limits are
logged only before the next recipe, and so may be missing.
"""

import base64
import itertools
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from olocqs.farm.config import Config
from olocqs.farm.log import schema
from olocqs.farm.log.lines import damage_at
from olocqs.farm.log.recorder import Part, Recording
from olocqs.farm.master.horizon import open_horizon
from olocqs.farm.playback.committed_motion import CheckedPlan, Motion, Point, Splice
from olocqs.farm.records import Replan
from olocqs.planners.method import Method, Plan, Request
from olocqs.planners.time_scaling.limit_transition import loosest
from olocqs.trajectory.arrays import Floats, joint_row
from olocqs.trajectory.checker import peak_use
from olocqs.trajectory.errors import InputError
from olocqs.trajectory.limits import JERK, Limits, limit_table
from olocqs.trajectory.trajectory import Trajectory, to_arrays

_ROLES = {name: role for role, name in schema.ROLES.items()}


class Recipe(NamedTuple):
    """All that a method's plan depended on, besides the motion before it.

    Attributes:
        points: the new ones.
        merged: for each phase, the tasks that ran; None if the search ran whole.
        choice: the plan's place among those that the search offered.
        spare: a copy of the plan, which a run has once workers have had a part in it.
    """

    points: tuple[Point, ...]
    shortest_segment: float
    torque_step: float
    merged: list[set[int]] | None
    choice: int
    digest: str
    spare: Trajectory | None


class LoggedCommit(NamedTuple):
    """It takes over `elapsed` [s] into the commit `parent`, at `time` [s] on the motion's clock."""

    number: int
    parent: int | None
    elapsed: float
    time: float
    config: Config
    content: CheckedPlan | Recipe


class LoggedTimeLaw(NamedTuple):
    """If `with_commit`, the commit before it takes over as it begins."""

    rows: Floats
    with_commit: bool


class ParsedLog(NamedTuple):
    """`entries` are in the order in which they were logged."""

    configs: list[Config]
    entries: list[LoggedCommit | LoggedTimeLaw]
    replans: list[Replan]

    @property
    def commits(self) -> list[LoggedCommit]:
        return [entry for entry in self.entries if isinstance(entry, LoggedCommit)]


def parse(lines: Iterable[tuple[str, schema.Line]]) -> ParsedLog:
    """No planner runs here, so any error is damage, and is raised as an `InputError`."""
    log, numbers, accepted = ParsedLog([], [], []), set[int](), dict[int, list[float]]()
    for place, line in lines:
        with damage_at(place):
            if line["event"] == "setup":
                log.configs.append(schema.read_config(line))
            elif line["event"] == "replan":
                log.replans.append(schema.read_replan(line))
            elif line["event"] == "point" and "given" not in line:  # a pose's row may yet change
                accepted[line["number"]] = line["row"]
            elif line["event"] == "pace":
                if not numbers:
                    raise InputError("it comes before any motion")
                rows = schema.read_time_law(line)
                log.entries.append(LoggedTimeLaw(rows, line["number"] is not None))
            elif line["event"] == "commit":
                if any(accepted.get(p["number"], p["row"]) != p["row"] for p in line["points"]):
                    raise InputError("a point is not the one that was accepted")
                log.entries.append(_commit(line, log.configs[-1], numbers))
                numbers.add(line["number"])
    return log


def _commit(line: schema.Line, config: Config, earlier: set[int]) -> LoggedCommit:
    stored = "trajectory" in line or not earlier
    content = (_stored_plan if stored else _recipe)(line, config.limits.joint_names)
    if not earlier:
        return LoggedCommit(line["number"], None, 0.0, 0.0, config, content)
    elapsed, time = float(line["elapsed"]), float(line["time"])
    if line["parent"] not in earlier or not np.isfinite([elapsed, time]).all():
        raise InputError("the motion from which it takes over is missing")
    return LoggedCommit(line["number"], line["parent"], elapsed, time, config, content)


def _points(line: schema.Line, names: tuple[str, ...]) -> tuple[Point, ...]:
    return tuple(
        Point(point["number"], joint_row(point["row"], names, "a point"), float(point["deviation"]))
        for point in line["points"]
    )


def _stored_plan(line: schema.Line, names: tuple[str, ...]) -> CheckedPlan:
    given = line["trajectory"]
    arrays = [given["breakpoints"], given["coefficients"], given["waypoint_times"]]
    trajectory, waypoints = schema.read_motion([*arrays, line["waypoints"]], names)
    _check_digest(trajectory, line)
    origin = joint_row(line["origin"], names, "the origin")
    return CheckedPlan(_ROLES[line["role"]], trajectory, waypoints, origin, _points(line, names))


def _recipe(line: schema.Line, names: tuple[str, ...]) -> Recipe:
    spare = None
    if "spare" in line:
        breakpoints, coefficients, times = (
            np.frombuffer(base64.b64decode(array["float64"]), "<f8").reshape(array["shape"])
            for array in line["spare"]
        )
        spare = Trajectory(breakpoints, coefficients, times, names)
        _check_digest(spare, line)
    merged = None if line["merged"] is None else [set(ran) for ran in line["merged"]]
    shortest, step = float(line["shortest_segment"]), float(line["torque_step"])
    points = _points(line, names)
    return Recipe(points, shortest, step, merged, int(line["choice"]), line["digest"], spare)


def _check_digest(trajectory: Trajectory, line: schema.Line) -> None:
    if schema.digest(*to_arrays(trajectory)) != line["digest"]:
        raise InputError("its motion does not match its digest")


def exact_recording(log: ParsedLog) -> Recording | None:
    """The run as it was; None unless every recipe gives its plan again, bit for bit."""
    recording, motions = Recording(), dict[int, Motion]()
    for entry in log.entries:
        if isinstance(entry, LoggedTimeLaw):
            recording.add_time_law(*entry)
            continue
        number, parent, elapsed, time, config, content = entry
        splice = None if parent is None else Splice(motions[parent], elapsed, time)
        if isinstance(content, CheckedPlan):
            plan = content
        elif splice is not None and (same := _same_plan(config, splice, content)):
            plan = same
        else:
            return None
        motions[number] = Motion(plan, splice, number)
        if parent is not None:
            recording.cut(parent, elapsed)
        recording.add(Part(number, time, plan.trajectory, plan.waypoints, bool(plan.points)))
    return recording


def _same_plan(config: Config, splice: Splice, recipe: Recipe) -> CheckedPlan | None:
    horizon = open_horizon(
        config, splice, recipe.points, recipe.shortest_segment, recipe.torque_step
    )
    if recipe.spare is not None:
        return horizon.checked(Plan(recipe.spare))
    try:
        plans = _plans(config.method, horizon.request, recipe.merged)
        plan = next(itertools.islice(plans, recipe.choice, None))
    except Exception:  # the logged phases and tasks need not be those of today's search
        return None
    same = schema.digest(*to_arrays(plan.trajectory)) == recipe.digest
    return horizon.checked(plan) if same else None


def _plans(method: Method, request: Request, merged: Sequence[set[int]] | None) -> Iterator[Plan]:
    """Those of a search in which just the `merged` tasks of each phase are run."""
    if merged is None:
        return method.solve(request)
    search, logged = method.search(request), iter(merged)
    while (phase := search.next_phase()) is not None:
        ran, tasks = next(logged, set()), enumerate(phase.tasks)
        search.merge([task.function(*task.arguments) if k in ran else None for k, task in tasks])
        if len(ran) < len(phase.tasks) and not phase.closing:
            search.wrap_up()
    return search.plans()


def replans_on_clock(log: ParsedLog) -> list[Replan]:
    """The replans, with their times on the logged run's real clock."""
    recording = Recording()
    recording.replans = log.replans
    for entry in log.entries:
        if isinstance(entry, LoggedTimeLaw):
            recording.add_time_law(entry.rows, with_part=False)
    return recording.replans_on_clock()


def limits_held(log: ParsedLog, trajectory: Trajectory) -> Limits:
    """The loosest logged limits; raised to the motion's peaks if a change may be missing."""
    limits = loosest([config.limits for config in log.configs])
    later = log.entries[1:]
    if all(isinstance(one, LoggedCommit) and isinstance(one.content, Recipe) for one in later):
        return limits
    return raised_to(limits, trajectory).replace(torque=np.inf)


def raised_to(limits: Limits, trajectory: Trajectory) -> Limits:
    """The limits, with any velocity, acceleration or jerk that it exceeds raised to its peak."""
    use = np.maximum(peak_use(trajectory, limits), 1.0)
    velocity, acceleration, jerk = limit_table(limits)[: JERK + 1] * use
    return limits.replace(velocity=velocity, acceleration=acceleration, jerk=jerk)
