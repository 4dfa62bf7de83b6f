"""What a master tells its listeners, besides each `Replan`."""

from collections.abc import Callable
from typing import NamedTuple

from olocqs.farm.config import Config
from olocqs.farm.playback.committed_motion import CheckedPlan, Point, Splice
from olocqs.farm.records import Replan
from olocqs.trajectory.arrays import Floats


class Arrival(NamedTuple):
    """A point was accepted, at `time` on the arm's clock [s]."""

    time: float
    point: Point


class Samples(NamedTuple):
    """A chunk of a stream was accepted, at `time` on the arm's clock [s].

    Attributes:
        times: `(n,)` as they were given, so on the real clock [s].
        rows: `(n, dof)` joint positions, within their limits.
    """

    time: float
    times: Floats
    rows: Floats
    smoothing: float


class ConfigChange(NamedTuple):
    """Plans are made with this config from now on."""

    config: Config


class Commit(NamedTuple):
    """A motion was committed. The first has no `splice`."""

    number: int
    plan: CheckedPlan
    splice: Splice | None = None


class Fault(NamedTuple):
    """Something went wrong in planning; the committed motion was not harmed."""

    time: float
    message: str


class RateChange(NamedTuple):
    """The motion's clock follows `time_law` from its start on (see `farm.playback.scaled_clock`).

    Attributes:
        number: of the motion that takes over at that same moment, if one does.
    """

    time_law: Floats
    number: int | None


Event = Arrival | Samples | Replan | Commit | Fault | RateChange | ConfigChange
Listener = Callable[[Event], None]
