"""The arms that a `Blend` moves together, each with its share of the load."""

from typing import NamedTuple

import numpy as np

from olocqs.dynamics.newton_euler import GRAVITY
from olocqs.kinematics import model as column
from olocqs.kinematics import pose_array
from olocqs.kinematics.model import Body, Drive, Mass, build_model
from olocqs.kinematics.robot import Robot, model_of
from olocqs.planners.blend.options import Blend
from olocqs.trajectory.arrays import Floats
from olocqs.trajectory.errors import InputError
from olocqs.trajectory.limits import ACCELERATION, JERK, LOWER, UPPER, VELOCITY, Limits
from olocqs.trajectory.soft_limits import hard_table, without_soft_limits
from olocqs.trajectory.trajectory import Trajectory, from_arrays, to_arrays


class Arm(NamedTuple):
    """One arm.

    Attributes:
        joints: its columns among all the arms' joints.
        base: its `(7,)` pose in the first arm's base.
        grip: its tip's `(7,)` pose in the frame of the first arm's tip.
    """

    robot: Robot
    joints: slice
    base: Floats
    grip: Floats

    def goals(self, first_tip: Floats) -> Floats:
        """This arm's tip poses, in its own base, for `(n, 7)` poses of the first arm's tip."""
        if not self.joints.start:
            return first_tip
        return pose_array.compose(
            pose_array.invert(self.base), pose_array.compose(first_tip, self.grip)
        )

    def tip(self, q: Floats) -> Floats:
        """The `(7,)` pose of its tip in the first arm's base, for `q` of all the arms' joints."""
        return pose_array.compose(
            self.base, pose_array.as_array(self.robot.forward(q[self.joints]))
        )

    def part_of(self, motion: Trajectory) -> Trajectory:
        """Its own joints' motion."""
        breakpoints, coefficients, passes = to_arrays(motion)
        own = np.ascontiguousarray(coefficients[..., self.joints])
        return from_arrays(breakpoints, own, passes, self.robot.joint_names)


class ArmGroup(NamedTuple):
    """A `Blend` bound to the first arm, and the limits of all the joints side by side."""

    blend: Blend
    robot: Robot
    limits: Limits


def make_arm_group(blend: Blend, robot: Robot) -> ArmGroup:
    """With partners, the joints are named `arm1_...`, `arm2_...` and so on.

    The user's poses fix the path, so the group has the hard ranges, and soft ones only get a note.
    """
    load = blend._load
    if load is not None and load._max_force <= (weight := GRAVITY * load._mass.mass):
        raise InputError(
            f"max_force is {load._max_force:g} N, but the load's own weight is {weight:.5g} N"
        )
    robots = [robot, *(partner._robot for partner in blend._partners)]
    if len(robots) == 1:
        return ArmGroup(blend, robot, without_soft_limits(robot.limits))
    joined = np.hstack([hard_table(one.limits) for one in robots])
    limits = Limits(
        velocity=joined[VELOCITY],
        acceleration=joined[ACCELERATION],
        jerk=joined[JERK],
        position=joined[LOWER : UPPER + 1].T,
        joint_names=[
            f"arm{k}_{name}" for k, one in enumerate(robots, 1) for name in one.joint_names
        ],
    )
    return ArmGroup(blend, robot, limits)


def arms_at(group: ArmGroup, start: Floats) -> list[Arm]:
    """The arms, loaded, with the grips that they have at the configuration `start`."""
    blend, first_tip = (
        group.blend,
        pose_array.as_array(group.robot.forward(start[: group.robot.dof])),
    )
    members = [(one._robot, pose_array.as_array(one._base), one._share) for one in blend._partners]
    members.insert(0, (group.robot, pose_array.IDENTITY, max(1 - sum(m[2] for m in members), 0.0)))
    arms, first = [], 0
    for robot, base, share in members:
        arm = Arm(robot, slice(first, first + robot.dof), base, pose_array.IDENTITY)
        grip = pose_array.compose(pose_array.invert(first_tip), arm.tip(start))
        if blend._load is not None:
            mass, centre, inertia = blend._load._mass
            away = pose_array.invert(grip)
            part = Mass(share * mass, centre, share * inertia)
            robot = _carrying(robot, part.moved(pose_array.to_frames(away[None])[0]))
        arms.append(arm._replace(robot=robot, grip=grip))
        first += robot.dof
    return arms


def _carrying(robot: Robot, part: Mass) -> Robot:
    """The robot with `part`, given in its tip's frame, fixed to its last body.

    Taking a share of a rigid body's wrench is the same as carrying that share of its mass.
    """
    model, tip = model_of(robot).copy(), np.eye(4)
    tip[:3, :3] = model[-1, column.ROTATION : column.ORIGIN].reshape(3, 3)
    tip[:3, 3] = model[-1, column.ORIGIN : column.SLIDES]
    added = build_model([Body(np.eye(4), [part.moved(tip)], 0)], [Drive()], tip)[0]
    # Moments add up, and the sums of their sizes still bound them.
    model[-2, column.MASS : column.ROTOR_INERTIA] += added[column.MASS : column.ROTOR_INERTIA]
    return Robot(robot.name, model, robot.limits)
