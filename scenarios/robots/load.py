"""`load_robot`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from olocqs.kinematics.puma560 import puma560
from olocqs.kinematics.robot import Robot, chain_of, closed_form_of, prismatic_joints, with_limits
from olocqs.scenarios.robots.draft import RobotDraft
from olocqs.trajectory.errors import InputError
from olocqs.trajectory.limits import limit_table

BUNDLED_ROBOTS = ("puma560",)


def load_robot(
    source: Any, limits: Any = None, *, tip: Any = None, payload: Any = None, friction: bool = False
) -> Robot:
    """A bundled robot."""
    layers = limits if isinstance(limits, list | tuple) else [] if limits is None else [limits]
    return apply_limits(read_robot(source, tip=tip, payload=payload, friction=friction), layers)


def read_robot(
    source: Any, *, tip: Any = None, payload: Any = None, friction: bool = False
) -> RobotDraft:
    if source not in BUNDLED_ROBOTS or tip or payload:
        raise InputError(f"{source}: only the plain puma560 can be loaded")
    robot = puma560()
    return RobotDraft(
        robot.name,
        robot.name,
        chain_of(robot),
        robot.joint_names,
        prismatic_joints(robot),
        limit_table(robot.limits),
        closed_form=closed_form_of(robot),
    )


def apply_limits(draft: RobotDraft, layers: Sequence[Mapping[str, Any]]) -> Robot:
    robot = puma560()
    for layer in layers:
        robot = with_limits(robot, robot.limits.replace(**layer))
    return robot
