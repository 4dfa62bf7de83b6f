"""A compiled MuJoCo model as a URDF's tree: a link for each body and each named site."""

import math
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from olocqs.dynamics.newton_euler import GRAVITY
from olocqs.scenarios.robots.urdf import MAX_NUMBER, Inertial, Joint, Mimic, Origin, Urdf
from olocqs.trajectory.arrays import Floats
from olocqs.trajectory.errors import InputError
from olocqs.trajectory.notes import note

_MASSLESS = Inertial(Origin((0, 0, 0), (0, 0, 0)), 0.0, (0,) * 6)
_KINDS = ("floating", "spherical", "prismatic", "revolute")  # by `mjtJoint`
_JOINT_EQUALITY = 2  # of `mjtEq`
_JOINT_TRANSMISSIONS = (0, 1)  # of `mjtTrn`
_GEOMETRY = (
    *("body_pos", "body_quat", "body_ipos", "body_iquat", "body_mass", "body_inertia"),
    *("jnt_pos", "jnt_axis", "qpos0", "site_pos", "site_quat", "eq_data"),
    *("dof_armature", "dof_damping", "dof_frictionloss"),
)


def tree_of(model: Any, source: str, unknown_mass: Any) -> Urdf:
    """`unknown_mass` has a flag for each body."""
    for field in _GEOMETRY:
        if not (np.abs(getattr(model, field)) <= MAX_NUMBER).all():
            raise InputError(f"{source}: a value of {field} is not a number within ±{MAX_NUMBER:g}")
    if not np.allclose(model.opt.gravity, (0, 0, -GRAVITY), atol=0.02):
        note(f"{source}: its gravity is not used; torque is for {GRAVITY} m/s² along −z")
    bodies = [model.body(k).name or f"body {k}" for k in range(model.nbody)]
    links: dict[str, Inertial | None] = {bodies[0]: None}
    joints: list[Joint] = []
    for body, name in enumerate(bodies[1:], 1):
        parent = bodies[model.body_parentid[body]]
        placement = _frame(model.body_pos[body], model.body_quat[body])
        for index in range(model.body_jntnum[body]):
            # MuJoCo's joints have anchors of their own in the body, and count from `ref`.
            number = model.body_jntadr[body] + index
            anchor = _frame(model.jnt_pos[number])
            origin = _origin(placement @ anchor @ _undoing_ref(model, number))
            last = index + 1 == model.body_jntnum[body] and not model.jnt_pos[number].any()
            child = name if last else f"{name} (after joint {index + 1})"
            joints.append(_joint(model, number, parent, child, origin, source))
            parent, placement, links[child] = child, _frame(-anchor[:3, 3]), _MASSLESS
        if parent != name:
            joints.append(_fixed(parent, name, placement))
        links[name] = None if unknown_mass[body] else _inertial(model, body)
    for site in range(model.nsite):
        if name := model.site(site).name:
            name += "_site" * (name in links)
            placement = _frame(model.site_pos[site], model.site_quat[site])
            joints.append(_fixed(bodies[model.site_bodyid[site]], name, placement))
            links[name] = None
    if len(links) != len(joints) + 1:
        raise InputError(f"{source}: a body and a site have the same name; rename one")
    return Urdf(model.names.partition(b"\0")[0].decode(), source, bodies[0], links, joints)


def _joint_name(model: Any, number: int) -> str:
    return str(model.joint(number).name or f"joint {number}")


def _joint(model: Any, number: int, parent: str, child: str, origin: Origin, source: str) -> Joint:
    kind, dof = _KINDS[model.jnt_type[number]], model.jnt_dofadr[number]
    lower, upper = model.jnt_range[number] if model.jnt_limited[number] else (-math.inf, math.inf)
    return Joint(
        _joint_name(model, number),
        "continuous" if kind == "revolute" and not model.jnt_limited[number] else kind,
        parent,
        child,
        origin,
        tuple(model.jnt_axis[number].tolist()),
        {"lower": float(lower), "upper": float(upper), "effort": _effort(model, number)},
        abs(float(model.dof_damping[dof])),
        abs(float(model.dof_frictionloss[dof])),
        _mimic(model, number, source),
        abs(float(model.dof_armature[dof])),
    )


def _fixed(parent: str, child: str, placement: Floats) -> Joint:
    return Joint(f"{child} (fixed)", "fixed", parent, child, _origin(placement), (1, 0, 0), {})


def _effort(model: Any, joint: int) -> float:
    """What the joint's actuators can give in both directions [N·m or N]; 0 or `inf` if unknown."""
    total = 0.0
    drives = np.isin(model.actuator_trntype, _JOINT_TRANSMISSIONS)
    for k in np.flatnonzero(drives & (model.actuator_trnid[:, 0] == joint)):
        force = _both_ways(model.actuator_forcerange[k], model.actuator_forcelimited[k])
        if not (
            model.actuator_biastype[k] or model.actuator_gaintype[k] or model.actuator_dyntype[k]
        ):
            control = _both_ways(model.actuator_ctrlrange[k], model.actuator_ctrllimited[k])
            force = min(force, control * abs(float(model.actuator_gainprm[k, 0])))  # a motor
        total += force * abs(float(model.actuator_gear[k, 0]))
    clamp = _both_ways(model.jnt_actfrcrange[joint], model.jnt_actfrclimited[joint])
    return min(total or math.inf, clamp)


def _both_ways(bounds: Floats, limited: bool) -> float:
    return float(min(-bounds[0], bounds[1])) if limited else math.inf


def _mimic(model: Any, joint: int, source: str) -> Mimic | None:
    couples = (model.eq_type == _JOINT_EQUALITY) & model.eq_active0.astype(bool)
    for k in np.flatnonzero(couples & (model.eq_obj1id == joint) & (model.eq_obj2id >= 0)):
        driver, (offset, ratio, *higher) = model.eq_obj2id[k], model.eq_data[k, :5].tolist()
        if any(higher):
            note(
                f"{source}: only the linear part of {_joint_name(model, joint)}'s coupling is used"
            )
        own_ref, driver_ref = model.qpos0[model.jnt_qposadr[[joint, driver]]].tolist()
        return Mimic(_joint_name(model, driver), ratio, own_ref + offset - ratio * driver_ref)
    return None


def _undoing_ref(model: Any, joint: int) -> Floats:
    kind, back = _KINDS[model.jnt_type[joint]], -model.qpos0[model.jnt_qposadr[joint]]
    frame = _frame(model.jnt_axis[joint] * back * (kind == "prismatic"))
    if kind == "revolute":
        frame[:3, :3] = Rotation.from_rotvec(model.jnt_axis[joint] * back).as_matrix()
    return frame


def _inertial(model: Any, body: int) -> Inertial:
    xx, yy, zz = model.body_inertia[body].tolist()
    origin = _origin(_frame(model.body_ipos[body], model.body_iquat[body]))
    return Inertial(origin, float(model.body_mass[body]), (xx, 0.0, 0.0, yy, 0.0, zz))


def _frame(position: Floats, quat_wxyz: Any = (1, 0, 0, 0)) -> Floats:
    frame = np.eye(4)
    frame[:3, :3], frame[:3, 3] = Rotation.from_quat(np.roll(quat_wxyz, -1)).as_matrix(), position
    return frame


def _origin(frame: Floats) -> Origin:
    """Roll is found after yaw is undone, so the two agree even in gimbal lock."""
    yaw = math.atan2(frame[1, 0], frame[0, 0])
    c, s = math.cos(yaw), math.sin(yaw)
    pitch = math.atan2(-frame[2, 0], c * frame[0, 0] + s * frame[1, 0])
    roll = math.atan2(s * frame[0, 2] - c * frame[1, 2], c * frame[1, 1] - s * frame[0, 1])
    return Origin(tuple(frame[:3, 3].tolist()), (roll, pitch, yaw))
