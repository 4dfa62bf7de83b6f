"""One replan: IK, the ICU's decision, the search on the farm, then the checker and ID."""

import itertools
import math
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from olocqs.farm.dispatcher import Dispatcher
from olocqs.farm.master.horizon import (
    Horizon,
    horizon_size,
    last_segments,
    open_horizon,
    split_horizon,
    worth_keeping,
)
from olocqs.farm.master.snapshot import Snapshot
from olocqs.farm.master.waypoint_queue import pose_search
from olocqs.farm.playback.committed_motion import CheckedPlan, Point, Role, Splice
from olocqs.farm.records import PhaseRecord, Replan, pruned_from
from olocqs.icu.budget import ReplanBudget, branch_budget
from olocqs.icu.control import TORQUE_STEPS
from olocqs.icu.costs import CHECK, IK, PREPARE, SOLVE
from olocqs.planners import verify
from olocqs.planners.method import Plan, Request
from olocqs.planners.point_to_point.moves import move
from olocqs.trajectory.errors import InputError


class ReplanOrder(NamedTuple):
    """What the master asks of a replan. Times are on the arm's clock [s].

    Attributes:
        points: the first of those queued; none, to improve on the committed motion.
        now: when the replan begins.
        earliest: the splice may not come before this.
        stopping: the limits' `stopping_time`.
        from_rest: let the committed motion run to its end.
        under_deadline: the arm's clock runs meanwhile, so the ICU has a say.
        traced: every phase is to be on record, so the search may not run in one call.
        hurried: as in `Request`.
    """

    snapshot: Snapshot
    points: Sequence[Point]
    now: float
    earliest: float
    stopping: float
    from_rest: bool
    under_deadline: bool
    traced: bool
    hurried: bool = False


class Replanning:
    """`run` does the work; the attributes say how far it came, even if it raised.

    Attributes:
        points: the new points that it took, with their poses resolved.
        starts_when_ready: it starts from rest, at whatever time it is ready.
    """

    def __init__(self, order: ReplanOrder, dispatcher: Dispatcher) -> None:
        self._order, self._dispatcher = order, dispatcher
        config, last = self._config, self._last = order.snapshot.config, order.snapshot.last_motion
        # How many committed segments may be planned again; None to let them run to their end.
        self._kept: int | None = None
        if not order.from_rest and last.plan.role not in (Role.STOP, Role.STREAM):
            self._kept = worth_keeping(last, order.stopping)
        self._most = horizon_size(config, self._kept or 0, order.points, order.stopping)
        self.points, self.splice = order.points, Splice(last, last.duration, last.end)
        self.t_travel = max(last.end - order.now, 0.0)
        self.budget, self.starts_when_ready = math.inf, False
        self.segments, self.cut = 0, False
        self.shortest_segment = self.torque_step = 0.0
        # Where torque, a tube or a tool speed may bind, a search may take far longer than the
        # last. Under a deadline it must then run in phases, after any of which it can be cut.
        uneven = order.under_deadline and (
            config.dynamics is not None
            or any(p.tube is not None or p.tool_speed is not None for p in order.points)
        )
        self._one_call = not (dispatcher.farm.size or order.traced or uneven)
        self.branches: list[PhaseRecord] = []
        self.phases: list[PhaseRecord] | None = None
        self._request: Request | None = None

    def run(self) -> CheckedPlan:
        """A checked plan from `self.splice`. Raises `PlanningError` if there is none."""
        order, dispatcher = self._order, self._dispatcher
        config, watch = self._config, dispatcher.watch
        if config.robot is not None:
            self._choose_branches()
        if order.under_deadline:
            return self._run_under_deadline()
        kept, new = split_horizon(self._most, self._kept or 0, len(self.points))
        self._place(order.earliest, kept, new)
        horizon = self._open()
        if self._one_call:
            return self._first_valid(config.method.solve(horizon.request), horizon)
        search = config.method.search(horizon.request)
        watch.charge(PREPARE, self.segments, 0.0)
        self.phases = dispatcher.run(search, math.inf, self.segments)
        return self._first_valid(search.plans(), horizon)

    def is_final(self, plan: CheckedPlan) -> bool:
        """Whether the method sees no way to improve on its plan. This opens no new horizon."""
        assert self._request is not None
        request = self._request._replace(
            committed=plan.trajectory, memory=plan.memory, elapsed=0.0, hurried=False
        )
        try:
            return self._config.method.improve(request, 1) is None
        except Exception:  # the attempt itself will put it on record
            return False

    def gain(self, plan: CheckedPlan) -> float:
        """With no new points, by how much the plan shortens the committed motion [s]."""
        return self._last.duration - self.splice.elapsed - plan.trajectory.duration

    def record(self, t_exec: float, outcome: str, plan: CheckedPlan | None) -> Replan:
        gain = None
        if not self.points:
            gain = self.gain(plan) if plan and outcome == "committed" else 0.0
        phases = None if self.phases is None else self.branches + self.phases
        pruned = pruned_from(phases or self.branches)
        pruned += ["segments"] * self.cut + ["ID rate"] * (self.torque_step > 0)
        return Replan(
            self._order.now, len(self.points), self.segments, self.t_travel, self.budget, t_exec,
            outcome, phases, pruned, self.torque_step, gain,
        )  # fmt: skip

    def _run_under_deadline(self) -> CheckedPlan:
        dispatcher, method = self._dispatcher, self._config.method
        icu, watch = dispatcher.icu, dispatcher.watch
        began, workers = watch.now(), dispatcher.farm.size
        ahead = min(self.t_travel, self._last.duration), self._segments_ahead(self._order.now)
        first_move, with_torque = next(self._plain_moves(), 0.0), self._config.dynamics is not None
        budget = ReplanBudget(icu, self.t_travel, ahead, first_move, with_torque)
        allowed = self._decide(budget)
        self.shortest_segment = icu.shortest_segment(workers, self._plain_moves(kept=True))
        horizon = self._open()
        until = budget.search_end(allowed, self.segments, self.torque_step)
        if self._one_call and icu.fits_whole(self.segments, until - watch.now()):
            watch.charge(PREPARE, self.segments, began)
            began = watch.now()
            plans = method.solve(horizon.request)
            watch.charge(SOLVE, self.segments, began)
            return self._first_valid(plans, horizon)
        search = method.search(horizon.request)
        watch.charge(PREPARE, self.segments, began)
        self.phases = dispatcher.run(search, until - watch.now(), self.segments)
        return self._first_valid(search.plans(), horizon)

    def _decide(self, budget: ReplanBudget) -> float:
        """Settle the horizon, the splice and the rate of ID. Returns the time allowed in all."""
        order, end, workers = self._order, self._last.end, self._dispatcher.farm.size
        now = order.now + self._dispatcher.watch.now()
        kept = min(self._kept or 0, self._segments_ahead(now))
        kept, new = split_horizon(self._most, kept, len(self.points))
        may_splice = self._kept is not None
        decision = budget.decide(end - now, may_splice, kept, new, workers, self._one_call)
        self.cut, self.torque_step = decision.segments < kept + new, decision.torque_step
        earliest = now + decision.lead
        if earliest == math.inf:
            earliest = self._config.method.start_from_rest(max(end, now + budget.rest_timeout(new)))
        self._place(max(earliest, order.earliest), *split_horizon(decision.segments, kept, new))
        if self.starts_when_ready:
            return budget.from_rest(new)
        self.budget = self.splice.time - order.now
        return self.budget

    def _place(self, earliest: float, kept: int, new: int) -> None:
        """Put the splice where the method can take over, with at most `kept` old segments ahead."""
        last = self._last
        self.points, elapsed = self.points[:new], math.inf
        if self._kept is not None:
            elapsed = max(earliest - last.start, last_segments(last, kept))
            if elapsed < last.duration and last.plan.role is Role.PLANNED:
                plan = Plan(last.plan.trajectory, last.plan.memory)
                elapsed = self._config.method.splice_time(plan, elapsed)
        if elapsed < last.duration:
            self.splice = Splice(last, elapsed, max(last.start + elapsed, earliest))
        elif (start := self._config.method.start_from_rest(max(last.end, earliest))) < math.inf:
            self.splice = Splice(last, last.duration, start)
        else:
            self.starts_when_ready = True

    def _open(self) -> Horizon:
        config, step = self._config, self.torque_step
        horizon = open_horizon(config, self.splice, self.points, self.shortest_segment, step)
        if self._order.hurried:
            horizon = horizon._replace(request=horizon.request._replace(hurried=True))
        self.segments, self._request = len(horizon.points), horizon.request
        return horizon

    def _segments_ahead(self, time: float) -> int:
        """How many points of the last committed plan are still to be passed at this time."""
        return len(self._last.point_times) - bisect_right(
            self._last.point_times, time - self._last.start
        )

    def _plain_moves(self, kept: bool = False) -> Iterator[float]:
        """The new segments' times from rest to rest; if `kept`, the last committed one's first."""
        plan, limits = self._last.plan, self._config.limits
        rows = [plan.waypoints[-1], *(point.row for point in self.points)]
        if kept and plan.points and not self.starts_when_ready:
            rows.insert(0, plan.waypoints[-2] if len(plan.points) > 1 else plan.origin)
        state = np.zeros((3, limits.dof))
        for before, row in itertools.pairwise(rows):
            state[0] = before
            yield move(limits, state, row).duration

    def _choose_branches(self) -> None:
        order, watch = self._order, self._dispatcher.watch
        poses = sum(point.pose is not None for point in self.points)
        if not poses:
            return
        rows = [point.row if point.pose is None else point.pose for point in self.points]
        before = self._last.plan.waypoints[-2 if self._last.point_times else -1 :]
        try:
            search = pose_search(self._config, before, rows, self.points[0].number)
        except InputError:  # each was reachable when it was accepted, and that row stands
            return
        watch.charge(IK, poses, 0.0)
        budget = branch_budget(self._dispatcher.icu, self.t_travel)
        self.branches = self._dispatcher.run(
            search, budget if order.under_deadline else math.inf, None
        )
        self.points = [
            point._replace(row=row) for point, row in zip(self.points, search.rows(), strict=True)
        ]

    def _first_valid(self, plans: Iterator[Plan], horizon: Horizon) -> CheckedPlan:
        timed = self._order.under_deadline or self._order.traced
        if not timed and self._config.dynamics is None:  # there is nothing to charge
            return horizon.checked(verify.first_valid(plans, horizon.request)[1])
        return first_checked(plans, horizon, self._dispatcher)


def first_checked(plans: Iterator[Plan], horizon: Horizon, dispatcher: Dispatcher) -> CheckedPlan:
    """The first plan that passes the gate, with each check charged. Or a `PlanningError`."""
    watch, icu = dispatcher.watch, dispatcher.icu
    began = watch.now()

    def charge(plan: Plan, step: float | None) -> None:
        nonlocal began
        if step is None:
            watch.charge(CHECK, len(horizon.points), began)
        else:
            watch.charge(*icu.dynamics_work(plan.trajectory.duration, step), began)
        began = watch.now()

    return horizon.checked(verify.first_valid(plans, horizon.request, TORQUE_STEPS, charge)[1])
