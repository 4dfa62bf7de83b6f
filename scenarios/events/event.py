"""One timed event of a scenario, in SI units."""

import contextlib
from collections.abc import Iterator
from typing import Any, NamedTuple

from olocqs.scenarios.scenario import Scenario
from olocqs.trajectory.arrays import Floats
from olocqs.trajectory.errors import InputError
from olocqs.trajectory.limits import Limits

# Scenario keys that put another generator in place of the planner through waypoints.
FOLLOWERS = ("tracker", "path_speed")


class Event(NamedTuple):
    """What changes at `time` [s].

    Attributes:
        number: its place in the file, from 1.
        limits: all of them, as they stand from then on.
        target: joint positions, or a pose.
        velocity: the target's, `(dof,)`.
    """

    number: int
    time: float
    limits: Limits | None = None
    speed: float | None = None
    target: Any = None
    velocity: Floats | None = None
    stop: bool = False

    @property
    def diverts(self) -> bool:
        return self.stop or self.target is not None

    def describe(self) -> str:
        parts = (
            self.limits is not None and "new limits",
            self.speed is not None and f"speed {self.speed:g}",
            self.target is not None
            and ("new target" if self.velocity is None else "moving target"),
            self.stop and "stop",
        )
        return ", ".join(part for part in parts if part)

    @contextlib.contextmanager
    def named_in_errors(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise InputError(f"event {self.number}: {error}") from None


def events_of(scenario: Scenario) -> tuple[Event, ...]:
    return tuple(scenario.extras.get("events", ()))


def follower_of(scenario: Scenario) -> str | None:
    return next((key for key in FOLLOWERS if key in scenario.extras), None)
