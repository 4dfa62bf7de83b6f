"""The two clocks of a replay, and the sensor that reveals its points."""

import math
import threading
import time
from collections.abc import Sequence
from typing import Any

import numpy as np

from olocqs.farm.master.master import Master, Modes
from olocqs.farm.master.thread import Failures, PlanningThread
from olocqs.farm.playback.committed_motion import Motion
from olocqs.farm.playback.player import Player
from olocqs.planners.time_scaling.scaled_motion import real_time
from olocqs.scenarios.events.script import Script


class Sensor:
    """It holds the waypoints, so the master cannot see one before it is revealed."""

    def __init__(
        self,
        master: Master,
        waypoints: Sequence[Any],
        deviations: Sequence[float] | None,
        look_ahead: int,
    ) -> None:
        self._master, self._waypoints, self._deviations = master, waypoints, deviations
        self._look_ahead, self._revealed = look_ahead, 0

    @property
    def awaited(self) -> int | None:
        """The point whose passing reveals the next; None when all are revealed."""
        more = self._revealed + 1 < len(self._waypoints)
        return self._revealed - self._look_ahead if more else None

    def forget(self) -> None:
        """Reveal no more."""
        self._waypoints = ()

    def reveal(self, passed: int) -> None:
        """Push every point that is known once `passed` points are behind the arm."""
        while (awaited := self.awaited) is not None and awaited <= passed:
            row = self._revealed = self._revealed + 1
            deviation = None if self._deviations is None else self._deviations[row]
            self._master.push(self._waypoints[row], deviation)


class SimulatedClock:
    """The arm's clock jumps to the next point or event, or on by what a replan is charged.

    Attributes:
        modes: for the master that it is to run.
    """

    modes = Modes(
        under_deadline=True,
        traced=True,
        on_planned=lambda player, _, t_exec: player.jump(player.clock + t_exec),
    )

    def run(self, master: Master, sensor: Sensor, script: Script) -> None:
        player = master.player
        while True:
            motion, elapsed, _ = player.motion.splice_at(player.time)
            sensor.reveal(motion.passed_by(elapsed))
            if script.act():
                if script.diverted:
                    sensor.forget()
            elif master.has_work:
                master.extend()
            elif (awaited := sensor.awaited) is not None:
                player.jump(
                    min(_clock_at(player, _time_of_passing(motion, awaited)), script.next_time)
                )
            elif script.next_time < math.inf:
                player.jump(script.next_time)
            else:
                return


class WallClock:
    """The caller's thread is the control loop. If it `waits_out`, a replan lasts as it is charged.

    Attributes:
        modes: for the master that it is to run.
    """

    def __init__(self, cycle: float, waits_out: bool) -> None:
        self._cycle, self._over, self._failures = cycle, threading.Event(), Failures()
        self.modes = Modes(
            under_deadline=True,
            traced=True,
            on_planned=self._wait_out if waits_out else None,
            on_failure=self._failures.hold,
        )

    def _wait_out(self, player: Player, began: float, t_exec: float) -> None:
        self._over.wait(began + t_exec - player.time)

    def run(self, master: Master, sensor: Sensor, script: Script) -> None:
        player = master.player
        with PlanningThread(master) as planner:
            try:
                origin, passed = time.perf_counter(), 0
                while True:
                    time.sleep(max(origin + player.clock + self._cycle - time.perf_counter(), 0.0))
                    state = player.step()
                    self._failures.raise_held()
                    if state.idle and sensor.awaited is None and script.next_time == math.inf:
                        return
                    while script.act():
                        planner.wake()
                        if script.diverted:
                            sensor.forget()
                    if state.passed > passed:
                        passed = state.passed
                        sensor.reveal(passed)
                        planner.wake()
            finally:
                self._over.set()


def _clock_at(player: Player, moment: float) -> float:
    """The real time at which the motion's clock has got to `moment`; `inf` if it pauses first."""
    if (law := player.time_law) is None:
        return moment
    clock = real_time(np.array(law.rows), moment)
    while law.successor is not None and clock > law.successor.start:
        law = law.successor
        clock = real_time(np.array(law.rows), moment)
    nudge = math.ulp(clock)
    while clock < math.inf and player.reading(clock)[0] < moment:
        clock, nudge = clock + nudge, 2 * nudge
    return clock


def _time_of_passing(motion: Motion, point: int) -> float:
    while motion.successor is not None and motion.successor.passed < point:
        motion = motion.successor
    elapsed = motion.point_times[point - motion.passed - 1]
    moment = motion.start + elapsed
    while moment - motion.start < elapsed:
        moment = math.nextafter(moment, math.inf)
    return moment
