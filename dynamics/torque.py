"""Torque checks of trajectories and waypoints.

`limits` are the robot's own unless given. `step` [s] is the finest spacing of samples: what lies
between them is bounded, so a coarser step costs less time and more margin, and is as safe.
"""

import numpy as np

from olocqs.dynamics.newton_euler import holding_torques
from olocqs.dynamics.peak_torque import ACCURACY, sweep_torque
from olocqs.kinematics.robot import Robot, model_of, prismatic_joints
from olocqs.trajectory.arrays import Floats, joint_label
from olocqs.trajectory.errors import InputError
from olocqs.trajectory.limits import TORQUE, Limits, limit_table
from olocqs.trajectory.trajectory import Trajectory, to_arrays

FINEST_STEP = 1e-5
# Use up to 1 always passes at the finest step, and use above this never passes at any.
ALLOWED_USE = 1 + ACCURACY


def torque_limits(robot: Robot, limits: Limits | None) -> Floats:
    """`(dof,)` with `inf` for no limit, for kernels: never write to it."""
    if limits is not None and limits.dof != robot.dof:
        raise InputError(f"limits are for {limits.dof} joints, but {robot.name} has {robot.dof}")
    bounds: Floats = limit_table(robot.limits if limits is None else limits)[TORQUE]
    return bounds


def piece_torque_use(
    trajectory: Trajectory,
    robot: Robot,
    limits: Limits | None = None,
    step: float = FINEST_STEP,
    floor: float = 0.0,
) -> Floats:
    """`(pieces, dof)` upper bounds on |torque| / limit. Those under `floor` are left rough."""
    if trajectory.dof != robot.dof:
        raise InputError(f"the motion has {trajectory.dof} joints; {robot.name} has {robot.dof}")
    breakpoints, coefficients, _ = to_arrays(trajectory)
    bounds = torque_limits(robot, limits)
    if (limits or robot.limits).torque is None:
        return np.zeros(coefficients.shape[1:])
    spacing = max(float(step), FINEST_STEP)
    return sweep_torque(model_of(robot), breakpoints, coefficients, bounds, spacing, float(floor))


def peak_torque_use(
    trajectory: Trajectory, robot: Robot, limits: Limits | None = None, step: float = FINEST_STEP
) -> Floats:
    """`(dof,)` upper bounds on |torque| / limit; 0 for a joint with no limit."""
    peaks: Floats = piece_torque_use(trajectory, robot, limits, step).max(axis=0)
    return peaks


def keeps_torque(
    trajectory: Trajectory, robot: Robot, limits: Limits | None = None, step: float = FINEST_STEP
) -> bool:
    """Whether the torque limits are proven to hold at every instant."""
    return bool(piece_torque_use(trajectory, robot, limits, step, ALLOWED_USE).max() <= ALLOWED_USE)


def torque_faults(
    trajectory: Trajectory, robot: Robot, limits: Limits | None = None, step: float = FINEST_STEP
) -> list[str]:
    """A line for each joint that keeps `keeps_torque` from being true."""
    use = piece_torque_use(trajectory, robot, limits, step, ALLOWED_USE)
    faults = []
    for joint in np.flatnonzero(use.max(axis=0) > ALLOWED_USE).tolist():
        piece = int(use[:, joint].argmax())
        since, until = trajectory.breakpoints[piece : piece + 2]
        faults.append(
            f"{joint_label(robot.joint_names, joint)}: torque reaches {use[piece, joint]:.6g} × "
            f"its limit of {torque_limits(robot, limits)[joint]:.6g} {_unit(robot, joint)} "
            f"between {since:.6g} s and {until:.6g} s"
        )
    return faults


def check_holding(
    points: Floats, robot: Robot, limits: Limits | None = None, first_row: int = 0
) -> None:
    """Raise an `InputError` for the first of `(n, dof)` waypoints that the arm cannot hold."""
    bounds = torque_limits(robot, limits)
    if (limits or robot.limits).torque is None:
        return
    needed = np.abs(holding_torques(model_of(robot), np.atleast_2d(points)))
    for row, joint in np.argwhere(needed > bounds)[:1].tolist():
        unit = _unit(robot, joint)
        raise InputError(
            f"waypoint row {first_row + row}, {joint_label(robot.joint_names, joint)}: holding it "
            f"against gravity takes {needed[row, joint]:.5g} {unit}, but the joint's limit is "
            f"{bounds[joint]:.5g} {unit}. Move the waypoint or lighten the payload; if the arm is "
            "counterbalanced, give its real torque limits (--torque, with inf for none)"
        )


def _unit(robot: Robot, joint: int) -> str:
    return "N" if prismatic_joints(robot)[joint] else "N·m"
