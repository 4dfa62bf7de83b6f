"""The `tracker` key: a `Tracker` goes for the scenario's targets."""

from typing import Any

from olocqs.scenarios.events.checking import with_follower
from olocqs.scenarios.keys import Context
from olocqs.scenarios.scenario import Scenario
from olocqs.scenarios.schema import Section, validated


class _Settings(Section):
    coordinated: bool = True


def read(value: Any, scenario: Scenario, context: Context) -> Scenario:
    settings = validated(_Settings, {} if value is None else value, "tracker")
    return with_follower(scenario, "tracker", settings.coordinated)
