"""The control side: it plays the committed motion, and never waits for the planning side."""

from bisect import bisect_right
from collections.abc import Iterator
from typing import NamedTuple, cast

from numpy import array, empty

from olocqs.farm.playback.committed_motion import Motion
from olocqs.farm.playback.scaled_clock import TimeLaw, TimeLawOffer, rescale
from olocqs.trajectory.arrays import Floats, Floats1, Floats3
from olocqs.trajectory.compiled import brief_kernel
from olocqs.trajectory.polynomials import joint_state, piece_at, write_state
from olocqs.trajectory.state import State

_CYCLES_AHEAD = 64
_Rows = tuple[Floats, Floats, Floats]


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
        clock: the real time of the last state given out [s].
        time: the motion's clock then, which runs slower while the speed is below 1 [s].
        time_law: a link of the chain of time laws that is not after that; None if the two are one.
        motion: a link of the chain that is not after that time.
        busy: the planning side has work in hand, so the arm is not idle.
    """

    __slots__ = (
        "_ahead", "_cycle", "_law_offer", "_offer", "_sampled", "_ticks", "busy", "clock",
        "motion", "time", "time_law",
    )  # fmt: skip

    def __init__(self, motion: Motion, cycle: float) -> None:
        self.motion, self.time, self.busy = motion, 0.0, False
        self._cycle, self._ticks = float(cycle), 0
        self._sampled = motion.number  # a reference would keep the whole chain alive
        self._ahead: Iterator[_Rows] = iter(())
        _sample_cycles(*motion.arrays, 0.0, 0, self._cycle)  # so that `step` never compiles
        self.clock = 0.0
        self.time_law: TimeLaw | None = None
        self._offer: _Offer | None = None
        self._law_offer: TimeLawOffer | None = None

    def step(self) -> State:
        # The order matters: the clock moves before the offer is read, and `busy` is read before
        # the chain, as the planning side writes them the other way round.
        before, played = self.time, self.clock
        self._ticks += 1
        now = clock = self.clock = self._ticks * self._cycle
        if scaled := self.time_law is not None:
            now, rate, slope = self._follow_time_law(played, clock)
        self.time = now
        busy, offer, motion = self.busy, self._offer, self.motion
        following = motion.successor
        if offer is not None or (following is not None and following.start < now):
            motion, following = self._follow(offer, before, now)
        local = now - motion.start
        if scaled:
            position, velocity, acceleration = _scaled_state(motion, local, rate, slope)
        else:
            rows = next(self._ahead, None) if motion.number == self._sampled else None
            position, velocity, acceleration = rows or self._sample_ahead(motion)
        passed = motion.passed + bisect_right(motion.point_times, local)
        idle = local >= motion.duration and following is None and not busy
        return State(clock, position, velocity, acceleration, passed, idle)

    def commit(self, parent: Motion, motion: Motion) -> bool:
        """Let `motion` take over from `parent`, unless the arm is already past its start."""
        offer = self._offer = _Offer(parent, motion, {})
        if in_time := offer.stands(self.time):
            parent.successor = motion
        self._offer = None
        return in_time

    def commit_time_law(self, law: TimeLaw, parent: Motion) -> bool:
        """Let `law` take over, and its motion from `parent`, unless the arm is past its start."""
        motion = law.motion
        if self.time_law is None:
            self.time_law = TimeLaw(array([[0.0, 0.0, 1.0, 0.0, 0.0]]))
        offer = self._law_offer = TimeLawOffer(self.time_law.in_force_at(law.start), law, {})
        if in_time := offer.stands(self.clock):
            offer.parent.successor = law
            if motion is not None:
                parent.successor = motion
        self._law_offer = None
        return in_time

    def reading(self, clock: float) -> tuple[float, float, float]:
        """The motion's time, its rate and the rate's slope, at a real time from now on."""
        law = self.time_law
        return (clock, 1.0, 0.0) if law is None else law.in_force_at(clock).reading(clock)

    def jump(self, clock: float) -> None:
        """Move the real clock on with no steps, for a simulated arm."""
        self.time = self.clock = max(clock, self.clock)
        if self.time_law is not None:
            self.time = self._follow_time_law(self.clock, self.clock)[0]
        self._follow(None, self.time, self.time)

    def _sample_ahead(self, motion: Motion) -> _Rows:
        """This cycle's rows. Calling a kernel costs far more than a sample, so it takes several."""
        block = _sample_cycles(*motion.arrays, float(motion.start), self._ticks, self._cycle)
        self._sampled, self._ahead = motion.number, zip(block[0], block[1], block[2], strict=False)
        return next(self._ahead)

    def _follow_time_law(self, played: float, clock: float) -> tuple[float, float, float]:
        offer, law = self._law_offer, cast(TimeLaw, self.time_law)
        if offer is not None and not offer.stands(played):
            offer = None
        while True:
            following = offer.law if offer and offer.parent is law else law.successor
            if following is None or following.start >= clock:
                return law.reading(clock)
            law = self.time_law = following
            if law.motion is not None:
                self.motion, law.motion = law.motion, None  # or it would keep the chain alive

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


def _scaled_state(motion: Motion, local: float, rate: float, slope: float) -> _Rows:
    breakpoints, coefficients = motion.arrays
    state = empty((3, coefficients.shape[2]))
    write_state(breakpoints, coefficients, local, state)
    if rate != 1 or slope:
        rescale(state, rate, slope)
    return state[0], state[1], state[2]


@brief_kernel
def _sample_cycles(
    breakpoints: Floats1, coefficients: Floats3, start: float, tick: int, cycle: float
) -> Floats:
    """`(3, cycles, dof)` states from cycle number `tick` on, of a motion that began at `start`."""
    block = empty((3, _CYCLES_AHEAD, coefficients.shape[2]))
    for row in range(_CYCLES_AHEAD):
        time = min(max((tick + row) * cycle - start, 0.0), breakpoints[-1])
        piece = piece_at(breakpoints, time)
        time -= breakpoints[piece]
        for joint in range(coefficients.shape[2]):
            state = joint_state(coefficients, piece, joint, time)
            block[0, row, joint], block[1, row, joint], block[2, row, joint] = state
    return block
