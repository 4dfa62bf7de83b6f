"""What the master hands to its parts, and what they hand back.

A part takes a `Snapshot` and returns a `Proposal`. It changes nothing, and takes no lock.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from olocqs.farm.config import Config
from olocqs.farm.master.stream import Stream
from olocqs.farm.playback.committed_motion import CheckedPlan, Motion, Point, Splice
from olocqs.farm.playback.player import Player
from olocqs.farm.playback.scaled_clock import rescale
from olocqs.planners.time_scaling.limit_transition import can_keep
from olocqs.trajectory.arrays import Floats
from olocqs.trajectory.edit import state_at
from olocqs.trajectory.limits import Limits


class Moment(NamedTuple):
    """The committed motion at the real time `clock` [s], with its clock's rate and rate's slope."""

    clock: float
    splice: Splice
    rate: float
    slope: float

    def state(self, speed: float = 1.0) -> Floats:
        """`(3, dof)` for a motion that is to take over here, and be played at `speed`."""
        state = state_at(self.splice.parent.plan.trajectory, self.splice.elapsed)
        if speed == 0:
            state[1:] = 0.0
        elif (self.rate, self.slope) != (speed, 0):
            rescale(state, self.rate / speed, self.slope / speed**2)
        return state


class RateCap(NamedTuple):
    """Full speed is `rate` until the motion time `until` [s], at which the arm is at rest.

    If no rate brings the motion within the new limits, it `keeps_former` ones until then.
    """

    rate: float = 1.0
    until: float = -math.inf
    keeps_former: bool = False


class Scaling(NamedTuple):
    """The time scaling that is committed, and how far a change of limits has come.

    Attributes:
        former_limits: those that held before the last change.
        limits_pending: the committed motion is not yet on its way to the new limits.
        speed: the speed override in force.
        steady_from: the motion time from which the rate stays as it is [s].
        begins_at, ramped_at, steady_at: the real times at which the last time law begins, its
            ramps end, and its cap is lifted [s].
        transition_ends_at: the real time at which the last ramp to new limits ends [s].
    """

    former_limits: Limits
    limits_pending: bool = False
    speed: float = 1.0
    cap: RateCap = RateCap()
    steady_from: float = -math.inf
    begins_at: float = 0.0
    ramped_at: float = 0.0
    steady_at: float = 0.0
    transition_ends_at: float = 0.0

    def under(self, law: Floats) -> Scaling:
        """Once this time law is committed, with no cap."""
        clock, time = law[-1, :2].tolist()
        return self._replace(
            cap=RateCap(),
            steady_from=time,
            begins_at=float(law[0, 0]),
            ramped_at=clock,
            steady_at=clock,
        )


class Proposal(NamedTuple):
    """A checked change to the committed motion, which the master commits if it is in time.

    Attributes:
        plan: takes over at the splice; None if only the time law changes.
        time_law: rows for the motion's clock to follow from the splice on; None to keep its own.
        scaling: what then holds, if there is a time law.
        requeued: committed points that the plan does not reach, to be planned again.
        stream: for a restart, the samples that are then to be followed.
        warning: for the user, the first time that one is committed.
    """

    splice: Splice
    plan: CheckedPlan | None
    time_law: Floats | None = None
    scaling: Scaling | None = None
    requeued: Sequence[Point] = ()
    warning: str | None = None
    stream: Stream | None = None


class Snapshot(NamedTuple):
    """The master's state at one instant.

    Attributes:
        last_motion: the last link of the committed motion, which ends at rest.
        requested_limits: as the user last set them; `config` may not have them yet.
        player: for reading the arm's clock, which runs on, and the motion under way.
    """

    config: Config
    last_motion: Motion
    scaling: Scaling
    requested_limits: Limits
    player: Player

    def moment(self, clock: float) -> Moment:
        """The committed motion at a real time from now on [s]."""
        motion = self.player.motion  # read first: it is then no later than the time
        time, rate, slope = self.player.reading(clock)
        return Moment(clock, motion.splice_at(time), rate, slope)

    @property
    def keeps_former_limits(self) -> bool:
        cap = self.scaling.cap
        return cap.keeps_former and self.player.time < cap.until

    def in_transition(self, state: Floats) -> bool:
        """Whether the arm, in this real `(3, dof)` state, is still on its way to new limits."""
        scaling, limits = self.scaling, self.config.limits
        return scaling.former_limits is not limits and (
            scaling.limits_pending
            or self.keeps_former_limits
            or self.player.clock < scaling.transition_ends_at
            or not can_keep(limits, state)
        )
