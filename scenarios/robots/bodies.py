"""From a URDF's tree to a chain, through Pinocchio.

Pinocchio is given a URDF written afresh from checked numbers, so it meets no mesh, no entity and
nothing to complain of. Joints off the chain are held still, and their links ride on the chain.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from olocqs.kinematics.model import Body, Drive, Mass, build_model
from olocqs.scenarios.robots.urdf import (
    INERTIA_TERMS,
    MAX_NUMBER,
    MOVING_KINDS,
    Joint,
    Origin,
    Urdf,
)
from olocqs.trajectory.arrays import Floats
from olocqs.trajectory.errors import InputError


class Coupling(NamedTuple):
    """A joint is at `offset` + `ratio` × the planned joint `driver`; None if it is held still."""

    driver: int | None
    ratio: float
    offset: float


def couplings(urdf: Urdf, planned: Sequence[Joint]) -> dict[str, Coupling]:
    """How each moving joint follows the planned ones. Others rest as near to 0 as they may."""
    moving = {joint.name: joint for joint in urdf.joints if joint.kind in MOVING_KINDS}
    drivers = {joint.name: index for index, joint in enumerate(planned)}
    found = {}
    for name, joint in moving.items():
        ratio, offset, seen = 1.0, 0.0, {name}
        while (mimic := joint.mimic) and mimic.joint in moving and mimic.joint not in seen:
            ratio, offset = ratio * mimic.multiplier, offset + ratio * mimic.offset
            joint = moving[mimic.joint]
            seen.add(joint.name)
        if joint.name not in drivers and joint.kind != "continuous":
            offset += ratio * min(
                max(0, joint.limits.get("lower", 0)), joint.limits.get("upper", 0)
            )
        if not (abs(ratio) <= MAX_NUMBER and abs(offset) <= MAX_NUMBER):
            raise InputError(f"{urdf.source}: the range or <mimic> of {name} puts it out of reach")
        found[name] = Coupling(drivers.get(joint.name), ratio, offset)
    return found


def model_from_urdf(
    urdf: Urdf,
    path: Sequence[Joint],
    planned: Sequence[Joint],
    payload: Sequence[Mass],
    friction: bool,
) -> Floats:
    """The table of `kinematics.model` for the joints of `path`, with `payload` in its last link."""
    import pinocchio

    follows = couplings(urdf, planned)
    model = pinocchio.buildModelFromXML(_plain_urdf(urdf))
    ids = {joint.name: model.getJointId(f"j{k}") for k, joint in enumerate(urdf.joints)}
    rest, data = np.zeros(model.nq), model.createData()
    for name, coupling in follows.items():
        rest[model.joints[ids[name]].idx_q] = coupling.offset
    pinocchio.framesForwardKinematics(model, data, rest)

    bodies: dict[int, Body] = {}
    masses: dict[int, list[Mass]] = {}
    base_in_body = {0: np.eye(4)}
    last = 0
    for joint in path:
        if joint.name in follows and (driver := follows[joint.name].driver) is not None:
            own = ids[joint.name]
            frame = data.oMi[own].homogeneous @ _z_along(joint.axis)
            masses[own], base_in_body[own] = [], np.linalg.inv(frame)
            slides, ratio = joint.kind == "prismatic", follows[joint.name].ratio
            bodies[own] = Body(base_in_body[last] @ frame, masses[own], driver, slides, ratio)
            last = own
    for own in range(1, model.njoints):
        carrier, inertia = own, model.inertias[own]
        while carrier not in base_in_body:
            carrier = model.parents[carrier]
        if carrier:
            mass = Mass(inertia.mass, np.array(inertia.lever), np.array(inertia.inertia))
            masses[carrier].append(mass.moved(base_in_body[carrier] @ data.oMi[own].homogeneous))
    tip_id = model.getFrameId(f"l{list(urdf.links).index(path[-1].child)}")
    tip = base_in_body[last] @ data.oMf[tip_id].homogeneous
    masses[last].extend(mass.moved(tip) for mass in payload)
    drives = [
        Drive(j.armature, j.damping, j.friction, j.friction) if friction else Drive(j.armature)
        for j in planned
    ]
    return build_model(list(bodies.values()), drives, tip)


def _z_along(axis: Sequence[float]) -> Floats:
    """A `(4, 4)` rotation that takes z to the unit vector `axis`."""
    x = np.cross(np.eye(3)[np.abs(axis).argmin()], axis)
    x /= np.linalg.norm(x)
    frame = np.eye(4)
    frame[:3, :3] = np.column_stack([x, np.cross(axis, x), axis])
    return frame


def _plain_urdf(urdf: Urdf) -> str:
    """Link k is named `l{k}`, and joint k `j{k}`. Each moving joint has one coordinate."""
    names = {link: f"l{k}" for k, link in enumerate(urdf.links)}
    parts = []
    for link in (urdf.root, *(joint.child for joint in urdf.joints)):
        parts.append(f'<link name="{names[link]}">')
        if inertial := urdf.links[link]:
            terms = (f'{t}="{x!r}"' for t, x in zip(INERTIA_TERMS, inertial.inertia, strict=True))
            parts.append(
                f'<inertial>{_origin(inertial.origin)}<mass value="{inertial.mass!r}"/>'
                f"<inertia {' '.join(terms)}/></inertial>"
            )
        parts.append("</link>")
    kinds = {"revolute": "revolute", "continuous": "revolute", "prismatic": "prismatic"}
    for k, joint in enumerate(urdf.joints):
        parts.append(
            f'<joint name="j{k}" type="{kinds.get(joint.kind, "fixed")}">{_origin(joint.origin)}'
            f'<parent link="{names[joint.parent]}"/><child link="{names[joint.child]}"/>'
            f'<axis xyz="{_spaced(joint.axis)}"/>'
            '<limit lower="-1" upper="1" effort="1" velocity="1"/></joint>'
        )
    return f'<robot name="robot">{"".join(parts)}</robot>'


def _origin(origin: Origin) -> str:
    return f'<origin xyz="{_spaced(origin.xyz)}" rpy="{_spaced(origin.rpy)}"/>'


def _spaced(numbers: Sequence[float]) -> str:
    return " ".join(map(repr, numbers))
