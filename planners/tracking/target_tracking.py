"""Following a target cycle by cycle, on a checked motion that always ends at rest."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from olocqs.planners import verify
from olocqs.planners.point_to_point.moves import brake, move
from olocqs.planners.time_scaling.limit_transition import transition_limits
from olocqs.planners.tracking.interception import carry_on, interceptions
from olocqs.planners.tracking.velocity_control import jogs
from olocqs.trajectory.arrays import Floats
from olocqs.trajectory.edit import join, standing, state_at
from olocqs.trajectory.errors import PlanningError
from olocqs.trajectory.extremes import derivative_ranges
from olocqs.trajectory.limits import LOWER, UPPER, Limits, limit_table
from olocqs.trajectory.problem import Problem
from olocqs.trajectory.tolerances import ON_LIMIT_SLACK
from olocqs.trajectory.trajectory import Trajectory, to_arrays

_HORIZON = 600.0  # [s] of a jog, or of following a moving target; the motion is renewed half-way
_DISTANCE_ROUNDING = 1e-10


class Goal(NamedTuple):
    """A target that is at `position` at the time `since`, and then moves steadily at `velocity`."""

    position: Floats
    velocity: Floats
    since: float
    lasts: float  # until it leaves the range [s]


def make_goal(limits: Limits, position: Floats, velocity: Floats, since: float) -> Goal:
    """The goal, with the time until it leaves the position limits."""
    if not velocity.any():
        return Goal(position, velocity, since, math.inf)
    limit_array, moves = limit_table(limits), velocity != 0
    to_bound = (
        np.where(velocity > 0, limit_array[UPPER], limit_array[LOWER]) - position[: limits.dof]
    )
    return Goal(position, velocity, since, float((to_bound[moves] / velocity[moves]).min()))


class TargetTracking:
    """The tracker's axes. The free distance is measured over the first `spatial` of them.

    Attributes:
        wanted: the limits that were last given, from which `limits` may still differ in jerk.
        state: `(3, dof)` at the present `time`.
        motion: what is being played, `elapsed` seconds into it.
        meets: when that motion is on the goal; `inf` if it never is.
        jog_velocity: `(dof,)` the velocity to hold, in place of a goal.
    """

    def __init__(
        self, limits: Limits, start: Floats, cycle: float, coordinated: bool, spatial: int
    ) -> None:
        self.limits, self.cycle, self.coordinated, self.spatial = (
            limits,
            cycle,
            coordinated,
            spatial,
        )
        self.wanted = limits
        self.motion = standing(start, limits.joint_names)
        self.state = state_at(self.motion, 0.0)
        self.goal: Goal | None = None
        self.jog_velocity: Floats | None = None
        self.time = self.elapsed = 0.0
        self.meets = math.inf
        self._cycles = self._began = 0
        self._stale = False
        self._measured = False  # the state is not that of the motion
        self._may_return = False  # to within the limits, from a measured state; `aim` ends it

    @property
    def idle(self) -> bool:
        return not self._stale and self.elapsed >= self.motion.duration

    @property
    def has_met(self) -> bool:
        return not self._stale and self.elapsed >= self.meets

    def aim(self, goal: Goal | None) -> None:
        """Go for `goal` from the next step on; with None, stop."""
        self.goal, self.jog_velocity, self._stale, self._may_return = goal, None, True, False

    def jog(self, velocity: Floats) -> None:
        """Go at `velocity`, `(dof,)`, from the next step on."""
        self.aim(None)
        self.jog_velocity = velocity

    def reset(self, position: Floats, rates: Floats) -> None:
        """Go on from `position` with `rates`, `(2, dof)` velocity and acceleration."""
        self.state, self.limits, self.meets = np.vstack((position, rates)), self.wanted, math.inf
        self._stale = self._measured = self._may_return = True

    def step(self, free: float) -> None:
        """Advance one cycle, keeping a way to stop within `free` of the present position."""
        if self.limits is not self.wanted:
            self.limits, self._stale = transition_limits(self.limits, self.wanted, self.state), True
        if self._stale:
            self._replan()
        if free < math.inf:
            self._keep_clear(free)
        self._cycles += 1
        self.time = self._cycles * self.cycle
        self.elapsed = (self._cycles - self._began) * self.cycle
        self.state = state_at(self.motion, self.elapsed)
        steady = self.meets if self.jog_velocity is None else 0.0
        self._stale |= self.motion.duration > self.elapsed > steady + _HORIZON / 2

    def _replan(self) -> None:
        """With no valid new motion, the old one goes on, and the next cycle tries again."""
        options: Iterator[tuple[Trajectory, float]]
        if self.goal is None:
            options = ((motion, math.inf) for motion in self._motions_without_goal())
        else:
            options = self._motions_to(self.goal)
        for motion, meets in options:
            if self._is_valid(motion):
                self._commit(motion, meets)
                self._stale = False
                return
        if self._measured:
            self._brake_beyond_range()

    def _brake_beyond_range(self) -> None:
        """A measured state has no old motion to go on with, and may be too fast for its range."""
        stop, limit_array = brake(self.limits, self.state), limit_table(self.limits)
        least, greatest = derivative_ranges(*to_arrays(stop)[:2])[0]
        ranges = np.minimum(limit_array[LOWER], least), np.maximum(limit_array[UPPER], greatest)
        if not leads_to_rest(stop, self.state, self.limits.replace(position=np.transpose(ranges))):
            raise PlanningError("from the measured state, the arm cannot be brought to rest")
        self._commit(stop, math.inf)

    def _motions_without_goal(self) -> Iterator[Trajectory]:
        if self.jog_velocity is not None:
            return jogs(self.limits, self.state, self.jog_velocity, self.coordinated, _HORIZON)
        return self._stops_in_range() if self._may_return else self._stops()

    def _stops_in_range(self) -> Iterator[Trajectory]:
        """Stops, or if even the shortest ends out of range, moves to the nearest point in it."""
        for stop in self._stops():
            end = state_at(stop, stop.duration)[0]
            inside = np.clip(end, *limit_table(self.limits)[LOWER : UPPER + 1])
            if np.abs(inside - end).max() <= ON_LIMIT_SLACK:
                yield stop
        yield from self._moves(inside, 0 * inside)

    def _motions_to(self, goal: Goal) -> Iterator[tuple[Trajectory, float]]:
        """Motions, each with the time at which it meets the goal, within the position limits."""
        limits, velocity, age = self.limits, goal.velocity, self.time - goal.since
        if not velocity.any():
            for motion in self._moves(goal.position, velocity):
                yield motion, motion.duration
            if self._may_return:
                motion = move(limits, self.state, goal.position)
                yield motion, motion.duration
            return
        in_range = goal.lasts
        for motion in (
            self._moves(goal.position + velocity * age, velocity) if age < in_range else ()
        ):
            meets = motion.duration
            left = min(in_range - age - meets, _HORIZON)
            if left > 0:
                met = state_at(motion, meets)[0]
                yield join([motion, carry_on(limits, met, velocity, left)]), meets
            if left > meets + 2 * brake(limits, state_at(motion, meets), True).duration:
                in_range = math.inf  # the end of the range is not what is in the way
        if in_range < math.inf:
            for motion in self._moves(goal.position + velocity * in_range, 0 * velocity):
                yield motion, math.inf

    def _moves(self, target: Floats, velocity: Floats) -> Iterator[Trajectory]:
        return interceptions(self.limits, self.state, target, velocity, self.coordinated)

    def _stops(self) -> Iterator[Trajectory]:
        """The straight stop keeps the direction, and the other is the shortest."""
        for straight in (True, False)[not self.coordinated :]:
            yield brake(self.limits, self.state, straight)

    def _keep_clear(self, free: float) -> None:
        """Sosodoro (2003), section 3.5, but aiming the stop at the end of the free way.

        Braking for one cycle whenever the way is short, as the thesis does, would chatter.
        """
        ahead = self._stop_after(self.motion, self.elapsed)
        if self._extent(ahead) <= free:
            return
        self._stale = True
        here, stops = self.state[0], list(self._stops())
        way, further = (state_at(stop, stop.duration)[0] - here for stop in (stops[0], ahead))
        way = way if self._length(way) > self._length(further) / 2 else further
        if free > 0 and self._length(way) > 0:
            for motion in self._moves(here + way * (free / self._length(way)), 0 * way):
                extent = self._extent(self._stop_after(motion, 0.0))
                if extent <= free + _DISTANCE_ROUNDING and self._is_valid(motion):
                    self._commit(motion, math.inf)
                    return
        fitting = [stop for stop in stops if self._extent(stop) <= free + _DISTANCE_ROUNDING]
        for stop in (*fitting, *reversed(stops)):
            if self._is_valid(stop):
                self._commit(stop, math.inf)
                return

    def _stop_after(self, motion: Trajectory, elapsed: float) -> Trajectory:
        """The stop that would follow one more cycle of `motion`."""
        return brake(self.limits, state_at(motion, elapsed + self.cycle), self.coordinated)

    def _extent(self, motion: Trajectory) -> float:
        """A bound on how far from the present position it goes, which is exact on a line."""
        extremes = derivative_ranges(*to_arrays(motion)[:2])[0]
        return self._length(np.abs(extremes - self.state[0]).max(axis=0))

    def _length(self, way: Floats) -> float:
        return math.hypot(*way[: self.spatial].tolist())

    def _is_valid(self, motion: Trajectory) -> bool:
        return leads_to_rest(motion, self.state, self.limits)

    def _commit(self, motion: Trajectory, meets: float) -> None:
        self.motion, self.meets, self._began, self.elapsed = motion, meets, self._cycles, 0.0
        self._measured = False


def leads_to_rest(motion: Trajectory, state: Floats, limits: Limits) -> bool:
    """Whether it passes verification as a motion from `state`, `(3, dof)`, to rest."""
    _, coefficients, waypoint_times = to_arrays(motion)
    waypoints, boundary = np.empty((len(waypoint_times), limits.dof)), np.zeros((5, limits.dof))
    waypoints[:], boundary[:2] = coefficients[-1, -1], state[1:]
    waypoints[0] = state[0]
    return verify.passes(motion, Problem(limits, waypoints, boundary, math.inf))
