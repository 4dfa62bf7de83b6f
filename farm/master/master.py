"""The planning side: it queues points, has them planned, and commits what is checked in time."""

from __future__ import annotations

import itertools
import threading
from collections import deque
from collections.abc import Callable, Sequence
from typing import Any

from olocqs.farm.config import Config
from olocqs.farm.dispatcher import Dispatcher
from olocqs.farm.events import Arrival, Commit, Event, Fault, Listener, RateChange, Recipe
from olocqs.farm.master.horizon import (
    MOST_SEGMENTS,
    last_segments,
    stopping_time,
    window_size,
    worth_keeping,
)
from olocqs.farm.master.limit_change import remainder
from olocqs.farm.master.path_stop import stop_on_path
from olocqs.farm.master.preemption import move_from, stop_from
from olocqs.farm.master.replan import Order, Replanning
from olocqs.farm.master.speed_override import Override
from olocqs.farm.master.waypoint_queue import accept
from olocqs.farm.playback.committed_motion import CheckedPlan, Motion, Point, Role, Splice
from olocqs.farm.playback.player import Player
from olocqs.farm.playback.scaled_clock import Pace
from olocqs.farm.workers import InProcessFarm
from olocqs.kinematics.robot import with_limits
from olocqs.trajectory.arrays import Floats
from olocqs.trajectory.errors import InputError, OlocqsError, PlanningError
from olocqs.trajectory.limits import Limits

# Where no valid stop begins, the next place tried is this much later [s], and then ever more so.
_STOP_DELAY, _STOP_DELAY_GROWTH = 0.01, 1.5
_FAR_AHEAD = 10.0  # [s]; motion further ahead than this need not be planned yet


class Master:
    """Any thread may call `push`, `retarget`, `stop` and `divert`; one at a time, `extend`.

    Attributes:
        tip: the last link of the committed motion, which always ends at rest.
        override: the speed and the limits that the user asks for.
        hurried: the arm's clock runs while planning goes on, so the ICU sets budgets.
        traced: run every search phase by phase, for the record.
        pace: called before each commit with the arm's time when the replan began and its t_exec.
            A simulated arm moves its clock on in it.
        on_failure: takes the error that `extend` would raise, before the arm shows as idle.
    """

    def __init__(
        self,
        setup: Config,
        first: CheckedPlan,
        cycle: float,
        dispatcher: Dispatcher,
        listeners: Sequence[Listener] = (),
    ) -> None:
        self.setup, self.tip = setup, Motion(first)
        self.player = Player(self.tip, cycle)
        self.override = Override(self)
        self.hurried = self.traced = False
        self.pace: Callable[[float, float], None] | None = None
        self.on_failure: Callable[[OlocqsError], None] | None = None
        self._dispatcher, self._listeners = dispatcher, listeners
        self._in_process = Dispatcher(dispatcher.icu, InProcessFarm(), dispatcher.watch)
        self.lock = threading.RLock()  # never held during a search, and never taken by `step`
        self._queue: deque[Point] = deque()
        self._accepted = self._diversions = 0
        self._stopping = stopping_time(setup.limits)
        self._improvable = self._cautious = False
        self._lag = 0.0  # the least lead after a missed deadline [s]
        self._tell(Commit(0, first))

    @property
    def has_work(self) -> bool:
        return bool(self._queue) or self._improvable or self.override.due

    def leisure(self) -> float:
        """How long the queued points can wait at no cost in travel time [s]."""
        if self.override.due:
            return 0.0
        tip = self.tip
        needed = tip.start + last_segments(tip, worth_keeping(tip, self._stopping))
        return needed - _FAR_AHEAD - self.player.time

    def points_ahead(self) -> list[Point]:
        """Those that are not yet passed, committed or queued."""
        with self.lock:
            here = self.override.moment(self.player.clock).splice
            return [*remainder(here).points, *self._queue]

    def push(self, value: Any, deviation: float | None = None) -> None:
        """Queue a waypoint for `extend`, or raise an `InputError` and change nothing."""
        before = self._last_row()
        point = accept(self.setup, value, self._accepted + 1, before, deviation)
        with self.lock:
            self._enqueue(self._numbered(point))

    def retarget(self, value: Any) -> None:
        """Drop what is queued and head for this waypoint; `extend` may be left with work."""
        here = self.override.moment(self.player.clock).state()[0]
        point = accept(self.setup, value, self._accepted + 1, here, None)
        direct = self.setup.method.accepts_any_state
        with self.lock:
            point = self._numbered(point)
            if direct and self.divert(lambda state: move_from(self.setup, state, point)):
                self._improvable = self.tip.course.role is Role.STOPGAP
                return
            self._halt(Role.PAUSE if direct else Role.STOP)
            self._enqueue(point)

    def stop(self) -> None:
        """Drop what is queued and come to rest as soon as the limits allow."""
        with self.lock:
            self._halt(Role.STOP)
            self.player.busy = False

    def abandon(self) -> None:
        """Drop what is queued, and let the committed motion run to its end."""
        with self.lock:
            self._drop_queue()
            self.player.busy = False

    def divert(
        self, build: Callable[[Floats], CheckedPlan | None], delay: float = 0.0, stops: bool = False
    ) -> bool:
        """Leave the committed motion `delay` [s] from now, and drop the queue.

        `build` makes a checked course from a `(3, dof)` state. If it gives None, nothing changes.
        A course that `stops` is played at full speed, and leaves the arm busy, as more work may
        be about to be queued.
        """
        with self.lock:
            lag, override = 0.0, self.override
            while True:
                began = self.player.clock
                if (way_out := override.exit(began + delay + lag, stops)) is None:
                    return False
                moment, rate = way_out
                course = build(moment.state(rate))
                if course is None or not override.holds(course, rate):
                    return False
                if self._commit(course, moment.splice, None, override.track_for(course, *way_out)):
                    self._drop_queue()
                    self.player.busy = stops
                    return True
                lag = 2 * max(self.player.clock - began, lag)

    def use_limits(self, limits: Limits) -> None:
        """For every plan from now on."""
        robot = self.setup.robot
        self.setup = self.setup._replace(limits=limits, robot=robot and with_limits(robot, limits))
        self._stopping = stopping_time(limits)

    def commit_pace(self, track: Floats) -> bool:
        """Let the motion's clock follow `track`, unless the arm is already past its start."""
        if in_time := self.player.commit_pace(Pace(track)):
            self.override.committed(track, with_motion=False)
            self._tell(RateChange(track, None))
        return in_time

    def replace(
        self, course: CheckedPlan, splice: Splice, track: Floats, later: Sequence[Point]
    ) -> bool:
        """Commit another course to the same points, of which the `later` ones are queued again."""
        self.player.busy |= bool(later)
        if in_time := self._commit(course, splice, None, track):
            self._queue.extendleft(reversed(later))
            self._improvable = False
        self.player.busy = bool(self._queue)
        return in_time

    def extend(self) -> None:
        """Make one attempt to plan the first queued points; a failed one leaves them queued.

        Raises:
            OlocqsError: not even a plan from rest reaches the next point. The queue is dropped,
                and the arm comes to rest on the point before. Or the speed or the limits that
                were asked for cannot be kept, and the motion goes on as it was.
        """
        if self.override.due:
            try:
                self.override.work()
            except PlanningError as refusal:
                self._report(refusal)
            if self.leisure() > 0:
                return
        dispatcher = self._in_process if self._cautious else self._dispatcher
        dispatcher.watch.restart()
        with self.lock:
            if not (self._queue or self._improvable):
                return
            diversions, order = self._diversions, self._order()
        attempt, course, error = Replanning(order, dispatcher), None, None
        try:
            course = self.override.checked(attempt.run())
        except Exception as caught:  # whatever a method or a worker's result does, the arm goes on
            error = caught
        t_exec = dispatcher.watch.now()
        if self.pace is not None:
            self.pace(order.now, t_exec)
        with self.lock:
            last_resort = self._cautious
            outcome = "dropped" if diversions != self._diversions else self._end(attempt, course)
            if outcome == "missed":
                self._lag = 2 * max(self.player.time - order.now, self._lag)
            if self._listeners:
                self._tell(attempt.record(t_exec, outcome))
            if outcome == "invalid" and error is not None:
                self.record_fault(f"{type(error).__name__}: {error}")
                if last_resort:
                    self._give_up(error)

    def record_fault(self, message: str) -> None:
        self._tell(Fault(self.player.time, message))

    def _order(self) -> Order:
        tip, now, role = self.tip, self.player.time, self.tip.course.role
        points = list(itertools.islice(self._queue, 1 if self._cautious else MOST_SEGMENTS))
        kept = None if self._cautious or role is Role.STOP else worth_keeping(tip, self._stopping)
        most = window_size(self.setup, kept or 0, points, self._stopping)
        earliest = self._earliest(self._lag)
        return Order(self.setup, tip, points, now, earliest, kept, most, self.hurried, self.traced)

    def _end(self, attempt: Replanning, course: CheckedPlan | None) -> str:
        """Commit what a replan found, if it can be. Returns the outcome."""
        splice, tip = attempt.splice, self.tip
        if not attempt.points:  # it was to improve on a stopgap
            self._improvable = False
            if course is None or splice.elapsed + course.trajectory.duration >= tip.duration:
                return "dropped"
        if course is None:
            self._cautious = True
            return "invalid"
        recipe = attempt.recipe() if self._listeners else None
        if attempt.floating:
            splice = splice._replace(time=max(splice.time, self.override.settles))
            while not self._commit(course, splice, recipe):
                splice = splice._replace(time=self._earliest(0.0))
        elif not self._commit(course, splice, recipe):
            self._improvable = not attempt.points
            return "missed"
        # A method that stops on its own path needs its whole plan for that.
        if splice.time - self.player.time > _FAR_AHEAD and self.setup.method.accepts_any_state:
            tip.shorten(splice.elapsed)
        for _ in attempt.points:
            self._queue.popleft()
        self._lag = self._lag / 2 if self.hurried else 0.0
        self._improvable = self._cautious = False
        self.player.busy = bool(self._queue)
        return "committed"

    def _give_up(self, error: Exception) -> None:
        number, behind = self._queue[0].number, len(self._queue) - 1
        dropped = f", with the {behind} queued behind it" if behind else ""
        reason = str(error) if isinstance(error, OlocqsError) else repr(error)
        kind = InputError if isinstance(error, InputError) else PlanningError
        failure = kind(f"waypoint row {number} was dropped{dropped}: {reason}")
        failure.__cause__ = error
        try:
            self._report(failure)
        finally:
            self.abandon()

    def _report(self, failure: OlocqsError) -> None:
        if self.on_failure is None:
            raise failure
        self.on_failure(failure)

    def _halt(self, role: Role) -> None:
        """With no valid stop anywhere along it, the committed motion's own end is the stop."""
        self._drop_queue()
        if self.tip.course.role is Role.STOP:
            return
        if not self.setup.method.accepts_any_state:
            self._halt_on_path()
            return

        def build(state: Floats) -> CheckedPlan | None:
            return stop_from(self.override.braking_setup(state), state, role)

        delay = 0.0
        while not self.divert(build, delay, stops=True) and self.player.time + delay < self.tip.end:
            delay = delay * _STOP_DELAY_GROWTH + _STOP_DELAY

    def _halt_on_path(self) -> None:
        """The method's own stop, which is played at the speed in force."""
        lag, override = 0.0, self.override
        while True:
            began = self.player.clock
            moment = override.steady(began + lag)
            setup = override.braking_setup(moment.state(moment.rate or 1.0))
            if (found := stop_on_path(setup, moment.splice, paused=not moment.rate)) is None:
                return
            course, splice = found
            wait = (splice.time - moment.splice.time) / moment.rate if moment.rate else 0.0
            moment = moment._replace(clock=moment.clock + wait, splice=splice)
            track = override.track_for(course, moment, moment.rate or 1.0)
            if self._commit(course, splice, None, track):
                return
            lag = 2 * max(self.player.clock - began, lag)

    def _earliest(self, lead: float) -> float:
        """The first time, `lead` [s] or more from now, at which a new motion may take over."""
        return max(self.player.time + lead, self.override.settles)

    def _commit(
        self,
        course: CheckedPlan,
        splice: Splice,
        recipe: Recipe | None = None,
        track: Floats | None = None,
    ) -> bool:
        """With a `track`, the motion's clock goes over to that at the same moment."""
        motion, player = Motion(course, splice, self.tip.number + 1), self.player
        if not (
            player.commit(splice.parent, motion)
            if track is None
            else player.commit_pace(Pace(track, motion), splice.parent)
        ):
            return False
        self.tip = motion
        if self._listeners:
            self._tell(Commit(motion.number, course, splice, recipe))
        if track is not None:
            self.override.committed(track, with_motion=True)
            self._tell(RateChange(track, motion.number))
        return True

    def _last_row(self) -> Floats:
        with self.lock:
            row: Floats = self._queue[-1].row if self._queue else self.tip.course.waypoints[-1]
            return row

    def _numbered(self, point: Point) -> Point:
        self._accepted += 1
        if point.number != self._accepted:  # another thread came between
            point = point._replace(number=self._accepted)
        if self._listeners:
            self._tell(Arrival(self.player.time, point))
        return point

    def _enqueue(self, point: Point) -> None:
        self.player.busy = True
        self._queue.append(point)

    def _drop_queue(self) -> None:
        self._queue.clear()
        self._diversions += 1
        self._improvable = self._cautious = False

    def _tell(self, event: Event) -> None:
        for listener in self._listeners:
            listener(event)
