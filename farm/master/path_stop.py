"""A stop that keeps to the committed path, for a method whose path matters in itself."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from olocqs.farm.config import Config
from olocqs.farm.master.direct_moves import stop_from
from olocqs.farm.master.horizon import open_horizon
from olocqs.farm.playback.committed_motion import CheckedPlan, Motion, Role, Splice
from olocqs.planners import verify
from olocqs.planners.method import Plan
from olocqs.trajectory.edit import state_at
from olocqs.trajectory.trajectory import from_arrays, to_arrays


class PathStop(NamedTuple):
    plan: CheckedPlan
    splice: Splice

    @property
    def end(self) -> float:
        return self.splice.time + self.plan.trajectory.duration


def stop_on_path(config: Config, earliest: Splice, paused: bool) -> PathStop | None:
    """The first checked stop from `earliest` on, or the one after it if that ends sooner.

    None if there is none before the committed motion ends. A `paused` arm stays where it is.
    """
    state = state_at(earliest.parent.plan.trajectory, earliest.elapsed)
    state[1:] *= not paused
    resting = not state[1 : 2 if config.limits.jerk is None else 3].any()
    if resting and (plan := stop_from(config, state)) is not None:
        return PathStop(plan, earliest)
    first = None
    for splice in _places(config, earliest):
        if first is not None and splice.time >= first.end:
            break
        found = _stop_at(config, splice)
        if first is not None:
            return found if found is not None and found.end < first.end else first
        first = found
    return first


def _places(config: Config, earliest: Splice) -> Iterator[Splice]:
    """Where the method can take over: once on the way to each point."""
    motion: Motion | None = earliest.parent
    elapsed = earliest.elapsed
    while motion is not None:
        following, plan = motion.successor, motion.plan
        until = motion.duration if following is None else following.start - motion.start
        while plan.role is Role.PLANNED and elapsed < until:
            elapsed = config.method.splice_time(Plan(plan.trajectory, plan.memory), elapsed)
            if elapsed < min(until, motion.duration):
                yield Splice(motion, elapsed, max(motion.start + elapsed, earliest.time))
            elapsed = [*motion.point_times, until][bisect_right(motion.point_times, elapsed)]
        motion, elapsed = following, 0.0


def _stop_at(config: Config, splice: Splice) -> PathStop | None:
    request = open_horizon(config, splice, ()).request
    trajectory = config.method.stop(request)
    if trajectory is None:
        return None
    breakpoints, coefficients, _ = to_arrays(trajectory)
    trajectory = from_arrays(
        breakpoints, coefficients, breakpoints[[0, -1]], trajectory.joint_names
    )
    ends = np.array((request.problem.waypoints[0], trajectory(trajectory.duration)))
    problem = request.problem._replace(waypoints=ends, overshoot=np.inf, deviation=None)
    if not verify.passes(trajectory, problem, config.dynamics):
        return None
    return PathStop(CheckedPlan(Role.STOP, trajectory, ends, ends[1]), splice)
