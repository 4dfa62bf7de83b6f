"""Joints with no range, whose angles a recording may have wrapped into one turn."""

import math

import numpy as np
from numpy.typing import NDArray

from olocqs.kinematics.robot import Robot, prismatic_joints
from olocqs.trajectory.arrays import Floats, joint_label
from olocqs.trajectory.limits import LOWER, UPPER, Limits
from olocqs.trajectory.notes import note
from olocqs.trajectory.soft_limits import hard_table

_TURN = 2 * math.pi
_NEARLY_A_TURN = 0.25 * _TURN  # a step within this of a whole turn looks like a wrap [rad]


def continuous_joints(limits: Limits, prismatic: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """`(dof,)`, true for a joint that turns and has no hard range."""
    return np.asarray(np.isinf(hard_table(limits)[LOWER : UPPER + 1]).all(axis=0) & ~prismatic)


def note_wraps(rows: Floats, robot: Robot, first_row: int = 0) -> None:
    """Speak up if a continuous joint jumps by about a turn between two of `(n, dof)` rows."""
    jumps = np.abs(np.abs(rows[1:] - rows[:-1]) - _TURN) < _NEARLY_A_TURN
    if jumps.any():
        jumps &= continuous_joints(robot.limits, prismatic_joints(robot))
        for row, joint in np.argwhere(jumps)[:1].tolist():
            note(
                f"waypoint row {first_row + row + 1}: {joint_label(robot.joint_names, joint)} "
                f"jumps by about a turn, from {rows[row, joint]:.4g} to {rows[row + 1, joint]:.4g}"
                ", and will go the long way. For the short way, give --unwrap, or use numpy.unwrap"
            )
