"""Tracking a pose, with the axes x, y, z and three rotational axes (see `orientation`)."""

import math
from typing import cast

import numpy as np

from olocqs.kinematics.pose import Pose
from olocqs.kinematics.rotation import Quaternion, apply_rotation_vector, relative_rotation_vector
from olocqs.kinematics.vectors import Vector
from olocqs.planners.tracking.orientation import TURNING, integrate_orientation
from olocqs.planners.tracking.target_tracking import Goal, TargetTracking
from olocqs.trajectory.arrays import Floats
from olocqs.trajectory.edit import state_at
from olocqs.trajectory.limits import Limits
from olocqs.trajectory.trajectory import to_arrays

_ANGLE_ROUNDING = 1e-11  # [rad]
# The predicted error settles from cycle to cycle only within this angle of the target [rad].
_NEAR = 2.0


class PoseTracking(TargetTracking):
    """A goal's position is x, y, z and a quaternion; its velocity is linear, then angular."""

    def __init__(self, limits: Limits, start: Pose, cycle: float, coordinated: bool) -> None:
        super().__init__(limits, np.r_[start.xyz, 0.0, 0.0, 0.0], cycle, coordinated, TURNING)
        self.orientation = cast(Quaternion, tuple(start.quat_xyzw.tolist()))
        self._pose_goal: Goal | None = None

    def aim(self, goal: Goal | None) -> None:
        self._pose_goal = goal
        super().aim(None)

    def reset(self, position: Floats, rates: Floats) -> None:
        super().reset(np.r_[position[:TURNING], 0.0, 0.0, 0.0], rates)
        self.orientation, self.goal = cast(Quaternion, tuple(position[TURNING:].tolist())), None

    def step(self, free: float) -> None:
        if self._pose_goal is not None:
            self._correct(self._pose_goal)
        super().step(free)
        self.orientation = self._orientation_after(self.elapsed - self.cycle, self.elapsed)

    def _correct(self, goal: Goal) -> None:
        """Aim the turning axes anew, unless they already lead to the goal's orientation."""
        omega, age = goal.velocity[TURNING:], min(self.time - goal.since, goal.lasts)
        target = _rotated(cast(Quaternion, tuple(goal.position[TURNING:].tolist())), omega * age)
        error = np.array(relative_rotation_vector(self.orientation, target))
        if self.elapsed < self.meets < math.inf and math.hypot(*error) < _NEAR:
            error += self._excess(omega)
        position = np.concatenate(
            (goal.position[:TURNING], self.state[0, TURNING:] + error - omega * age)
        )
        if self.goal is None or np.abs(position - self.goal.position).max() > _ANGLE_ROUNDING:
            self.goal, self._stale = goal._replace(position=position), True

    def _excess(self, omega: Floats) -> Floats:
        """How much more the axes travel than the tool turns, relative to a target at `omega`."""
        target_turn = omega * (self.meets - self.elapsed)
        travel = (
            state_at(self.motion, self.meets)[0, TURNING:] - self.state[0, TURNING:] - target_turn
        )
        if math.hypot(*travel) >= _NEAR:
            return np.zeros(3)
        reached = _rotated(self._orientation_after(self.elapsed, self.meets), -target_turn)
        excess: Floats = travel - relative_rotation_vector(self.orientation, reached)
        return excess

    def _orientation_after(self, since: float, until: float) -> Quaternion:
        curve = to_arrays(self.motion)[:2]
        return integrate_orientation(*curve, since, until, self.cycle, self.orientation)


def _rotated(orientation: Quaternion, angle: Floats) -> Quaternion:
    return apply_rotation_vector(orientation, cast(Vector, tuple(angle.tolist())))
