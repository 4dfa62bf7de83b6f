"""Uniform slow-down to meet torque limits: K* of Zalzala and Morris (1988), eqs. 47-51."""

import math

import numpy as np

from olocqs.dynamics.newton_euler import REST_SPEED, holding_torques, joint_torques
from olocqs.dynamics.peak_torque import ACCURACY
from olocqs.dynamics.torque import FINEST_STEP, keeps_torque, torque_limits
from olocqs.kinematics.model import COULOMB_BACKWARD, COULOMB_FORWARD, VISCOUS
from olocqs.kinematics.robot import Robot, model_of
from olocqs.trajectory.arrays import Floats
from olocqs.trajectory.edit import slowed
from olocqs.trajectory.limits import Limits
from olocqs.trajectory.trajectory import Trajectory, to_arrays

_ESTIMATE_STEP = 5e-3  # [s]; the check that follows the estimate is not tied to it
_MOST_INTERVALS_A_PIECE = 64
_ATTEMPTS = 18  # the last is over 10,000 times the estimate


def slowdown_factor(
    trajectory: Trajectory, robot: Robot, limits: Limits | None = None, step: float = FINEST_STEP
) -> float:
    """K* ≥ 1, such that the motion passes `keeps_torque` when it takes K* times as long.

    It is `inf` when gravity and dry friction alone break a limit somewhere on the path.
    """
    if keeps_torque(trajectory, robot, limits, step):
        return 1.0
    states = _sample(trajectory, max(step, _ESTIMATE_STEP))
    factor = max(_least_factor(model_of(robot), torque_limits(robot, limits), *states), 1.0)
    for attempt in range(_ATTEMPTS if math.isfinite(factor) else 0):
        if keeps_torque(slowed(trajectory, factor), robot, limits, step):
            return factor
        factor *= 1 + ACCURACY * 2**attempt
    return math.inf


def _least_factor(model: Floats, limits: Floats, q: Floats, v: Floats, a: Floats) -> float:
    """The least K from which on |dynamic / K² + viscous / K + static| ≤ limit at every sample."""
    drives = model[: q.shape[1]]
    coulomb = np.where(v > 0, drives[:, COULOMB_FORWARD], -drives[:, COULOMB_BACKWARD])
    static = holding_torques(model, q) + coulomb * (np.abs(v) > REST_SPEED)
    viscous = drives[:, VISCOUS] * v
    dynamic = joint_torques(model, q, v, a) - static - viscous
    factor = 0.0
    for sign in (1, -1):
        spare = limits - sign * static
        if (spare <= 0).any():
            return math.inf
        half_slope = sign * viscous / (2 * spare)
        discriminant = half_slope**2 + sign * dynamic / spare
        roots = half_slope + np.sqrt(np.abs(discriminant))
        factor = max(factor, roots.max(where=discriminant >= 0, initial=0.0))
    return float(factor)


def _sample(trajectory: Trajectory, step: float) -> tuple[Floats, Floats, Floats]:
    """Position, velocity and acceleration, `(n, dof)`, across each piece from end to end."""
    breakpoints, coefficients, _ = to_arrays(trajectory)
    lengths = np.diff(breakpoints)
    intervals = np.clip(np.ceil(lengths / step), 1, _MOST_INTERVALS_A_PIECE).astype(np.int64)
    piece = np.repeat(np.arange(len(intervals)), intervals + 1)
    index = np.arange(len(piece)) - np.searchsorted(piece, piece)
    time = (index * (lengths / intervals)[piece])[:, None]
    q = v = a = np.zeros((len(piece), trajectory.dof))
    for term in coefficients:
        q, v, a = q * time + term[piece], v * time + q, a * time + 2 * v
    return q, v, a
