"""`Tracker`: a new target at any cycle, after Sosodoro (2003)."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from olocqs.kinematics import rotation
from olocqs.kinematics.pose import Pose, as_pose, is_pose
from olocqs.planners.tracking.orientation import TURNING
from olocqs.planners.tracking.pose_tracking import PoseTracking
from olocqs.planners.tracking.target_tracking import TargetTracking, make_goal
from olocqs.trajectory import compiled
from olocqs.trajectory.arrays import Floats, joint_label, joint_row
from olocqs.trajectory.errors import InputError
from olocqs.trajectory.limits import (
    LOWER,
    UPPER,
    VELOCITY,
    Limits,
    for_joints,
    for_row,
    limit_table,
)
from olocqs.trajectory.problem import waypoint_row
from olocqs.trajectory.state import State
from olocqs.trajectory.validation import cycle_time, one_number, successor


class _Command(NamedTuple):
    """What the user last asked for. With no position, to stop."""

    limits: Limits
    position: Floats | None
    target_velocity: Floats


class Tracker:
    """Goes for the latest target in minimum time, and arrives exactly.

    It plans inside `step`, in microseconds. One thread calls `step`; one thread, that or another,
    may set the target and limits.

    Args:
        limits: of the joints or axes, without torque. For poses there are six: x, y and z [m],
            then rotation about the base's x, y and z [rad].
        start: `(dof,)` where it rests at first, or a `Pose` to track poses.
        cycle: the time that one `step` advances [s].
        coordinated: head straight at the target, with all axes arriving together. Otherwise each
            axis arrives as soon as it can.
    """

    __slots__ = ("_applied", "_command", "_met", "_passed", "_since", "_tracking")

    def __init__(
        self,
        limits: Limits,
        start: ArrayLike | Pose,
        cycle: float = 0.001,
        *,
        coordinated: bool = True,
    ) -> None:
        if not isinstance(limits, Limits):
            raise InputError(f"a Tracker takes olocqs.Limits, not {limits!r:.80}")
        cycle, poses = cycle_time(cycle), is_pose(start)
        limits = for_joints(limits, 6) if poses else for_row(limits, start)
        _check_limits(limits, poses)
        self._tracking: TargetTracking
        if poses:
            pose = as_pose(start, "start")
            _pose_row(pose, limits, "start")
            self._tracking = PoseTracking(limits, pose, cycle, bool(coordinated))
        else:
            row = joint_row(start, limits.joint_names, "start")  # type: ignore[arg-type]
            self._tracking = TargetTracking(limits, row, cycle, bool(coordinated), limits.dof)
        self._command = self._applied = _Command(limits, None, np.zeros(limits.dof))
        self._passed, self._met, self._since = 0, True, 0.0
        compiled.warm_up()

    @property
    def limits(self) -> Limits:
        """They may be replaced at any time; an axis that is then too fast slows down at once."""
        return self._command.limits

    @limits.setter
    def limits(self, limits: Limits) -> None:
        old, position, target_velocity = self._command
        limits, poses = successor(limits, old), isinstance(self._tracking, PoseTracking)
        _check_limits(limits, poses)
        _check_target_velocity(target_velocity, limits)
        if position is not None:
            waypoint_row(_ranged(position) if poses else position, limits, "the target")
        self._command = _Command(limits, position, target_velocity)

    @property
    def pose(self) -> Pose | None:
        """Where the last `step` left a tracker of poses; None for any other."""
        tracking = self._tracking
        if not isinstance(tracking, PoseTracking):
            return None
        return Pose(tracking.state[0, :TURNING], tracking.orientation)

    def retarget(self, target: ArrayLike | Pose, velocity: ArrayLike | None = None) -> None:
        """Go for `target`, `(dof,)` or a `Pose`, from the next `step` on.

        With a `velocity`, `(dof,)`, the target is there as that step begins, and moves on steadily.
        The tracker catches up and moves with it, until it leaves the position limits.
        """
        limits, previous, previous_velocity = self._command
        if isinstance(self._tracking, PoseTracking):
            position = _pose_row(as_pose(target, "target"), limits, "target")
        elif is_pose(target):
            raise InputError("target is a pose, but this Tracker did not start from one")
        else:
            position = waypoint_row(target, limits, "target")  # type: ignore[arg-type]
        if velocity is not None:
            target_velocity = joint_row(velocity, limits.joint_names, "velocity")
            _check_target_velocity(target_velocity, limits)
        elif previous is not None and not previous_velocity.any() and (position == previous).all():
            return
        else:
            target_velocity = np.zeros(limits.dof)
        self._command = _Command(limits, position, target_velocity)

    def stop(self) -> None:
        """Forget the target, and come to rest as soon as possible."""
        self._command = _Command(self.limits, None, np.zeros(self.limits.dof))

    def step(self, free_distance: float | None = None) -> State:
        """Advance one cycle.

        `free_distance` is how far it may go from where it is now, as sensed for this cycle. It
        keeps a way to stop within that, and carries on when the distance grows.

        For poses, the state's position is x, y, z and a rotation vector.
        """
        free = math.inf if free_distance is None else one_number(free_distance, "free_distance")
        tracking, command = self._tracking, self._command
        if command is not self._applied:
            self._apply(command)
        tracking.step(max(free, 0.0))
        if not self._met and tracking.has_met:
            self._passed, self._met = self._passed + 1, True
        position, velocity, acceleration = tracking.state.copy()
        if isinstance(tracking, PoseTracking):
            position[TURNING:] = rotation.log(tracking.orientation)
        return State(tracking.time, position, velocity, acceleration, self._passed, tracking.idle)

    def _apply(self, command: _Command) -> None:
        tracking, (limits, position, target_velocity) = self._tracking, command
        if position is not self._applied.position:
            self._since, self._met = tracking.time, position is None
        tracking.wanted, self._applied = limits, command
        tracking.aim(
            None if position is None else make_goal(limits, position, target_velocity, self._since)
        )


def tracking_of(tracker: Tracker) -> TargetTracking:
    return tracker._tracking


def _check_limits(limits: Limits, poses: bool) -> None:
    if limits.torque is not None:
        raise InputError(
            "a Tracker keeps no torque limits: give it limits.replace(torque=None), "
            "or use Generator.retarget, which keeps them"
        )
    if poses and limits.dof != 6:
        raise InputError(f"poses need limits for 6 axes (x, y, z, then rotation), not {limits.dof}")
    if poses and np.isfinite(limit_table(limits)[LOWER : UPPER + 1, TURNING:]).any():
        raise InputError("an orientation has no position limits: give [-inf, inf] for axes 4 to 6")


def _check_target_velocity(target_velocity: Floats, limits: Limits) -> None:
    speeds = limit_table(limits)[VELOCITY]
    for joint in np.flatnonzero(np.abs(target_velocity) >= speeds).tolist():
        raise InputError(
            f"the target's velocity, {joint_label(limits.joint_names, joint)}: "
            f"{target_velocity[joint]:.9g} must be below the limit of {speeds[joint]:.9g}, "
            "or it cannot be caught"
        )


def _pose_row(pose: Pose, limits: Limits, what: str) -> Floats:
    """`(7,)` the position, within its limits, and the quaternion."""
    inside = waypoint_row(_ranged(pose.xyz), limits, what)
    return np.concatenate((inside[:TURNING], pose.quat_xyzw))


def _ranged(position: Floats) -> Floats:
    """The six axes of a pose, as far as position limits see them."""
    return np.concatenate((position[:TURNING], np.zeros(3)))
