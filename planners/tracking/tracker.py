"""`Tracker`: a new target at any cycle, after Sosodoro (2003)."""

import math
import weakref
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from olocqs.kinematics import rotation
from olocqs.kinematics.pose import Pose, as_pose, is_pose
from olocqs.planners.tracking.orientation import TURNING
from olocqs.planners.tracking.pose_tracking import PoseTracking
from olocqs.planners.tracking.target_tracking import TargetTracking, make_goal
from olocqs.trajectory import compiled
from olocqs.trajectory.arrays import Floats, joint_label, joint_row
from olocqs.trajectory.collector import hold_collector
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
from olocqs.trajectory.problem import Problem, waypoint_row
from olocqs.trajectory.soft_limits import reaching
from olocqs.trajectory.start_warning import warn_if_outside
from olocqs.trajectory.state import State
from olocqs.trajectory.tolerances import INPUT_SLACK
from olocqs.trajectory.validation import cycle_time, one_number, successor

_CLOCK_ROUNDING = 1e-6  # of a cycle


class _Target(NamedTuple):
    position: Floats  # for a pose, x, y, z and a quaternion
    velocity: Floats


class _Jog(NamedTuple):
    velocity: Floats
    timeout: float


class _Measured(NamedTuple):
    position: Floats  # as a target's
    rates: Floats  # (2, dof)


class _Command(NamedTuple):
    """What the user last asked for. With no order, to stop."""

    limits: Limits
    order: _Target | _Jog | None = None
    measured: _Measured | None = None


class Tracker:
    """Goes for the latest target or velocity in minimum time, and arrives exactly.

    It plans inside `step`, in microseconds. One thread calls `step`; one thread, that or another,
    may call the rest and set the limits.

    Args:
        limits: of the joints or axes, without torque. For poses there are six: x, y and z [m],
            then rotation about the base's x, y and z [rad].
        start: `(dof,)` where it is at first, or a `Pose` to track poses.
        cycle: the time that one `step` advances [s].
        coordinated: head straight at the target, with all axes arriving together. Otherwise each
            axis arrives as soon as it can.
        start_velocity, start_acceleration: `(dof,)`, 0 by default; see `reset`.
    """

    __slots__ = (
        "__weakref__",
        "_applied",
        "_command",
        "_met",
        "_passed",
        "_since",
        "_tracking",
        "_warned",
    )

    def __init__(
        self,
        limits: Limits,
        start: ArrayLike | Pose,
        cycle: float = 0.001,
        *,
        coordinated: bool = True,
        start_velocity: ArrayLike | None = None,
        start_acceleration: ArrayLike | None = None,
    ) -> None:
        if not isinstance(limits, Limits):
            raise InputError(f"a Tracker takes olocqs.Limits, not {limits!r:.80}")
        cycle, poses = cycle_time(cycle), is_pose(start)
        limits = for_joints(limits, 6) if poses else for_row(limits, start)
        _check_limits(limits, poses)
        self._tracking: TargetTracking
        if poses:
            self._tracking = PoseTracking(limits, as_pose(start, "start"), cycle, bool(coordinated))
        else:
            row = joint_row(start, limits.joint_names, "start")  # type: ignore[arg-type]
            limits = reaching(limits, row)
            self._tracking = TargetTracking(limits, row, cycle, bool(coordinated), limits.dof)
        self._command = self._applied = _Command(limits)
        self._passed, self._met, self._since, self._warned = 0, True, 0.0, False
        compiled.warm_up()
        self._measure(start, start_velocity, start_acceleration, "start", "start_")
        weakref.finalize(self, hold_collector())

    @property
    def limits(self) -> Limits:
        """They may be replaced at any time; an axis that is then too fast slows down at once."""
        return self._command.limits

    @limits.setter
    def limits(self, limits: Limits) -> None:
        old, order, measured = self._command
        limits, poses = successor(limits, old), isinstance(self._tracking, PoseTracking)
        _check_limits(limits, poses)
        if isinstance(order, _Target):
            _check_target_velocity(order.velocity, limits)
            row = _ranged(order.position) if poses else order.position
            limits = reaching(limits, waypoint_row(row, limits, "the target"), tell=False)
        self._command = _Command(limits, order, measured)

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
        limits, order, measured = self._command
        if isinstance(self._tracking, PoseTracking):
            position = _pose_row(as_pose(target, "target"), limits, "target")
        elif is_pose(target):
            raise InputError("target is a pose, but this Tracker did not start from one")
        else:
            position = waypoint_row(target, limits, "target")  # type: ignore[arg-type]
            limits = reaching(limits, position)
        if velocity is not None:
            target_velocity = joint_row(velocity, limits.joint_names, "velocity")
            _check_target_velocity(target_velocity, limits)
        elif isinstance(order, _Target) and _stands_at(order, position):
            return
        else:
            target_velocity = np.zeros(limits.dof)
        self._command = _Command(limits, _Target(position, target_velocity), measured)

    def jog(self, velocity: ArrayLike, *, timeout: float | None = None) -> None:
        """Forget the target, reach `velocity`, `(dof,)`, in the least time, and hold it.

        It stops on a position limit: all axes if it is `coordinated`, and otherwise only that one.
        It also stops once `timeout` [s] of steps have passed with no new call.
        """
        limits, _, measured = self._command
        wanted = joint_row(velocity, limits.joint_names, "velocity")
        speeds = limit_table(limits)[VELOCITY]
        for joint in np.flatnonzero(np.abs(wanted) > speeds * (1 + INPUT_SLACK)).tolist():
            raise InputError(
                f"velocity, {joint_label(limits.joint_names, joint)}: {wanted[joint]:.9g} "
                f"is beyond its limit of {speeds[joint]:.9g}"
            )
        lasts = math.inf if timeout is None else one_number(timeout, "timeout")
        if not lasts > 0:
            raise InputError(f"timeout is {lasts:g}; it must be above 0, or None for no timeout")
        self._command = _Command(limits, _Jog(wanted, lasts), measured)

    def stop(self) -> None:
        """Forget the target or the jog, and come to rest as soon as possible."""
        self._command = self._command._replace(order=None)

    def reset(
        self,
        position: ArrayLike | Pose,
        velocity: ArrayLike | None = None,
        acceleration: ArrayLike | None = None,
    ) -> None:
        """Go on from this measured state, toward the same target or at the same jog.

        The next `step` is one cycle on from it. A state outside the limits is brought back, with a
        warning the first time.

        Args:
            position: `(dof,)`; for poses a `Pose`, or six numbers as in the state.
            velocity, acceleration: `(dof,)`, 0 by default.
        """
        self._measure(position, velocity, acceleration, "position", "")

    def _measure(
        self, position: Any, velocity: Any, acceleration: Any, what: str, prefix: str
    ) -> None:
        """Errors call the position `what`, and put `prefix` before the names of the rates."""
        limits, poses = self.limits, isinstance(self._tracking, PoseTracking)
        if not is_pose(position):
            row = joint_row(position, limits.joint_names, what)
            row = np.r_[row[:TURNING], rotation.exp((row[3], row[4], row[5]))] if poses else row
        elif poses:
            pose = as_pose(position, what)
            row = np.concatenate((pose.xyz, pose.quat_xyzw))
        else:
            raise InputError(f"{what} is a pose, but this Tracker did not start from one")
        boundary = np.zeros((5, limits.dof))
        for k, (name, rate) in enumerate((("velocity", velocity), ("acceleration", acceleration))):
            if rate is not None:
                boundary[k] = joint_row(rate, limits.joint_names, prefix + name)
        start = Problem(limits, (_ranged(row) if poses else row)[None], boundary)
        if not self._warned:
            self._warned = warn_if_outside(start, stacklevel=3)
        self._command = self._command._replace(measured=_Measured(row, boundary[:2]))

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
        if isinstance(command.order, _Jog) and tracking.jog_velocity is not None:
            waited = tracking.time - self._since
            if waited >= command.order.timeout - tracking.cycle * _CLOCK_ROUNDING:
                tracking.aim(None)
        tracking.step(max(free, 0.0))
        if not self._met and tracking.has_met:
            self._passed, self._met = self._passed + 1, True
        position, velocity, acceleration = tracking.state.copy()
        if isinstance(tracking, PoseTracking):
            position[TURNING:] = rotation.log(tracking.orientation)
        return State(tracking.time, position, velocity, acceleration, self._passed, tracking.idle)

    def _apply(self, command: _Command) -> None:
        tracking, before, (limits, order, measured) = self._tracking, self._applied, command
        is_new, new_limits = order is not before.order, limits is not before.limits
        tracking.wanted, self._applied = limits, command
        if is_new:
            self._since, self._met = tracking.time, not isinstance(order, _Target)
        if isinstance(order, _Jog):
            held = tracking.jog_velocity
            if is_new if held is None else new_limits or (held != order.velocity).any():
                tracking.jog(order.velocity)
        elif is_new or new_limits:
            tracking.aim(None if order is None else make_goal(limits, *order, self._since))
        if measured is not None and measured is not before.measured:
            tracking.reset(*measured)


def tracking_of(tracker: Tracker) -> TargetTracking:
    return tracker._tracking


def _stands_at(target: _Target, position: Floats) -> bool:
    return not target.velocity.any() and bool((target.position == position).all())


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
