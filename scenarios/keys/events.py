"""The `events` key: new targets, speeds and limits, and stops, each at its time."""

import dataclasses
from typing import Any

from olocqs.kinematics.pose import Pose
from olocqs.scenarios.events.checking import event_faults
from olocqs.scenarios.events.event import Event
from olocqs.scenarios.keys import Context
from olocqs.scenarios.scenario import Scenario
from olocqs.scenarios.schema import LimitsSection, Number, PerJoint, Section, validated
from olocqs.scenarios.waypoints import read_waypoint
from olocqs.trajectory.errors import InputError
from olocqs.trajectory.limits import Limits
from olocqs.trajectory.problem import waypoint_row
from olocqs.trajectory.validation import fraction, magnitude


class _Entry(Section):
    time: Number
    target: Any = None
    velocity: PerJoint | None = None
    speed: Number | None = None
    limits: LimitsSection | None = None
    stop: bool = False


def read(value: Any, scenario: Scenario, context: Context) -> Scenario:
    if not isinstance(value, list | None):
        raise InputError("events must be a list such as [{time: 0.5, speed: 0.2}]")
    events: list[Event] = []
    limits = scenario.limits
    for number, raw in enumerate(value or (), 1):
        entry = validated(_Entry, raw, f"event {number}")
        with Event(number, entry.time).named_in_errors():
            event = _event(number, entry, limits, context)
            _check(event, events[-1].time if events else 0.0, scenario, context)
        events.append(event)
        limits = event.limits or limits
    if not events:
        return scenario
    extras = {**scenario.extras, "events": tuple(events)}
    if not any(event.diverts or event.limits for event in events):
        return dataclasses.replace(scenario, extras=extras)
    return dataclasses.replace(scenario, extras=extras, find_faults=event_faults)


def _event(number: int, entry: _Entry, limits: Limits, context: Context) -> Event:
    changes = entry.limits and entry.limits.model_dump(exclude_none=True)
    changed = limits.replace(**context.units.limits(changes)) if changes else None
    target = None if entry.target is None else read_waypoint(entry.target, context, "target")
    if target is not None and not isinstance(target, Pose):
        target = waypoint_row(target, changed or limits, "target")
    return Event(
        number,
        magnitude(entry.time, "time", zero=True),
        changed,
        None if entry.speed is None else fraction(entry.speed, "speed"),
        target,
        None if entry.velocity is None else context.units.per_joint(entry.velocity, "velocity"),
        entry.stop,
    )


def _check(event: Event, earliest: float, scenario: Scenario, context: Context) -> None:
    if event.velocity is not None and (event.target is None or "tracker" not in context.document):
        raise InputError("a velocity belongs to a target, in a scenario with the key `tracker`")
    if not event.describe():
        raise InputError("nothing happens; give a target, a speed, limits or `stop: true`")
    if event.stop and event.target is not None:
        raise InputError("give a target or a stop, not both")
    if event.time < earliest:
        raise InputError(f"time is {event.time:g}, before the {earliest:g} of the event above it")
    if isinstance(event.target, Pose) and scenario.robot is None:
        raise InputError("a pose needs a robot; give --robot URDF (or `robot` in a scenario)")
