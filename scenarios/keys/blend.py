"""The `blend` key: the settings of that method, and waypoints in frames that move."""

import contextlib
import dataclasses
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from olocqs.kinematics.pose import Pose
from olocqs.kinematics.pose_array import as_array
from olocqs.kinematics.robot import Robot, prismatic_joints
from olocqs.planners.blend.frames import SteadyFrame
from olocqs.planners.blend.options import Blend, Load, Partner, Via
from olocqs.scenarios.arm import portable
from olocqs.scenarios.keys import Context
from olocqs.scenarios.numbers import numbers
from olocqs.scenarios.robots import load as robots
from olocqs.scenarios.scenario import Scenario
from olocqs.scenarios.schema import LimitsSection, Number, PoseSection, Section, validated
from olocqs.scenarios.units import Units
from olocqs.scenarios.waypoints import read_waypoint
from olocqs.trajectory.errors import InputError

_Vector = tuple[Number, Number, Number]


class _Placement(Section):
    xyz: _Vector = (0.0, 0.0, 0.0)
    quat_xyzw: tuple[Number, Number, Number, Number] = (0.0, 0.0, 0.0, 1.0)


class _Frame(_Placement):
    velocity: _Vector = (0.0, 0.0, 0.0)
    angular_velocity: _Vector = (0.0, 0.0, 0.0)


class _Via(PoseSection):
    frame: str | None = None
    speed: Number | None = None
    duration: Number = 0.0
    preview: Number | None = None
    compensation: Number | None = None


class _Load(Section):
    mass: Number
    xyz: _Vector = (0.0, 0.0, 0.0)
    inertia: list[Any] = [0.0, 0.0, 0.0]  # noqa: RUF012 (pydantic copies it)
    max_force: Number | None = None
    max_moment: Number | None = None


class _Partner(Section):
    robot: str
    tip: str | None = None
    limit_files: list[str] | None = None
    limits: LimitsSection | None = None
    base: _Placement
    share: Number


class _Blend(Section):
    speed: Number | None = None
    turn_rate: Number | None = None
    preview: Number = 0.5
    compensation: Number = 1.0
    frames: dict[str, Any] | None = None
    load: _Load | None = None
    partners: list[Any] | None = None


def read_waypoints(rows: list[Any], context: Context) -> list[Any]:
    """The start, still in the file's units until `read` knows every arm, and the vias."""
    if not isinstance(rows[0], list):
        raise InputError("waypoint row 0 is the start, so it must be a list of joint positions")
    given = _section(context.document["blend"]).frames or {}
    frames = {name: _frame(value, f"blend, frame {name}", context) for name, value in given.items()}
    vias = [_via(row, f"waypoint row {k}", frames, context) for k, row in enumerate(rows[1:], 1)]
    return [np.array(numbers(rows[0], "waypoint row 0, joint")), *vias]


def read(value: Any, scenario: Scenario, context: Context) -> Scenario:
    section = _section(value)
    if scenario.method != "blend":
        raise InputError(
            f"the key blend is for the blend method, not {scenario.method}; give `method: blend`"
        )
    if scenario.robot is None:
        raise InputError("the blend method needs a robot; give `robot` (or --robot URDF)")
    partners = [_partner(one, k, context) for k, one in enumerate(section.partners or (), 1)]
    turn_rate = section.turn_rate
    if turn_rate is not None and turn_rate > 0:
        turn_rate *= context.units.angle
    with _within("blend"):
        blend = Blend(
            speed=section.speed,
            turn_rate=turn_rate,
            preview=section.preview,
            compensation=section.compensation,
            load=None if section.load is None else Load(**dict(section.load)),
            partners=partners,
        )
    arms = [scenario.robot, *(partner._robot for partner in partners)]
    units = Units(context.units.angle, np.concatenate([prismatic_joints(arm) for arm in arms]))
    start = units.per_joint(scenario.waypoints[0], "waypoint row 0")
    return dataclasses.replace(
        scenario,
        waypoints=[start, *scenario.waypoints[1:]],
        options={**scenario.options, "blend": blend},
    )


def _section(value: Any) -> _Blend:
    return validated(_Blend, {} if value is None else value, "blend")


def _frame(value: Any, what: str, context: Context) -> SteadyFrame:
    frame = validated(_Frame, value, what)
    if not all(map(math.isfinite, (*frame.velocity, *frame.angular_velocity))):
        raise InputError(f"{what}: its velocity and angular_velocity must be finite")
    spin = np.array(frame.angular_velocity) * context.units.angle
    with _within(what):
        start = as_array(Pose(frame.xyz, frame.quat_xyzw))
    return SteadyFrame(start, np.array(frame.velocity), spin)


def _via(row: Any, what: str, frames: dict[str, SteadyFrame], context: Context) -> Any:
    if not isinstance(row, dict):
        return read_waypoint(row, context, what)
    settings = dict(validated(_Via, row, what))
    name = settings.pop("frame")
    if name is not None and name not in frames:
        known = ", ".join(frames) or "none"
        raise InputError(f"{what}: there is no frame {name!r:.40}; `blend, frames` has {known}")
    with _within(what):
        pose = Pose(settings.pop("xyz"), settings.pop("quat_xyzw"))
        return Via(pose, frame=frames.get(name), **settings)


def _partner(value: Any, number: int, context: Context) -> Partner:
    what = f"blend, partner {number}"
    partner = validated(_Partner, value, what)
    with _within(what):
        base = Pose(partner.base.xyz, partner.base.quat_xyzw)
        return Partner(_robot(partner, context), base=base, share=partner.share)


def _robot(partner: _Partner, context: Context) -> Robot:
    bundled = partner.robot in robots.BUNDLED_ROBOTS
    source = partner.robot if bundled else context.folder / portable(partner.robot)
    draft = robots.read_robot(source, tip=partner.tip)
    layers: list[Any] = [context.folder / portable(name) for name in partner.limit_files or ()]
    if own := {name: value for name, value in partner.limits or () if value is not None}:
        layers.append(Units(context.units.angle, draft.prismatic).limits(own))
    return robots.apply_limits(draft, layers)


@contextlib.contextmanager
def _within(what: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{what}: {error}") from None
