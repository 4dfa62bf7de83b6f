"""Planning a run of format 1 again, when its recipes no longer give its plans.

What the log stores whole (stops, moves to new targets, plans under new limits) is kept as it is,
and divides the run into stretches. In each stretch, the recipes' points are planned again at their
logged splice times, and changes of speed begin at their logged times. Its end is then planned to
the state in which the next stretch begins. So the run ends where it did, and needs no clock, no
master and none of the limits that format 1 fails to log.
"""

import contextlib
import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from olocqs.farm.config import Config, configure
from olocqs.farm.log.format1 import LoggedCommit, LoggedTimeLaw, ParsedLog, Recipe, raised_to
from olocqs.farm.log.recorder import FULL_SPEED, Part, Recording, overridden
from olocqs.farm.master.horizon import open_horizon
from olocqs.farm.offline import plan_with
from olocqs.farm.playback.committed_motion import CheckedPlan, Motion, Point, Splice
from olocqs.kinematics.robot import with_limits
from olocqs.planners import verify
from olocqs.planners.method import Plan
from olocqs.planners.time_scaling.rate_change import change_rate
from olocqs.planners.time_scaling.scaled_motion import real_time, time_law_from
from olocqs.trajectory.arrays import Floats
from olocqs.trajectory.edit import head, join, standing, state_at, tail
from olocqs.trajectory.errors import OlocqsError, PlanningError
from olocqs.trajectory.trajectory import Trajectory, from_arrays, to_arrays

_SAME_STATE = 1e-11
# How long before a stretch's end the way to the next may begin [s].
_LEADS = 0.01 * 2.0 ** np.arange(12)
# How far off time it may arrive with no more tries, and with no cut in the next stretch [s].
_ON_TIME, _TOO_LATE = 1e-3, 0.03
_LAST_ENTRY = 0.99  # of the time to the next stretch's first waypoint
# Where the arm was nearest to a state is looked for this far around the logged time [s].
_NEARBY = np.linspace(-0.5, 0.5, 1001)


class _SpeedChange(NamedTuple):
    clock: float
    rate: float
    config: Config


@dataclass
class _Stretch:
    """A stored commit, and the recipes that follow it.

    Attributes:
        clock: when it begins, on the real clock [s].
        time_law: as logged before its first recipe, and so checked against stored motion only.
        speed_changes: those logged later, whose ramps have to be planned again.
    """

    first: LoggedCommit
    plan: CheckedPlan
    clock: float
    time_law: Floats
    recipes: list[tuple[LoggedCommit, Recipe]] = field(default_factory=list)
    speed_changes: list[_SpeedChange] = field(default_factory=list)

    @property
    def commits(self) -> list[LoggedCommit]:
        return [self.first, *(commit for commit, _ in self.recipes)]

    @property
    def points(self) -> list[Point]:
        added = [point for _, recipe in self.recipes for point in recipe.points]
        return [*self.plan.points, *added]


class _Played(NamedTuple):
    """A stretch from its own time 0, as if no other followed.

    Attributes:
        planned, trajectory: on the motion's clock, and on the real one.
    """

    planned: Trajectory
    time_law: Floats
    trajectory: Trajectory


def plan_again(log: ParsedLog) -> Trajectory:
    """A motion through the logged points, of which every new part has passed the checks."""
    stretches = _stretches(log)
    played = [_play(stretch) for stretch in stretches]
    pieces = [played[-1].trajectory]  # from the last back, as each may cut the next one's start
    for k in reversed(range(len(stretches) - 1)):
        before, after = _joined(stretches[k], played[k], stretches[k + 1], pieces.pop())
        pieces += [after, before]
    return join(pieces[::-1])


def _stretches(log: ParsedLog) -> list[_Stretch]:
    stretches, time_law = list[_Stretch](), FULL_SPEED
    for entry in log.entries:
        if isinstance(entry, LoggedTimeLaw):
            last, time_law = stretches[-1], overridden(time_law, entry.rows)
            if last.recipes:
                last.speed_changes += _speed_changes(entry.rows, last.commits[-1].config)
            else:
                last.time_law = time_law
                last.clock = float(entry.rows[0, 0]) if entry.with_commit else last.clock
        elif isinstance(entry.content, Recipe):
            stretches[-1].recipes.append((entry, entry.content))
        else:
            while stretches and entry.parent not in [one.number for one in stretches[-1].commits]:
                stretches.pop()  # it never began
            clock = real_time(time_law, entry.time)
            stretches.append(_Stretch(entry, entry.content, clock, time_law))
    return stretches


def _speed_changes(rows: Floats, config: Config) -> list[_SpeedChange]:
    """A time law is a ramp to one rate; after it, the rate may jump while the arm is at rest."""
    if len(rows) > 1 and not rows[-2, 3:].any():
        jump = _SpeedChange(float(rows[-1, 0]), float(rows[-1, 2]), config)
        return [*_speed_changes(rows[:-1], config), jump]
    return [_SpeedChange(float(rows[0, 0]), float(rows[-1, 2]), config)]


def _play(stretch: _Stretch) -> _Played:
    recording, plan, origin = Recording(), stretch.plan, stretch.first.time
    recording.add(Part(0, 0.0, plan.trajectory, plan.waypoints, bool(plan.points)))
    motion = Motion(plan)
    for commit, recipe in stretch.recipes:
        time = max(commit.time - origin, motion.start)
        elapsed = commit.elapsed
        if motion.number:
            earlier = Plan(plan.trajectory, plan.memory)
            elapsed = time - motion.start
            if elapsed < motion.duration:
                elapsed = commit.config.method.splice_time(earlier, elapsed)
        splice, plan = _extend(commit.config, motion, elapsed, time, recipe)
        recording.cut(motion.number, splice.elapsed)
        motion = Motion(plan, splice, motion.number + 1)
        recording.add(Part(motion.number, splice.time, plan.trajectory, plan.waypoints, True))
    planned = recording.motion()[0]
    time_law = time_law_from(stretch.time_law, stretch.clock)
    time_law[:, :2] -= stretch.clock, origin
    time_law[0, 1] = 0.0
    for change in stretch.speed_changes:
        time_law = _ramped(planned, time_law, change._replace(clock=change.clock - stretch.clock))
    if np.array_equal(time_law, FULL_SPEED):
        return _Played(planned, time_law, planned)
    recording.add_time_law(time_law, with_part=False)
    return _Played(planned, time_law, recording.motion()[0])


def _extend(
    config: Config, parent: Motion, elapsed: float, time: float, recipe: Recipe
) -> tuple[Splice, CheckedPlan]:
    """A plan from `elapsed` [s] into `parent`, or failing that from its end; not before `time`."""
    for cut in sorted({min(elapsed, parent.duration), parent.duration}):
        splice = Splice(parent, cut, max(time, parent.start + cut))
        horizon = open_horizon(config, splice, recipe.points, recipe.shortest_segment)
        with contextlib.suppress(PlanningError):
            _, plan = verify.first_valid(config.method.solve(horizon.request), horizon.request)
            return splice, horizon.checked(plan)
    raise PlanningError(f"no valid motion was found for the plan at {time:.3f} s")


def _ramped(planned: Trajectory, time_law: Floats, change: _SpeedChange) -> Floats:
    """The time law with a checked ramp. A ramp under way may have to end first."""
    config = change.config
    for clock in (max(change.clock, 0.0), max(change.clock, float(time_law[-1, 0]))):
        _, time, rate, slope, _ = time_law_from(time_law, clock)[0].tolist()
        reading = (0.0, min(max(rate, 0.0), 1.0), slope)
        ramp = change_rate(tail(planned, time), config.limits, config.robot, reading, change.rate)
        if ramp is not None:
            ramp[:, :2] += clock, time
            return overridden(time_law, ramp)
    raise PlanningError(f"no valid change to the speed {change.rate:g} was found")


def _joined(
    stretch: _Stretch, played: _Played, later: _Stretch, after: Trajectory
) -> tuple[Trajectory, Trajectory]:
    """The stretch until the `later` one takes over, and what is left of that one's motion."""
    until, goal = later.clock - stretch.clock, state_at(after, 0.0)
    numbers = [point.number for point in stretch.points]
    times = played.planned.waypoint_times[1 : len(numbers) + 1]
    passes = np.array([real_time(played.time_law, time) for time in times.tolist()])
    rest = standing(state_at(played.trajectory, math.inf)[0], after.joint_names, until)
    breakpoints, coefficients, _ = to_arrays(join([played.trajectory, rest]))
    motion = from_arrays(breakpoints, coefficients, np.r_[0.0, passes], after.joint_names)
    if not stretch.recipes or np.abs(state_at(motion, until) - goal).max() <= _SAME_STATE:
        return head(motion, until), after
    config = stretch.commits[-1].config
    if later.plan.points and later.plan.points[0].number in numbers:
        passed = numbers.index(later.plan.points[0].number)
    else:
        nearby = later.first.time - stretch.first.time + _NEARBY
        away = (np.abs(played.planned(nearby) - goal[0]) / config.limits.velocity).max(axis=1)
        passed = int(times.searchsorted(nearby[np.argmin(away + np.abs(_NEARBY) / 20)], "right"))
    limits = raised_to(config.limits, after)
    arm = limits if config.robot is None else with_limits(config.robot, limits)
    fastest = configure(arm, tolerance=config.tolerance)
    latest = min([until, *passes[passed : passed + 1]])
    rows = played.planned(times[:passed])  # a corner that is cut is passed where it was cut
    if config.tolerance:
        rows = np.array([point.row for point in stretch.points[:passed]]).reshape(rows.shape)
    return _arriving(fastest, motion, rows, latest, until, after)


def _arriving(
    config: Config, motion: Trajectory, rows: Floats, latest: float, until: float, after: Trajectory
) -> tuple[Trajectory, Trajectory]:
    """Leave `motion` before `latest`, and go over to `after` as if that had begun at `until` [s].

    `rows`, `(n, dof)`, are the motion's first waypoints after its start, which are all passed.
    The first state of `after` may be on the edge of what can be reached in time. If no way to it
    is on time, it is entered further on, before its first waypoint.
    """
    best, least = None, math.inf
    first_pass = min([after.duration, *after.waypoint_times[1:2]])
    entries = np.r_[0 * _LEADS, np.minimum(_LEADS, _LAST_ENTRY * first_pass)].tolist()
    exits = np.maximum(latest - _LEADS, 0.0).tolist() * 2
    for leaves, enters in dict.fromkeys(zip(exits, entries, strict=True)):
        if least <= (_TOO_LATE if enters else _ON_TIME):
            break
        before, start = head(motion, leaves), state_at(motion, leaves)
        ahead, goal = rows[len(before.waypoint_times) - 1 :], state_at(after, enters)
        try:
            way = plan_with(
                config, np.vstack((start[0], ahead, goal[0])),
                start_velocity=start[1], start_acceleration=start[2],
                end_velocity=goal[1], end_acceleration=goal[2],
            )  # fmt: skip
        except OlocqsError:
            continue
        breakpoints, coefficients, times = to_arrays(way)
        pieces = [before, from_arrays(breakpoints, coefficients, times[:-1], way.joint_names)]
        late = leaves + way.duration - until - enters
        if late < 0 and np.abs(goal[1:]).max() <= _SAME_STATE:
            pieces.append(standing(goal[0], way.joint_names, -late))
            late = 0.0
        if abs(late) < least:
            best, least = (join(pieces), tail(after, enters) if enters else after), abs(late)
    if best is None:
        raise PlanningError("no valid motion was found up to a logged stop, target or new limits")
    return best
