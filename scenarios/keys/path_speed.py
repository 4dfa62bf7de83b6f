"""The `path_speed` key: a `PathSpeed` moves in a straight line between the two waypoints."""

from typing import Any

from olocqs.scenarios.events.checking import with_follower
from olocqs.scenarios.keys import Context
from olocqs.scenarios.scenario import Scenario
from olocqs.scenarios.schema import Magnitudes, Section, validated
from olocqs.trajectory.errors import InputError


class _Settings(Section):
    deceleration: Magnitudes | None = None


def read(value: Any, scenario: Scenario, context: Context) -> Scenario:
    """Keeps the limits as they are while slowing down."""
    given = validated(_Settings, {} if value is None else value, "path_speed").deceleration
    braking = scenario.limits
    if given is not None:
        try:
            braking = braking.replace(**context.units.limits({"acceleration": given}))
        except InputError as error:
            raise InputError(f"path_speed, deceleration: {error}") from None
    return with_follower(scenario, "path_speed", braking)
