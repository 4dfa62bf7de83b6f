"""The ratio of what a motion needs to each limit. A use of 1 is on the limit.

Gravity and dry friction do not fall when the arm slows down, so the use of a torque or force limit
is that of the other terms, as a fraction of what those two leave.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from olocqs.dynamics.newton_euler import GRAVITY
from olocqs.dynamics.split import split_dynamics
from olocqs.dynamics.torque import torque_faults
from olocqs.kinematics.robot import model_of
from olocqs.planners.blend.arms import Arm, ArmGroup
from olocqs.planners.blend.options import Load
from olocqs.planners.blend.path_ik import tip_motion
from olocqs.trajectory.arrays import Floats, joint_label
from olocqs.trajectory.limits import JERK, TORQUE, limit_table
from olocqs.trajectory.trajectory import Trajectory

_DIFFERENCE_STEP = 1e-5  # [s]
_PIECE_FRACTIONS = np.linspace(0, 1 - 1e-9, 25)  # at which the load's wrench is checked
_NEXT, _LAST = [1, 2, 0], [2, 0, 1]


class LimitUse(NamedTuple):
    """The use of the limits of one kind.

    Attributes:
        names: the `k` limits, as messages name them.
        use: `(pieces, NODES, k)`; infinite where no slowing down would do.
        order: slowing down by a factor divides the use by this power of it.
    """

    names: Sequence[str]
    use: Floats
    order: int


def limit_uses(states: Floats, group: ArmGroup, arms: Sequence[Arm]) -> list[LimitUse]:
    """For `(4, pieces, NODES, dof)` position, velocity, acceleration and jerk."""
    names, bounds = group.limits.joint_names, limit_table(group.limits)
    labels = [joint_label(names, joint) for joint in range(len(names))]
    found = [
        LimitUse(
            [f"the {kind} limit of {label}" for label in labels], abs(states[k]) / bounds[k - 1], k
        )
        for k, kind in enumerate(("velocity", "acceleration", "jerk"), 1)
        if np.isfinite(bounds[min(k - 1, JERK)]).any()
    ]
    for arm in arms:
        if arm.robot.limits.torque is not None:
            limits = [f"the torque limit of {label}" for label in labels[arm.joints]]
            found.append(LimitUse(limits, _torque_use(arm, states[..., arm.joints]), 2))
    load = group.blend._load
    if load is not None and min(load._max_force, load._max_moment) < np.inf:
        use = _load_use(load, *load_wrench(load, arms[0], states))
        found.append(LimitUse(["the load's max_force", "the load's max_moment"], use, 2))
    return found


def overloads(trajectory: Trajectory, group: ArmGroup, arms: Sequence[Arm]) -> list[str]:
    """A sentence for each torque limit, and each limit of the load, that a motion breaks."""
    faults = [
        (f"arm {number}, " if len(arms) > 1 else "") + fault
        for number, arm in enumerate(arms, 1)
        for fault in torque_faults(arm.part_of(trajectory), arm.robot)
    ]
    load = group.blend._load
    if load is None:
        return faults
    knots = trajectory.breakpoints
    times = knots[:-1, None] + np.outer(np.diff(knots), _PIECE_FRACTIONS)
    wrench = load_wrench(load, arms[0], np.array([trajectory(times, k) for k in range(3)]))
    limits = (("force", load._max_force, "N"), ("moment", load._max_moment, "N·m"))
    return faults + [
        f"the {kind} on the load reaches {peak:.6g} {unit} (max_{kind} {limit:g})"
        for values, (kind, limit, unit) in zip(wrench, limits, strict=True)
        if (peak := np.linalg.norm(values, axis=-1).max()) > limit
    ]


def load_wrench(load: Load, lead: Arm, states: Floats) -> tuple[Floats, Floats]:
    """The `(..., 3)` force m·(a + g) and moment I·α + ω × I·ω on the load.

    `states` holds the `(..., dof)` positions, velocities and accelerations.
    """
    mass, centre, inertia = load._mass
    q, v, a = (state.reshape(-1, state.shape[-1])[:, lead.joints] for state in states[:3])
    model = model_of(lead.robot)
    before, now, after = (
        tip_motion(model, np.ascontiguousarray(q + step * v), np.ascontiguousarray(v + step * a))
        for step in (-_DIFFERENCE_STEP, 0.0, _DIFFERENCE_STEP)
    )
    linear, angular = ((after - before)[:, 4:] / (2 * _DIFFERENCE_STEP)).transpose(1, 0, 2)
    axes, omega = now[:, :3], now[:, 5]
    offset = centre @ axes
    force = mass * (linear + _cross(angular, offset) + _cross(omega, _cross(omega, offset)))
    force[:, 2] += mass * GRAVITY
    own_omega, own_angular = (np.einsum("nij,nj->ni", axes, rate) for rate in (omega, angular))
    moment = own_angular @ inertia + _cross(own_omega, own_omega @ inertia)
    return force.reshape(*states.shape[1:-1], 3), moment.reshape(*states.shape[1:-1], 3)


def _torque_use(arm: Arm, states: Floats) -> Floats:
    dynamics = split_dynamics(model_of(arm.robot), limit_table(arm.robot.limits)[TORQUE])
    q, v, a = states[:3]
    gravity = dynamics.smooth(q, 0 * v, 0 * a)
    moving = dynamics.smooth(q, v, a) - gravity
    least, greatest = dynamics.dry_range(v)
    above, below = dynamics.limits - gravity - greatest, dynamics.limits + gravity + least
    with np.errstate(divide="ignore", invalid="ignore"):
        use = np.maximum(moving / above, -moving / below)
    return np.where((above > 0) & (below > 0), use, np.inf)


def _load_use(load: Load, force: Floats, moment: Floats) -> Floats:
    """For the weight w and the rest of the force d, the x at which |w + d/x| is the limit."""
    weight = GRAVITY * load._mass.mass
    moving = force - (0.0, 0.0, weight)
    spare = load._max_force**2 - weight**2
    half_slope = weight * moving[..., 2] / spare
    by_force = half_slope + np.sqrt(half_slope**2 + (moving**2).sum(axis=-1) / spare)
    return np.stack((by_force, np.linalg.norm(moment, axis=-1) / load._max_moment), axis=-1)


def _cross(first: Floats, second: Floats) -> Floats:
    """`np.cross`, without its overhead."""
    result: Floats = first[..., _NEXT] * second[..., _LAST] - first[..., _LAST] * second[..., _NEXT]
    return result
