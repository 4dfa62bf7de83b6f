"""The method's phases: timing, shaping, and more rounds where boxes or torque need them."""

from __future__ import annotations

from collections.abc import Generator, Iterator, Sequence
from typing import Any

from olocqs.kinematics.robot import model_of
from olocqs.planners.fastest import refining, rounds
from olocqs.planners.fastest.calming import SWEEPS
from olocqs.planners.fastest.cautious import at_rest, least_time
from olocqs.planners.fastest.ranking import expected_time, ranked_plans
from olocqs.planners.fastest.refining import Refinement
from olocqs.planners.fastest.review import Aim, Review, repeat, review
from olocqs.planners.fastest.rounds import Shapes, Timing
from olocqs.planners.fastest.schedule import Schedule
from olocqs.planners.fastest.timing import PHASES
from olocqs.planners.method import Phase, Plan, Request, Search, Task

Steps = Generator[Phase, Sequence[Any], None]

_ROUNDING = 1 + 1e-9
_SOME_GAIN = 1.001
_RELAUNCHES = (1.05, 1.02, 1.1)  # how much a stranded iterate is slowed, at each try
_REFINED_FROM = 1.02  # times the duration with no torque limits


class FastestSearch(Search):
    """With `fused`, the first round is run at once, with the same result as its phases give."""

    def __init__(
        self, request: Request, course: rounds.Course, fused: bool = False, refines: bool = True
    ) -> None:
        self._request, self._course = request, course
        self._refines = refines and not request.open_ended
        limits, robot = request.problem.limits, request.robot
        self._chain = None if robot is None or limits.torque is None else model_of(robot)
        self._searches = rounds.first_guesses(course, request.committed)
        self._schedule = Schedule(can_slow_down=self._chain is not None and at_rest(request))
        self._earlier: list[list[rounds.Progress]] = []
        self._reviews: list[Review] = []
        self._size, self._hurried = float(course.legs.shape[0] * course.legs.shape[1]), False
        self._steps = self._run(fused)
        self._phase: Phase | None = None
        self._results: Sequence[Any] | None = None

    def next_phase(self) -> Phase | None:
        if self._phase is None:
            try:
                self._phase = self._steps.send(self._results)  # type: ignore[arg-type]
            except StopIteration:
                return None
        return self._phase

    def merge(self, results: Sequence[Any]) -> None:
        self._phase, self._results = None, results

    def wrap_up(self) -> None:
        self._hurried = True
        if self._phase is not None and not self._phase.closing:
            self.merge([None] * len(self._phase.tasks))

    def plans(self) -> Iterator[Plan]:
        self._hurried = True
        while (phase := self.next_phase()) is not None:
            self.merge([None] * len(phase.tasks))
        # With a tolerance, the first guess stops at other places than the cautious motion does.
        request = self._request
        to_beat = least_time(request) if request.problem.tolerance else self._searches[0].to_beat
        return ranked_plans(request, self._reviews, to_beat * _ROUNDING)

    def _run(self, fused: bool) -> Steps:
        course = self._course
        if fused:
            gates, legs = course.gates, course.legs
            self._searches = [rounds.advance(gates, legs, one, 0, PHASES) for one in self._searches]
        else:
            yield from self._time()
        if rounds.is_stranded(self._searches[0]) and at_rest(self._request):
            yield from self._relaunch()
        timed = rounds.best_timing(self._searches)
        if self._gained_nothing(timed):
            task = Task(rounds.retime, (course, self._request.committed), "retiming", self._size)
            timed = (yield Phase("retiming", [task]))[0] or timed
        if timed is not None:
            shapes = (
                rounds.shape(course, timed, SWEEPS) if fused else (yield from self._shape(timed))
            )
            self._reviews.append(review(course, timed, shapes, self._aim()))
            yield from self._repeat()
            if self._hurried:
                self._fall_back()
            if self._is_worth_refining():
                yield from self._refine()

    def _gained_nothing(self, timed: Timing | None) -> bool:
        """In a window so long that it should have."""
        committed = self._request.committed
        if self._hurried or committed is None or rounds.is_short(committed):
            return False
        if len(self._course.legs) == 1:  # repeated points: no leg would be left to time again
            return False
        return timed is None or timed.durations.sum() * _SOME_GAIN > self._searches[0].to_beat

    def _time(self) -> Steps:
        gates, legs = self._course.gates, self._course.legs
        for phase in range(PHASES):
            if self._hurried:
                return
            kind = f"timing {phase + 1}"
            tasks = [
                Task(rounds.advance, (gates, legs, progress, phase, phase + 1), kind, self._size)
                for progress in self._searches
            ]
            results = yield Phase(kind, tasks)
            self._earlier.append(self._searches)
            self._searches = [new or old for new, old in zip(results, self._searches, strict=True)]
            if not any(results):
                return

    def _relaunch(self) -> Steps:
        for factor in _RELAUNCHES:
            if self._hurried or not rounds.is_stranded(self._searches[0]):
                return
            arguments = (self._course.gates, self._course.legs, self._searches[0], factor)
            task = Task(rounds.relaunch, arguments, "retiming", self._size)
            self._searches[0] = (yield Phase("retiming", [task]))[0] or self._searches[0]

    def _shape(self, timed: Timing) -> Generator[Phase, Sequence[Any], Shapes]:
        """A joint whose task is pruned keeps the timing search's states: valid, but less calm."""
        legs, dof = self._course.legs.shape[:2]
        parts = [rounds.one_joint(self._course, timed, joint) for joint in range(dof)]
        tasks = [
            Task(rounds.shape, (*part, SWEEPS), "shaping", float(legs), joint)
            for joint, part in enumerate(parts)
        ]
        results = yield Phase("shaping", tasks, closing=True)
        joints = zip(results, parts, strict=True)
        return rounds.side_by_side([result or rounds.shape(*part, 0) for result, part in joints])

    def _repeat(self) -> Steps:
        while not self._hurried and self._schedule.wants_more(self._reviews):
            legs = self._reviews[-1].legs
            if legs is None:
                return
            arguments = (self._course._replace(legs=legs), self._request.committed, self._aim())
            task = Task(repeat, arguments, "reshaping", self._size)
            (found,) = yield Phase("reshaping", [task])
            if not found:
                return
            self._reviews.append(found)

    def _fall_back(self) -> None:
        """With no time to mend a motion that strays, an earlier phase's may keep its boxes."""
        course = self._course
        while self._earlier and all(found.strays for found in self._reviews):
            if timed := rounds.best_timing(self._earlier.pop()):
                shapes = rounds.shape(course, timed, SWEEPS)
                self._reviews.append(review(course, timed, shapes, self._aim()))

    def _is_worth_refining(self) -> bool:
        """Only where torque costs time, and not on line: it takes far longer than a round."""
        if self._hurried or not self._refines or not self._schedule.can_slow_down:
            return False
        unlimited = self._reviews[0].trajectory.duration
        shortest = min(map(expected_time, self._reviews))
        return len(self._course.legs) <= refining.MOST_LEGS and shortest > _REFINED_FROM * unlimited

    def _refine(self) -> Steps:
        course, motion = self._course, min(self._reviews, key=expected_time).trajectory
        assert self._chain is not None
        progress = Refinement(course, motion, self._request.problem.limits, self._chain)
        for steps in refining.PHASE_STEPS:
            task = Task(Refinement.advanced, (progress, steps), "refining", progress.size * steps)
            (found,) = (None,) if self._hurried else (yield Phase("refining", [task]))
            if not found:
                break
            progress = found
        if refined := progress.best():
            self._reviews.append(Review(refined, False, 1.0, 1.0, None))

    def _aim(self) -> Aim:
        return Aim(self._request.problem.limits, self._chain, *self._schedule.aim())
