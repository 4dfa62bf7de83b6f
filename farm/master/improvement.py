"""Improvement: the rest of t_travel goes to a faster motion through the points already committed.

An attempt runs one phase at a time, so that any other work can pre-empt it.
"""

import contextlib
import itertools
import math
from collections.abc import Callable, Generator

from olocqs.farm.dispatcher import Dispatcher
from olocqs.farm.master.horizon import open_horizon
from olocqs.farm.master.replan import first_checked
from olocqs.farm.master.snapshot import Proposal, Snapshot
from olocqs.farm.master.speed_override import holds
from olocqs.farm.playback.committed_motion import CheckedPlan, Role, Splice
from olocqs.farm.records import PhaseRecord, Replan, pruned_from
from olocqs.icu.improvement import ImprovementBudget, lead_after_cut, least_gain
from olocqs.planners.method import Plan
from olocqs.trajectory.errors import PlanningError


class Improver:
    """Makes attempts on the last committed plan until it is settled: no more is to be gained.

    It belongs to the thread that calls `Master.extend`.

    Attributes:
        attempt: the one under way, if any.
    """

    def __init__(self, dispatcher: Dispatcher) -> None:
        self._dispatcher = Dispatcher(dispatcher.icu.improving, dispatcher.farm, dispatcher.watch)
        self._settled: CheckedPlan | None = None
        self._cut: tuple[CheckedPlan | None, float] = None, 0.0  # a plan, and its next lead [s]
        self.attempt: Attempt | None = None

    def may_gain(self, plan: CheckedPlan) -> bool:
        return plan is not self._settled and plan.role is Role.PLANNED and bool(plan.points)

    def settle(self, plan: CheckedPlan) -> None:
        self._settled = plan

    def begin(
        self, snapshot: Snapshot, under_deadline: bool, pre_empted: Callable[[], bool]
    ) -> Attempt:
        plan, lead = self._cut
        lead = lead if plan is snapshot.last_motion.plan else 0.0
        self.attempt = Attempt(snapshot, self._dispatcher, lead, under_deadline, pre_empted)
        return self.attempt

    def end(self, outcome: str) -> Replan | None:
        """End the attempt under way, and give its record; None if it found nothing to search."""
        attempt, self.attempt = self.attempt, None
        assert attempt is not None
        attempt.close()
        record, plan = attempt.record(outcome), attempt.snapshot.last_motion.plan
        if outcome == "missed" or (attempt.is_over and attempt.proposal is None):
            lacked_time = outcome == "missed" or (attempt.under_deadline and attempt.was_cut)
            if record is not None and lacked_time:
                self._cut = plan, lead_after_cut(attempt.lead, record.t_exec)
            else:
                self._settled = plan
        return record


class Attempt:
    """One search from one splice. Call `advance` until it `is_over`.

    Attributes:
        lead: the time from its beginning to the splice [s].
        proposal: once it is over, a checked plan that is faster, if it found one.
        error: what the method, or a worker's result, raised.
    """

    def __init__(
        self,
        snapshot: Snapshot,
        dispatcher: Dispatcher,
        least_lead: float,
        under_deadline: bool,
        pre_empted: Callable[[], bool],
    ) -> None:
        self.snapshot, self.under_deadline, self.lead = snapshot, under_deadline, least_lead
        self._dispatcher, self._pre_empted = dispatcher, pre_empted
        self._began, self._t_exec = snapshot.player.time, 0.0
        self._segments, self._gain = 0, 0.0
        self._phases: list[PhaseRecord] = []
        self._steps = self._run()
        self.is_over = False
        self.proposal: Proposal | None = None
        self.error: Exception | None = None
        dispatcher.watch.restart()

    @property
    def was_cut(self) -> bool:
        """Whether its search ended early, for want of time or through a fault."""
        return self.error is not None or bool(pruned_from(self._phases))

    def advance(self) -> float:
        """Run one phase, or else the checks. Returns the time charged since the last call [s]."""
        try:
            self._phases.append(next(self._steps))
        except StopIteration:
            self.is_over = True
        except Exception as error:  # whatever a method or a worker's result does, the arm goes on
            self.is_over, self.error = True, error
        before, self._t_exec = self._t_exec, self._dispatcher.watch.now()
        return self._t_exec - before

    def close(self) -> None:
        """Free its search at once. While a loop runs, the garbage collector may never come."""
        self._steps.close()

    def record(self, outcome: str) -> Replan | None:
        if not self._segments:
            return None
        return Replan(
            self._began, 0, self._segments, max(self.snapshot.last_motion.end - self._began, 0.0),
            self.lead if self.under_deadline else math.inf, self._t_exec, outcome, self._phases,
            pruned_from(self._phases), 0.0, self._gain if outcome == "committed" else 0.0,
        )  # fmt: skip

    def _run(self) -> Generator[PhaseRecord]:
        config, last, dispatcher = self.snapshot.config, self.snapshot.last_motion, self._dispatcher
        since, workers = max(self._began, last.start), dispatcher.farm.size
        segments = last.passed + len(last.point_times) - last.passed_by(since - last.start)
        torque_time = 0.0 if config.dynamics is None else last.end - since
        budget = ImprovementBudget(dispatcher.icu, last.end - self._began, segments, torque_time)
        earliest = max(since, self.snapshot.scaling.steady_from) - self._began
        if self.under_deadline:
            self.lead = budget.lead(workers, self.lead, earliest)
        if (splice := self._place(self._began + max(self.lead, earliest))) is None:
            return
        self.lead, horizon = splice.time - self._began, open_horizon(config, splice, ())
        if (search := config.method.improve(horizon.request, max(workers, 1))) is None:
            return
        self._segments = len(horizon.points)
        until = budget.search_end(self.lead) if self.under_deadline else math.inf
        allowed = until - dispatcher.watch.now()
        with contextlib.closing(search):
            yield from dispatcher.phases(search, allowed, self._segments, self._pre_empted)
        to_beat = last.duration - splice.elapsed
        faster = itertools.takewhile(
            lambda plan: to_beat - plan.trajectory.duration >= least_gain(to_beat), search.plans()
        )
        with contextlib.suppress(PlanningError):
            plan = first_checked(faster, horizon, dispatcher)
            if holds(config, plan, self.snapshot.scaling.speed):
                self.proposal = Proposal(splice, plan)
                self._gain = to_beat - plan.trajectory.duration

    def _place(self, earliest: float) -> Splice | None:
        """The first splice at which the method can take over; None if the arm rests by then."""
        method, last = self.snapshot.config.method, self.snapshot.last_motion
        elapsed = max(earliest - last.start, 0.0)
        if elapsed < last.duration:
            elapsed = method.splice_time(Plan(last.plan.trajectory, last.plan.memory), elapsed)
        if elapsed >= last.duration:
            return None
        return Splice(last, elapsed, max(last.start + elapsed, earliest))
