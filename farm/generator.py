"""The on-line generator: points go in at any time, and a set point comes out each cycle."""

from __future__ import annotations

import contextlib
import os
import threading
import weakref
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NoReturn, Self

from numpy.typing import ArrayLike

from olocqs.farm.config import configure
from olocqs.farm.launch import launch
from olocqs.farm.master.master import Modes
from olocqs.farm.master.thread import Failures, PlanningThread
from olocqs.farm.warm_up import first_plan
from olocqs.icu.control import Icu
from olocqs.trajectory.collector import hold_collector
from olocqs.trajectory.errors import InputError
from olocqs.trajectory.limits import Limits, for_row
from olocqs.trajectory.problem import distance
from olocqs.trajectory.state import State
from olocqs.trajectory.validation import cycle_time

if TYPE_CHECKING:
    from olocqs.kinematics.robot import Robot


class Generator:
    """Plans while the arm moves. Whatever it has committed is checked, and ends at rest.

    One thread calls `step`; any thread may call the rest, and set `speed` and `limits`. Making one
    compiles its kernels and starts its workers, so none of that happens later. It belongs to the
    process that made it, and cannot be used after a `fork`.

    Args:
        limits: the joints' limits, or a robot from `load_robot`.
        start: `(dof,)` where the arm stands [rad or m].
        cycle: the time from one `step` to the next [s].
        method, tolerance, overshoot, deviation, blend: as for `plan`; `deviation` is one number.
        tube, tool_speed: as for `plan`. Of one value for each segment, the last holds from then on.
        start_velocity, start_acceleration: `(dof,)`; the arm brakes until it is given a target.
        workers: the number of Ray workers; 0 plans in this process. Generators with the same
            `workers` and `address` share one farm, earliest deadline first.
        address: "HOST:PORT" or "auto", of a Ray cluster to join; 0 `workers` then means one for
            each joint. With none, the workers run on a private local Ray.
        background: if false, the call that gives a target plans it, and the run is repeatable.
        log: a JSON Lines file to write, from which `olocqs replay` makes the same motion again.
    """

    # With no other attributes, a misspelt `speed` is an error, and not a command that is lost.
    __slots__ = ("__weakref__", "_failures", "_master", "_release", "_step", "_thread", "_turn")

    def __init__(
        self,
        limits: Limits | Robot,
        start: ArrayLike,
        cycle: float = 0.001,
        *,
        method: str = "fastest",
        tolerance: float = 0.0,
        overshoot: float | None = None,
        deviation: float | None = None,
        blend: Any = None,
        workers: int = 0,
        address: str | None = None,
        background: bool = True,
        log: str | os.PathLike[str] | None = None,
        tube: ArrayLike | None = None,
        tool_speed: ArrayLike | None = None,
        start_velocity: ArrayLike | None = None,
        start_acceleration: ArrayLike | None = None,
    ) -> None:
        cycle = cycle_time(cycle)
        cut = None if deviation is None else distance(deviation, "deviation")
        limits = for_row(limits, start)
        config = configure(
            limits, method, tolerance=tolerance, overshoot=overshoot, deviation=cut, blend=blend,
            tube=tube, tool_speed=tool_speed,
        )  # fmt: skip
        first, icu = first_plan(config, start, start_velocity, start_acceleration), Icu(cycle=cycle)
        if address is not None and workers == 0:
            workers = config.limits.dof
        self._failures = Failures()
        modes = (
            Modes(under_deadline=True, on_failure=self._failures.hold) if background else Modes()
        )
        with contextlib.ExitStack() as stack:
            self._master = launch(
                stack, config, first, icu, modes, workers=workers, address=address, log=log
            )
            self._thread = stack.enter_context(PlanningThread(self._master)) if background else None
            stack.callback(hold_collector())
            self._release = weakref.finalize(self, stack.pop_all().close)
        self._step: Callable[[], State] = self._master.player.step
        self._turn = threading.Lock()
        _generators.add(self)

    @property
    def speed(self) -> float:
        """The fraction of full speed, from 0 to 1, at which the arm follows its path; 0 pauses.

        The arm gets to a new speed as soon as its limits allow on that same path.
        """
        return self._master.speed

    @speed.setter
    def speed(self, speed: float) -> None:
        self._check_open()
        self._master.request_speed(speed)
        self._plan()

    @property
    def limits(self) -> Limits:
        """All but the position limits may be replaced at any time.

        Lower ones apply at once if no joint has to turn back for it. Otherwise, the arm first
        slows down along its path, within the old ones.
        """
        return self._master.limits

    @limits.setter
    def limits(self, limits: Limits) -> None:
        self._check_open()
        self._master.request_limits(limits)
        self._plan()

    def step(self) -> State:
        """Advance one cycle. It takes no lock, and waits for nothing."""
        return self._step()

    def push(
        self,
        waypoint: ArrayLike | Any,
        deviation: float | None = None,
        *,
        tool_speed: float | None = None,
        min_duration: float | None = None,
    ) -> None:
        """Add a waypoint after those already given: `(dof,)` joint positions, or a `Pose`.

        Args:
            deviation: for the method "corners", how far this corner may be cut.
            tool_speed: the tip's greatest speed on the way to it, for the generator's own [m/s].
            min_duration: the least time from the waypoint before, or from setting off [s].

        Raises:
            InputError: the waypoint is refused, and the motion goes on as it was.
            PlanningError: no valid motion reaches it. In the background this is found later: the
                arm then comes to rest on the point before, and the next `push` raises it.
        """
        self._check_open()
        self._failures.raise_held()
        self._master.push(waypoint, deviation, tool_speed, min_duration)
        self._plan()

    def retarget(self, waypoint: ArrayLike | Any) -> None:
        """Drop the waypoints and samples not yet passed, and go to this one instead."""
        self._check_open()
        self._master.retarget(waypoint)
        self._failures.forget()
        self._plan()

    def follow(self, times: ArrayLike, rows: ArrayLike | Any, *, smoothing: float = 0.05) -> None:
        """Follow timed samples, in place of whatever was to come from `times[0]` on.

        The arm is as near to them, on time, as its limits and `smoothing` allow. When they run
        out, it goes to rest on the last one as quickly as it can.

        Args:
            times: `(n,)` on the clock of `state.time`; they must not fall [s].
            rows: `(n, dof)` joint positions, or n poses.
            smoothing: the time scale below which the samples' detail is taken for noise [s].

        Raises:
            InputError: the samples are refused, and the motion goes on as it was.
            PlanningError: as for `push`.
        """
        self._check_open()
        self._failures.raise_held()
        self._master.follow(times, rows, smoothing)
        self._plan()

    def reset(
        self,
        position: ArrayLike,
        velocity: ArrayLike | None = None,
        acceleration: ArrayLike | None = None,
    ) -> None:
        """Go on from this measured state, each `(dof,)`, toward the same targets.

        The next `step` is one cycle on from it. A state outside the limits is brought back.

        Raises:
            InputError, PlanningError: the state is refused, or no stop from it keeps the position
                and torque limits. The motion goes on as it was.
        """
        self._check_open()
        self._master.reset(position, velocity, acceleration)
        self._plan()

    def stop(self) -> None:
        """Drop the waypoints and samples to come, and stop as soon as the limits allow."""
        self._check_process()
        self._master.stop()
        self._failures.forget()
        self._plan()

    def close(self) -> None:
        """End the planning thread and the workers. `step` and `stop` go on working."""
        if self._step is not _forked:
            self._release()
            self._master.abandon()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *details: object) -> None:
        self.close()

    def _check_process(self) -> None:
        if self._step is _forked:
            _forked()

    def _check_open(self) -> None:
        self._check_process()
        if not self._release.alive:
            raise InputError("this generator is closed")

    def _plan(self) -> None:
        master, thread = self._master, self._thread
        if thread is not None:
            thread.wake()
        elif master.has_work:
            with self._turn:
                while master.has_work:
                    master.extend()


_generators: weakref.WeakSet[Generator] = weakref.WeakSet()


def _forked() -> NoReturn:
    raise InputError(
        "this generator was made before a fork, and its planning stayed in the parent process; "
        "make a new one in the child"
    )


def _disown_generators() -> None:
    """In a forked child. The workers and the log are the parent's, so they are never closed."""
    for generator in _generators:
        generator._step = _forked
        if (pending := generator._release.detach()) is not None:
            _inherited.append(pending)


_inherited: list[object] = []  # if they were freed, their `finally` clauses would run
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_disown_generators)
