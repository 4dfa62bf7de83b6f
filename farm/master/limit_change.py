"""What is left of the committed motion, and a new plan for it under other limits."""

from __future__ import annotations

import contextlib
from bisect import bisect_right
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from olocqs.farm.config import Config
from olocqs.farm.master.horizon import USUAL_SEGMENTS, Window, open_window
from olocqs.farm.playback.committed_motion import CheckedPlan, Motion, Point, Role, Splice
from olocqs.planners import verify
from olocqs.planners.method import Plan
from olocqs.planners.time_scaling.reversals import reversals
from olocqs.planners.tracking.interception import interceptions
from olocqs.trajectory.arrays import Floats
from olocqs.trajectory.checker import peak_use
from olocqs.trajectory.edit import head, join, standing, tail
from olocqs.trajectory.errors import OlocqsError
from olocqs.trajectory.limits import VELOCITY
from olocqs.trajectory.trajectory import Trajectory, from_arrays

LIMIT_ROUNDING = 1e-9  # relative to a limit


class Remainder(NamedTuple):
    """The committed motion from a splice on, with that as its time 0.

    Attributes:
        passes: when it passes each of its points.
        origin: `(dof,)` the waypoint last passed.
    """

    trajectory: Trajectory
    points: list[Point]
    passes: list[float]
    origin: Floats


def remainder(splice: Splice) -> Remainder:
    motion, elapsed, time = splice
    parts, points, passes = [], list[Point](), list[float]()
    first = bisect_right(motion.passes, elapsed)
    origin = motion.course.waypoints[first] if first else motion.course.origin
    while True:
        following, course = motion.successor, motion.course
        trajectory, rows, own = course.trajectory, course.waypoints, course.points
        ends = motion.duration if following is None else following.start - motion.start
        last = len(own) if following is None else following.passed - motion.passed
        points += own[first:last]
        passes += [motion.start + local - time for local in motion.passes[first:last]]
        if elapsed < min(ends, motion.duration):
            parts.append(tail(head(trajectory, ends), elapsed))
        if following is None or ends > motion.duration:
            rest = max(ends - max(elapsed, motion.duration), 0.0)
            parts.append(standing(rows[-1], trajectory.joint_names, rest))
        if following is None:
            return Remainder(join(parts), points, passes, origin)
        motion, elapsed, first = following, 0.0, 0


def takeovers(setup: Config, state: Floats, old: Remainder, lowered: bool) -> Iterator[CheckedPlan]:
    """Checked motions from `state` through the first of the old points, best first.

    If the limits are `lowered`, no joint may turn back more often than it was going to, nor be
    carried to a higher speed by a lower jerk limit. Otherwise, the new motion must be the faster.
    """
    points = old.points[:USUAL_SEGMENTS]
    window = _window(setup, state, old.origin, points)
    problem, until = window.request.problem, old.passes[len(points) - 1]
    turns = reversals(old.trajectory, until)
    speeds = np.maximum(peak_use(old.trajectory, setup.limits)[VELOCITY], 1.0) * (
        1 + LIMIT_ROUNDING
    )

    def is_better(new: Trajectory) -> bool:
        if not lowered:
            return new.duration < until
        calm = peak_use(new, setup.limits)[VELOCITY] <= speeds
        return bool((calm & (reversals(new, new.duration) <= turns)).all())

    with contextlib.suppress(OlocqsError):
        for role, plan in _plans(setup, state, window):
            new = plan.trajectory
            if is_better(new) and verify.passes(new, problem, setup.dynamics):
                yield window.course(plan)._replace(role=role)


def _plans(setup: Config, state: Floats, window: Window) -> Iterator[tuple[Role, Plan]]:
    """For one point, the tracker's moves come first: they ease on to a lower speed limit."""
    if len(window.points) == 1:
        target = window.points[0].row
        for move in interceptions(setup.limits, state, target, 0 * target, True):
            yield Role.MOVE, Plan(move)
    for plan in setup.method.solve(window.request):
        yield Role.PLANNED, plan


def _window(setup: Config, state: Floats, origin: Floats, points: list[Point]) -> Window:
    """A window opens on a motion, so the state is dressed up as one."""
    terms = np.array((0 * state[0], state[2] / 2, state[1], state[0]))[:, None]
    instant = from_arrays(np.arange(2.0), terms, np.zeros(1), setup.limits.joint_names)
    parent = Motion(CheckedPlan(Role.PAUSE, instant, state[:1], origin))
    return open_window(setup, Splice(parent, 0.0, 0.0), points)
