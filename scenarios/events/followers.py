"""Replaying a scenario on a `Tracker` or a `PathSpeed`, cycle by cycle."""

import itertools
import math
from collections import deque
from typing import NamedTuple

import numpy as np

from olocqs.kinematics.pose import Pose
from olocqs.planners.tracking.path_speed import PathSpeed, motion_of
from olocqs.planners.tracking.tracker import Tracker, tracking_of
from olocqs.scenarios.events.event import Event, events_of, follower_of
from olocqs.scenarios.scenario import Scenario
from olocqs.trajectory.edit import head, join, standing, state_at
from olocqs.trajectory.errors import InputError
from olocqs.trajectory.limits import JERK, Limits, limit_table
from olocqs.trajectory.trajectory import Trajectory, from_arrays, to_arrays

CYCLE = 0.001
_LONGEST = 3600.0  # [s]
_OFF_LINE = 1e-9  # of the path's length


class Outcome(NamedTuple):
    """An event, and when its target, speed or stop was reached [s]; NaN if not before the next."""

    time: float
    event: str
    reached: float


class _Tracking:
    def __init__(self, scenario: Scenario) -> None:
        coordinated, rows = scenario.extras["tracker"], scenario.waypoints
        self.tracker = Tracker(
            scenario.limits, rows[0], CYCLE, coordinated=coordinated, **scenario.ends
        )
        self.tracking = tracking_of(self.tracker)
        if len(rows) > 1:
            self.tracker.retarget(rows[1])

    def apply(self, event: Event) -> None:
        if event.speed is not None or isinstance(event.target, Pose):
            raise InputError("a `tracker` takes limits, joint targets and stops only")
        if event.diverts:
            self.tracker.stop()  # so that new limits need not suit the old target
        if event.limits is not None:
            self.tracker.limits = event.limits
        if event.target is not None:
            self.tracker.retarget(event.target, event.velocity)

    def step(self) -> tuple[Trajectory, bool, bool]:
        """What is being played, whether the orders are met, and whether the motion is over."""
        idle = self.tracker.step().idle
        return self.tracking.motion, idle or self.tracking.has_met, idle

    @property
    def endless(self) -> bool:
        goal = self.tracking.goal
        return goal is not None and goal.lasts == math.inf and bool(goal.velocity.any())

    def in_joints(self, motion: Trajectory) -> Trajectory:
        return motion


class _Pacing:
    """The path's unit is the distance between the first two waypoints."""

    endless = False

    def __init__(self, scenario: Scenario) -> None:
        self.start, self.names = scenario.waypoints[0], scenario.limits.joint_names
        self.end = scenario.waypoints[-1]
        self.way = self.end - self.start
        if not self.way.any():
            raise InputError("`path_speed` needs two different waypoints, for the line to follow")
        self.lengthened = False
        self.top, push, jerk = self._along(scenario.limits)
        braking = self._along(scenario.extras["path_speed"])[1]
        self.path = PathSpeed(
            1.0, speed=self.top, acceleration=push, deceleration=braking, jerk=jerk, cycle=CYCLE
        )

    def _along(self, limits: Limits) -> list[float]:
        moves = self.way != 0
        shares = limit_table(limits)[: JERK + 1, moves] / np.abs(self.way[moves])
        return [float(rate) for rate in shares.min(axis=1)]

    def apply(self, event: Event) -> None:
        if event.limits is not None or isinstance(event.target, Pose):
            raise InputError("`path_speed` takes speeds, joint targets and stops only")
        self.lengthened = event.target is not None
        if event.speed is not None or event.stop:
            self.path.speed = 0.0 if event.stop or event.speed is None else event.speed * self.top
        if event.target is not None:
            offset = event.target - self.start
            length = float(offset @ self.way / (self.way @ self.way))
            aside = np.abs(offset - length * self.way).max() / np.abs(self.way).max()
            if aside > _OFF_LINE or length < self.path.length - _OFF_LINE:
                raise InputError("with `path_speed`, a target must lie further along the same line")
            self.path.length, self.end = max(length, self.path.length), event.target

    def step(self) -> tuple[Trajectory, bool, bool]:
        state = self.path.step()
        steady = (state.speed, state.acceleration) == (self.path.speed, 0)
        reached = state.idle if self.lengthened else steady
        return motion_of(self.path), reached, state.idle or (steady and state.speed == 0)

    def in_joints(self, motion: Trajectory) -> Trajectory:
        breakpoints, coefficients, passes = to_arrays(motion)
        spread = coefficients * self.way
        spread[-1] += self.start
        if coefficients[-1, -1, 0] == self.path.length:
            spread[-1, -1] = self.end  # free of the rounding of the path's unit
        return from_arrays(breakpoints, spread, passes, self.names)


def follow(scenario: Scenario) -> tuple[Trajectory, list[Outcome]]:
    """The whole motion, and what came of each event. An event acts from the next cycle on."""
    follower = _Tracking(scenario) if follower_of(scenario) == "tracker" else _Pacing(scenario)
    pending = deque(events_of(scenario))
    outcomes: list[Outcome] = []
    played: list[tuple[float, Trajectory]] = []
    for cycle in range(round(_LONGEST / CYCLE)):
        time = cycle * CYCLE
        while pending and pending[0].time <= time + CYCLE * 1e-6:
            event = pending.popleft()
            with event.named_in_errors():
                follower.apply(event)
            outcomes.append(Outcome(time, event.describe(), math.nan))
        motion, reached, over = follower.step()
        if not played or motion is not played[-1][1]:
            played.append((time, motion))
        if reached and outcomes and math.isnan(outcomes[-1].reached):
            outcomes[-1] = outcomes[-1]._replace(reached=time + CYCLE)
        if not pending and over:
            return follower.in_joints(_stitched(played)), outcomes
        if not pending and follower.endless:
            raise InputError("the last target moves on for ever; add an event with `stop: true`")
    raise InputError(f"the motion is not over after {_LONGEST:g} s, the longest that is replayed")


def _stitched(played: list[tuple[float, Trajectory]]) -> Trajectory:
    """Each motion from its own start time until the next one's."""
    parts = []
    for (began, motion), (ended, _) in itertools.pairwise(played):
        parts.append(head(motion, ended - began))
        if (waited := ended - began - motion.duration) > 0:
            parts.append(standing(state_at(motion, motion.duration)[0], motion.joint_names, waited))
    breakpoints, coefficients, _ = to_arrays(join([*parts, played[-1][1]]))
    return from_arrays(breakpoints, coefficients, breakpoints[[0, -1]], played[0][1].joint_names)
