"""The control side: it plays the committed motion, and never waits for the planning side."""

from __future__ import annotations

from bisect import bisect_right
from dataclasses import dataclass
from typing import NamedTuple

from numpy import empty

from olocqs.farm.motion import Motion
from olocqs.trajectory.arrays import Floats
from olocqs.trajectory.polynomials import write_state


@dataclass(slots=True, eq=False)
class State:
    """The arm's set point for one control cycle. Its arrays are the caller's to keep.

    Attributes:
        time: since the generator was made [s].
        position: `(dof,)` [rad or m]
        velocity: `(dof,)`
        acceleration: `(dof,)`
        passed: the number of waypoints passed so far, not counting the start.
        idle: the arm is at rest, with nothing left to do.
    """

    time: float
    position: Floats
    velocity: Floats
    acceleration: Floats
    passed: int
    idle: bool


class _Offer(NamedTuple):
    """A motion that is being committed.

    Either side may be the first to see whether it is in time. `dict.setdefault` is atomic, so
    both abide by the first verdict, with no lock.
    """

    parent: Motion
    motion: Motion
    verdict: dict[None, bool]

    def stands(self, played_until: float) -> bool:
        return self.verdict.setdefault(None, played_until <= self.motion.start)


class Player:
    """One thread calls `step`, and one at a time calls `commit`.

    Attributes:
        time: the motion's clock at the last state given out [s].
        motion: a link of the chain that is not after that time.
        busy: the planning side has work in hand, so the arm is not idle.
    """

    __slots__ = ("_cycle", "_offer", "_shape", "_ticks", "busy", "motion", "time")

    def __init__(self, motion: Motion, cycle: float) -> None:
        self.motion, self.time, self.busy = motion, 0.0, False
        self._cycle, self._ticks, self._shape = cycle, 0, (3, motion.course.trajectory.dof)
        self._offer: _Offer | None = None

    def step(self) -> State:
        # The order matters: the clock moves before the offer is read, and `busy` is read before
        # the chain, as the planning side writes them the other way round.
        before = self.time
        self._ticks += 1
        now = self.time = self._ticks * self._cycle
        busy, offer, motion = self.busy, self._offer, self.motion
        following = motion.successor
        if offer is not None or (following is not None and following.start < now):
            motion, following = self._follow(offer, before, now)
        local, state = now - motion.start, empty(self._shape)
        breakpoints, coefficients = motion.arrays
        write_state(breakpoints, coefficients, local, state)
        passed = motion.passed + bisect_right(motion.passes, local)
        idle = local >= motion.duration and following is None and not busy
        return State(now, state[0], state[1], state[2], passed, idle)

    def commit(self, parent: Motion, motion: Motion) -> bool:
        """Let `motion` take over from `parent`, unless the arm is already past its start."""
        offer = self._offer = _Offer(parent, motion, {})
        if in_time := offer.stands(self.time):
            parent.successor = motion
        self._offer = None
        return in_time

    def jump(self, time: float) -> None:
        """Move the clock on to `time` with no steps, for a simulated arm."""
        self.time = max(time, self.time)
        self._follow(None, self.time, self.time)

    def _follow(
        self, offer: _Offer | None, before: float, now: float
    ) -> tuple[Motion, Motion | None]:
        """The motion in force, and the next."""
        if offer is not None and not offer.stands(before):
            offer = None
        motion = self.motion
        while True:
            offered = offer is not None and offer.parent is motion
            following = offer.motion if offer and offered else motion.successor
            if following is None or following.start >= now:
                self.motion = motion
                return motion, following
            motion = following
