"""The method's phases: timing, smoothing, and outer iterations for position bounds and torque.

The names of phases and tasks are keys of saved cost tables; docs/fastest.md lists them.
"""

from __future__ import annotations

from collections.abc import Generator, Iterator, Sequence
from typing import Any

from olocqs.kinematics.robot import model_of
from olocqs.planners.fastest import stages
from olocqs.planners.fastest.evaluation import Evaluation, TorqueTarget, evaluate, iterate
from olocqs.planners.fastest.fallback import at_rest, least_time
from olocqs.planners.fastest.iteration_schedule import IterationSchedule
from olocqs.planners.fastest.problem import ProblemData
from olocqs.planners.fastest.ranking import expected_time, ranked_plans
from olocqs.planners.fastest.smoothing import SWEEPS
from olocqs.planners.fastest.solver.interior_point import PHASES
from olocqs.planners.fastest.stages import Profiles, Timing
from olocqs.planners.fastest.torque.collocation import MAX_SEGMENTS, PHASE_STEPS, Collocation
from olocqs.planners.method import Phase, Plan, Request, Search, Task

Steps = Generator[Phase, Sequence[Any], None]

_ROUNDING = 1 + 1e-9
_SOME_GAIN = 1.001
_RESTART_SLOWDOWNS = (1.05, 1.02, 1.1)  # of an infeasible last iterate, at each try
_COLLOCATE_FROM = 1.02  # times the duration with no torque limits


class FastestSearch(Search):
    """An anytime search over `data`, written as a generator of phases in `_run`.

    With `fused`, the first timing and smoothing run in one call, with the same result as their
    phases give. Without `collocates`, direct collocation is left out.
    """

    def __init__(
        self, request: Request, data: ProblemData, fused: bool = False, collocates: bool = True
    ) -> None:
        self._request, self._data = request, data
        self._collocates = collocates and not request.open_ended
        limits, robot = request.problem.limits, request.robot
        self._model = None if robot is None or limits.torque is None else model_of(robot)
        self._searches = stages.initial_guesses(data, request.committed)
        self._schedule = IterationSchedule(
            can_slow_down=self._model is not None and at_rest(request)
        )
        self._earlier: list[list[stages.Progress]] = []
        self._evaluations: list[Evaluation] = []
        self._size, self._out_of_time = (
            float(data.segments.shape[0] * data.segments.shape[1]),
            False,
        )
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
        self._out_of_time = True
        if self._phase is not None and not self._phase.closing:
            self.merge([None] * len(self._phase.tasks))

    def plans(self) -> Iterator[Plan]:
        self._out_of_time = True
        while (phase := self.next_phase()) is not None:
            self.merge([None] * len(phase.tasks))
        # With a tolerance, the first guess stops at other places than the fallback does.
        request = self._request
        to_beat = least_time(request) if request.problem.tolerance else self._searches[0].to_beat
        return ranked_plans(request, self._evaluations, to_beat * _ROUNDING)

    def _run(self, fused: bool) -> Steps:
        data = self._data
        if fused:
            boxes, segments = data.boxes, data.segments
            self._searches = [
                stages.advance(boxes, segments, one, 0, PHASES) for one in self._searches
            ]
        else:
            yield from self._time()
        if stages.ended_infeasible(self._searches[0]) and at_rest(self._request):
            yield from self._restart()
        timed = stages.best_timing(self._searches)
        if self._gained_nothing(timed):
            task = Task(stages.retime, (data, self._request.committed), "retiming", self._size)
            timed = (yield Phase("retiming", [task]))[0] or timed
        if timed is not None:
            profiles = (
                stages.smooth(data, timed, SWEEPS) if fused else (yield from self._smooth(timed))
            )
            self._evaluations.append(evaluate(data, timed, profiles, self._torque_target()))
            yield from self._iterate()
            if self._out_of_time:
                self._fall_back()
            if self._is_worth_collocating():
                yield from self._collocate()

    def _gained_nothing(self, timed: Timing | None) -> bool:
        """Whether a long receding horizon is no faster than its warm start."""
        committed = self._request.committed
        if self._out_of_time or committed is None or stages.is_short(committed):
            return False
        if len(self._data.segments) == 1:  # repeated points: no segment would be left
            return False
        return timed is None or timed.durations.sum() * _SOME_GAIN > self._searches[0].to_beat

    def _time(self) -> Steps:
        boxes, segments = self._data.boxes, self._data.segments
        for phase in range(PHASES):
            if self._out_of_time:
                return
            kind = f"timing {phase + 1}"
            tasks = [
                Task(
                    stages.advance, (boxes, segments, progress, phase, phase + 1), kind, self._size
                )
                for progress in self._searches
            ]
            results = yield Phase(kind, tasks)
            self._earlier.append(self._searches)
            self._searches = [new or old for new, old in zip(results, self._searches, strict=True)]
            if not any(results):
                return

    def _restart(self) -> Steps:
        for factor in _RESTART_SLOWDOWNS:
            if self._out_of_time or not stages.ended_infeasible(self._searches[0]):
                return
            arguments = (self._data.boxes, self._data.segments, self._searches[0], factor)
            task = Task(stages.restart, arguments, "retiming", self._size)
            self._searches[0] = (yield Phase("retiming", [task]))[0] or self._searches[0]

    def _smooth(self, timed: Timing) -> Generator[Phase, Sequence[Any], Profiles]:
        """A joint whose task is pruned keeps the solver's states: valid, but less smooth."""
        segments, dof = self._data.segments.shape[:2]
        parts = [stages.joint_part(self._data, timed, joint) for joint in range(dof)]
        tasks = [
            Task(stages.smooth, (*part, SWEEPS), "shaping", float(segments), joint)
            for joint, part in enumerate(parts)
        ]
        results = yield Phase("shaping", tasks, closing=True)
        joints = zip(results, parts, strict=True)
        return stages.join_profiles([result or stages.smooth(*part, 0) for result, part in joints])

    def _iterate(self) -> Steps:
        while not self._out_of_time and self._schedule.wants_more(self._evaluations):
            segments = self._evaluations[-1].segments
            if segments is None:
                return
            arguments = (
                self._data._replace(segments=segments),
                self._request.committed,
                self._torque_target(),
            )
            task = Task(iterate, arguments, "reshaping", self._size)
            (found,) = yield Phase("reshaping", [task])
            if not found:
                return
            self._evaluations.append(found)

    def _fall_back(self) -> None:
        """With no time to mend a broken position bound, try the timings of earlier phases."""
        data = self._data
        while self._earlier and all(found.out_of_bounds for found in self._evaluations):
            if timed := stages.best_timing(self._earlier.pop()):
                profiles = stages.smooth(data, timed, SWEEPS)
                self._evaluations.append(evaluate(data, timed, profiles, self._torque_target()))

    def _is_worth_collocating(self) -> bool:
        """Only where torque costs time, and off line: it takes far longer than an iteration."""
        if self._out_of_time or not self._collocates or not self._schedule.can_slow_down:
            return False
        unlimited = self._evaluations[0].trajectory.duration
        shortest = min(map(expected_time, self._evaluations))
        return len(self._data.segments) <= MAX_SEGMENTS and shortest > _COLLOCATE_FROM * unlimited

    def _collocate(self) -> Steps:
        data, motion = self._data, min(self._evaluations, key=expected_time).trajectory
        assert self._model is not None
        progress = Collocation(data, motion, self._request.problem.limits, self._model)
        for steps in PHASE_STEPS:
            task = Task(Collocation.advanced, (progress, steps), "refining", progress.size * steps)
            (found,) = (None,) if self._out_of_time else (yield Phase("refining", [task]))
            if not found:
                break
            progress = found
        if refined := progress.best():
            self._evaluations.append(Evaluation(refined, False, 1.0, 1.0, None))

    def _torque_target(self) -> TorqueTarget:
        return TorqueTarget(
            self._request.problem.limits, self._model, *self._schedule.torque_target()
        )
