"""Closed-form inverse kinematics of six revolute joints, from the EAIK library."""

import functools
from collections.abc import Callable

import numpy as np

from olocqs.kinematics.forward import frame_and_jacobian
from olocqs.kinematics.model import SLIDES
from olocqs.trajectory.arrays import Floats

Solver = Callable[[Floats], Floats]


def analytic_solver(model: Floats, dof: int) -> Solver | None:
    """From a `(4, 4)` frame to `(k, 6)` branches; None for an arm with no known decomposition.

    At a singularity or out of reach, a branch may be only a least-squares solution.
    """
    if dof != 6 or len(model) != 7 or model[:, SLIDES].any():
        return None
    return _solver(model.tobytes())


@functools.lru_cache(maxsize=16)
def _solver(model_bytes: bytes) -> Solver | None:
    try:
        from eaik.IK_HP import HPRobot
    except ImportError:  # the `ik` extra is not installed
        return None

    # With every joint at 0, the Jacobian gives each axis, and its point nearest to the tip.
    home, jacobian = frame_and_jacobian(
        np.frombuffer(model_bytes).reshape(7, -1).copy(), np.zeros(6)
    )
    axes = jacobian[:, 3:].copy()
    points = home[:3, 3] + np.cross(axes, jacobian[:, :3])
    try:
        arm = HPRobot(axes, np.diff([np.zeros(3), *points, home[:3, 3]], axis=0))
    except RuntimeError:  # axes that coincide
        return None
    if not arm.hasKnownDecomposition():
        return None
    unturned = np.eye(4)
    unturned[:3, :3] = home[:3, :3].T

    def solve(frame: Floats) -> Floats:
        return np.array(arm.IK(frame @ unturned).Q).reshape(-1, 6)

    return solve
