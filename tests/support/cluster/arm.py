"""An arm that a `Generator` drives at 1 kHz on the wall clock, and what must hold of its motion."""

import contextlib
import functools
import json
import os
import threading
import time
from collections import Counter
from pathlib import Path
from unittest import mock

import numpy as np
from support.cluster.nodes import TIMEOUT, wait_for

import olocqs
from olocqs.farm import generator
from olocqs.farm.log.reader import read_log
from olocqs.icu.control import Icu
from olocqs.planners import verify
from olocqs.planners.registry import method_named
from olocqs.trajectory.problem import make_problem

CYCLE = 0.001
LIMITS = olocqs.Limits(
    velocity=[2.0, 2.5, 3.0], acceleration=[8.0, 10.0, 12.0], jerk=100.0, position=[[-2, 2]] * 3
)
# The waist's torque binds, so that each replan is followed by improvements.
ROBOT = olocqs.load_robot(
    Path(__file__).parents[3] / "examples/my_arm/arm.urdf",
    tip="tool0",
    limits={
        "velocity": LIMITS.velocity.tolist(),
        "acceleration": LIMITS.acceleration.tolist(),
        "jerk": 100.0,
        "position": [[-2, 2], [-2, 0.6], [-2, 2]],
        "torque": [3.0, 36.0, 16.0],
    },
)
_SLACK = 1e-7
_RETRY = 15.0  # [s]
_SPOT_CHECKS = 997  # cycles between the samples that are kept


class Arm(contextlib.AbstractContextManager):
    """The control loop has a thread of its own, so that the test is free to cause faults.

    Every sample is checked as it comes. A new point is pushed whenever fewer than `look_ahead`
    are known beyond the next. With `always_workers`, the ICU cannot dodge a fault by planning in
    process, as it may choose to on a loaded machine.

    Attributes:
        sound_results: no worker miscalculates, so every plan must come out the same when it is
            made again in process. One that had taken in a stale or garbled answer would not.
    """

    def __init__(self, log, always_workers=False, seed=0, **farm):
        icu = functools.partial(Icu, always_workers=always_workers)
        with mock.patch.object(generator, "Icu", icu):
            self._generator = olocqs.Generator(ROBOT, np.zeros(3), CYCLE, log=log, **farm)
        self._log, self._read = log, 0
        self._random = np.random.default_rng(seed)
        self.points, self.look_ahead, self.sound_results = [np.zeros(3)], 1, True
        self.faults, self.worker_tasks, self.missed, self.replans = [], 0, 0, 0
        self.improvements, self.gain = 0, 0.0  # those committed that ran on workers; [s] of all
        self.samples, self.invalid, self.longest_step = 0, 0, 0.0
        self.state, self._kept, self._running = self._generator.step(), [], True
        self._same_plans, self._spy = Counter(), self._repeating_searches()
        self._spy.start()
        self._thread = threading.Thread(target=self._control)
        self._thread.start()

    def __exit__(self, *details):
        self._close()
        self._spy.stop()

    def _close(self):
        self._running = False
        self._thread.join()
        self._generator.close()

    def passes(self, count):
        """Wait until it has passed this many more points."""
        goal = self.state.passed + count
        wait_for(lambda: self.state.passed >= goal, "the arm to move on")

    def logs(self, words, count=1, timeout=TIMEOUT):
        """Wait until the log has so many faults with these words, and give the last one's time."""

        def found():
            self.read_log()
            times = [time for time, message in self.faults if words in message]
            return times if len(times) >= count else None

        return wait_for(found, f"{words!r} in the log", timeout)[-1]

    def suffers(self, cause, words):
        """Cause a fault, and wait until the log has these words.

        On a loaded machine the spoilt round can be given up as late, so it is caused again.
        """
        cause()
        again = time.monotonic() + _RETRY

        def found():
            nonlocal again
            self.read_log()
            if any(words in message for _, message in self.faults):
                return True
            if time.monotonic() > again:
                cause()
                again = time.monotonic() + _RETRY
            return False

        wait_for(found, f"{words!r} in the log")

    def uses_workers(self):
        self.read_log()
        before = self.worker_tasks
        wait_for(lambda: self.read_log() or self.worker_tasks > before, "a worker's result")

    def improves(self):
        """Wait until one more improvement from the workers is committed."""
        self.read_log()
        before = self.improvements
        wait_for(lambda: self.read_log() or self.improvements > before, "an improvement")

    def rests(self):
        """Give it no more points, and wait until it is at rest on the last."""
        self.look_ahead, asked = -1, self.samples
        wait_for(lambda: self.samples > asked + 2 and self.state.idle, "the arm to come to rest")

    def finish(self):
        """It has passed every point, with no invalid sample, and the log gives the same motion."""
        self.rests()
        self._close()
        self.read_log()
        assert self.samples and not self.invalid
        assert not self.sound_results or set(self._same_plans) == {True}
        assert self.state.passed == len(self.points) - 1
        np.testing.assert_allclose(self.state.position, self.points[-1], atol=1e-9)
        assert not self.state.velocity.any() and not self.state.acceleration.any()
        trajectory = read_log(self._log).trajectory
        assert verify.faults(trajectory, make_problem(self.points, ROBOT.limits), ROBOT) == []
        np.testing.assert_allclose(trajectory(trajectory.waypoint_times), self.points, atol=1e-8)
        for moment, position in self._kept:
            np.testing.assert_allclose(trajectory(moment), position, atol=1e-8)
        print(
            f"\n{self.state.time:.1f} s, {self.state.passed} points, {self.samples} samples, "
            f"{self.invalid} invalid; {self.replans} replans, {self.missed} missed; "
            f"{self.improvements} improvements from workers, {self.gain:.2f} s gained in all; "
            f"{self.worker_tasks} tasks on workers; {len(self.faults)} faults logged; "
            f"longest step {1e3 * self.longest_step:.1f} ms; load {os.getloadavg()[0]:.1f}"
        )

    def read_log(self):
        with self._log.open("rb") as file:
            file.seek(self._read)
            for text in file:
                if not text.endswith(b"\n"):
                    return
                self._read += len(text)
                self._take(json.loads(text))

    def _repeating_searches(self):
        """Give each search a twin, which runs the same tasks in process."""
        method = method_named("fastest")
        begin = method.search

        def search_with_twin(request):
            if not self.sound_results:  # twins are cyclic garbage, which a soak would count
                return begin(request)
            search, twin = begin(request), begin(request)
            merge, wrap_up, plans = search.merge, search.wrap_up, search.plans

            def merge_both(results):
                merge(results)
                if self.sound_results:
                    done = zip(twin.next_phase().run(), results, strict=True)
                    twin.merge([None if theirs is None else ours for ours, theirs in done])

            def compared_plans():
                for plan, again in zip(plans(), twin.plans(), strict=False):
                    one, other = plan.trajectory.coefficients, again.trajectory.coefficients
                    self._same_plans[np.array_equal(one, other)] += 1
                    yield plan

            search.merge, search.wrap_up = merge_both, lambda: (wrap_up(), twin.wrap_up())
            search.plans = lambda: compared_plans() if self.sound_results else plans()
            return search

        return mock.patch.object(method, "search", search_with_twin)

    def _take(self, line):
        if line["event"] == "fault":
            self.faults.append((line["time"], line["message"]))
        if line["event"] == "replan":
            self.replans += 1
            self.missed += line["outcome"] == "missed"
            self.gain += (gain := line.get("gain", 0.0))
            self.improvements += gain > 0 and any(phase["workers"] for phase in line["phases"])
            for phase in line["phases"] or ():
                self.faults += [(line["time"], fault) for fault in phase["faults"]]
                self.worker_tasks += sum(task["worker"] >= 0 for task in phase["tasks"])

    def _control(self):
        origin = time.perf_counter()
        while self._running:
            while len(self.points) - 2 - self.state.passed < self.look_ahead:
                self.points.append(self._random.uniform(-0.6, 0.6, 3))
                self._generator.push(self.points[-1])
            time.sleep(max(origin + self.state.time - time.perf_counter(), 0.0))
            began = time.perf_counter()
            state = self._generator.step()
            self.longest_step = max(time.perf_counter() - began, self.longest_step)
            self.invalid += not follows(self.state, state)
            self.state, self.samples = state, self.samples + 1
            if not self.samples % _SPOT_CHECKS:
                self._kept.append((state.time, state.position.tolist()))


def follows(before, after):
    """Whether a sample is within the limits, and within one cycle's reach of the one before."""
    old, new = (np.array([s.position, s.velocity, s.acceleration]) for s in (before, after))
    drift = new[0] - old[0] - CYCLE * (old[1] + new[1]) / 2
    return bool(
        (np.abs(new) <= _BOUNDS[:3] * (1 + _SLACK)).all()
        and (np.abs(new - old) <= CYCLE * _BOUNDS[1:] * (1 + _SLACK) + 1e-9).all()
        and (np.abs(drift) <= _BOUNDS[3] * CYCLE**3 / 12 + 1e-9).all()
    )


_BOUNDS = np.array([LIMITS.position[:, 1], LIMITS.velocity, LIMITS.acceleration, LIMITS.jerk])
