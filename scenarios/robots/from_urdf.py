"""A URDF as a robot draft: its arm, the limits that it gives, and what it leaves unknown."""

import math
from collections.abc import Sequence

import numpy as np

from olocqs.kinematics.model import Mass
from olocqs.scenarios.robots.bodies import couplings, model_from_urdf
from olocqs.scenarios.robots.draft import SOFT_LOWER, SOFT_UPPER, Follower, RobotDraft, listed
from olocqs.scenarios.robots.tips import is_independent, obvious_tip, other_tips, path_to
from olocqs.scenarios.robots.urdf import MOVING_KINDS, Joint, Urdf
from olocqs.trajectory.arrays import Floats, counted
from olocqs.trajectory.errors import InputError
from olocqs.trajectory.limits import ACCELERATION, JERK, LOWER, MAX_JOINTS, TORQUE, UPPER, VELOCITY
from olocqs.trajectory.notes import note

_ROWS = {"velocity": VELOCITY, "acceleration": ACCELERATION, "jerk": JERK, "effort": TORQUE}


def draft_from_urdf(
    urdf: Urdf, tip: str | None, payload: Sequence[Mass], friction: bool
) -> RobotDraft:
    path = path_to(urdf, obvious_tip(urdf) if tip is None else tip)
    planned = [joint for joint in path if is_independent(joint)]
    _check_chain(urdf, path, planned, tip)
    names = tuple(joint.name for joint in planned)
    left_out = [j.name for j in urdf.joints if j.kind in MOVING_KINDS and j.name not in names]
    if tip is None:
        _note_guess(urdf, path, len(names), left_out)
    moving = {joint.name: joint for joint in urdf.joints if joint.kind in MOVING_KINDS}
    followers = tuple(
        Follower(
            name, driver, ratio, offset, moving[name].kind == "prismatic", moving[name] in path
        )
        for name, (driver, ratio, offset) in couplings(urdf, planned).items()
        if driver is not None and ratio and name not in names
    )
    if friction and not any(joint.damping or joint.friction for joint in planned):
        note(f"{urdf.source} gives no damping or friction for the planned joints")
    return RobotDraft(
        urdf.name,
        urdf.source,
        model_from_urdf(urdf, path, planned, payload, friction),
        names,
        np.array([joint.kind == "prismatic" for joint in planned]),
        _given_limits([*planned, *(moving[follower.name] for follower in followers)]),
        tuple(joint.name for joint in urdf.joints if joint.name not in names),
        _lacking_inertia(urdf, path),
        followers=followers,
    )


def _note_guess(urdf: Urdf, path: list[Joint], dof: int, left_out: list[str]) -> None:
    """Name the tip that was chosen, unless there was no choice."""
    others = other_tips(urdf, path)
    if others or left_out:
        choice = f", to which poses refer (--tip takes another: {listed(others, 4)})"
        rest = f"; left out of the plan but kept in the mass: {listed(left_out, 6)}"
        note(
            f"{urdf.source}: planning {counted(dof, 'joint')}, to the tip {path[-1].child}"
            f"{choice if others else ''}{rest if left_out else ''}"
        )


def _check_chain(urdf: Urdf, path: list[Joint], planned: list[Joint], tip: str | None) -> None:
    if not planned:
        raise InputError(f"{urdf.source}: no joint of its own moves {tip}; choose a farther tip")
    if len(planned) > MAX_JOINTS:
        raise InputError(
            f"{urdf.source}: the chain to {path[-1].child} has {len(planned)} joints; "
            f"up to {MAX_JOINTS} are supported"
        )
    for place, joint in enumerate(path):
        if joint.kind in (*MOVING_KINDS, "fixed"):
            continue
        if any(earlier.kind in MOVING_KINDS for earlier in path[:place]):
            raise InputError(
                f"{urdf.source}: joint {joint.name} is {joint.kind}; only revolute, continuous "
                "and prismatic joints can be planned"
            )
        note(f"{urdf.source}: the {joint.kind} base joint {joint.name} is taken as fixed")


def _given_limits(joints: list[Joint]) -> Floats:
    """A draft's table. Exporters write 0 or −1 for a limit that they do not know."""
    table = np.full((8, len(joints)), math.nan)
    for column, joint in zip(table.T, joints, strict=True):
        column[SOFT_LOWER] = joint.limits.get("soft_lower", math.nan)
        column[SOFT_UPPER] = joint.limits.get("soft_upper", math.nan)
        for name, row in _ROWS.items():
            if 0 < joint.limits.get(name, 0) < math.inf:
                column[row] = joint.limits[name]
        bounds = joint.limits.get("lower", 0.0), joint.limits.get("upper", 0.0)
        stated = "lower" in joint.limits or "upper" in joint.limits
        if joint.kind == "continuous":
            column[[LOWER, UPPER]] = -math.inf, math.inf
        elif any(bounds) or (stated and column[VELOCITY] > 0):
            column[[LOWER, UPPER]] = bounds
    return table


def _lacking_inertia(urdf: Urdf, path: list[Joint]) -> tuple[str, ...]:
    """For each planned joint, a moving link at or beyond it that has no `<inertial>`, or "".

    A link with no length between two joints, as in a gimbal, needs none.
    """
    moving = [joint for joint in path if joint.kind in MOVING_KINDS]
    owners = {joint.child: joint.child for joint in moving}
    for joint in urdf.joints:
        if joint.parent in owners:
            owners.setdefault(joint.child, owners[joint.parent])
    given = {owner for link, owner in owners.items() if urdf.links[link]}
    weighty = {owner for link, owner in owners.items() if (i := urdf.links[link]) and i.mass > 0}
    long = {owners.get(joint.parent) for joint in path if any(joint.origin.xyz)}
    if not weighty:
        return tuple(joint.child for joint in moving if is_independent(joint))
    lacking, found = "", []
    for joint in reversed(moving):
        if joint.child not in given and (joint.child in long or joint is moving[-1]):
            lacking = joint.child
        if is_independent(joint):
            found.append(lacking)
    return tuple(found[::-1])
