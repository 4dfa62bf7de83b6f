"""What a master tells its listeners, besides each `Replan`."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

from olocqs.farm.config import Config
from olocqs.farm.playback.committed_motion import CheckedPlan, Point, Splice
from olocqs.farm.records import PhaseRecord, Replan
from olocqs.trajectory.arrays import Floats


class Arrival(NamedTuple):
    """A point was accepted, at `time` on the arm's clock [s]."""

    time: float
    point: Point


class Recipe(NamedTuple):
    """All that a method's plan depended on, besides the motion before it.

    Attributes:
        phases: None when the search ran whole.
        choice: the plan's place among those that the search offered.
    """

    setup: Config
    points: Sequence[Point]
    shortest_segment: float
    torque_step: float
    phases: Sequence[PhaseRecord] | None
    choice: int


class Commit(NamedTuple):
    """A motion was committed. The first has no `splice`, and only a method's has a `recipe`."""

    number: int
    course: CheckedPlan
    splice: Splice | None = None
    recipe: Recipe | None = None


class Fault(NamedTuple):
    """Something went wrong in planning; the committed motion was not harmed."""

    time: float
    message: str


class RateChange(NamedTuple):
    """The motion's clock follows `track` from its start on (see `farm.playback.scaled_clock`).

    Attributes:
        number: of the motion that takes over at that same moment, if one does.
    """

    track: Floats
    number: int | None


Event = Arrival | Replan | Commit | Fault | RateChange
Listener = Callable[[Event], None]
