"""The master: the one owner of the planning side's state, and the only one to commit motion.

It plans nothing itself. It gives its parts a snapshot, and commits the proposals that they return.
"""

import enum
import threading
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from olocqs.farm.config import Config
from olocqs.farm.dispatcher import Dispatcher
from olocqs.farm.events import (
    Arrival,
    Commit,
    ConfigChange,
    Event,
    Fault,
    Listener,
    RateChange,
    Samples,
)
from olocqs.farm.master import limit_change, preemption, restart, soft_limits, speed_override
from olocqs.farm.master.following import Refit, follows_stream, overlap
from olocqs.farm.master.horizon import MOST_SEGMENTS, needed_by, remainder, stopping_time
from olocqs.farm.master.improvement import Improver
from olocqs.farm.master.replan import Replanning, ReplanOrder
from olocqs.farm.master.snapshot import Proposal, Scaling, Snapshot
from olocqs.farm.master.stream import accept_chunk, accept_times
from olocqs.farm.master.waypoint_queue import WaypointQueue, accept, with_segment
from olocqs.farm.playback.committed_motion import CheckedPlan, Motion, Point, Role
from olocqs.farm.playback.player import Player
from olocqs.farm.playback.scaled_clock import TimeLaw
from olocqs.farm.workers import InProcessFarm
from olocqs.icu import lead_times
from olocqs.icu.improvement import POINTS_WAIT_BEYOND
from olocqs.trajectory.arrays import Floats
from olocqs.trajectory.errors import OlocqsError, PlanningError
from olocqs.trajectory.notes import note, note_aside


class MasterState(enum.Enum):
    """What the next replan is for. Dropping the queue, or committing a replan, gives NORMAL."""

    NORMAL = enum.auto()  # the queued points, if there are any
    INTERIM = enum.auto()  # the committed motion is an interim one, so also with no points
    RECOVERING = enum.auto()  # the last one failed: one point, from rest, in process


class Modes(NamedTuple):
    """How a master runs, for the whole of its life.

    Attributes:
        under_deadline: the arm's clock runs while planning goes on, so the ICU sets budgets.
        traced: run every search phase by phase, for the record.
        on_planned: called after a replan or a phase of an improvement, before any commit, with
            the player, the arm's time when that began, and how long it took [s]. A simulated arm
            moves its clock on in it.
        on_failure: takes the error that `extend` would raise, before the arm shows as idle.
    """

    under_deadline: bool = False
    traced: bool = False
    on_planned: Callable[[Player, float, float], None] | None = None
    on_failure: Callable[[OlocqsError], None] | None = None


class Master:
    """One thread at a time calls `extend`; any thread may call the rest.

    Attributes:
        last_motion: the last link of the committed motion, which always ends at rest.
        speed, limits: as last requested; `extend` puts them in force.
    """

    def __init__(
        self,
        config: Config,
        first: CheckedPlan,
        cycle: float,
        dispatcher: Dispatcher,
        modes: Modes,
        listeners: Sequence[Listener] = (),
    ) -> None:
        self.last_motion = Motion(first)
        self.player = Player(self.last_motion, cycle)
        self.speed, self.limits = 1.0, config.limits
        self._modes, self._dispatcher, self._listeners = modes, dispatcher, listeners
        self._in_process = Dispatcher(dispatcher.icu, InProcessFarm(), dispatcher.watch)
        self._improver = Improver(dispatcher)
        # Never held during a search, nor taken by `step`. A user's warning handler may re-enter.
        self._lock = threading.RLock()
        self._state, self._queue = MasterState.NORMAL, WaypointQueue()
        self._config, self._scaling = config, Scaling(config.limits)
        self._stopping = self._stopping_time()
        self._replan_lead = self._rate_lead = 0.0  # the least leads, after slow work [s]
        self._warned = False
        self._reach(first.waypoints)
        self._noted: set[str] = set()
        self._tell(Commit(0, first))

    @property
    def has_work(self) -> bool:
        return self._replan_due or self._request_due or self._may_improve

    @property
    def workers(self) -> int:
        """The number that are fit for work now."""
        return self._dispatcher.farm.size

    def slack(self) -> float:
        """How long the work in hand can wait at no cost in travel time [s]."""
        if self._request_due or self._may_improve:
            return 0.0
        needed = needed_by(self.last_motion, self._stopping)
        if (stream := self._queue.due_stream) is not None:
            needed = min(needed, stream.fitted_until - overlap(stream, self._stopping))
        return needed - lead_times.FAR_AHEAD - self.player.time

    def push(
        self, value: Any, deviation: Any = None, tool_speed: Any = None, min_duration: Any = None
    ) -> None:
        """Queue a waypoint for `extend`, or raise an `InputError` and change nothing."""
        with self._lock:
            before = self._queue.last_row(self.last_motion)
        point = accept(self._config, value, self._queue.next_number, before, deviation)
        point = with_segment(self._config, point, tool_speed, min_duration)
        with self._lock:
            self._enqueue(self._admit(point))

    def retarget(self, value: Any) -> None:
        """Drop what is queued and head for this waypoint; `extend` may be left with work."""
        here = self._snapshot().moment(self.player.clock).state()[0]
        point = accept(self._config, value, self._queue.next_number, here, None)
        point = with_segment(self._config, point, None, None)._replace(min_duration=None)
        with self._lock:
            point = self._admit(point)
            if self._preempt(preemption.propose_move, point):
                self._drop_queue()
                self.player.busy = False
                if self.last_motion.plan.role is Role.INTERIM:
                    self._state = MasterState.INTERIM
            else:
                self._halt(Role.PAUSE)
                self._enqueue(point)

    def follow(self, times: Any, rows: Any, smoothing: Any) -> None:
        """Queue timed samples for `extend`, or raise an `InputError` and change nothing."""
        times, clock, stream = accept_times(times), self.player.clock, self._queue.stream
        moment = self._snapshot().moment(clock)
        now = moment.splice.time
        own = times + (now - clock)  # the motion's clock falls behind while the speed is below 1
        if stream is not None and stream.number == self._queue.next_number and len(own):
            near, fresh = stream.row_before(own[0]), False
        else:
            near, fresh = moment.state()[0], True
        chunk, warning = accept_chunk(self._config, own, rows, smoothing, near, fresh)
        self._note_once("sample", warning)
        if len(own):
            with self._lock:
                self.player.busy = True
                self._queue.follow(chunk, now)
                if self._listeners:
                    self._tell(Samples(now, times, chunk.rows, chunk.smoothing))

    def reset(self, position: Any, velocity: Any, acceleration: Any) -> None:
        """Go on from a measured state, or raise an `OlocqsError` and change nothing."""
        state, warning = restart.accept_state(self._config, position, velocity, acceleration)
        self._note_once("state", warning)
        with self._lock:
            if not self._restart(state):
                raise PlanningError(
                    "from this state, the arm cannot be brought to rest within its limits"
                )

    def stop(self) -> None:
        """Drop what is queued and come to rest as soon as the limits allow."""
        with self._lock:
            self._halt(Role.STOP)
            self.player.busy = False

    def abandon(self) -> None:
        """Drop what is queued, and let the committed motion run to its end."""
        with self._lock:
            self._drop_queue()
            self.player.busy = False

    def request_speed(self, speed: Any) -> None:
        """Leave a user's speed override for `extend`, or raise an `InputError`."""
        self.speed = speed_override.accept_speed(self._config, speed)

    def request_limits(self, limits: Any) -> None:
        """Leave a user's new limits for `extend`, or raise an `InputError`."""
        limits = limit_change.accept_limits(self._snapshot(), limits)
        if limits.torque is not None:
            with self._lock:
                snapshot = self._snapshot()
                committed = remainder(snapshot.moment(self.player.clock).splice).points
                ahead = [*committed, *self._queue.first(len(self._queue))]
            limit_change.check_can_hold(snapshot, limits, ahead)
        if limits != self.limits:
            self.limits = limits

    def extend(self) -> None:
        """Make one attempt at what is due: a new speed or new limits, then the queued points.

        If they leave time for it, run one phase of an improvement instead.

        Raises:
            OlocqsError: not even a plan from rest reaches the next point. The queue is dropped,
                and the arm comes to rest on the point before. Or the speed or the limits that
                were requested cannot be kept, and the motion goes on as it was.
        """
        if self._improve(self._modes):
            return
        if self._request_due:
            try:
                self._apply_request()
            except PlanningError as refusal:
                _report(refusal, self._modes)
            if self.slack() > 0:
                return
        self._replan(self._modes)

    def plan_before_start(self) -> None:
        """Plan every queued point while the arm's clock has yet to start, so with no deadline."""
        modes = Modes(traced=self._modes.traced)
        while self._replan_due:
            self._replan(modes)
            while self._improve(modes):
                pass

    def record_fault(self, message: str) -> None:
        self._tell(Fault(self.player.time, message))

    # Replans

    @property
    def _replan_due(self) -> bool:
        return bool(self._queue) or self._state is MasterState.INTERIM

    def _replan(self, modes: Modes) -> None:
        with self._lock:
            if not self._replan_due:
                return
            last = self.last_motion
            free_at = max(self.player.time, last.end if last.plan.points else 0.0)
            stream = self._queue.next_stream(free_at)
        (self._plan_points if stream is None else self._refit)(modes)

    def _plan_points(self, modes: Modes) -> None:
        with self._lock:
            if not (self._queue.next_points(1) or self._state is MasterState.INTERIM):
                return
            recovering, epoch = self._state is MasterState.RECOVERING, self._queue.epoch
            order = ReplanOrder(
                self._snapshot(), self._queue.next_points(1 if recovering else MOST_SEGMENTS),
                self.player.time, self._earliest(self._replan_lead), self._stopping, recovering,
                modes.under_deadline, modes.traced, self._modes.under_deadline,
            )  # fmt: skip
        dispatcher = self._in_process if recovering else self._dispatcher
        dispatcher.watch.restart()
        attempt, plan, error = Replanning(order, dispatcher), None, None
        try:
            plan = speed_override.playable(order.snapshot, attempt.run())
        except Exception as caught:  # whatever a method or a worker's result does, the arm goes on
            error = caught
        t_exec = dispatcher.watch.now()
        if modes.on_planned is not None:
            modes.on_planned(self.player, order.now, t_exec)
        with self._lock:
            outcome = self._conclude(attempt, plan) if epoch == self._queue.epoch else "dropped"
            self._adapt_lead(outcome, order.now, modes)
            if self._listeners:
                self._tell(attempt.record(t_exec, outcome, plan))
            if outcome == "invalid" and error is not None:
                self.record_fault(f"{type(error).__name__}: {error}")
                if recovering:
                    self._give_up(error, modes)
        if outcome == "committed" and plan is not None and attempt.is_final(plan):
            self._improver.settle(plan)

    def _conclude(self, attempt: Replanning, plan: CheckedPlan | None) -> str:
        """Commit what a replan found, if it can be. Returns the outcome."""
        splice = attempt.splice
        if not attempt.points and (plan is None or attempt.gain(plan) <= 0):
            self._state = MasterState.NORMAL  # there is no improving on it
            return "dropped"
        if plan is None:
            self._state = MasterState.RECOVERING
            return "invalid"
        if attempt.starts_when_ready:
            splice = splice._replace(time=max(splice.time, self._earliest(0.0)))
            while not self._commit(Proposal(splice, plan)):
                splice = splice._replace(time=self._earliest(0.0))
        elif not self._commit(Proposal(splice, plan)):
            if attempt.points:
                self._end_interim()
            return "missed"
        # A method that stops on its own path needs its whole plan for that.
        far_ahead = splice.time - self.player.time > lead_times.FAR_AHEAD
        if far_ahead and self._config.method.accepts_any_state:
            splice.parent.shorten(splice.elapsed)
        self._queue.remove_first(len(attempt.points))
        self._state, self.player.busy = MasterState.NORMAL, bool(self._queue)
        return "committed"

    def _refit(self, modes: Modes) -> None:
        """Plan the stream's next window. Samples that arrive meanwhile wait for the next refit."""
        dispatcher, plan, error = self._dispatcher, None, None
        dispatcher.watch.restart()
        lead = max(self._replan_lead, dispatcher.icu.refit_lead() if modes.under_deadline else 0.0)
        with self._lock:
            if (stream := self._queue.due_stream) is None:
                return
            snapshot, epoch, now = self._snapshot(), self._queue.epoch, self.player.time
            attempt = Refit(snapshot, stream, self._earliest(lead), self._stopping)
        try:
            plan = speed_override.playable(
                snapshot, attempt.run(dispatcher, modes.under_deadline, modes.traced)
            )
        except Exception as caught:  # as for points
            error = caught
        t_exec = dispatcher.watch.now()
        if modes.on_planned is not None:
            modes.on_planned(self.player, now, t_exec)
        with self._lock:
            outcome = "invalid" if epoch == self._queue.epoch else "dropped"
            if outcome == "invalid" and plan is not None:
                outcome = "committed" if self._commit(Proposal(attempt.splice, plan)) else "missed"
            if self._queue.stream is stream:
                self._queue.stream = attempt.stream_after(outcome)
            self._adapt_lead(outcome, now, modes)
            if self._listeners:
                self._tell(attempt.record(t_exec, outcome))
            if outcome == "committed":
                self._state, self.player.busy = MasterState.NORMAL, bool(self._queue)
            elif outcome == "invalid" and error is not None:
                self.record_fault(f"{type(error).__name__}: {error}")
                if attempt.from_rest:
                    self._give_up(error, modes)

    def _adapt_lead(self, outcome: str, began: float, modes: Modes) -> None:
        if outcome == "missed":
            elapsed = self.player.time - began
            self._replan_lead = lead_times.lead_after_miss(self._replan_lead, elapsed)
        elif outcome == "committed":
            lead = self._replan_lead if modes.under_deadline else 0.0
            self._replan_lead = lead_times.lead_after_commit(lead)

    def _end_interim(self) -> None:
        if self._state is MasterState.INTERIM:
            self._state = MasterState.NORMAL

    def _give_up(self, error: Exception, modes: Modes) -> None:
        try:
            _report(self._queue.failure(error), modes)
        finally:
            self._drop_queue()
            self.player.busy = False

    def _earliest(self, lead: float) -> float:
        """The first time, `lead` [s] or more from now, at which a new motion may take over."""
        return max(self.player.time + lead, self._scaling.steady_from)

    # Improvement

    @property
    def _may_improve(self) -> bool:
        improver = self._improver
        return improver.attempt is not None or improver.may_gain(self.last_motion.plan)

    def _improve(self, modes: Modes) -> bool:
        """Run one phase, and commit what the last one gives. False if other work comes first."""
        if not self._may_improve:
            return False
        with self._lock:
            snapshot, attempt = self._snapshot(), self._improver.attempt
            motion = snapshot.last_motion if attempt is None else attempt.snapshot.last_motion
            if self._pre_empts(motion, modes):
                if attempt is not None:
                    self._end_improvement("dropped")
                return False
        attempt = attempt or self._improver.begin(
            snapshot, modes.under_deadline, lambda: self._pre_empts(motion, modes)
        )
        began, seconds = self.player.time, attempt.advance()
        if modes.on_planned is not None:
            modes.on_planned(self.player, began, seconds)
        if attempt.is_over:
            with self._lock:
                outcome = "dropped" if attempt.error is None else "invalid"
                if attempt.proposal is not None and not self._pre_empts(motion, modes):
                    outcome = "committed" if self._commit(attempt.proposal) else "missed"
                self._end_improvement(outcome)
                if attempt.error is not None:
                    self.record_fault(f"{type(attempt.error).__name__}: {attempt.error}")
        return True

    def _pre_empts(self, motion: Motion, modes: Modes) -> bool:
        """Whether an improvement of this motion has to give way. It takes no lock."""
        if motion is not self.last_motion or self._request_due:
            return True
        if (stream := self._queue.due_stream) is not None and stream.begins < motion.end:
            return True
        return (
            self._replan_due
            and modes.under_deadline
            and needed_by(motion, self._stopping) - self.player.time < POINTS_WAIT_BEYOND
        )

    def _end_improvement(self, outcome: str) -> None:
        if (record := self._improver.end(outcome)) is not None:
            self._tell(record)

    # Pre-emption, with the lock held

    def _halt(self, role: Role) -> None:
        self._drop_queue()
        for delay in preemption.stop_delays(self._snapshot()):
            if self._preempt(preemption.propose_stop, role, delay):
                return

    def _restart(self, state: Floats | None, delay: float = 0.0) -> bool:
        """Go on toward the same targets: from a measured state or, with none, under new limits."""
        order = restart.Restart(state, self._queue, self._stopping)
        self.player.busy = True
        if (proposal := self._preempt(restart.propose, order, delay)) is not None:
            self._queue.replace(proposal.requeued, proposal.stream)
            interim = self.last_motion.plan.role is Role.INTERIM
            self._state = MasterState.INTERIM if interim else MasterState.NORMAL
        self.player.busy = bool(self._queue)
        return proposal is not None

    def _preempt[Goal](
        self,
        propose: Callable[[Snapshot, float, Goal], Proposal | None],
        goal: Goal,
        delay: float = 0.0,
    ) -> Proposal | None:
        """Leave the committed motion `delay` [s] from now, or later if the arm gets there first.

        Returns what was committed; None if nothing is proposed, and then nothing changes.
        """
        lead = 0.0
        while True:
            began = self.player.clock
            if (proposal := propose(self._snapshot(), began + delay + lead, goal)) is None:
                return None
            if self._commit(proposal):
                return proposal
            lead = lead_times.lead_after_miss(lead, self.player.clock - began)

    # Requests for another speed or other limits

    @property
    def _request_due(self) -> bool:
        changed, scaling = self.limits is not self._config.limits, self._scaling
        return changed or scaling.limits_pending or self.speed != scaling.speed

    def _apply_request(self) -> None:
        """Make one attempt. One that comes too late is tried again further ahead."""
        began = self.player.clock
        with self._lock:
            if (snapshot := self._snapshot()).requested_limits is not self._config.limits:
                self._scaling, self._config = limit_change.adopt(snapshot, began)
                self._stopping, snapshot = self._stopping_time(), self._snapshot()
                self._tell(ConfigChange(self._config))
        clock = max(began + self._rate_lead, snapshot.scaling.begins_at)
        try:
            if not snapshot.scaling.limits_pending:
                self._offer(snapshot, speed_override.propose_speed(snapshot, clock, self.speed))
            elif self._change_limits(snapshot, clock):
                self._end_limit_change()
        except speed_override.RampRefusedError:
            self.speed = snapshot.scaling.speed
            self._end_limit_change()
            raise
        elapsed = self.player.clock - began
        self._rate_lead = lead_times.lead_after_rate_change(self._rate_lead, elapsed)

    def _change_limits(self, snapshot: Snapshot, clock: float) -> bool:
        """Whether the committed motion now keeps the new limits, or is on its way to."""
        with self._lock:
            if follows_stream(self._snapshot().moment(self.player.clock).splice.parent) and any(
                self._restart(None, delay) for delay in preemption.stop_delays(self._snapshot())
            ):
                return True
        fit = limit_change.assess(snapshot, clock)
        proposal = limit_change.propose(snapshot, fit)
        if proposal is not None and proposal.plan is None:  # the arm first slows down
            if not self._offer(snapshot, proposal):
                return False
            with self._lock:
                snapshot = self._snapshot()
            proposal = limit_change.propose_after_ramp(snapshot, fit)
        return proposal is None or self._offer(snapshot, proposal)

    def _end_limit_change(self) -> None:
        with self._lock:
            self._scaling = self._scaling._replace(limits_pending=False)

    def _offer(self, snapshot: Snapshot, proposal: Proposal) -> bool:
        """Commit a proposal that was made without the lock, unless the motion has changed since."""
        with self._lock:
            if self.last_motion is not snapshot.last_motion:
                return False
            self.player.busy |= bool(proposal.requeued)
            in_time = self._commit(proposal)
            if proposal.plan is not None:
                if in_time:
                    self._queue.put_back(proposal.requeued)
                    self._end_interim()
                self.player.busy = bool(self._queue)
        if in_time and proposal.warning is not None and not self._warned:
            self._warned = True
            note_aside(proposal.warning)
        return in_time

    # The state itself

    def _snapshot(self) -> Snapshot:
        return Snapshot(self._config, self.last_motion, self._scaling, self.limits, self.player)

    def _stopping_time(self) -> float:
        config = self._config
        return stopping_time(config.limits, config.dynamics, self.last_motion.plan.waypoints[-1])

    def _commit(self, proposal: Proposal) -> bool:
        """The one way to change the committed motion. False if the arm is past the splice."""
        splice, plan, law = proposal.splice, proposal.plan, proposal.time_law
        motion = None if plan is None else Motion(plan, splice, self.last_motion.number + 1)
        if law is not None:
            in_time = self.player.commit_time_law(TimeLaw(law, motion), splice.parent)
        else:
            in_time = motion is not None and self.player.commit(splice.parent, motion)
        if not in_time:
            return False
        self._scaling = proposal.scaling or self._scaling
        if motion is not None:
            self.last_motion = motion
            if self._config.dynamics is not None:
                self._stopping = self._stopping_time()
            if self._listeners:
                self._tell(Commit(motion.number, motion.plan, splice))
        if law is not None:
            self._tell(RateChange(law, None if motion is None else motion.number))
        return True

    def _admit(self, point: Point) -> Point:
        self._reach(point.row, point.pose is not None)
        point = self._queue.numbered(point)
        if self._listeners:
            self._tell(Arrival(self.player.time, point))
        return point

    def _reach(self, rows: Floats, is_pose: bool = False) -> None:
        if wider := soft_limits.widened(self._snapshot(), rows, is_pose):
            self._config, self._scaling, self.limits = wider
            self._tell(ConfigChange(self._config))

    def _enqueue(self, point: Point) -> None:
        self.player.busy = True
        self._queue.append(point)

    def _drop_queue(self) -> None:
        self._queue.clear()
        self._state = MasterState.NORMAL

    def _note_once(self, topic: str, warning: str | None) -> None:
        if warning is not None and topic not in self._noted:
            note(warning)
            self._noted.add(topic)

    def _tell(self, event: Event) -> None:
        for listener in self._listeners:
            listener(event)


def _report(failure: OlocqsError, modes: Modes) -> None:
    if modes.on_failure is None:
        raise failure
    modes.on_failure(failure)
