"""Inverse dynamics by the recursive Newton-Euler algorithm (Luh, Walker and Paul, 1980).

`model` is the array of `kinematics.model`. `q`, `v`, `a` and `torque` are `(dof,)`, in SI units.
`work` is scratch space, `(len(model), WORK_COLUMNS)`.
"""

import math

import numpy as np

from olocqs.kinematics.model import (
    COULOMB_BACKWARD,
    COULOMB_FORWARD,
    DRIVER,
    FIRST_MOMENT,
    INERTIA,
    MASS,
    ORIGIN,
    RATIO,
    ROTATION,
    ROTOR_INERTIA,
    SLIDES,
    VISCOUS,
)
from olocqs.kinematics.vectors import (
    Vector,
    add,
    cross,
    load,
    load_matrix,
    scale,
    store,
    times,
    transposed_times,
    turn,
)
from olocqs.trajectory.arrays import Floats, Floats2
from olocqs.trajectory.compiled import inner, kernel

GRAVITY = 9.81  # [m/s²] along the base's −z
REST_SPEED = 1e-9  # [rad/s or m/s] under which a speed is rounding, and meets no Coulomb friction

# Columns of `work`: a body's joint angle, its origin in its parent, and the wrench that moves it.
_COSINE, _SINE, _OFFSET, _FORCE, _MOMENT = 0, 1, 2, 5, 8
WORK_COLUMNS = 11


@inner
def inverse_dynamics(
    model: Floats, q: Floats, v: Floats, a: Floats, work: Floats, torque: Floats
) -> None:
    """Fill `torque` with all that the joints must give, Coulomb friction included."""
    smooth_torque(model, q, v, a, GRAVITY, work, torque)
    for joint in range(len(q)):
        torque[joint] += coulomb_friction(model, joint, v[joint])


@inner
def coulomb_friction(model: Floats, joint: int, speed: float) -> float:
    """The torque that overcomes a joint's dry friction. It never falls as `speed` rises."""
    if abs(speed) <= REST_SPEED:
        return 0.0
    return float(model[joint, COULOMB_FORWARD] if speed > 0 else -model[joint, COULOMB_BACKWARD])


@inner
def smooth_torque(
    model: Floats, q: Floats, v: Floats, a: Floats, gravity: float, work: Floats, torque: Floats
) -> None:
    """Fill `torque` with (M(q) + rotor inertia)·a + C(q, v)·v + g(q) + viscous·v."""
    _place_bodies(model, q, work)
    _accelerate_bodies(model, v, a, gravity, work)
    for joint in range(len(q)):
        torque[joint] = model[joint, ROTOR_INERTIA] * a[joint] + model[joint, VISCOUS] * v[joint]
    _add_wrenches(model, work, torque)


@inner
def mass_matrix(model: Floats, q: Floats, work: Floats, matrix: Floats) -> None:
    """Fill `matrix`, `(dof, dof)`, with M(q) + rotor inertia: a unit acceleration for each row."""
    _place_bodies(model, q, work)
    rest = q[:0]
    for joint in range(len(q)):
        unit = matrix[joint]
        for other in range(len(q)):
            unit[other] = 1.0 if other == joint else 0.0
        _accelerate_bodies(model, rest, unit, 0.0, work)
        unit[joint] = model[joint, ROTOR_INERTIA]
        _add_wrenches(model, work, unit)


@inner
def _place_bodies(model: Floats, q: Floats, work: Floats) -> None:
    for body in range(len(model) - 1):
        position = model[body, RATIO] * q[int(model[body, DRIVER])]
        offset = load(model, body, ORIGIN)
        if model[body, SLIDES]:
            offset = add(offset, times(load_matrix(model, body, ROTATION), (0.0, 0.0, position)))
            position = 0.0
        work[body, _COSINE], work[body, _SINE] = math.cos(position), math.sin(position)
        store(work, body, _OFFSET, offset)


@inner
def _accelerate_bodies(model: Floats, v: Floats, a: Floats, gravity: float, work: Floats) -> None:
    """The outward pass, in each body's own axes. An empty `v` stands for rest.

    With ω, α and ẍ a body's angular velocity and acceleration and its origin's acceleration, and h
    its first moment: force = m·ẍ + α × h + ω × (ω × h), and moment = I·α + ω × I·ω + h × ẍ.
    """
    omega: Vector = (0.0, 0.0, 0.0)
    alpha: Vector = (0.0, 0.0, 0.0)
    linear: Vector = (0.0, 0.0, gravity)
    for body in range(len(model) - 1):
        joint, ratio = int(model[body, DRIVER]), model[body, RATIO]
        speed, acceleration = ratio * v[joint] if len(v) else 0.0, ratio * a[joint]
        fixed = load_matrix(model, body, ROTATION)
        cosine, sine = work[body, _COSINE], work[body, _SINE]
        linear = add(linear, _swing(omega, alpha, load(work, body, _OFFSET)))
        linear = turn(cosine, -sine, transposed_times(fixed, linear))
        omega = turn(cosine, -sine, transposed_times(fixed, omega))
        alpha = turn(cosine, -sine, transposed_times(fixed, alpha))
        if model[body, SLIDES]:
            linear = add(linear, (2 * speed * omega[1], -2 * speed * omega[0], acceleration))
        else:
            alpha = add(alpha, (speed * omega[1], -speed * omega[0], acceleration))
            omega = (omega[0], omega[1], omega[2] + speed)
        first, inertia = load(model, body, FIRST_MOMENT), load_matrix(model, body, INERTIA)
        force = add(scale(model[body, MASS], linear), _swing(omega, alpha, first))
        moment = add(times(inertia, alpha), cross(omega, times(inertia, omega)))
        store(work, body, _FORCE, force)
        store(work, body, _MOMENT, add(moment, cross(first, linear)))


@inner
def _swing(omega: Vector, alpha: Vector, point: Vector) -> Vector:
    """α × r + ω × (ω × r): how much faster a body's point r accelerates than its origin."""
    return add(cross(alpha, point), cross(omega, cross(omega, point)))


@inner
def _add_wrenches(model: Floats, work: Floats, torque: Floats) -> None:
    """The inward pass: each joint carries the wrenches of all the bodies beyond it."""
    force: Vector = (0.0, 0.0, 0.0)
    moment: Vector = (0.0, 0.0, 0.0)
    for body in range(len(model) - 2, -1, -1):
        force, moment = add(force, load(work, body, _FORCE)), add(moment, load(work, body, _MOMENT))
        along_axis = force[2] if model[body, SLIDES] else moment[2]
        torque[int(model[body, DRIVER])] += model[body, RATIO] * along_axis
        fixed = load_matrix(model, body, ROTATION)
        cosine, sine = work[body, _COSINE], work[body, _SINE]
        force = times(fixed, turn(cosine, sine, force))
        moment = times(fixed, turn(cosine, sine, moment))
        moment = add(moment, cross(load(work, body, _OFFSET), force))


@kernel
def joint_torques(model: Floats2, q: Floats2, v: Floats2, a: Floats2) -> Floats:
    """`inverse_dynamics` of `(n, dof)` states."""
    torques, work = np.empty(q.shape), np.empty((len(model), WORK_COLUMNS))
    for sample in range(len(q)):
        inverse_dynamics(model, q[sample], v[sample], a[sample], work, torques[sample])
    return torques


@kernel
def mass_matrices(model: Floats2, q: Floats2) -> Floats:
    """`(n, dof, dof)`: the `mass_matrix` of `(n, dof)` positions."""
    matrices = np.empty((len(q), q.shape[1], q.shape[1]))
    work = np.empty((len(model), WORK_COLUMNS))
    for sample in range(len(q)):
        mass_matrix(model, q[sample], work, matrices[sample])
    return matrices


def holding_torques(model: Floats, q: Floats) -> Floats:
    """`(n, dof)` torques that hold `(n, dof)` positions against gravity."""
    rest = np.zeros(q.shape)
    return joint_torques(model, np.array(q, dtype=np.float64, order="C"), rest, rest)
