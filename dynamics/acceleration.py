"""Acceleration limits that follow from torque limits."""

import math

import numpy as np

from olocqs.dynamics.newton_euler import holding_torques, mass_matrices
from olocqs.kinematics.postures import spread_postures
from olocqs.trajectory.arrays import Floats

_POSTURES = 255


def least_holding_torques(model: Floats, ranges: Floats, torque: Floats) -> Floats:
    """`(dof,)` gravity torques, in the sampled posture with the least peak ratio to `torque`."""
    needed = np.abs(holding_torques(model, spread_postures(ranges, _POSTURES)))
    least: Floats = needed[(needed / torque).max(axis=1).argmin()]
    return least


def accelerations_from_torque(model: Floats, ranges: Floats, torque: Floats) -> Floats:
    """`(dof,)` each joint's acceleration alone and from rest, in the median posture; else NaN.

    In one posture that is min over i of (torque_i − |gravity_i|) / |M_ij|. Postures that the arm
    cannot hold do not count. A joint needs a torque limit and some inertia of its own.

    Args:
        ranges: `(2, dof)` lower and upper position limits.
        torque: `(dof,)` limits, `inf` for none.
    """
    postures = spread_postures(ranges, _POSTURES)
    spare = torque - np.abs(holding_torques(model, postures))
    held = (spare > 0).all(axis=1)
    if not held.any():
        return np.full(len(torque), math.nan)
    inertia = np.abs(mass_matrices(model, postures[held]))
    with np.errstate(divide="ignore"):
        alone = np.median((spare[held][:, :, None] / inertia).min(axis=1), axis=0)
    own_inertia = np.median(np.diagonal(inertia, axis1=1, axis2=2), axis=0)
    return np.where(np.isfinite(torque) & (own_inertia > 1e-12), alone, math.nan)
