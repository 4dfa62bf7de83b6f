"""A stop that keeps to the committed path, where the path matters in itself."""

from bisect import bisect_right
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from olocqs.farm.config import Config
from olocqs.farm.master.direct_moves import stop_from
from olocqs.farm.master.horizon import open_horizon, remainder
from olocqs.farm.master.snapshot import Moment
from olocqs.farm.playback.committed_motion import CheckedPlan, Motion, Role, Splice
from olocqs.planners import verify
from olocqs.planners.method import Plan
from olocqs.planners.time_scaling.rate_change import change_rate
from olocqs.planners.time_scaling.scaled_motion import time_scaled
from olocqs.trajectory.arrays import Floats
from olocqs.trajectory.edit import join, standing, state_at, tail
from olocqs.trajectory.problem import END_VELOCITY, ORIGIN, Problem
from olocqs.trajectory.segment_options import with_options
from olocqs.trajectory.trajectory import Trajectory, from_arrays, to_arrays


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
    if _rests(config, state) and (plan := stop_from(config, state)) is not None:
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


def slow_to_rest(config: Config, moment: Moment) -> CheckedPlan | None:
    """The committed motion, with its rate brought down to 0; None if that does not pass.

    It is nowhere faster than the motion was, so it keeps every tube and tool speed of the way.
    """
    state, (parent, elapsed, _) = moment.state(), moment.splice
    if _rests(config, state):
        return stop_from(config, state)
    if parent.plan.role is Role.STOP and (moment.rate, moment.slope) == (1, 0):
        return _checked_stop(config, tail(parent.plan.trajectory, elapsed), state)
    ahead = remainder(moment.splice).trajectory
    reading = (0.0, min(max(moment.rate, 0.0), 1.0), moment.slope)
    if (law := change_rate(ahead, config.limits, config.robot, reading, 0.0)) is None:
        return None
    slowing = time_scaled(ahead, law, law[-1, 0])
    rest = standing(slowing(slowing.duration), slowing.joint_names)
    return _checked_stop(config, join([slowing, rest]), state)


def _rests(config: Config, state: Floats) -> bool:
    return not state[1 : 2 if config.limits.jerk is None else 3].any()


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
    problem = request.problem
    state = np.vstack((problem.waypoints[0], problem.boundary[:END_VELOCITY]))
    tool_speed = None if problem.tool_speed is None else float(problem.tool_speed.max())
    plan = _checked_stop(config, trajectory, state, tool_speed)
    return None if plan is None else PathStop(plan, splice)


def _checked_stop(
    config: Config, motion: Trajectory, state: Floats, tool_speed: float | None = None
) -> CheckedPlan | None:
    """The motion from `state`, `(3, dof)`, as a stop with no waypoints; None if it is not valid."""
    breakpoints, coefficients, _ = to_arrays(motion)
    motion = from_arrays(breakpoints, coefficients, breakpoints[[0, -1]], motion.joint_names)
    ends, boundary = np.array((state[0], motion(motion.duration))), np.zeros((5, motion.dof))
    boundary[:END_VELOCITY], boundary[ORIGIN] = state[1:], state[0]
    problem = with_options(Problem(config.limits, ends, boundary), None, tool_speed, None)
    if not verify.passes(motion, problem, config.robot):
        return None
    return CheckedPlan(Role.STOP, motion, ends, ends[1])
