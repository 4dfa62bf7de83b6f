"""One replan: IK, the ICU's decision, the search on the farm, then the checker and ID."""

from __future__ import annotations

import itertools
import math
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from olocqs.farm.config import Config
from olocqs.farm.dispatcher import Dispatcher
from olocqs.farm.events import Recipe
from olocqs.farm.master.horizon import (
    Window,
    last_segments,
    open_window,
    share_out,
)
from olocqs.farm.master.waypoint_queue import pose_search
from olocqs.farm.playback.committed_motion import CheckedPlan, Motion, Point, Role, Splice
from olocqs.farm.records import PhaseRecord, Replan, pruned_from
from olocqs.icu.control import TORQUE_STEPS
from olocqs.icu.costs import CHECK, IK, PREPARE, SOLVE
from olocqs.planners import verify
from olocqs.planners.method import Plan
from olocqs.planners.point_to_point.moves import move
from olocqs.trajectory.errors import InputError

_BRANCH_SHARE = 0.05  # of t_travel, for choosing between IK branches
_UNKNOWN_SEGMENT = 1.0  # [s]


class Order(NamedTuple):
    """What the master asks of a replan.

    Attributes:
        tip: the last link of the committed motion.
        now: the arm's clock when the replan begins [s].
        earliest: the splice may not come before this time.
        kept: how many of the tip's segments may be planned again; None to let it run to its end.
        most: the most segments that the window may hold.
        hurried: the arm's clock runs meanwhile, so the ICU has a say.
        traced: every phase is to be on record, so the search may not be fused.
    """

    setup: Config
    tip: Motion
    points: Sequence[Point]
    now: float
    earliest: float
    kept: int | None
    most: int
    hurried: bool
    traced: bool


class Replanning:
    """`run` does the work; the attributes say how far it came, even if it raised.

    Attributes:
        points: the new points that it took, with their poses resolved.
        floating: it starts from rest, at whatever time it is ready.
        choice: the place of the accepted plan among the search's plans.
    """

    def __init__(self, order: Order, dispatcher: Dispatcher) -> None:
        self._order, self._dispatcher = order, dispatcher
        tip = order.tip
        self.points, self.splice = order.points, Splice(tip, tip.duration, tip.end)
        self.t_travel = max(tip.end - order.now, 0.0)
        self.budget, self.floating = math.inf, False
        self.segments, self.cut, self.choice = 0, False, 0
        self.shortest_segment = self.torque_step = 0.0
        self._may_fuse = not (dispatcher.farm.size or order.traced)
        self.branches: list[PhaseRecord] = []
        self.phases: list[PhaseRecord] | None = None

    def run(self) -> CheckedPlan:
        """A checked course from `self.splice`. Raises `PlanningError` if there is none."""
        order, dispatcher = self._order, self._dispatcher
        setup, watch = order.setup, dispatcher.watch
        if setup.robot is not None:
            self._choose_branches()
        if order.hurried:
            return self._run_hurried()
        kept, new = share_out(order.most, order.kept or 0, len(self.points))
        self._place(order.earliest, kept, new)
        window = self._open()
        if self._may_fuse:
            return self._first_valid(setup.method.solve(window.request), window)
        search = setup.method.search(window.request)
        watch.charge(PREPARE, self.segments, 0.0)
        self.phases = dispatcher.run(search, math.inf, self.segments)
        return self._first_valid(search.plans(), window)

    def recipe(self) -> Recipe:
        """What it takes to make the same plan again."""
        return Recipe(
            self._order.setup, self.points, self.shortest_segment, self.torque_step, self.phases,
            self.choice,
        )  # fmt: skip

    def record(self, t_exec: float, outcome: str) -> Replan:
        phases = None if self.phases is None else self.branches + self.phases
        pruned = pruned_from(phases or self.branches)
        pruned += ["segments"] * self.cut + ["ID rate"] * (self.torque_step > 0)
        return Replan(
            self._order.now, len(self.points), self.segments, self.t_travel, self.budget, t_exec,
            outcome, phases, pruned, self.torque_step,
        )  # fmt: skip

    def _run_hurried(self) -> CheckedPlan:
        order, dispatcher = self._order, self._dispatcher
        icu, watch, method = dispatcher.icu, dispatcher.watch, order.setup.method
        began, workers = watch.now(), dispatcher.farm.size
        segment_time = self._segment_time()
        torque_time = segment_time if order.setup.dynamics else 0.0
        allowed = self._decide(segment_time, torque_time)
        self.shortest_segment = icu.shortest_segment(workers, self._plain_moves(kept=True))
        window = self._open()
        finishing = icu.costs.margin * icu.finishing(self.segments, torque_time, self.torque_step)
        # Most of the spare time may go to a search that a stall has held up.
        until = allowed - finishing - icu.spare(self.t_travel) / 5
        if self._may_fuse and icu.fits_whole(self.segments, until - watch.now()):
            watch.charge(PREPARE, self.segments, began)
            began = watch.now()
            plans = method.solve(window.request)
            watch.charge(SOLVE, self.segments, began)
            return self._first_valid(plans, window)
        search = method.search(window.request)
        watch.charge(PREPARE, self.segments, began)
        self.phases = dispatcher.run(search, until - watch.now(), self.segments)
        return self._first_valid(search.plans(), window)

    def _decide(self, segment_time: float, torque_time: float) -> float:
        """Settle the window, the splice and the rate of ID. Returns the time allowed in all."""
        order, icu, workers = self._order, self._dispatcher.icu, self._dispatcher.farm.size
        tip, now = order.tip, order.now + self._dispatcher.watch.now()
        ahead = len(tip.passes) - bisect_right(tip.passes, now - tip.start)
        kept, new = share_out(order.most, min(order.kept or 0, ahead), len(self.points))
        patience = icu.patience(segment_time * new)
        moving = order.kept is not None and tip.end > now
        room = tip.end - now if moving else max(tip.end - now, patience)
        decision = icu.decide(room, kept + new, torque_time, workers, self._may_fuse)
        self.cut, self.torque_step = decision.segments < kept + new, decision.torque_step
        if tip.end <= now:  # no deadline is at stake: ID is thinned only if it outlasts the motion
            self.torque_step = icu.torque_step(segment_time, 1, torque_time)
        earliest = now + decision.lead
        if earliest == math.inf:
            earliest = order.setup.method.start_from_rest(max(tip.end, now + patience))
        self._place(max(earliest, order.earliest), *share_out(decision.segments, kept, new))
        if self.floating:  # a search from rest gains little, and an overrun makes the arm wait
            return max(self.t_travel / icu.costs.margin, patience)
        self.budget = self.splice.time - order.now
        return self.budget

    def _place(self, earliest: float, kept: int, new: int) -> None:
        """Put the splice where the method can take over, with at most `kept` old segments ahead."""
        order, tip = self._order, self._order.tip
        self.points, elapsed = self.points[:new], math.inf
        if order.kept is not None:
            elapsed = max(earliest - tip.start, last_segments(tip, kept))
            if elapsed < tip.duration and tip.course.role is Role.PLANNED:
                plan = Plan(tip.course.trajectory, tip.course.memory)
                elapsed = order.setup.method.splice_time(plan, elapsed)
        if elapsed < tip.duration:
            self.splice = Splice(tip, elapsed, max(tip.start + elapsed, earliest))
        elif (start := order.setup.method.start_from_rest(max(tip.end, earliest))) < math.inf:
            self.splice = Splice(tip, tip.duration, start)
        else:
            self.floating = True

    def _open(self) -> Window:
        setup, step = self._order.setup, self.torque_step
        window = open_window(setup, self.splice, self.points, self.shortest_segment, step)
        self.segments = len(window.points)
        return window

    def _segment_time(self) -> float:
        """A generous guess at a segment's length, from those committed and the first new one."""
        tip = self._order.tip
        ahead = len(tip.passes) - bisect_right(tip.passes, self._order.now - tip.start)
        new = next(self._plain_moves(), 0.0)
        return max(min(self.t_travel, tip.duration) / max(ahead, 1), new) or _UNKNOWN_SEGMENT

    def _plain_moves(self, kept: bool = False) -> Iterator[float]:
        """The new segments' times from rest to rest; if `kept`, the last committed one's first."""
        course, limits = self._order.tip.course, self._order.setup.limits
        rows = [course.waypoints[-1], *(point.row for point in self.points)]
        if kept and course.points and not self.floating:
            rows.insert(0, course.waypoints[-2] if len(course.points) > 1 else course.origin)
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
        before = order.tip.course.waypoints[-2 if order.tip.passes else -1 :]
        try:
            search = pose_search(order.setup, before, rows, self.points[0].number)
        except InputError:  # each was reachable when it was accepted, and that row stands
            return
        watch.charge(IK, poses, 0.0)
        budget = max(_BRANCH_SHARE * self.t_travel, self._dispatcher.icu.spare(math.inf))
        self.branches = self._dispatcher.run(search, budget if order.hurried else math.inf, None)
        self.points = [
            point._replace(row=row) for point, row in zip(self.points, search.rows(), strict=True)
        ]

    def _first_valid(self, plans: Iterator[Plan], window: Window) -> CheckedPlan:
        watch, icu = self._dispatcher.watch, self._dispatcher.icu
        timed, began = self._order.hurried or self._order.traced, watch.now()

        def charge(plan: Plan, step: float | None) -> None:
            nonlocal began
            if step is not None:
                watch.charge(*icu.dynamics_work(plan.trajectory.duration, step), began)
            elif timed:
                watch.charge(CHECK, self.segments, began)
            began = watch.now()

        self.choice, plan = verify.first_valid(plans, window.request, TORQUE_STEPS, charge)
        return window.course(plan)
