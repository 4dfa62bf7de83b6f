"""The planning side of `Generator.speed` and `Generator.limits`.

The speed is the rate of the motion's clock, so the path stays as it is. A ramp of that rate is
checked against the committed motion, which therefore changes only after the ramp, or together
with the rate.

New limits get a new plan if that turns no joint back more often. Otherwise the rate is capped so
that the old plan keeps them, and a new plan is tried again from where the cap is reached.
"""

from __future__ import annotations

import functools
import math
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from olocqs.dynamics.scaling import slowdown_factor
from olocqs.dynamics.torque import check_holding
from olocqs.farm.config import Config
from olocqs.farm.master.horizon import stopping_time
from olocqs.farm.master.limit_change import LIMIT_ROUNDING, remainder, takeovers
from olocqs.farm.playback.committed_motion import CheckedPlan, Role, Splice
from olocqs.farm.playback.scaled_clock import rescale
from olocqs.planners.time_scaling.limit_transition import can_keep, loosest, time_within
from olocqs.planners.time_scaling.rate_change import (
    change_rate,
    constant_rate,
    holds_rate,
    rate_within,
)
from olocqs.planners.tracking.warm_up import warm_up_chase, warm_up_pace
from olocqs.trajectory.arrays import Floats
from olocqs.trajectory.edit import head, join, standing, state_at, tail
from olocqs.trajectory.errors import InputError, PlanningError
from olocqs.trajectory.limits import JERK, LOWER, UPPER, Limits, limit_table
from olocqs.trajectory.notes import note_aside
from olocqs.trajectory.validation import fraction, successor

if TYPE_CHECKING:
    from olocqs.farm.master.master import Master

_PATIENCE = 2.0  # stopping times
_TOO_SLOW = "at speed {:.3g}, gravity would take the arm beyond its torque limits on this path"


class Moment(NamedTuple):
    """The committed motion at the real time `clock`."""

    clock: float
    splice: Splice
    rate: float
    slope: float

    def state(self, speed: float = 1.0) -> Floats:
        """`(3, dof)` for a motion that is to take over here, and be played at `speed`."""
        state = state_at(self.splice.parent.course.trajectory, self.splice.elapsed)
        if speed == 0:
            state[1:] = 0.0
        elif (self.rate, self.slope) != (speed, 0):
            rescale(state, self.rate / speed, self.slope / speed**2)
        return state


class _Cap(NamedTuple):
    """Full speed is `rate` until the motion time `until`, at which the arm is at rest.

    If no rate brings the motion within the new limits, it `keeps_former` ones until then.
    """

    rate: float = 1.0
    until: float = -math.inf
    keeps_former: bool = False


class Override:
    """Any thread may call `ask_speed` and `ask_limits`; the planning side then calls `work`.

    Attributes:
        speed, limits: as last asked for.
        settles: the motion time from which the rate stays as it is.
        former: the limits that held before the last change.
    """

    def __init__(self, master: Master) -> None:
        self._master = master
        self.speed = self._speed = 1.0
        self.limits = self.former = master.setup.limits
        self.settles = -math.inf
        # On the real clock: when the last pace begins, its ramps end, and its cap is lifted.
        self._begins_at = self._ramped_at = self._settles_at = 0.0
        self._eased_at = 0.0  # when the last ramp to new limits ends
        self._cap, self._lead = _Cap(), 0.0
        self._refitting = self._warned = False

    @property
    def due(self) -> bool:
        changed = self.limits is not self._master.setup.limits
        return self.speed != self._speed or changed or self._refitting

    def ask_speed(self, speed: Any) -> None:
        speed = fraction(speed, "speed")
        if speed != 1:
            self._master.setup.method.check_retiming("speed")
        self.speed = speed

    def ask_limits(self, limits: Any) -> None:
        self._master.setup.method.check_retiming("limits")
        limits, robot = successor(limits, self.limits), self._master.setup.robot
        new, old = (limit_table(one)[LOWER : UPPER + 1] for one in (limits, self.limits))
        if not np.array_equal(new, old):
            raise InputError(
                "position limits cannot change while a generator runs; "
                "change the others with generator.limits.replace(velocity=...)"
            )
        if robot is None and limits.torque is not None:
            raise InputError("torque limits need the arm's dynamics: give the generator a robot")
        if robot is not None and limits.torque is not None:
            for point in self._master.points_ahead():
                check_holding(point.row, robot, limits, point.number)
            check_holding(self._master.tip.course.waypoints[-1], robot, limits)
        if limits != self.limits:
            self.limits = limits

    def moment(self, clock: float) -> Moment:
        player = self._master.player
        motion = player.motion  # read first: it is then no later than the time
        time, rate, slope = player.reading(clock)
        return Moment(clock, motion.splice_at(time), rate, slope)

    def steady(self, clock: float) -> Moment:
        """The first moment from `clock` on at which no ramp is under way."""
        return self.moment(max(clock, self._ramped_at))

    def exit(self, clock: float, stops: bool) -> tuple[Moment, float] | None:
        """Where a diversion takes over, and the rate at which it is played.

        A stop is as quick at any speed. None if there has to be a stop first.
        """
        moment = self.moment(clock)
        if not stops and self.former is not self.limits and self._is_easing(moment.state()):
            return None
        if stops or self._speed == 1:
            return moment, 1.0
        return (moment, self._speed) if clock >= self._settles_at else None

    def track_for(self, course: CheckedPlan, moment: Moment, rate: float) -> Floats | None:
        """The track that goes with a diversion; None if the present one will do."""
        runs_out = rate != self._speed or (
            self.former is not self.limits and self._is_easing(moment.state())
        )
        if moment.clock >= self._settles_at and rate > 0 and not runs_out:
            return None
        track = constant_rate(0.0, rate)
        if runs_out:
            track = _then(track, course.trajectory.duration, self._speed)
        return _placed(track, moment)

    def holds(self, course: CheckedPlan, rate: float) -> bool:
        """Whether the arm can play it so slowly, against gravity."""
        setup = self._master.setup
        return holds_rate(course.trajectory, rate, setup.limits, setup.robot)

    def checked(self, course: CheckedPlan) -> CheckedPlan:
        if not self.holds(course, self._speed):
            raise PlanningError(_TOO_SLOW.format(self._speed))
        return course

    def braking_setup(self, state: Floats) -> Config:
        """A stop on the way to new limits keeps the former ones, lest it turn a joint back."""
        setup = self._master.setup
        return setup._replace(limits=self.former) if self._is_easing(state) else setup

    def _is_easing(self, state: Floats) -> bool:
        """Whether the arm, in this real state, is still on its way to the new limits."""
        limits, clock = self._master.setup.limits, self._master.player.clock
        return self.former is not limits and (
            self._refitting
            or self._keeps_former
            or clock < self._eased_at
            or not can_keep(limits, state)
        )

    @property
    def _keeps_former(self) -> bool:
        return self._cap.keeps_former and self._master.player.time < self._cap.until

    def committed(self, track: Floats, with_motion: bool) -> None:
        self._settles_at, self.settles = track[-1, :2].tolist()
        self._begins_at, self._ramped_at = float(track[0, 0]), self._settles_at
        if with_motion:
            self._cap = _Cap()

    def work(self) -> None:
        """Make one attempt at what is due. One that comes too late is tried further ahead."""
        master = self._master
        began = master.player.clock
        with master.lock:
            if self.limits is not master.setup.limits:
                old, easing = master.setup.limits, self._is_easing(self.moment(began).state())
                self.former = loosest([self.former, old]) if easing else old
                master.use_limits(self.limits)
                self._refitting = True
        clock = max(began + self._lead, self._begins_at)
        if self._refitting:
            self._refitting = not self._refit(clock)
        else:
            limits = self.former if self._keeps_former else master.setup.limits
            self._ramp(clock, self.speed, self._cap, limits)
        self._lead = max(2 * (master.player.clock - began), self._lead / 2)

    def _ramp(self, clock: float, speed: float, cap: _Cap, limits: Limits) -> bool:
        """Whether a ramp to `speed` was committed in time."""
        master, tip = self._master, self._master.tip
        for attempt in self._chances(clock):
            moment = self.moment(attempt)
            if (ramps := self._plan_ramp(moment, speed, cap, limits)) is None:
                continue
            lifts = speed > 0 and cap.until > moment.splice.time
            track = _then(ramps, cap.until, speed) if lifts else ramps
            with master.lock:
                if in_time := master.tip is tip and master.commit_pace(track):
                    self._speed, self._cap, self._ramped_at = speed, cap, float(ramps[-1, 0])
                    self.settles = max(self.settles, cap.until)
            if in_time and ramps[-1, 2] < moment.rate:
                self._warn_if_late(self._ramped_at - clock, limits)
            return in_time
        self.speed, self._refitting = self._speed, False
        reason = _TOO_SLOW.format(speed * cap.rate)
        raise PlanningError(f"the motion goes on as it was, at speed {self._speed:g}: {reason}")

    def _warn_if_late(self, delay: float, limits: Limits) -> None:
        if not self._warned and delay > _PATIENCE * stopping_time(limits):
            self._warned = True
            note_aside(
                f"slowing down on this path takes {delay:.3g} s, as the motion already runs "
                "at its limits; a speed of 0.95 leaves room to slow down sooner"
            )

    def _chances(self, clock: float) -> list[float]:
        """A ramp under way cannot always be left at once, but it can when it has settled."""
        pace = self._master.player.pace
        rows = [] if pace is None else pace.in_force_at(clock).rows
        steady = [row[0] for row in rows if row[0] > clock and row[3] == 0][:1]
        soon = [clock + share * (time - clock) for time in steady for share in (0.1, 0.4)]
        return [clock, *soon, *steady, max(clock, self._ramped_at)]

    def _plan_ramp(self, moment: Moment, speed: float, cap: _Cap, limits: Limits) -> Floats | None:
        robot, ahead = self._master.setup.robot, remainder(moment.splice).trajectory
        capped = cap.until - moment.splice.time
        if capped > 0:
            if not holds_rate(tail(ahead, capped), speed, limits, robot):
                return None
            ahead = join([head(ahead, capped), standing(ahead(capped), ahead.joint_names)])
        reading = (0.0, min(max(moment.rate, 0.0), 1.0), moment.slope)
        goal = speed * cap.rate if capped > 0 else speed
        if self._master.tip.course.role is Role.STOP and reading[1:] == (1, 0):
            track: Floats | None = _then(constant_rate(0.0, 1.0), ahead.duration, goal)
        else:
            track = change_rate(ahead, limits, robot, reading, goal)
        return None if track is None else _placed(track, moment)

    def _refit(self, clock: float) -> bool:
        """Whether the committed motion now keeps the new limits, or is on its way to."""
        master = self._master
        setup, moment = master.setup, self.moment(clock)
        ahead = remainder(moment.splice)
        rate = min(rate_within(ahead.trajectory, setup.limits) * (1 + LIMIT_ROUNDING), 1.0)
        if setup.dynamics is not None:
            rate = min(rate, 1 / slowdown_factor(ahead.trajectory, setup.dynamics, setup.limits))
        was, now = (limit_table(limits)[JERK] for limits in (self.former, setup.limits))
        if ahead.points and (np.isinf(was) & np.isfinite(now)).any():
            rate = 0.0  # no slowing takes away a jump in acceleration
        if clock >= self._settles_at and (taken := self._take_over(moment, rate < 1)) is not None:
            return taken
        if rate == 1 and self._cap.until <= moment.splice.time:
            return True
        # A stop runs its course, and so does a motion that no slowing brings within the limits.
        cap = _Cap(rate if ahead.points and rate > 0 else 1.0, master.tip.end, rate == 0)
        if not self._ramp(clock, self._speed, cap, self.former):
            return False
        self._eased_at = self._ramped_at
        taken = self._take_over(self.moment(self._ramped_at), rate < 1)
        if taken is None and ahead.points and rate == 0:
            note_aside(
                "no slowing brings the motion under way within the new limits, and no other was "
                "found; the arm keeps the former ones until it is next at rest"
            )
        return taken is not False

    def _take_over(self, moment: Moment, lowered: bool) -> bool | None:
        """Whether a new plan was committed in time; None if there is none."""
        master, tip = self._master, self._master.tip
        setup, old = master.setup, remainder(moment.splice)
        if not (old.points and setup.method.accepts_any_state):
            return None
        for course in takeovers(setup, moment.state(self._speed), old, lowered):
            if self.holds(course, self._speed):
                track = _placed(constant_rate(0.0, self._speed), moment)
                later = old.points[len(course.points) :]
                within = moment.splice.time + time_within(course.trajectory, setup.limits)
                with master.lock:
                    if master.tip is not tip or not master.replace(
                        course, moment.splice, track, later
                    ):
                        return False
                    self.settles = within  # another plan would brake in its own way
                return True
        return None


@functools.cache
def warm_up_override() -> None:
    """Run each kernel once, so that none compiles while the arm moves."""
    warm_up_chase(poses=False)
    warm_up_pace()
    rescale(np.zeros((3, 1)), 1.0, 0.0)


def _then(track: Floats, time: float, rate: float) -> Floats:
    """The track, going over to `rate` at the motion time `time`, where the arm is at rest."""
    since, at, present = track[-1, :3].tolist()
    clock = since + (time - at) / present if time > at else since
    return np.vstack((track, (clock, max(time, at), rate, 0.0, 0.0)))


def _placed(track: Floats, moment: Moment) -> Floats:
    """A track that was planned from 0 on both clocks, in its place."""
    placed = track.copy()
    placed[:, :2] += moment.clock, moment.splice.time
    if len(track) > 1:  # a clock that stops on the motion's end may not be left short by rounding
        placed[-1, 1] += 8 * math.ulp(placed[-1, 1])
    return placed
